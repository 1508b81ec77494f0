"""Other demand than a model expects, with that model learning from it as it goes."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...streams import Streams
from ..base import Demand, Moments, NextStretch, Signals
from ..chain import Chain
from ..period_laws import LawSize, PeriodLaws, Wholes
from .kernels import STATE_SIZE


class Watched(Demand):
    """The demand of `met`. Its signal is the state of `watcher`, an `Adaptive`, and then any signal of its own."""

    kind: ClassVar[str] = "watched"
    met: Demand
    watcher: Any

    @property
    def season(self) -> int:
        return self.met.season

    @property
    def memory(self) -> float:
        return max(self.met.memory, self.watcher.memory)

    @property
    def moments(self) -> Moments:
        return self.met.moments

    @property
    def largest(self) -> int:
        return self.met.largest

    @property
    def available_paths(self) -> tuple[int, int] | None:
        return self.met.available_paths

    @property
    def updates_a_forecast(self) -> bool:
        return True

    def first_signal(self) -> Signals:
        return np.concatenate([self.watcher.first_signal(), self.met.first_signal()])

    def own_signals(self, signals: Signals) -> Signals:
        """Those of `met`, from columns of this one's."""
        return signals[STATE_SIZE:].astype(self.met.first_signal().dtype)

    def follow(self, streams: Streams, signal: Signals) -> NextStretch:
        next_met = self.met.follow(streams, self.own_signals(signal))
        known = signal[:STATE_SIZE]

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], Signals]:
            nonlocal known
            demand, own = next_met(first, periods)
            learnt = self.watcher.signals_after(demand, known)
            known = learnt[-1]
            return demand, np.concatenate([learnt, own], axis=1)

        return next_stretch

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        return self.watcher.chain()

    def law_size(self) -> LawSize:
        return self.met.law_size()

    def period_laws(self, periods: Wholes, signals: Signals) -> PeriodLaws:
        return self.met.period_laws(periods, self.own_signals(signals))

    def reveals_signal_of(self, planned: Demand) -> bool:
        return planned is self.watcher
