"""What a fitted model expects of the coming periods, and what it made of the past ones."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....scenarios.history import DailyHistory
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Demand
from ..candidates import Days, Fitted, Following
from ..choice import levels_for
from ..likelihood import Values

PERIODS_AHEAD = 14
LOW = 0.1  # the ends of an 80% range
HIGH = 0.9
ODD = 0.001  # the chance of sales so high, or so low
SURELY_SELLS = 5.0  # mean demand at which a day with no sale was closed


class Ranges(NamedTuple):
    """Forecasts, by period."""

    mean: Values
    low: Values
    high: Values


class Past(NamedTuple):
    """By period of the history. A period with no value has NaN for its forecast."""

    forecasts: Ranges
    closed: NDArray[np.bool_]
    odd: NDArray[np.bool_]


def coming_periods(history: DailyHistory, demand: Demand) -> tuple[dict[str, Any], ...]:
    """The forecast of each period after the history. A history without dates gives None for them."""
    if isinstance(demand, Adaptive):
        laws = demand.laws_ahead(PERIODS_AHEAD)
        ranges = Ranges(laws.mean, laws.quantiles(LOW), laws.quantiles(HIGH))
    else:
        cdfs = _coming_pmfs(history, demand).cumsum(axis=1)
        ranges = _ranges_of(cdfs, np.arange(cdfs.shape[1] + 1.0))
    dates = (history.date(history.periods + ahead) for ahead in range(PERIODS_AHEAD))
    return tuple(
        {"date": date and date.isoformat(), "mean": round(float(mean), 6), "low": int(low), "high": int(high)}
        for date, mean, low, high in zip(dates, *ranges, strict=True)
    )


def _coming_pmfs(history: DailyHistory, demand: Demand) -> Values:
    if not demand.signal_is_last_demand:
        return np.array([demand.chain().pmfs_in(history.periods + 1 + ahead)[0] for ahead in range(PERIODS_AHEAD)])
    seen = np.flatnonzero(~np.isnan(history.demand))[-1]
    last = int(history.demand[seen])
    after = demand.chain((last,)).pmfs[0]
    pmfs = [after[last]]
    for _ in range(min(history.periods - 1 - seen, PERIODS_AHEAD) + PERIODS_AHEAD - 1):
        pmfs.append(pmfs[-1] @ after[: after.shape[1]])
    return np.array(pmfs[-PERIODS_AHEAD:])


def _ranges_of(cdfs: Values, edges: Values) -> Ranges:
    """From cdfs by [period, level], at every edge but the last."""
    low, high = (edges[np.count_nonzero(cdfs < chance - 1e-9, axis=1)] for chance in (LOW, HIGH))
    return Ranges((1 - cdfs).clip(0) @ np.diff(edges), low, high)


def past_periods(history: DailyHistory, fitted: Fitted) -> Past:
    """Each period's forecast from those before it, by the model as fitted to them all."""
    days = Days.of(history)
    edges = levels_for(days.demand)
    cdfs = fitted.cdfs(days, edges[:-1])
    ranges = _ranges_of(cdfs, edges)
    if_open = ranges.mean
    if isinstance(fitted, Following):
        if_open = fitted.fit.forecasts(history).open_mean[days.numbers]
    rows = np.arange(len(days))
    place = np.searchsorted(edges, days.demand)
    is_low = (cdfs[rows, place] < ODD) & ~days.sold_out
    is_high = (place > 0) & (cdfs[rows, place - 1] > 1 - ODD)
    closed = (days.demand == 0) & (if_open >= SURELY_SELLS) & ~days.sold_out

    def by_period(values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        every = np.full(history.periods, otherwise)
        every[days.numbers] = values
        return every

    forecasts = Ranges(*(by_period(values, np.nan) for values in ranges))
    return Past(forecasts, by_period(closed, False), by_period((is_low | is_high) & ~closed, False))
