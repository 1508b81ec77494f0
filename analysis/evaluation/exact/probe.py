"""A short simulation, which shows roughly how many states a plan reaches."""

import math

import numpy as np
from numpy.typing import NDArray

from ....policies.optimal.counting import MOST_COUNTING_CELLS, count_compositions
from ....simulator.chance import Chance
from ....simulator.compiled.fleet import Fleet
from ....simulator.model import Model
from ....simulator.plan import Plan
from ....simulator.state import States
from ....simulator.streams import Purpose, Streams
from .rows import Numbered

PATHS = 1024
PERIODS = 8  # that are counted
MOST_FILLING_PERIODS = 8  # before those, to fill the shelf: so many batches in use are out of reach already
# An empty shelf is filled by one large order. Under a long lead time, it takes a while to spread over the periods.
SHORT_LEAD_TIME = 2
LEAD_TIMES_TO_SPREAD = 4


class Probe:
    """The states that a plan's cheap stand-in met, once the shelf had filled."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._model = model
        fleet = Fleet(model, plan.stand_in, PATHS)
        chance = Chance(model, Streams(0, range(PATHS), Purpose.PROBE))
        system = model.system
        to_spread = LEAD_TIMES_TO_SPREAD * max(system.lead_time - SHORT_LEAD_TIME, 0)
        periods = min(system.batches, MOST_FILLING_PERIODS) + system.lead_time + to_spread + PERIODS
        periods = min(periods, model.horizon or periods)
        self._by_period: list[States] = []
        signals = []
        for period in range(periods):
            tile = chance.take(1)
            fleet.run(tile)
            if period >= periods - PERIODS:
                self._by_period.append(fleet.states.copy())
                signals.append(tile.signals[0])
        self._states = np.hstack(self._by_period)
        self._signals = np.hstack(signals)

    def likely(self, with_signals: bool = False) -> float:
        """How many states a simulation keeps coming back to."""
        if not with_signals:
            return _with_unseen(self._states)
        if self._signals.dtype != np.int32:
            return math.inf
        return _with_unseen(np.vstack([self._states, self._signals]))

    def within_bounds(self) -> float:
        """The number of states whose batches and total are no larger than some that were met, in any period."""
        layout = self._model.layout
        batches = layout.batches(self._states)
        return _count_within(np.full(len(batches), batches.max()), batches) + int(layout.backlog(self._states).max())

    def in_a_period(self) -> float:
        """The same for a usual period, with each batch between its own least and most. This is the closer count."""
        system = self._model.system
        counts = []
        for states in self._by_period[:-1] or self._by_period:  # no order is placed in a horizon's last state
            batches = self._model.layout.batches(states)
            batches = batches - batches.min(axis=1, keepdims=True)
            is_whole = system.arrives_fresh and self._model.supply.delivered_share == 1
            in_packs = batches if is_whole else self._model.layout.in_transit(batches)
            in_packs //= system.case_pack
            counts.append(_count_within(batches.max(axis=1), batches))
        return float(np.mean(counts))

    def sample(self, count: int) -> States:
        """Some of the states that were met, from all the periods."""
        return self._states[:, :: -(-self._states.shape[1] // count)]

    def on_hand_and_due(self) -> float:
        """The mean units in all of a state's batches."""
        return float(self._model.layout.batches(self._states).sum(axis=0).mean())


def _with_unseen(visited: States) -> float:
    """Chao's lower estimate of the number of states, from how many were met once and twice."""
    times = np.bincount(Numbered(len(visited)).numbers(visited.T))
    once = np.count_nonzero(times == 1)
    twice = np.count_nonzero(times == 2)
    return float(len(times) + once * (once - 1) / (2 * (twice + 1)))


def _count_within(limits: NDArray[np.integer], batches: States) -> float:
    """The ways to fill batches to these limits, with no more in all than the fullest of `batches`."""
    total = int(batches.sum(axis=0).max())
    if len(limits) * total > MOST_COUNTING_CELLS:
        return math.inf
    return float(count_compositions(limits.astype(np.int64), total, np.float64)[0, total])
