"""What a planner should look at before the order goes out. Each test is set against the item's own recent sales."""

import math

import numpy as np

from ....scenarios.history import DailyHistory
from ....scenarios.stock.holding import Holding
from ....simulator.system import System
from ....support.dates import WEEK
from ....support.words import counted
from ..assortment.items import Assortment
from ..assortment.orders import ItemOrder
from .lines import Alert

USUAL_WEEKS = 8
USUAL_RATIO = 2  # an order this many times the usual one, or this fraction of it, is far from it
USUAL_SPREADS = 3  # and it must be this many Poisson standard deviations away, so that slow items are left in peace
LEAST_EXPIRING = 1.5  # units
EXPIRING_SHARE = 0.1  # of the stock
RECENT = {"day": 14, "week": 8}  # periods in which sell-outs are counted
LEAST_SELL_OUTS = 3
SELL_OUT_SHARE = 1 / 3
BEFORE_STOPPING = {"day": 56, "week": 26}  # periods that show how often an item used to sell
LEAST_SILENCE = 2  # periods
LONGEST_SILENCE = {"day": 56, "week": 26}  # after that it is no news
CHANCE_OF_SILENCE = 1e-3
_PRIOR_WEEKS = 2  # the weight of all days in the estimate for one weekday


def usual_order(history: DailyHistory, lead_time: int, periods_covered: int) -> float | None:
    """What sold lately in the periods that this order is for: from its arrival until the next, by weekday."""
    season = _season(history)
    recent = _last(history.demand, USUAL_WEEKS * season).reshape(USUAL_WEEKS, season)  # today's weekday is first
    is_known = ~np.isnan(recent)
    if not is_known.any():
        return None
    means = np.nansum(recent, axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return float(means[np.arange(lead_time, periods_covered) % season].sum())


def alerts_for(
    answer: ItemOrder, usual: float | None, holding: Holding, system: System, history: DailyHistory, shop: Assortment
) -> tuple[Alert, ...]:
    """None for an item that was discontinued long ago."""
    if answer.discontinued:
        return ()
    is_open = _last(shop.is_open.astype(float), history.periods) == 1
    stopped = _stopped(history, is_open)
    unusual = None if stopped or usual is None else _unusual(answer, usual, holding, system)
    expiring = _expiring(answer, holding, history.period_length)
    return tuple(filter(None, (unusual, expiring, stopped, _selling_out(history, is_open))))


def _unusual(answer: ItemOrder, usual: float, holding: Holding, system: System) -> Alert | None:
    order = answer.order or 0
    is_far = order > USUAL_RATIO * usual or (answer.can_order and order < usual / USUAL_RATIO)
    difference = abs(order - usual)
    if not is_far or difference <= system.least_order + USUAL_SPREADS * math.sqrt(max(usual, 1)):
        return None
    due = f" and {sum(holding.due):,} on the way" if any(holding.due) else ""
    text = f"Orders {order:,} where about {_about(usual)} is usual, with {sum(holding.on_hand):,} on hand{due}."
    return Alert("unusual", text, difference)


def _expiring(answer: ItemOrder, holding: Holding, period: str) -> Alert | None:
    """Only stock on hand raises it: an item that lasts a day wastes some of every delivery."""
    units = answer.expiring
    stock = sum(holding.on_hand) + sum(holding.due)
    if min(units, sum(holding.on_hand)) < max(LEAST_EXPIRING, EXPIRING_SHARE * stock):
        return None
    when = f"within {counted(answer.periods_covered, period)}".replace("within 1 day", "today")
    return Alert("expiring", f"About {units:,.0f} of its {counted(stock, 'unit')} will expire unsold {when}.", units)


def _stopped(history: DailyHistory, is_open: np.ndarray) -> Alert | None:
    """A run of periods with stock and no sale that would hardly have happened before."""
    demand = history.demand
    sales = np.flatnonzero(demand > 0)
    if not len(sales):
        return None
    could_sell = is_open & ~np.isnan(demand)
    if history.sold_out is not None:
        could_sell &= ~history.sold_out | (demand > 0)
    periods = np.flatnonzero(could_sell)
    silent = periods[periods > sales[-1]]
    start = max(sales[0], sales[-1] + 1 - BEFORE_STOPPING[history.period_length])
    before = periods[(periods >= start) & (periods <= sales[-1])]
    if not LEAST_SILENCE <= len(silent) <= LONGEST_SILENCE[history.period_length] or not len(before):
        return None
    # By weekday, for an item of the weekend; and over all days, since eight of a weekday are too few to trust alone.
    chances = (_chance_of_silence(before, demand[before] == 0, silent, season) for season in {1, _season(history)})
    if max(chances) >= CHANCE_OF_SILENCE:
        return None
    rate = float(demand[before].mean())
    text = f"No sale since {history.date(int(sales[-1]))}; it sold {_about(rate)} a {history.period_length}."
    return Alert("stopped", text, rate)


def _chance_of_silence(before: np.ndarray, had_none: np.ndarray, silent: np.ndarray, season: int) -> float:
    """Of no sale in any of the `silent` periods. Each makes the next likelier, so a short record proves little."""
    seen = np.bincount(before % season, minlength=season).tolist()
    without = np.bincount(before % season, had_none, season).tolist()
    chance = 1.0
    for day in (silent % season).tolist():
        overall = (sum(without) + 0.5) / (sum(seen) + 1)
        chance *= (without[day] + _PRIOR_WEEKS * overall) / (seen[day] + _PRIOR_WEEKS)
        seen[day] += 1
        without[day] += 1
    return chance


def _selling_out(history: DailyHistory, is_open: np.ndarray) -> Alert | None:
    if history.sold_out is None:
        return None
    recent = slice(-RECENT[history.period_length], None)
    periods = int(is_open[recent].sum())
    times = int((history.sold_out & is_open)[recent].sum())
    if times < max(LEAST_SELL_OUTS, SELL_OUT_SHARE * periods):
        return None
    text = f"Sold out in {times} of the last {counted(periods, history.period_length)}."
    return Alert("selling_out", text, times * float(np.nansum(history.demand[recent])) / periods)


def _season(history: DailyHistory) -> int:
    return WEEK // history.period_days


def _last(values: np.ndarray, periods: int) -> np.ndarray:
    """With NaN for those before the first."""
    return np.concatenate([np.full(max(periods - len(values), 0), np.nan), values[-periods:]])


def _about(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 else f"{rate:.1f}"
