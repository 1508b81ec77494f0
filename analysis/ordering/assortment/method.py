"""How one item is ordered for: its forecast, the policy that suits its shelf, and when it counts as discontinued.

Today's orders and a replay of past ones both come from here.
"""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....policies.base import Policy
from ....scenarios.history import DailyHistory
from ....scenarios.history.days import Daily
from ....scenarios.scenario import Scenario
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Signals
from ....simulator.model import UNLIMITED, Model
from ....simulator.plan import Plan
from ....support.dates import WEEK, WEEKDAYS
from ...forecasting.pooling import Pool
from ...tuning.selection import policy_for_item
from ..no_delivery import Covering, cancellations

NO_POLICY = "none"  # for an item that is discontinued
QUIET_DAYS = {1: 56, WEEK: 182}  # without a sale, by the days in a period, before an item may count as discontinued
SALES_MISSED = 8  # periods with a sale that it would have had in that time, at its earlier rate
SURELY_GONE = 366  # days without a sale, whatever that rate


def last_sale(sales: Daily) -> int | None:
    """The place of the last period that sold anything."""
    sold = np.flatnonzero(sales > 0)
    return int(sold[-1]) if len(sold) else None


def is_discontinued(sales: Daily, is_open: Any, period_days: int) -> bool:
    """Whether an item has never sold, or not for long. Only periods in which the shop sold anything count.

    `sales` and `is_open` end together.
    """
    sold = sales > 0
    last = last_sale(sales)
    if last is None:
        return True
    opened = is_open[len(is_open) - len(sales) :]
    quiet = int(opened[last + 1 :].sum())
    if quiet * period_days < QUIET_DAYS[period_days]:
        return False
    earlier = slice(max(int(sold.argmax()), last - SURELY_GONE // period_days), last + 1)
    rate = sold[earlier].sum() / max(opened[earlier].sum(), 1)
    return bool(quiet * rate >= SALES_MISSED or quiet * period_days >= SURELY_GONE)


@dataclass(frozen=True)
class Planned:
    """An item's policy from one day on, which is period number `period` of its scenario."""

    policy: Policy
    plan: Plan
    model: Model  # its capacity is zero where a date has no delivery
    demand: Adaptive
    period: int
    notes: tuple[str, ...]

    def order(self, state: tuple[int, ...], signal: Signals, later: int = 0) -> int:
        """So many periods after the first. Where the policy is torn between two orders, it is the likelier."""
        plan = self.plan
        seen = signal.tolist() if plan.reads_signal and len(plan.model.demand.first_signal()) else ()
        order, chance = plan.decide_one(self.period + later, state, tuple(seen))
        return order + self.model.system.case_pack * (chance > 0.5)

    @property
    def rests_on_its_forecast(self) -> bool:
        """Whether the policy holds numbers that suit only the forecast of the first period."""
        return self.policy.rests_on_forecast

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings that were given or tuned."""
        return {key: value for key, value in self.policy.as_table().items() if key not in ("kind", "name")}


def planned_for(scenario: Scenario, history: DailyHistory, pool: Pool, periods: int = 1) -> Planned:
    """For so many periods after the history of an item that has sold."""
    system = scenario.system
    start = scenario.start_date
    today = history.date(history.periods)
    assert start is not None
    assert today is not None
    demand = pool.demand_after(history, periods + system.batches + 2 * WEEK)
    if demand.season > 1:
        demand = demand.replace(starts_on=WEEKDAYS[start.weekday()])
    usual = replace(scenario.model, demand=demand)
    period = period_of(scenario, today)
    notes: list[str] = []
    policy = policy_for_item(scenario, usual, notes)

    dates = system.no_delivery_dates
    cancelled = cancellations(usual, dates, period, today, periods, demand.state) if dates else None
    if cancelled is None:
        return Planned(policy, policy.plan(usual, scenario.run.seed), usual, demand, period, tuple(notes))
    capacities = np.roll(cancelled.capacities, period - 1).tolist()
    capacity = [math.inf if units == UNLIMITED else units for units in capacities]
    model = replace(usual, system=usual.system.replace(capacity=capacity))
    if policy.foresees_capacity(model):
        plan = policy.plan(model, scenario.run.seed)  # it sees for itself how long each order must last
    else:
        plan = Covering(policy.plan(usual, scenario.run.seed), cancelled)
    return Planned(policy, plan, model, demand, period, tuple(notes))


def period_of(scenario: Scenario, day: datetime.date) -> int:
    """Its number in the scenario. A day before period 1 counts whole cycles later."""
    assert scenario.start_date is not None
    period_days = WEEK if scenario.run.period_length == "week" else 1
    elapsed = (day - scenario.start_date).days // period_days
    return (elapsed if elapsed >= 0 else elapsed % math.lcm(scenario.model.cycle, WEEK)) + 1
