"""What true demand might be, beside an `adaptive` model that was fitted to a short history."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...effort import NANOSECOND
from ...streams import Streams
from ..alternatives import Alternatives, Members, Stretches, corrected_means, mirrored_spreads
from ..base import Signals
from ..estimators import GroupMoments
from .kernels import DAY, LEAST_INDEX, LEAST_MEAN, LEVEL, SLOW_LEVEL, SPREAD, WEEKLY


class _FromOtherStates(Alternatives):
    """The model from other first states, by [entry, alternative]. Policies see the fitted one, as it learns."""

    effort = 350 * NANOSECOND

    def __init__(self, model: Any, states: Signals) -> None:
        self._model = model
        self._states = states
        self.means = model.moments.mean * states[SLOW_LEVEL] / max(states[SLOW_LEVEL, 0], LEAST_MEAN)

    def follow(self, streams: Streams, signal: Signals, members: Members) -> Stretches:
        next_met = self._model.follow(streams, self._states[:, members])

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], Signals]:
            nonlocal signal
            demand, _ = next_met(first, periods)
            learnt = self._model.signals_after(demand, signal)
            signal = learnt[-1]
            return demand, learnt

        return next_stretch


def by_first_states(model: Any, streams: Streams, periods: int) -> Alternatives:
    """The level, the weekly pattern and the spread are in doubt. The rates and the calendar's effects are held."""
    states = np.repeat(model.first_signal()[:, None], len(streams) + 1, axis=1)
    samples, _ = model.sample(streams, 1, periods, states[:, 1:])
    again = GroupMoments.by_phase(samples, model.season)
    usual = again.means.mean(axis=0) + LEAST_MEAN
    factors = np.roll(corrected_means(usual, again.means, wanted=usual) / usual, int(states[DAY, 0]), axis=1)

    others = states[:, 1:]
    weekly = others[WEEKLY : WEEKLY + model.season]
    weekly *= factors.T.clip(LEAST_INDEX)
    others[[LEVEL, SLOW_LEVEL]] *= weekly.mean(axis=0)
    weekly /= weekly.mean(axis=0)
    others[SPREAD] *= mirrored_spreads(again.spread(again.variances.mean(axis=0) * again.means / usual))
    return _FromOtherStates(model, states)
