"""Estimates from a sample of demand. `fit` takes them from a history, and a demand from samples of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.likelihood import Normals, Values, most_probable

STRONGEST_CORRELATION = 0.99  # nearer 1, demand would never forget its start
LEAST_SD = 0.05  # a constant history must still have a likelihood
VAGUE = 5.0  # the sd of a prior that only keeps an estimate finite


class Sales(NamedTuple):
    """Some days' sales. Where a day sold out, its demand was at least that."""

    units: Values
    sold_out: NDArray[np.bool_]


class GroupMoments(NamedTuple):
    """Of groups of periods, such as weekdays. Arrays are by group, after any axis for several samples."""

    means: Values
    variances: Values
    weights: Values  # the periods of each group, or zero if it has too few for a variance

    @classmethod
    def of(cls, groups: Sequence[NDArray[Any]]) -> "GroupMoments":
        """From each group's demand, by period or by [period, sample]."""
        counts = np.array([len(group) for group in groups], float)
        means = np.array([group.mean(axis=0) for group in groups]).T
        variances = np.array([group.var(axis=0, ddof=min(len(group) - 1, 1)) for group in groups]).T
        return cls(means, variances, np.where(counts > 1, counts, 0.0))

    @classmethod
    def by_phase(cls, demand: NDArray[Any], season: int) -> "GroupMoments":
        """With a group for each period of the season."""
        return cls.of([demand[phase::season] for phase in range(season)])

    def dispersion(self) -> float:
        """Of one sample: the negative binomial's dispersion that gives the groups the variance that they show together.

        By the method of moments it is sum(n (s^2 - m)) / sum(n m^2), for groups of n with mean m and variance s^2.
        """
        excess = (self.variances - self.means) @ self.weights
        if excess <= 0:
            return 0.0
        return float(excess / (self.means**2 @ self.weights))

    def spread(self, expected: Values) -> Values:
        """The variance that the groups show together, as a multiple of the variances `expected`. Of none, it is 1."""
        shown = np.asarray(self.variances @ self.weights)
        usual = expected @ self.weights
        return np.divide(shown, usual, out=np.ones_like(shown), where=usual > 0)


@dataclass(frozen=True)
class Autoregression:
    """A rounded normal about mean + r (the day before - mean), with sd * sqrt(1 - r^2); r is the correlation."""

    mean: float
    sd: float
    correlation: float

    @classmethod
    def of(cls, sales: Sales, days_before: Values) -> "Autoregression":
        """By maximum likelihood, which allows for the rounding and for the floor at zero. `days_before` may be NaN."""
        mean = float(sales.units.mean())
        sd = max(float(sales.units.std()), LEAST_SD)

        def at(point: Values) -> Autoregression:  # in units of the sample's sd, so that steps suit any demand
            shift, log_stretch, lean = point
            spread = max(sd * math.exp(log_stretch), LEAST_SD)
            return cls(max(float(mean + sd * shift), 0.0), spread, STRONGEST_CORRELATION * math.tanh(lean))

        prior = Normals(np.zeros(3), np.full(3, VAGUE))
        return at(most_probable(lambda point: at(point)._log_chances(sales, days_before), prior.centres, prior).point)

    def _centres(self, days_before: Values) -> Values:
        return self.mean + self.correlation * np.nan_to_num(days_before - self.mean)

    def _spreads(self, days_before: Values) -> Values:
        """After a day with no value, all that is known is the long-run spread."""
        return self.sd * np.where(np.isnan(days_before), 1, math.sqrt(1 - self.correlation**2))

    def _log_chances(self, sales: Sales, days_before: Values) -> Values:
        from scipy.special import log_ndtr

        days = sales.units
        centres = self._centres(days_before)
        spreads = self._spreads(days_before)
        low = np.where(days > 0, days - 0.5 - centres, -np.inf) / spreads
        high = np.where(sales.sold_out, np.inf, days + 0.5 - centres) / spreads
        # Mirrored into the lower tail, where a far outlier's chance does not round to zero.
        inner = log_ndtr(np.minimum(high, -low))
        outer = log_ndtr(np.minimum(low, -high))
        return inner + np.log(-np.expm1(outer - inner))

    def cdfs(self, days_before: Values, levels: Values) -> Values:
        """By [day, level]."""
        from scipy.special import ndtr

        return ndtr((levels + 0.5 - self._centres(days_before)[:, None]) / self._spreads(days_before)[:, None])
