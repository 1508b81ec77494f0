"""Fitted laws of one day's demand. They are light, so that many can be scored before one becomes a `Demand`."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Table = dict[str, Any]

STRONGEST_CORRELATION = 0.99
LEAST_SD = 0.05


class Law(Protocol):
    def cdf(self, levels: Values) -> Values: ...

    def table(self) -> Table:
        """As a scenario file holds it."""


def _short(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Counts:
    """A negative binomial with variance `mean + dispersion * mean^2`. With no dispersion it is a Poisson."""

    mean: float
    dispersion: float = 0.0

    @property
    def _is_poisson(self) -> bool:
        return self.dispersion * self.mean < 1e-6

    def cdf(self, levels: Values) -> Values:
        from scipy.special import betainc, pdtr

        if self._is_poisson:
            return pdtr(levels, self.mean)
        return betainc(1 / self.dispersion, levels + 1, 1 / (1 + self.dispersion * self.mean))

    def table(self) -> Table:
        if self._is_poisson:
            return {"kind": "poisson", "mean": _short(self.mean)}
        return {"kind": "negative-binomial", "mean": _short(self.mean), "size": _short(1 / self.dispersion)}


def dispersion_of(groups: list[Values]) -> float:
    """By moments: the one dispersion that gives groups with their own means the variance that they show together."""
    spread = [group for group in groups if len(group) > 1]
    excess = sum(len(group) * (group.var(ddof=1) - group.mean()) for group in spread)
    return float(excess / sum(len(group) * group.mean() ** 2 for group in spread)) if excess > 0 else 0.0


@dataclass(frozen=True)
class Frequencies:
    """Each value is as likely as it was frequent."""

    days: Values

    def cdf(self, levels: Values) -> Values:
        return np.searchsorted(np.sort(self.days), levels, side="right") / len(self.days)

    def table(self) -> Table:
        values, counts = np.unique(self.days, return_counts=True)
        shares = [_short(count / len(self.days), 8) for count in counts]
        return {"kind": "pmf", "values": values.astype(int).tolist(), "probabilities": shares}


@dataclass(frozen=True)
class Autoregression:
    mean: float
    sd: float
    correlation: float

    @classmethod
    def of(cls, days: Values, days_before: Values) -> "Autoregression":
        """By maximum likelihood, which allows for the rounding and for the floor at zero. `days_before` may be NaN."""
        from scipy.optimize import minimize

        mean, sd = float(days.mean()), max(float(days.std()), LEAST_SD)

        def at(point: Values) -> Autoregression:  # in units of the sample's sd, so that steps suit any demand
            return cls(max(float(mean + sd * point[0]), 0.0), sd * math.exp(point[1]), float(point[2]))

        bounds = [(-mean / sd, None), (math.log(LEAST_SD / sd), 5), (-STRONGEST_CORRELATION, STRONGEST_CORRELATION)]
        return at(minimize(lambda point: at(point)._surprise(days, days_before), np.zeros(3), bounds=bounds).x)

    def centres(self, days_before: Values) -> Values:
        return self.mean + self.correlation * np.nan_to_num(days_before - self.mean)

    def _spreads(self, days_before: Values) -> Values:
        """After a day with no value, all that is known is the long-run spread."""
        return self.sd * np.where(np.isnan(days_before), 1, math.sqrt(1 - self.correlation**2))

    def _surprise(self, days: Values, days_before: Values) -> float:
        from scipy.special import log_ndtr

        centres, spreads = self.centres(days_before), self._spreads(days_before)
        low, high = np.where(days > 0, days - 0.5 - centres, -np.inf) / spreads, (days + 0.5 - centres) / spreads
        # Mirrored into the lower tail, where a far outlier's chance does not round to zero.
        inner, outer = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        return -float(np.mean(inner + np.log(-np.expm1(outer - inner))))

    def cdfs(self, days_before: Values, levels: Values) -> Values:
        """By [day, level]."""
        from scipy.special import ndtr

        return ndtr((levels + 0.5 - self.centres(days_before)[:, None]) / self._spreads(days_before)[:, None])

    def table(self) -> Table:
        return {"kind": "autoregressive"} | {key: _short(value) for key, value in vars(self).items()}
