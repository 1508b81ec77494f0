"""Backward induction for a finite horizon, and damped value iteration for the long run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...simulator.demand.base import Signals
from ...simulator.demand.chain import Chain
from ...simulator.model import Model
from ...simulator.plan import States
from ...support import progress
from ...support.errors import TooLargeError
from .bellman import Bellman, Values
from .bounds import Bounds, Reach, check_reach
from .space import Space

SPAN = 1e-10  # a tenth of a tie, so that the iteration does not decide ties
ROUNDING = 1e-14  # of the largest value
DAMPING = 0.85  # even i.i.d. demand can make the chain periodic, and then plain iteration hardly converges
MOST_SWEEPS = 500_000

Table = NDArray[np.int32]  # orders by [signal, state]


@dataclass(frozen=True)
class Solution:
    """The optimal orders within some bounds."""

    space: Space
    chain: Chain
    cost: float
    error_bound: float
    repeating: list[Table]  # by period of the cycle
    ending: list[Table]  # by periods left after this one, where the horizon is near enough to matter

    def table(self, period: int) -> Table:
        horizon = self.space.model.horizon
        if horizon is not None and horizon - period < len(self.ending):
            return self.ending[horizon - period]
        return self.repeating[(period - 1) % len(self.repeating)]

    def orders(self, period: int, states: States, signals: Signals) -> NDArray[np.int32]:
        return self.table(period)[self.chain.find(signals), self.space.find(states)]


def solve_within(model: Model, bounds: Bounds, reach: Reach, span: float = SPAN) -> Solution:
    check_reach(model, bounds, reach)
    bellman = Bellman(Space(model, bounds))
    with progress.task("Solving", model.horizon) as advance:
        if model.horizon is None:
            return _iterate(bellman, span, reach, advance)
        return _induce(bellman, model.horizon, span, reach, advance)


def _start(bellman: Bellman) -> tuple[int, int]:
    return bellman.chain.start, int(bellman.space.find(bellman.space.model.initial_state()[:, None])[0])


def _induce(bellman: Bellman, horizon: int, span: float, reach: Reach, advance: progress.Advance) -> Solution:
    """Far from the horizon, a cycle adds the same to every value. From there back to period 1, the orders repeat."""
    model, start = bellman.space.model, _start(bellman)
    values = np.tile(-model.costs.salvage * bellman.links.position.astype(float), (bellman.chain.size, 1))
    ending: list[Table] = []
    distinct: dict[bytes, Table] = {}
    a_cycle_later, weight = None, model.costs.discount**model.cycle
    for period in range(horizon, 0, -1):
        following, values, orders = values, np.empty_like(values), np.empty(values.shape, np.int32)
        bellman.step(period, following, values, orders)
        key = orders.tobytes()
        ending.append(distinct.setdefault(key, np.frombuffer(key, np.int32).reshape(orders.shape)))
        advance(1)
        if (period - 1) % model.cycle:
            continue
        if a_cycle_later is not None and period > 1:
            change = values - a_cycle_later
            if np.ptp(change) <= span + ROUNDING * np.abs(values).max():
                cycles = (period - 1) // model.cycle
                repeats = cycles if weight == 1 else weight * (1 - weight**cycles) / (1 - weight)
                cost, bound = values[start] + repeats * change[start], repeats * np.ptp(change)
                repeating = ending[: -model.cycle - 1 : -1]
                return Solution(bellman.space, bellman.chain, float(cost), float(bound), repeating, ending)
        a_cycle_later = values
        _check_progress(len(ending), values, reach, len(distinct) * len(key))
    return Solution(bellman.space, bellman.chain, float(values[start]), 0.0, [], ending)


def _iterate(bellman: Bellman, span: float, reach: Reach, advance: progress.Advance) -> Solution:
    """The cost lies between what the least and the greatest change of a cycle imply."""
    model, start = bellman.space.model, _start(bellman)
    values: Values = np.zeros((bellman.chain.size, bellman.space.size))
    buffers = np.empty((2, *values.shape))

    def one_cycle(tables: list[Table] | None = None) -> Values:
        following = values
        for period in range(model.cycle, 0, -1):
            bellman.step(period, following, buffers[period % 2], tables[period - 1] if tables else None)
            following = buffers[period % 2]
        advance(model.cycle)
        return np.subtract(following, values, out=following)

    sweeps, gains = 0, np.full(len(values), np.inf)
    while True:
        change = one_cycle()
        least, most, gains_before = change.min(axis=1), change.max(axis=1), gains
        tolerance, gains = span + ROUNDING * max(values.max(), -values.min()), (least + most) / 2
        # Regimes that never lead to each other have average costs of their own.
        apart = model.objective == "average" and np.abs(gains - gains_before).max() <= tolerance / 100
        if apart and (most - least).max() <= tolerance:
            low, high = least[start[0]], most[start[0]]
            break
        low, high = least.min(), most.max()
        if high - low <= tolerance:
            break
        change -= change[start]
        change *= DAMPING
        values += change
        sweeps += model.cycle
        _check_progress(sweeps, values, reach)
    tables = [np.empty(values.shape, np.int32) for _ in range(model.cycle)]
    change = one_cycle(tables)
    weight = model.costs.discount**model.cycle
    scale = 1 / model.cycle if weight == 1 else weight / (1 - weight)
    cost = scale * (low + high) / 2 + (0 if weight == 1 else values[start] + change[start])
    return Solution(bellman.space, bellman.chain, float(cost), float(scale * (high - low) / 2), tables, [])


def _check_progress(sweeps: int, values: Values, reach: Reach, stored: int = 0) -> None:
    if sweeps > MOST_SWEEPS or sweeps * values.size * 20 > 2 * reach.operations or stored > reach.bytes:
        raise TooLargeError(f"the dynamic program on {values.size:,} states did not converge in {sweeps:,} sweeps")
