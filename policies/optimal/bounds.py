"""The bounds that make the state space finite, and the size of the job that they give."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.deliveries import count_splits
from ...simulator.model import Model
from ...support.errors import TooLargeError

COUNTLESS = 1e200
POSITION_GROWTH, BATCH_GROWTH, BACKLOG_GROWTH = 1 / 7, 1 / 6, 1 / 2  # the share by which a step widens each bound


class Reach(NamedTuple):
    operations: float
    bytes: float


UNASKED = Reach(2e10, 1e9)  # some ten seconds: for an optimum that the user did not name
ASKED = Reach(3e12, 6e9)


@dataclass(frozen=True)
class Bounds:
    position: int  # after ordering
    batch: int  # an order, or a batch of stock
    backlog: int
    signals: tuple[int, ...] = ()  # the largest signal, where that is beyond what the model gives


def grown(bound: int, pack: int, share: float) -> int:
    return bound + max(pack, 2, math.ceil(bound * share))


def next_bounds(model: Model, bounds: Bounds) -> Bounds:
    """One step wider in each direction that the model itself does not close."""
    pack = model.system.case_pack
    batch = max(min(grown(bounds.batch, pack, BATCH_GROWTH), int(model.capacities.max())), bounds.batch)
    backlog = grown(bounds.backlog, 1, BACKLOG_GROWTH) if model.system.backlogs else 0
    wider = replace(bounds, position=grown(bounds.position, pack, POSITION_GROWTH), batch=batch, backlog=backlog)
    return replace(wider, position=min(wider.position, max(fullest(model, batch), bounds.position)))


def tops(model: Model, batch: int) -> NDArray[np.int64]:
    """The most units in each place of the line, from the oldest batch on hand to the new order."""
    system = model.system
    line = np.full(system.batches + 1, batch)
    if not system.arrives_fresh:  # every delivery may add to a batch
        line[: system.lifetime - 1] *= np.arange(system.lifetime - 1, 0, -1)
    return line


def largest_oldest(model: Model, bounds: Bounds) -> int:
    """The most units that can be in their last period once the delivery is in."""
    return min(bounds.batch * (1 if model.system.arrives_fresh else model.system.lifetime), bounds.position)


def fullest(model: Model, batch: int) -> int:
    return int(tops(model, batch).sum())


def demand_reach(model: Model, covering: tuple[int, ...] = ()) -> NDArray[np.int64]:
    """What demand hardly ever passes over 1, 2, ... lead_time + 1 periods."""
    largest = model.demand.chain(covering).pmfs.shape[2] - 1
    periods, mean = np.arange(1, model.system.lead_time + 2), _peak(model)[0]
    return np.ceil(periods * mean + np.sqrt(periods) * (largest - mean) - 1e-9).astype(np.int64)


def _peak(model: Model) -> tuple[float, float]:
    """The largest mean and sd of demand, over periods and signals."""
    pmfs = model.demand.chain().pmfs
    values = np.arange(pmfs.shape[2])
    means = pmfs @ values
    return float(means.max()), math.sqrt(max((pmfs @ values**2 - means**2).max(), 0))


def first_bounds(model: Model) -> Bounds:
    """A guess from the newsvendor and the economic order quantity. The solver widens it until the cost stops moving."""
    from scipy.special import ndtri

    system, costs, pack = model.system, model.costs, model.system.case_pack
    mean, sd = _peak(model)
    keeping = costs.holding + (costs.outdating + costs.ordering) / system.lifetime**2 + 1e-12
    safety = float(np.clip(ndtri(costs.shortage / (costs.shortage + keeping)), 0.5, 4))
    open_days = np.flatnonzero(np.tile(model.capacities, 2))
    between = max(np.diff(open_days).max(initial=1), math.sqrt(2 * costs.fixed_order / (keeping * max(mean, 1e-9))))
    between = min(between, system.lifetime)
    spare = safety * sd * math.sqrt(system.lead_time + between) + pack
    batch = math.ceil(between * mean + spare)
    unsold = (1 - system.share_taking_oldest) * (system.lifetime - 1) * mean / 2
    position = math.ceil((system.lead_time + between) * mean + spare + unsold)
    backlog = 0
    if system.backlogs:
        reach = demand_reach(model)
        backlog = int(reach[-1] + reach[0])
        batch = position + (int(reach[0]) if system.lead_time else backlog)
    initial = model.initial_state()
    batch = max(min(batch, int(model.capacities.max())), int(initial.max()))
    return Bounds(min(max(position, int(initial.sum())), fullest(model, batch)), batch, backlog)


def ways(line: NDArray[np.int64], budget: int, kind: Any) -> NDArray[Any]:
    """By [place, units]: the ways to fill the places from there on with at most that many units."""
    table = np.ones((len(line) + 1, budget + 1), kind)
    for place in range(len(line) - 1, -1, -1):
        running = np.cumsum(table[place + 1])
        table[place] = running
        table[place, line[place] + 1 :] -= running[: max(budget - line[place], 0)]
        if kind is float:
            np.clip(table[place], 1, COUNTLESS, out=table[place])
    return table


def count_states(model: Model, bounds: Bounds) -> float:
    """Without signals or periods."""
    system, budget = model.system, bounds.position + bounds.backlog
    if system.batches * budget > 2e6:  # too many to count; the simplex or the box is near enough
        simplex = math.lgamma(bounds.position + system.batches + 1) - math.lgamma(bounds.position + 1)
        simplex -= math.lgamma(system.batches + 1)
        return math.exp(min(simplex, system.batches * math.log(bounds.batch + 1), math.log(COUNTLESS)))
    table = ways(tops(model, bounds.batch)[:-1], budget, float)
    return float(table[0, bounds.position] + table[system.lifetime - 1, bounds.position + 1 :].sum())


def check_reach(model: Model, bounds: Bounds, reach: Reach) -> None:
    system, chain = model.system, model.demand.chain(bounds.signals)
    shelves, demands = count_states(model, bounds), chain.pmfs.shape[2]
    oldest = largest_oldest(model, bounds) + 1
    orders = min(bounds.batch, bounds.position + bounds.backlog) / min(system.batches + 1, 3) + 1
    splits = float(min(count_splits(system, int(orders)), COUNTLESS**0.25))
    has_short_cut = system.share_taking_oldest == 1 or (system.share_taking_oldest == 0 and not system.backlogs)
    selling = demands + oldest if has_short_cut else min(demands, bounds.position + bounds.backlog) ** 2 * oldest / 16
    sweeps = min(max(80, 8 * model.cycle, 8 * model.memory), model.horizon or math.inf)
    operations = (
        (shelves * chain.size * (selling + orders * splits + len(chain.mixing)) + 1e4 * chain.size) * sweeps * 1.5
    )
    runs = splits * (orders if system.lead_time == 0 and (system.backlogs or splits > 1) else 1)
    tables = chain.size * (4 * min(sweeps, model.horizon or model.cycle) + 32)
    memory = shelves * (4 * system.batches + 8 * oldest + 20 * runs + tables + 60)
    memory += 8.0 * oldest * (bounds.position + bounds.backlog) * chain.size * len(chain.pmfs)
    if operations > reach.operations or memory > reach.bytes:
        states = shelves * chain.size * model.cycle
        count = (
            f"about {states:,.0f}" if states < 1e15 else f"about {states:.0e}" if shelves < COUNTLESS else "countless"
        )
        raise TooLargeError(f"the dynamic program would have {count} states")
