"""Fitted laws of one day's demand. They are light, so that many can be scored before one becomes a `Demand`."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...simulator.demand.adaptive.kernels import LEAST_MEAN
from ...simulator.demand.adaptive.law import Laws
from ...simulator.demand.estimators import VAGUE, GroupMoments, Sales
from ...support.likelihood import Normals, Values, most_probable

DemandKeys = dict[str, Any]  # a scenario's [demand]

NEAR_THE_SALES = 0.3  # that of the log mean of days that all sold out, which has no likeliest value
FIRST_DISPERSION = 0.03  # where the search starts
NEGLIGIBLE_TAIL = 1e-6  # of demand on a sold-out day


class FittedLaw(Protocol):
    """The distribution of one day's demand."""

    @property
    def is_poisson(self) -> bool:
        """Whether its variance is tied to its mean."""

    @property
    def variance(self) -> float:
        """Of one day's demand."""

    def cdf(self, levels: Values) -> Values:
        """The chance of at most each level."""

    def as_table(self) -> DemandKeys:
        """As a scenario file holds it."""


def shortened(value: float, digits: int = 6) -> float:
    """Round to so many significant digits, for a scenario file."""
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Counts:
    """A negative binomial with variance `mean + dispersion * mean^2`. With no dispersion it is a Poisson."""

    mean: float
    dispersion: float = 0.0

    @property
    def is_poisson(self) -> bool:
        return self.dispersion * self.mean < 1e-6

    @property
    def variance(self) -> float:
        return self.mean + self.dispersion * self.mean**2

    def laws(self, days: int) -> Laws:
        """The same law for each of so many days."""
        return _laws(np.full(days, self.mean), self.dispersion)

    def cdf(self, levels: Values) -> Values:
        from scipy.special import betainc, pdtr

        if self.is_poisson:
            return pdtr(levels, self.mean)
        return betainc(1 / self.dispersion, levels + 1, 1 / (1 + self.dispersion * self.mean))

    def as_table(self) -> DemandKeys:
        if self.is_poisson:
            return {"kind": "poisson", "mean": shortened(self.mean)}
        return {"kind": "negative-binomial", "mean": shortened(self.mean), "size": shortened(1 / self.dispersion)}


def _laws(means: Values, dispersion: float) -> Laws:
    means = np.maximum(means, LEAST_MEAN)
    return Laws(means, means + dispersion * means**2, np.zeros(len(means)))


def counts_of(groups: list[Sales], is_poisson: bool = False) -> list[Counts]:
    """A mean for each group, and one dispersion: by moments or, if a day sold out, by likelihood."""
    if not any(group.sold_out.any() for group in groups):
        moments = GroupMoments.of([group.units for group in groups])
        dispersion = 0.0 if is_poisson else moments.dispersion()
        return [Counts(mean, dispersion) for mean in moments.means]
    units, sold_out = map(np.concatenate, zip(*groups, strict=True))
    members = np.repeat(np.arange(len(groups)), [len(group.units) for group in groups])

    def dispersion_at(point: Values) -> float:
        return 0.0 if is_poisson else math.exp(point[-1])

    def log_chances(point: Values) -> Values:
        return _laws(np.exp(point[members]), dispersion_at(point)).log_chances(units, sold_out)

    start = np.log([*(max(group.units.mean(), LEAST_MEAN) for group in groups), FIRST_DISPERSION])
    sds = np.full(len(start), VAGUE)
    sds[np.flatnonzero([group.sold_out.all() for group in groups])] = NEAR_THE_SALES
    if is_poisson:
        sds[-1] = 0
    point = most_probable(log_chances, start, Normals(start, sds)).point
    return [Counts(math.exp(log_mean), dispersion_at(point)) for log_mean in point[:-1]]


@dataclass(frozen=True)
class Frequencies:
    """Each value is as likely as it was frequent."""

    values: Values  # rising
    weights: Values
    is_poisson = False

    @classmethod
    def of(cls, sales: Sales) -> "Frequencies":
        """A sold-out day is shared among the demands from its sales up, as a negative binomial would have them."""
        weights = np.bincount(sales.units[~sales.sold_out].astype(int), minlength=int(sales.units.max()) + 1)
        if sales.sold_out.any():
            pmf = counts_of([sales])[0].laws(1).pmfs(NEGLIGIBLE_TAIL)[0]
            pmf = np.pad(pmf, (0, max(len(weights) - len(pmf), 0)))
            days = np.bincount(sales.units[sales.sold_out].astype(int), minlength=len(pmf))
            tails = pmf[::-1].cumsum()[::-1]
            is_shared = tails > NEGLIGIBLE_TAIL
            shared = pmf * np.cumsum(np.divide(days, tails, out=np.zeros(len(pmf)), where=is_shared))
            weights = np.pad(weights, (0, len(pmf) - len(weights))) + shared + np.where(is_shared, 0, days)
        values = np.flatnonzero(weights > NEGLIGIBLE_TAIL)
        return cls(values.astype(float), weights[values] / weights[values].sum())

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.values - self.weights @ self.values) ** 2)

    def cdf(self, levels: Values) -> Values:
        return np.append(0, self.weights.cumsum())[np.searchsorted(self.values, levels, side="right")]

    def as_table(self) -> DemandKeys:
        shares = [shortened(weight, 8) for weight in self.weights]
        return {"kind": "pmf", "values": self.values.astype(int).tolist(), "probabilities": shares}
