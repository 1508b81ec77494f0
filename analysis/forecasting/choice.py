"""Scoring models by forecasting forward in time, and choosing one."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...support.dates import WEEK
from ...support.likelihood import Values
from ..evaluation.stats.estimates import Estimate, t_interval
from .candidates import ADAPTIVE, WEEKS_FOR_WEEKDAYS, Candidate, Fitted
from .days import ObservedDays

FIRST_SHARE = 1 / 3  # of the weeks, which are only fitted to
STRETCHES = 4  # of the other weeks; each is forecast by a fit to all before it
MOST_LEVELS = 600  # at which a forecast's cdf is scored
CLEARLY = 0.95  # the level of the interval that a gain must lie outside
IMMATERIAL = 1e-3  # a gain below this share of the score is no reason for a richer model
# The adaptive model loses little if demand is steady, and gains much if not, so its gain need not be clear.
# At one standard error, it is chosen for about one steady history in twenty.
MOVING_SHARE = 3e-3
LARGE_SHARE = 0.02  # a gain of this share need only pass one standard error, since a few weeks make nothing clear
# The first of these that is scored says what demand may have been on a sold-out day, for every model alike.
JUDGES_OF_SOLD_OUT = (ADAPTIVE, "negative binomial by weekday", "negative binomial", "Poisson")


class Forecasts(NamedTuple):
    """A model's cdf by [day scored, level], and its fit before the last stretch."""

    cdfs: Values
    latest: Fitted | None


class ForwardValidation:
    """Forecasts of a history's later weeks from its earlier ones; or of single periods, if it has few or is weekly."""

    def __init__(self, days: ObservedDays) -> None:
        self._days = days
        _, weeks = np.unique(days.numbers // WEEK, return_inverse=True)
        by_week = days.history.period_days == 1 and weeks[-1] + 1 >= WEEKS_FOR_WEEKDAYS
        groups = weeks if by_week else np.arange(len(days))
        count = int(groups[-1]) + 1
        firsts = np.unique(np.linspace(max(count * FIRST_SHARE, 1), count, STRETCHES + 1).astype(int))[:-1]
        self._origins = [*days.numbers[np.searchsorted(groups, firsts)].tolist(), days.history.periods]
        self._scored = days.between(self._origins[0], self._origins[-1])
        self._groups = np.unique(groups[len(days) - len(self._scored) :], return_inverse=True)[1]
        self._edges = levels_for(days.demand)

    def forecasts(self, candidate: Candidate) -> Forecasts:
        """No fit sees the day that it forecasts, or any later one."""
        fitted = None
        cdfs = [np.zeros((0, len(self._edges) - 1))]
        for start, stop in pairwise(self._origins):
            fitted = candidate.fit(self._days.between(0, start), fitted)
            cdfs.append(fitted.cdfs(self._days.between(start, stop), self._edges[:-1]))
        return Forecasts(np.vstack(cdfs), fitted)

    def scores(self, forecasts: Mapping[str, Forecasts]) -> dict[str, Values]:
        """Each day's ranked probability score: the sum over levels k of (F(k) - [demand <= k])^2.

        On a sold-out day it is the mean of that over the demands that the day may have had.
        """
        if not len(self._scored):
            return {}
        widths = np.diff(self._edges)
        outcomes = (self._scored.demand[:, None] <= self._edges[:-1]).astype(float)
        sold_out = self._scored.sold_out
        if sold_out.any():
            judge = next(forecasts[name].cdfs[sold_out] for name in JUDGES_OF_SOLD_OUT if name in forecasts)
            below = np.where(outcomes[sold_out], 0, judge).max(axis=1, keepdims=True)
            outcomes[sold_out] *= 1 - (1 - judge) / np.maximum(1 - below, 1e-12)
        doubt = (outcomes * (1 - outcomes)) @ widths
        return {name: (each.cdfs - outcomes) ** 2 @ widths + doubt for name, each in forecasts.items()}

    def mean(self, daily: Values) -> Estimate:
        """Days of one week may be alike, so the interval counts weeks."""
        sizes = np.bincount(self._groups)
        deviations = np.bincount(self._groups, daily - daily.mean()) / sizes.mean()
        return t_interval(daily.mean(), float(deviations @ deviations), len(sizes), CLEARLY)

    def choice(self, scores: Mapping[str, Values]) -> str:
        """The adaptive model if it forecasts best, and else the simplest that no other is clearly better than.

        It alone can use drivers and holidays, so where those are given it is taken unless it is clearly worse.
        """
        fixed = {name: own for name, own in scores.items() if name != ADAPTIVE}
        rivals = list(fixed.values())
        if ADAPTIVE in scores:
            history = self._days.history
            if not rivals or self._is_likely_beaten(min(rivals, key=np.mean), scores[ADAPTIVE], MOVING_SHARE):
                return ADAPTIVE
            if (history.drivers or history.holidays) and not any(
                self._is_clearly_beaten(scores[ADAPTIVE], own) for own in rivals
            ):
                return ADAPTIVE
        return next(name for name, own in fixed.items() if not self._is_beaten(own, rivals))

    def _is_likely_beaten(self, own: Values, other: Values, share: float) -> bool:
        gain = self.mean(own - other)
        return bool(gain.mean > max(share * own.mean(), gain.stderr or math.inf))

    def _is_clearly_beaten(self, own: Values, other: Values) -> bool:
        gain = self.mean(own - other)
        return bool((gain.low or 0) > 0 and gain.mean > IMMATERIAL * own.mean())

    def _is_beaten(self, own: Values, rivals: Sequence[Values]) -> bool:
        return any(
            self._is_clearly_beaten(own, other) or self._is_likely_beaten(own, other, LARGE_SHARE) for other in rivals
        )


def levels_for(demand: Values) -> Values:
    """Every whole number that matters, or for large demand a grid that is finest where the days lie."""
    margin = 6 * math.sqrt(demand.max()) + 10
    top = math.ceil(2 * demand.max() + margin)
    if top <= MOST_LEVELS:
        return np.arange(top + 1.0)
    steps = np.linspace(0, 1, MOST_LEVELS // 3)
    low = max(demand.min() - margin, 0)
    high = demand.max() + margin
    return np.unique(np.round([top * steps, low + (high - low) * steps, np.quantile(demand, steps)]))
