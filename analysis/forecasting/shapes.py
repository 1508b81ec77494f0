"""The weekly and the yearly shape that a shop's items share.

Sales are taken as an item's size times the shop's index of the period, fitted as a Poisson table is. An item counts
from its first sale to its last, so that launches and endings are not taken for seasons.
"""

import datetime
import math
from typing import NamedTuple

import numpy as np

from ...simulator.demand.adaptive.calendar import YEAR
from ...simulator.demand.adaptive.kernels import LEAST_INDEX
from ...support.dates import WEEK
from .likelihood import Values

SWEEPS = 3  # of sizes and indices in turn
DISPERSION = 0.2  # so that one large item does not speak for the shop
WEEKDAY_WEIGHT = 6.0  # units of belief that the weekdays are alike
USUAL_WEEKLY_SD = 0.25
WEEKLY_SDS = (0.08, 0.4)  # the least and the most
UNITS_TO_TELL = 100  # a weekday, for an item to show how far its own pattern is from the shop's
YEAR_OF_WEEKS = 364  # days
LEAST_OVERLAP = 28  # days that have come round again: with fewer, a season can't be told from a trend
OVERLAP_TO_TELL = 91  # days, to judge how well one year foretells the next
USUAL_AGREEMENT = 0.5
SMOOTHING = 3.0  # days: the sd of the window over the year
SEASON_WEIGHT = 5.0  # units of belief that a week of the year is like any other
PHASES = 365


class Shapes(NamedTuple):
    """Logs of indices."""

    weekly: tuple[float, ...]  # Monday first
    weekly_sd: float  # of an item's from those
    yearly: Values | None  # by phase of the year; None with too short a history

    def season(self, first: datetime.date, periods: int, period_days: int) -> Values:
        """The yearly shape in so many periods."""
        assert self.yearly is not None
        return np.interp(_phases(first, periods, period_days), np.arange(PHASES), self.yearly, period=PHASES)


def shared_shapes(sales: Values, first: datetime.date, period_days: int) -> Shapes:
    """`sales` is by [item, period from `first`], with NaN where an item's demand is not known."""
    sold = sales > 0
    started = np.logical_or.accumulate(sold, axis=1)
    not_ended = np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    counts = started & not_ended & ~np.isnan(sales) & sold.any(axis=0)
    units = np.where(counts, sales, 0.0)
    index = np.ones(sales.shape[1])
    for _ in range(SWEEPS):
        sizes = units.sum(axis=1) / np.maximum((counts * index).sum(axis=1), 1e-9)
        weights = 1 / (1 + DISPERSION * sizes)
        seen = (units * weights[:, None]).sum(axis=0)
        expected = (counts * (weights * sizes)[:, None]).sum(axis=0)
        index = (seen + 1) / (expected + 1)
    if period_days > 1:
        return Shapes((0.0,) * WEEK, USUAL_WEEKLY_SD, _yearly(seen, expected, first, period_days))
    weekdays = (first.weekday() + np.arange(len(seen))) % WEEK
    weekly = _weekly(seen, expected, weekdays)
    weekly_sd = _weekly_sd(units, counts * weekly[weekdays], weekdays)
    return Shapes(tuple(np.log(weekly).tolist()), weekly_sd, _yearly(seen, expected * weekly[weekdays], first, 1))


def _weekly(seen: Values, expected: Values, weekdays: np.ndarray) -> Values:
    on_weekdays = np.bincount(weekdays, expected, WEEK)
    weekly = (np.bincount(weekdays, seen, WEEK) + WEEKDAY_WEIGHT) / (on_weekdays + WEEKDAY_WEIGHT)
    if len(weekdays) >= 2 * WEEK and on_weekdays.sum() > WEEK * WEEKDAY_WEIGHT:
        weekly[on_weekdays == 0] = LEAST_INDEX  # the shop never opens then
    return weekly


def _weekly_sd(units: Values, exposure: Values, weekdays: np.ndarray) -> float:
    days = [weekdays == weekday for weekday in range(WEEK) if exposure[:, weekdays == weekday].any()]
    if len(days) < 2:
        return USUAL_WEEKLY_SD
    sold = np.column_stack([units[:, day].sum(axis=1) for day in days])
    exposed = np.column_stack([exposure[:, day].sum(axis=1) for day in days])
    tells = sold.min(axis=1) >= UNITS_TO_TELL
    if tells.sum() < WEEK:
        return USUAL_WEEKLY_SD
    variances = np.log(sold[tells] / exposed[tells]).var(axis=1, ddof=1)
    return float(np.clip(math.sqrt(variances.mean()), *WEEKLY_SDS))


def _yearly(seen: Values, expected: Values, first: datetime.date, period_days: int) -> Values | None:
    """Less the trend, and shrunk as far as one year has failed to foretell the next."""
    lag = YEAR_OF_WEEKS // period_days
    is_open = expected > 0
    again = is_open[lag:] & is_open[:-lag]
    if again.sum() * period_days < LEAST_OVERLAP:
        return None
    week = np.ones(WEEK // period_days)
    logs = np.log((np.convolve(seen, week, "same") + 1) / (np.convolve(expected, week, "same") + 1))
    trend = np.mean((logs[lag:] - logs[:-lag])[again]) * np.arange(len(logs)) / lag
    logs -= trend
    agreement = USUAL_AGREEMENT
    if again.sum() * period_days >= OVERLAP_TO_TELL:
        changes = (logs[lag:] - logs[:-lag])[again]
        agreement = float(np.clip(1 - changes.var() / (2 * logs[is_open].var() + 1e-12), 0, 1))
    if not agreement:
        return None

    gaps = np.abs(np.subtract.outer(np.arange(PHASES), _phases(first, len(logs), period_days)))
    window = np.exp(-0.5 * (np.minimum(gaps, PHASES - gaps) / SMOOTHING) ** 2)
    expected = expected * np.exp(trend)
    expected *= seen.sum() / expected.sum()
    yearly = np.log(((window * seen).sum(axis=1) + SEASON_WEIGHT) / ((window * expected).sum(axis=1) + SEASON_WEIGHT))
    years = len(logs) / lag
    return (yearly - yearly.mean()) * years * agreement / (1 + (years - 1) * agreement)


def _phases(first: datetime.date, periods: int, period_days: int) -> Values:
    return (first.toordinal() + period_days * np.arange(periods)) / YEAR % 1 * PHASES
