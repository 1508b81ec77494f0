"""Intervals that allow for demand being an estimate, from how a policy's figures move under its alternatives."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .estimates import Sample

LEAST_OUTSIDE = 4  # alternatives beyond each end of an interval; further out, it is stretched as a normal's would be


@dataclass(frozen=True)
class Interval:
    """A range of values.

    Attributes
    ----------
    low, high : float
        Its ends.
    """

    low: float
    high: float

    def times(self, factor: float) -> "Interval":
        """The range of a multiple of these values."""
        return Interval(*sorted([factor * self.low, factor * self.high]))


@dataclass(frozen=True)
class WithEstimation:
    """Intervals that allow for the error in the estimate of demand, with the policy held as it is.

    Attributes
    ----------
    cost_per_period : Interval
        Undiscounted, and without salvage.
    fill_rate, waste_rate : Interval or None
        None where the run has no such rate.
    """

    cost_per_period: Interval
    fill_rate: Interval | None
    waste_rate: Interval | None

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as JSON holds them."""
        return asdict(self)

    def columns(self) -> dict[str, float | None]:
        """The ends of each interval, as cells of a row."""
        return {
            f"{measure}_with_estimation_{end}": interval and getattr(interval, end)
            for measure, interval in vars(self).items()
            for end in ("low", "high")
        }


@dataclass(frozen=True, eq=False)
class Shifts:
    """How far each alternative to the estimate of demand moves a policy's figures. Units and money are by the period.

    `cost` is the objective, and is of use only over a finite horizon. Policies meet the same alternatives,
    though a slow one meets only the first few. One that was not run has another's shifts, and `is_own` is false.
    """

    cost: Sample
    cost_per_period: Sample
    demand: Sample
    short: Sample
    wasted: Sample
    fill_rate: Sample
    waste_rate: Sample
    confidence: float
    is_own: bool = True

    def around(self, figure: float, shifts: Sample, least: float = -np.inf, most: float = np.inf) -> Interval:
        """The interval of a figure that has these shifts, within what it can be. It always holds the figure."""
        from scipy.special import ndtri

        wanted = (1 - self.confidence) / 2
        outside = max(wanted, LEAST_OUTSIDE / (len(shifts) + 1))
        low, middle, high = np.quantile(shifts, [outside, 0.5, 1 - outside], method="weibull")
        stretch = ndtri(wanted) / ndtri(outside)
        low, high = np.clip(figure + middle + stretch * (np.array([low, high]) - middle), least, most)
        return Interval(float(min(low, figure)), float(max(high, figure)))

    def with_estimation(self, cost: float, fill_rate: float | None, waste_rate: float | None) -> WithEstimation:
        """The intervals of a policy with this cost a period and these rates."""

        def share(rate: float | None, shifts: Sample) -> Interval | None:
            if rate is None:
                return None
            return self.around(rate, shifts, 0, 1)

        return WithEstimation(
            self.around(cost, self.cost_per_period, 0),
            share(fill_rate, self.fill_rate),
            share(waste_rate, self.waste_rate),
        )
