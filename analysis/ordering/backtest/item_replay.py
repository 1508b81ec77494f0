"""One item of a shop in a replay: ordered for as `replenish` would, by the rolling rule, and as it really was."""

import datetime
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....scenarios.history import DailyHistory
from ....scenarios.scenario import Scenario
from ....simulator.demand.independent import Poisson
from ....simulator.model import Model
from ....simulator.plan import Plan
from ....support.dates import WEEK
from ....support.tables.table import Mask
from ...evaluation.result import estimate_columns
from ...evaluation.stats.bootstrap import BlockBootstrap
from ...evaluation.stats.estimates import bounded
from ...evaluation.trace import trace_plan
from ...forecasting.pooling import Pool
from ..assortment.items import Item
from ..assortment.method import NO_POLICY, Planned, is_discontinued, period_of, planned_for
from ..no_delivery import Covering, cancellations
from .figures import Days
from .replay import REAL_ORDERS, RealOrders, meeting
from .rolling import NAME as ROLLING
from .rolling import UpTo, rolling_rule

METHOD = "replenish"
PREFIXES = {METHOD: "", ROLLING: "rolling_", REAL_ORDERS: "actual_"}  # of an item's columns
MOVED = 0.25  # of a week's forecast, and a unit: a policy that rests on the old one is then made again
LEAST_TUNING = 4 * WEEK  # periods from an item's first sale that the rolling rule is tuned on


class Timetable(NamedTuple):
    """What the items' replays share. Periods count from the shop's first, 0."""

    first: datetime.date
    training: int  # the periods before those that are scored
    pools: dict[
        int, Pool
    ]  # by the period from which each serves, having seen only those before. Play starts with the first
    is_open: Mask
    bootstrap: BlockBootstrap


class ItemReplay(NamedTuple):
    days: dict[str, Days]  # by the name of the policy
    row: dict[str, Any]
    notes: tuple[str, ...]


class AsReplenish(Plan):
    """Each order is from the periods before it. Periods must come in turn, and period 1 is number `start`.

    The forecast follows every period's sales. Its rates are fitted, and the policy chosen and tuned, with each new
    pool; for a new item, also whenever its history has doubled; and for a rollout, whenever the forecast has moved.
    """

    def __init__(self, scenario: Scenario, history: DailyHistory, timetable: Timetable, start: int) -> None:
        super().__init__(METHOD, scenario.model)
        self._scenario = scenario
        self._history = history
        self._timetable = timetable
        self._start = start
        self._served = range(0)
        self._signals = np.zeros(0)
        self.planned: Planned | None = None

    def stages(self, periods: Any) -> Any:
        return periods

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        now = self._start + period - 1
        history = self._history
        sales = history.demand[:now]
        has_waiting_customers = self.model.layout.backlog(state) and (sales > 0).any()
        if not has_waiting_customers and is_discontinued(sales, self._timetable.is_open[:now], history.period_days):
            return 0, 0.0
        if now not in self._served:
            self._plan_from(now)
        assert self.planned is not None
        later = now - self._served.start
        return self.planned.order(state, self._signals[later], later), 0.0

    def _plan_from(self, now: int) -> None:
        history = self._history
        pools = self._timetable.pools
        age = now - int(np.argmax(history.demand > 0))
        end = min(now + age, history.periods, *(start for start in pools if start > now))
        before, after = history.split(now)
        pool = pools[max(start for start in pools if start <= now)]
        self.planned = planned_for(self._scenario, before, pool, end - now)
        sold_out = None if after.sold_out is None else after.sold_out[: end - now]
        self._signals = self.planned.demand.states_through(after.demand[: end - now], sold_out)
        if self.planned.rests_on_its_forecast:
            demand = self.planned.demand
            weeks = demand.laws(self._signals[: end - now].T, demand.season).open_mean.sum(axis=0)
            has_moved = np.abs(weeks - weeks[0]) > MOVED * weeks[0] + 1
            end = now + int(has_moved.argmax()) if has_moved.any() else end
        self._served = range(now, end)
        self.notes += self.planned.notes


def replay_item(timetable: Timetable, item: Item) -> ItemReplay:
    """With a row of figures for the table of items."""
    scenario = item.scenario
    assert scenario is not None
    assert item.history is not None
    history = _from_the_start(item.history, timetable)
    start = timetable.training if scenario.system.states_its_start else min(timetable.pools)
    warm_up = timetable.training - start
    lead_in = period_of(scenario, timetable.first) - 1
    model = replace(
        scenario.model,
        demand=Poisson(mean=float(np.nansum(history.demand[: timetable.training]) + 1) / timetable.training),
    )

    method = AsReplenish(scenario, history, timetable, start)
    plans = [method, _rolling(scenario, model, history, timetable.training, start, lead_in)]
    if history.orders is not None:
        plans.append(RealOrders(REAL_ORDERS, model, history.orders[start:], lead_in + start, warm_up))
    met = meeting(model, history.demand[start:], np.zeros((history.periods - start + 1, 0), np.int32))
    scored = history.periods - timetable.training
    traces = [trace_plan(met, plan, scenario.run.seed, 0, scored, warm_up=warm_up) for plan in plans]
    days = {trace.policy: Days.of(trace, scenario) for trace in traces}
    row = {
        "policy": method.planned.policy.label if method.planned else NO_POLICY,
        **_figures(days, timetable.bootstrap),
    }
    return ItemReplay(days, row, tuple(dict.fromkeys(note for plan in plans for note in plan.notes)))


def _from_the_start(history: DailyHistory, timetable: Timetable) -> DailyHistory:
    """With the shop's periods before the item's first, which have no value and no order."""
    lacking = len(timetable.is_open) - history.periods

    def filled(values: Any, value: Any = np.nan) -> Any:
        return None if values is None else np.append(np.full(lacking, value), values)

    return replace(
        history,
        first=timetable.first,
        demand=filled(history.demand),
        orders=filled(history.orders, 0.0),
        sold_out=filled(history.sold_out, False),
        drivers={name: filled(values) for name, values in history.drivers.items()},
    )


def _rolling(scenario: Scenario, model: Model, history: DailyHistory, training: int, start: int, lead_in: int) -> Plan:
    tuned_on = max(training, int(np.argmax(history.demand > 0)) + LEAST_TUNING // history.period_days)
    rolling = rolling_rule(model, history, min(tuned_on, history.periods), lead_in, scenario.run.seed)
    plan = UpTo(model, rolling.levels[start:], lead_in + start)
    day = history.date(start)
    assert day is not None
    dates = scenario.system.no_delivery_dates or ()
    cancelled = cancellations(model, dates, lead_in + start + 1, day, history.periods - start, np.zeros(0, np.int32))
    return Covering(plan, cancelled._replace(first=1)) if cancelled else plan


def _figures(days: dict[str, Days], bootstrap: BlockBootstrap) -> dict[str, Any]:
    ours = days[METHOD]
    row: dict[str, Any] = {"demand": int(ours.demand.sum())}
    for name, each in days.items():
        prefix = PREFIXES[name]
        row |= estimate_columns(f"{prefix}cost_per_period", bounded(bootstrap.mean(each.cost)))
        if name != METHOD:
            row |= estimate_columns(f"{prefix}extra_cost", bootstrap.mean(each.cost - ours.cost))
        row |= estimate_columns(f"{prefix}fill_rate", bootstrap.share(each.on_time, each.demand))
        row |= estimate_columns(f"{prefix}waste_rate", bootstrap.share(each.outdated, each.outdated + each.issued))
    return row
