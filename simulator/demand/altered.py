"""Demand that a stress case builds from another: with more units in each period, or replaced for some periods."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...support import limits
from ...support.errors import TooLargeError
from ..streams import Source, Streams
from . import pmf as pmfs
from .base import Demand, Moments, NextStretch, Signals
from .chain import Chain
from .independent import Distribution
from .period_laws import LawSize, LawTable, Wholes

EXTRA_DRAWS = limits.PERIODS_AHEAD  # the index of the extra units' draws, which no process has for its own


class _Altered(Demand):
    """It is like `usual` wherever nothing else is said, and shows the signal of that."""

    usual: Demand

    @property
    def season(self) -> int:
        return self.usual.season

    @property
    def memory(self) -> float:
        return self.usual.memory

    @property
    def moments(self) -> Moments:
        return self.usual.moments

    @property
    def available_paths(self) -> tuple[int, int] | None:
        return self.usual.available_paths

    @property
    def updates_a_forecast(self) -> bool:
        return self.usual.updates_a_forecast

    def first_signal(self) -> Signals:
        return self.usual.first_signal()

    def reveals_signal_of(self, planned: Demand) -> bool:
        """A plan that learns from sales has to learn from the altered ones."""
        return planned is self or (self.usual.reveals_signal_of(planned) and not planned.learns_from_sales)


class WithExtra(_Altered):
    """The demand of `usual`, and in each period an independent draw from `extra`."""

    kind: ClassVar[str] = "with-extra"
    extra: Distribution

    @property
    def moments(self) -> Moments:
        return Moments(*np.add(self.usual.moments, self.extra.moments).tolist())

    @property
    def largest(self) -> int:
        return self.usual.largest + self.extra.largest

    def follow(self, streams: Streams, signal: Signals) -> NextStretch:
        next_usual = self.usual.follow(streams, signal)

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], Signals]:
            demand, signals = next_usual(first, periods)
            extra = self.extra.sampler.in_turn(streams.draws(Source.DEMAND, first, periods, EXTRA_DRAWS))
            return demand + extra, signals

        return next_stretch

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        chain = self.usual.chain(covering)
        if np.ptp(chain.after, axis=1).any():
            raise TooLargeError("the total does not say what the next period's demand leans on")
        phases, signals, width = chain.pmfs.shape
        if phases * signals * (width + self.extra.largest) > limits.DEMAND_TABLE_CELLS:
            raise TooLargeError("with the extra units, demand has too many values to list")
        table = np.array([pmfs.added(row, self.extra.pmf) for row in chain.pmfs.reshape(-1, width)])
        after = np.repeat(chain.after[:, :1], table.shape[1], axis=1)
        return Chain(table.reshape(phases, signals, -1), after, chain.mixing, chain.shape, chain.start)

    def law_size(self) -> LawSize:
        size = _tabled_size(self.usual)
        return LawSize(size.distinct, size.width + len(self._above_least))

    def period_laws(self, periods: Wholes, signals: Signals) -> LawTable:
        laws = _tabled_laws(self.usual, periods, signals)
        least = len(self.extra.pmf) - len(self._above_least)
        table = np.array([pmfs.added(row, self._above_least) for row in laws.pmfs])
        return LawTable(table, laws.rows, laws.shifts + least)

    @cached_property
    def _above_least(self) -> pmfs.Chances:
        return np.trim_zeros(self.extra.pmf, "f")


class Spliced(_Altered):
    """The demand of `during` in some `periods`, and else that of `usual`, which goes on unseen meanwhile.

    Its signal is that of `usual`, and then that of `during`, which no plan sees.
    """

    kind: ClassVar[str] = "spliced"
    during: Demand
    periods: Any  # a range

    @property
    def largest(self) -> int:
        return max(self.usual.largest, self.during.largest)

    def first_signal(self) -> Signals:
        return np.concatenate([self.usual.first_signal(), self.during.first_signal()])

    def revealed(self, signals: Signals) -> Signals:
        return self._apart(signals)[0]

    def follow(self, streams: Streams, signal: Signals) -> NextStretch:
        usual_signal, during_signal = self._apart(signal)
        next_usual = self.usual.follow(streams, usual_signal)
        next_during = self.during.follow(streams, during_signal)

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], Signals]:
            usual, usual_signals = next_usual(first, periods)
            during, during_signals = next_during(first, periods)
            is_during = self._holds_in(np.arange(first, first + periods))
            demand = np.where(is_during[:, None], during, usual)
            return demand, np.concatenate([usual_signals, during_signals], axis=1)

        return next_stretch

    def law_size(self) -> LawSize:
        usual, during = _tabled_size(self.usual), _tabled_size(self.during)
        return LawSize(usual.distinct + during.distinct, max(usual.width, during.width))

    def period_laws(self, periods: Wholes, signals: Signals) -> LawTable:
        is_during = self._holds_in(periods)
        tables: list[pmfs.Chances] = []
        rows, shifts = np.zeros((2, len(periods)), np.int64)
        parts = zip((self.usual, self.during), self._apart(signals), (~is_during, is_during), strict=True)
        for demand, own_signals, is_own in parts:
            if is_own.any():
                laws = _tabled_laws(demand, periods[is_own], own_signals[:, is_own])
                rows[is_own] = len(tables) + laws.rows
                shifts[is_own] = laws.shifts
                tables += list(laws.pmfs)
        return LawTable(pmfs.stacked(tables), rows, shifts)

    def _holds_in(self, periods: Wholes) -> NDArray[np.bool_]:
        return (self.periods.start <= periods) & (periods < self.periods.stop)

    def _apart(self, signals: Signals) -> tuple[Signals, Signals]:
        """Those of `usual` and of `during`. The entries are the last axis but one."""
        first_usual = self.usual.first_signal()
        usual, during = np.split(signals, [len(first_usual)], axis=-2)
        return usual.astype(first_usual.dtype), during.astype(self.during.first_signal().dtype)


def _tabled_size(demand: Demand) -> LawSize:
    size = demand.law_size()
    return LawSize(size.distinct, size.width or demand.largest + 1)


def _tabled_laws(demand: Demand, periods: Wholes, signals: Signals) -> LawTable:
    """A process's laws as a table, which is the form that can be added to and joined."""
    from scipy.special import ndtr

    laws = demand.period_laws(periods, signals)
    if isinstance(laws, LawTable):
        return laws
    margins = np.arange(demand.largest) + 0.5 - laws.centres[:, None]
    cdfs = ndtr(margins / laws.sd) if laws.sd else (margins > 0).astype(float)
    return LawTable(np.diff(cdfs, prepend=0.0, append=1.0), np.arange(len(cdfs)), np.zeros(len(cdfs), np.int64))
