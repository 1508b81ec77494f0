"""Which weekdays a shop is in the habit of closing on."""

import numpy as np

from ...scenarios.history import DailyHistory
from ...support.dates import WEEK
from .likelihood import Values

WEEKS_TO_TELL = 3  # that a weekday with no value is closed
LEAST_HABIT = 0.002  # so that a new habit can be learnt
SALES_TO_TELL = 10  # that a weekday would have had, were it open, before none at all shows that it is closed


def never_open(history: DailyHistory) -> tuple[int, ...]:
    """The weekdays, from the first day's, that never have a value."""
    if history.period_days > 1 or history.periods < WEEKS_TO_TELL * WEEK:
        return ()
    return tuple(np.setdiff1d(range(WEEK), np.flatnonzero(~np.isnan(history.demand)) % WEEK).tolist())


def usual_habits(history: DailyHistory) -> Values:
    """By weekday from the first day's: the share of weeks closed, beyond those of spells that close any weekday."""
    if history.period_days > 1:
        return np.zeros(1)
    sales = history.demand if history.sold_out is None else np.where(history.sold_out, np.nan, history.demand)
    weekdays = [days[~np.isnan(days)] for days in (sales[weekday::WEEK] for weekday in range(WEEK))]
    usual = np.nansum(history.demand) / max(history.observed, 1)
    shares = np.array([_share_closed(days, usual) for days in weekdays])
    common = min(float(np.median(shares)), 0.99)
    habits = np.where(shares == 1, 1.0, np.maximum((shares - common) / (1 - common), LEAST_HABIT))
    habits[list(never_open(history))] = 1
    return habits


def _share_closed(days: Values, usual: float) -> float:
    """The share of zeros, less those that an open day has: about exp(1 - the mean of the days that sold)."""
    if not days.any():
        return float(usual * len(days) >= SALES_TO_TELL)
    by_chance = np.exp(1 - days[days > 0].mean())
    zeros = np.mean(days == 0)
    doubt = np.sqrt(by_chance * (1 - by_chance) / len(days))
    return float(max(zeros - by_chance - doubt, 0) / (1 - by_chance + 1e-9))
