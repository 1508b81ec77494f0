"""The mark to beat: the rule that a spreadsheet would order by."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....policies.levels import periods_to_cover
from ....scenarios.history import DailyHistory
from ....scenarios.history.days import Daily
from ....simulator.chance import Chance
from ....simulator.compiled.fleet import Fleet
from ....simulator.model import Model
from ....simulator.plan import Plan, Rule
from ....simulator.streams import Purpose, Streams
from ....support import limits
from ....support.dates import WEEK
from .replay import meeting

NAME = "rolling rule"
ROLLING_KIND = "rolling"
WEEKS = 8  # that the weekday's index is taken over; with weekly periods, the level
RATIOS = 56
FACTORS = np.round(np.arange(0.5, 4.001, 0.05), 2)
NO_REORDER_POINT = np.array([limits.QUANTITY], np.int32)


class Rolling(NamedTuple):
    """The level to order up to in each period of a history, from the periods before it."""

    levels: Daily
    parameters: dict[str, Any]


class UpTo(Plan):
    """Order up to `levels[t - 1]` in period t, when `elapsed` periods of the model's cycle have passed."""

    def __init__(self, model: Model, levels: Daily, elapsed: int) -> None:
        super().__init__(NAME, model)
        self._levels = levels
        self._elapsed = elapsed
        self.rule = Rule(levels, NO_REORDER_POINT, np.zeros(0))

    def stages(self, periods: Any) -> Any:
        return periods

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        model = self.model
        wanted = int(self._levels[period - 1]) - int(model.layout.positions(np.array(state)))
        packs = max(-(-wanted // model.system.case_pack), 0)
        orders = np.array([packs * model.system.case_pack])
        [order] = model.order_limits.applied(model.capacity(period + self._elapsed), np.array(state)[:, None], orders)
        return int(order), 0.0


def rolling_rule(model: Model, history: DailyHistory, training: int, lead_in: int, seed: int) -> Rolling:
    """The forecast is the weekday's index over 8 weeks, times the mean of the last 7 days.

    Where nothing lasts beyond its period, the level is that times the newsvendor's point of the last 56 ratios of
    sales to forecast. Otherwise it is the forecast until the following delivery, times the factor that would have
    cost least in the first `training` periods. Periods with no value are left out.
    The history starts `lead_in` periods after the model's period 1.
    """
    sales = history.demand
    forecasts = _forecasts(sales, WEEK // history.period_days)
    if model.system.batches == 0:
        costs = model.costs
        leftover = costs.outdating + costs.ordering + costs.holding * costs.hold_expiring
        short = max(costs.shortage - costs.ordering * (not model.system.backlogs), 0)
        point = short / (short + leftover) if short else 0.0
        return Rolling(_whole(forecasts[:, 0] * _ratios_at(point, sales, forecasts[:, 0])), {"point": round(point, 4)})

    by_phase = [periods_to_cover(model, lead_in + 1 + phase) for phase in range(len(model.capacities))]
    covers = np.resize(by_phase, len(sales))
    ahead = np.arange(covers.max())
    covered = (forecasts[:, ahead % forecasts.shape[1]] * (ahead < covers[:, None])).sum(axis=1)
    factor = _best_factor(model, covered[:training], sales[:training], lead_in, seed)
    return Rolling(_whole(factor * covered), {"factor": factor})


def _whole(levels: Daily) -> Daily:
    return np.minimum(np.floor(levels + 0.5), limits.DEMAND * WEEK)


def _before(values: Daily, periods: int) -> Daily:
    """By [period, place]: the values of the periods just before it, oldest first, with NaN before the first."""
    return sliding_window_view(np.append(np.full(periods, np.nan), values[:-1]), periods)


def _mean(values: Daily, axis: int) -> Daily:
    """Of those that are not NaN; zero if all are."""
    return np.nansum(values, axis) / np.maximum(np.count_nonzero(~np.isnan(values), axis), 1)


def _forecasts(sales: Daily, season: int) -> Daily:
    """By [period, periods ahead within the season]."""
    if season == 1:
        return _mean(_before(sales, WEEKS), 1)[:, None]
    recent = _before(sales, WEEKS * season)
    usual = _mean(recent, 1)[:, None]
    by_weekday = _mean(recent.reshape(len(sales), WEEKS, season), 1)
    indices = np.divide(by_weekday, usual, out=np.ones_like(by_weekday), where=usual > 0)
    indices[:season] = 1
    return indices * _mean(recent[:, -season:], 1)[:, None]


def _ratios_at(point: float, sales: Daily, forecasts: Daily) -> Daily:
    ratios = np.divide(sales, forecasts, out=np.full(len(sales), np.nan), where=forecasts > 0)
    recent = _before(ratios, RATIOS).copy()
    recent[np.isnan(recent).all(axis=1)] = 1
    return np.nanquantile(recent, point, axis=1)


def _best_factor(model: Model, covered: Daily, sales: Daily, lead_in: int, seed: int) -> float:
    capacities = np.roll(np.array(model.system.capacities, object), -lead_in).tolist()
    shifted = replace(model, system=model.system.replace(capacity=capacities), horizon=None)
    met = meeting(shifted, sales, np.zeros((len(sales) + 1, 0), np.int32))
    plans = [UpTo(met, _whole(factor * covered), 0) for factor in FACTORS]
    settled = min(2 * WEEK, len(sales) // 2)  # the first forecasts rest on nothing
    chance = Chance(met, Streams(seed, range(1), Purpose.TUNING))
    warm_up = list(chance.until(settled))
    scored = list(chance.until(len(sales)))
    fleet = Fleet(met, plans[0], 1)
    prices = model.costs.prices

    def cost(plan: Plan) -> float:
        fleet.renewed(1).follow(plan)
        for tiles in (warm_up, scored):
            fleet.clear_totals()
            for tile in tiles:
                fleet.run(tile)
        return float(np.dot(prices, fleet.counts[: len(prices), 0]))

    return float(FACTORS[np.argmin([cost(plan) for plan in plans])])
