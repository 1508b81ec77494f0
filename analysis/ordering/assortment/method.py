"""How one item is ordered for: its forecast, the policy that suits its shelf, and when it counts as discontinued.

Today's orders and a replay of past ones both come from here.
"""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....policies.base import Policy
from ....policies.levels import periods_to_cover
from ....policies.marginal.policy import LookAhead
from ....policies.optimal.policy import Optimal
from ....policies.rollout.policy import Rollout
from ....policies.rules import SS, BaseStock, LevelRule, WeightedStock
from ....scenarios.history import DailyHistory
from ....scenarios.history.days import Daily
from ....scenarios.scenario import Scenario
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Signals
from ....simulator.model import UNLIMITED, Model
from ....simulator.plan import Plan
from ....simulator.system import System
from ....support.dates import WEEK, WEEKDAYS
from ...forecasting.pooling import Pool
from ...tuning.following import FollowingTuner
from ...tuning.lineup import uniquely_named
from ...tuning.quick import QuickTuner
from ..no_delivery import Covering, cancellations

NO_POLICY = "none"  # for an item that is discontinued
QUIET_DAYS = {1: 56, WEEK: 182}  # without a sale, by the days in a period, before an item may count as discontinued
SALES_MISSED = 8  # periods with a sale that it would have had in that time, at its earlier rate
SURELY_GONE = 366  # days without a sale, whatever that rate
ROLLOUT_PATHS = 512
ROLLOUT_BATCHES = 10  # with more, its futures are long, and a rule loses little by ignoring ages
BRISK = 4  # least orders sold within a life. Below that, Look-Ahead overrates the waste of an order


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
        return isinstance(self.policy, Optimal | Rollout)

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
    policy = _listed(scenario, usual, notes) if scenario.policies else best_suited(scenario, usual, notes)

    dates = system.no_delivery_dates
    cancelled = cancellations(usual, dates, period, today, periods, demand.state) if dates else None
    if cancelled is None:
        return Planned(policy, policy.plan(usual, scenario.run.seed), usual, demand, period, tuple(notes))
    capacities = np.roll(cancelled.capacities, period - 1).tolist()
    capacity = [math.inf if units == UNLIMITED else units for units in capacities]
    model = replace(usual, system=usual.system.replace(capacity=capacity))
    if isinstance(policy, LookAhead | Rollout) or (isinstance(policy, LevelRule) and policy.follows(model)):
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


def best_suited(scenario: Scenario, model: Model, notes: list[str]) -> Policy:
    """Look-Ahead where the shelf is as it supposes; else the cheapest of the tuned rules, or a rollout on that."""
    system = model.system
    fill_rate = scenario.target_fill_rate
    if _suits_look_ahead(model) and (not fill_rate or _expires_soon_after_the_wait(system)):
        # A unit that is left takes the place of one of the next delivery, so it pays holding only until then.
        covers = [periods_to_cover(model, period + 1) for period in np.flatnonzero(model.capacities).tolist()]
        policy = LookAhead(holding_periods=max(covers, default=system.lead_time + 1) - system.lead_time)
        if fill_rate:
            policy, missed = QuickTuner(model, scenario.run.seed, fill_rate).priced_to_fill(policy)
            notes += _missing(fill_rate, missed)
        return policy
    rules: list[LevelRule] = [BaseStock()]
    rules += [SS()] if model.orders_in_batches else []
    rules += [WeightedStock()] if system.batches or system.case_pack > 1 else []
    if fill_rate or not _rollout_gains(model):
        return _cheapest_rule(QuickTuner(model, scenario.run.seed, fill_rate), rules, notes)
    tuner = QuickTuner(model, scenario.run.seed, None, is_rough=True)
    rules += tuner.discounting_transit() if _expires_soon_after_the_wait(system) else []
    return Rollout(base=tuner.as_listed(_cheapest_rule(tuner, rules, notes)), paths=ROLLOUT_PATHS, steps=1)


def _expires_soon_after_the_wait(system: System) -> bool:
    """Whether nothing now on hand lasts until an order arrives. A rule's position then misleads it."""
    return not system.backlogs and system.lead_time >= max(system.lifetime - 1, 1)


def _rollout_gains(model: Model) -> bool:
    """Rules fall short where the ages of the stock matter, and orders are not free to follow them."""
    system = model.system
    is_in_line = system.share_taking_oldest == 1 and system.arrives_fresh
    is_free = system.case_pack == 1 and not model.orders_in_batches and model.capacities.all() and model.supply.is_sure
    return 0 < system.batches <= ROLLOUT_BATCHES and not (is_in_line and is_free)


def _suits_look_ahead(model: Model) -> bool:
    system = model.system
    if not model.supply.is_sure or system.least_order > system.case_pack:
        return False
    if system.lifetime == 1:
        return not system.backlogs
    if system.share_taking_oldest < 1 or not system.arrives_fresh or model.costs.fixed_order:
        return False
    assert isinstance(model.demand, Adaptive)
    in_a_life = model.demand.laws_ahead(system.lifetime).open_mean.sum()
    return bool(in_a_life >= BRISK * system.least_order)


def _cheapest_rule(tuner: QuickTuner, rules: list[LevelRule], notes: list[str]) -> LevelRule:
    best = min(map(tuner, rules), key=tuner.score)
    notes += _missing(best.min_fill_rate or tuner.fill_rate or 0, tuner.score(best).missed)
    return best


def _missing(fill_rate: float, missed: float) -> list[str]:
    note = f"No setting that was tried reaches a fill rate of {fill_rate:.1%}; this has {fill_rate - missed:.1%}."
    return [note] if missed else []


def _listed(scenario: Scenario, model: Model, notes: list[str]) -> Policy:
    """The cheapest of the scenario's policies. Any but a rule is tuned as `compare` would, which takes far longer."""
    policies = uniquely_named(scenario.policies or ())
    for policy in policies:
        policy.check(model)
    rules = [each for each in policies if isinstance(each, LevelRule) and (each.follows(model) or not each.left_out)]
    if len(policies) == len(rules) == 1 and not rules[0].left_out:
        return rules[0]
    rivals: list[Policy] = []
    if rules:
        rivals.append(_cheapest_rule(QuickTuner(model, scenario.run.seed, scenario.target_fill_rate), rules, notes))
    others = [policy for policy in policies if policy not in rules]
    if not others:
        return rivals[0]
    tuner = FollowingTuner(model, scenario.run.seed, threads=1)
    return tuner.best_of(rivals + [tuner.tuning(policy, scenario.target_fill_rate).policy for policy in others])
