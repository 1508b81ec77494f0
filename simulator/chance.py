"""Everything random that a shelf meets, drawn a tile of periods and replications at a time.

None of it depends on the policy, so both engines and all policies read the same tiles.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .binomial import split_all, splits_for
from .demand.base import Signals
from .model import Model
from .overflow import LARGEST_COUNT
from .plan import Information, Plan
from .streams import Source, Streams
from .supply import SupplyDraws

CELLS = 2**18  # periods times replications: enough that threads seldom wait for Python


@dataclass(frozen=True)
class Tile:
    """Arrays are by [period, replication], with one more axis in between where there are several draws."""

    streams: Streams
    first: int  # period
    demand: NDArray[np.int32]
    taking_oldest: NDArray[np.int32]  # the other customers take the newest unit
    signals: Signals
    arrival_draws: NDArray[np.uint32]
    supply_draws: NDArray[np.uint32]  # as in `SupplyDraws`; none for sure supply
    demand_before: NDArray[np.int32] | None  # of the period before the first, if there was one

    def __len__(self) -> int:
        return len(self.demand)

    @cached_property
    def periods(self) -> NDArray[np.int64]:
        return np.arange(self.first, self.first + len(self))

    @cached_property
    def rounding_draws(self) -> NDArray[np.uint32]:
        return self.streams.draws(Source.ROUNDING, self.first, len(self))

    def seen_by(self, plan: Plan, information: Information) -> Signals:
        if information is Information.SIGNAL:
            return self.signals
        if information is Information.NOTHING:
            return np.zeros((len(self), 0, len(self.streams)), np.int32)
        before = self.demand_before
        if before is None:
            before = np.repeat(plan.model.demand.first_signal(), len(self.streams))
        return np.vstack([before, self.demand[:-1]])[:, None, :]


class Chance:
    """The tiles of some replications, in order of time. `signals` is what is known before the next one."""

    def __init__(self, model: Model, streams: Streams, period: int = 1, signal: Signals | None = None) -> None:
        """The first tile starts with `period`, before which `signal` is known."""
        if signal is None:
            signal = model.demand.first_signal()
        self._model = model
        self._streams = streams
        self._period = period
        self.signals = np.repeat(signal[:, None], len(streams), axis=1)
        self._next_stretch = model.demand.follow(streams, self.signals)
        self._demand_before: NDArray[np.int32] | None = None
        depth = 1 + len(signal) + len(model.system.life_hazards) // 4
        if not model.supply.is_sure:
            depth += 2
        within_cells = CELLS // (max(len(streams), 16) * depth)
        without_overflow = LARGEST_COUNT // (model.demand.largest + 1)
        self._longest = max(1, min(within_cells, without_overflow))

    def until(self, last: int) -> Iterator[Tile]:
        """Tiles that go on from the ones before, through period `last`."""
        while self._period <= last:
            yield self.take(min(self._longest, last - self._period + 1))

    def take(self, periods: int) -> Tile:
        demand, signals = self._next_stretch(self._period, periods)
        tile = Tile(
            streams=self._streams,
            first=self._period,
            demand=demand,
            taking_oldest=self._taking_oldest(demand),
            signals=signals[:-1],
            arrival_draws=self._arrival_draws(periods),
            supply_draws=self._supply_draws(periods),
            demand_before=self._demand_before,
        )
        self._period += periods
        self.signals = signals[-1]
        self._demand_before = demand[-1]
        return tile

    def _taking_oldest(self, demand: NDArray[np.int32]) -> NDArray[np.int32]:
        share = self._model.system.share_taking_oldest
        if share == 1:
            return demand
        customers = np.zeros_like(demand)
        if share > 0:
            splits = splits_for((share,), 2 ** int(demand.max()).bit_length())
            split_all(splits, demand, self._streams.draws(Source.ISSUING, self._period, len(demand)), customers)
        return customers

    def _arrival_draws(self, periods: int) -> NDArray[np.uint32]:
        hazards = self._model.system.life_hazards
        draws = np.zeros((periods, len(hazards), len(self._streams)), np.uint32)
        for life, hazard in enumerate(hazards):
            if 0 < hazard < 1:
                draws[:, life] = self._streams.draws(Source.ARRIVAL_LIFE, self._period, periods, life)
        return draws

    def _supply_draws(self, periods: int) -> NDArray[np.uint32]:
        supply = self._model.supply
        if supply.is_sure:
            return np.zeros((periods, 0, len(self._streams)), np.uint32)
        wanted = SupplyDraws(supply.missed > 0, supply.late > 0, supply.delivered_share < 1, supply.outage is not None)
        draws = np.zeros((periods, len(wanted), len(self._streams)), np.uint32)
        for index, is_wanted in enumerate(wanted):
            if is_wanted:
                draws[:, index] = self._streams.draws(Source.SUPPLY, self._period, periods, index)
        return draws
