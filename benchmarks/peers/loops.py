"""The loops that a careful user would write for lifetime 3, lead time 1, lost sales and FIFO. Each gives path costs."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

ORDERING, HOLDING, SHORTAGE, OUTDATING, CAPACITY = 3, 1, 5, 7, 10


def alias_table(pmf: Any) -> tuple[Any, Any]:
    """Walker's table, the quickest exact way to sample with array operations."""
    keep, other = np.array(pmf) * len(pmf), np.arange(len(pmf), dtype=np.int32)
    small, large = list(np.flatnonzero(keep < 1)), list(np.flatnonzero(keep >= 1))
    while small and large:
        poor, rich = small.pop(), large.pop()
        other[poor] = rich
        keep[rich] -= 1 - keep[poor]
        (small if keep[rich] < 1 else large).append(rich)
    return keep.astype(np.float32), other


def period(xp: Any, state: tuple[Any, ...], uniform: Any, alias: tuple[Any, Any], policy: Any) -> tuple[Any, ...]:
    """One period in NumPy or jax.numpy. `policy` is a base-stock level or a flat lookup table."""
    old, middle, arriving, cost = state
    scaled = uniform * len(alias[0])
    column = scaled.astype(xp.int32)
    demand = xp.where(scaled - column.astype(xp.float32) < alias[0].take(column), column, alias[1].take(column))
    if isinstance(policy, int):
        order = xp.minimum(xp.maximum(policy - old - middle - arriving, 0), CAPACITY)
    else:
        order = policy.take((old * 11 + middle) * 11 + arriving)
    waste = xp.maximum(old - demand, 0)
    demand = demand - old + waste
    old = xp.maximum(middle - demand, 0)
    demand = demand - middle + old
    middle = xp.maximum(arriving - demand, 0)
    short = demand - arriving + middle
    return old, middle, order, cost + ORDERING * order + HOLDING * (old + middle) + SHORTAGE * short + OUTDATING * waste


def numpy_loop(pmf: Any, policy: Any, paths: int, periods: int) -> Any:
    rng, alias, state = np.random.default_rng(0), alias_table(pmf), tuple(np.zeros((4, paths), np.int32))
    for _ in range(periods):
        state = period(np, state, rng.random(paths, np.float32), alias, policy)
    return state[-1]


def simpy_loop(pmf: Any, level: int, paths: int, periods: int) -> Any:
    import simpy

    def one_path(demands: Iterator[int]) -> int:
        env, shelf, in_transit, cost = simpy.Environment(), deque([0, 0]), deque([0]), 0

        def review() -> Iterator[simpy.Event]:
            nonlocal cost
            while True:
                in_transit.append(min(max(level - sum(shelf) - sum(in_transit), 0), CAPACITY))
                cost += ORDERING * in_transit[-1]
                yield env.timeout(1)

        def deliveries() -> Iterator[simpy.Event]:
            while True:
                shelf.append(in_transit.popleft())
                yield env.timeout(1)

        def customers() -> Iterator[simpy.Event]:
            nonlocal cost
            for demand in demands:
                for age in range(3):
                    taken = min(shelf[age], demand)
                    shelf[age] -= taken
                    demand -= taken
                cost += SHORTAGE * demand + OUTDATING * shelf.popleft() + HOLDING * sum(shelf)
                yield env.timeout(1)

        for process in (review(), deliveries(), customers()):
            env.process(process)
        env.run(until=periods)
        return cost

    drawn = np.random.default_rng(0).choice(len(pmf), (paths, periods), p=pmf)
    return np.array([one_path(iter(path)) for path in drawn.tolist()])
