"""What policies plan on during a replay, and what they know on each of its days."""

import datetime
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....policies.marginal.policy import LookAhead
from ....policies.optimal.budget import UNASKED
from ....policies.optimal.policy import Optimal
from ....scenarios.forecast.demand import Forecast
from ....scenarios.history import DailyHistory
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Demand, Signals
from ....simulator.demand.independent import Seasonal
from ....simulator.effort import SECOND
from ....simulator.model import Model
from ....simulator.plan import Plan
from ....simulator.system import System
from ....support.dates import WEEK, WEEKDAYS
from ....support.errors import InputError
from ....support.words import counted
from ...forecasting.adaptive import with_coming
from ...forecasting.candidates import Following
from ...forecasting.result import Fit
from ...tuning.lineup import PlannedPolicy, optimum_out_of_reach

SOLVING_EFFORT = 50 * SECOND  # on all of a replay's optima


class Knowledge(NamedTuple):
    """The demand that plans are made for in the replay, and its signal before each period and after the last."""

    demand: Demand
    signals: Signals
    hidden: float  # the demand that sold-out periods are expected to have had beyond their sales, if that is known


def to_tune_on(fitted: Demand, lead_in: int, season: int) -> Demand:
    """The fitted demand with its first period moved `lead_in` periods later, and no driver's coming values."""
    if isinstance(fitted, Adaptive):
        drivers = [driver.replace(coming=()) for driver in fitted.drivers]
        return _delayed(fitted.replace(drivers=drivers) if drivers else fitted, lead_in)
    if isinstance(fitted, Seasonal):
        return Seasonal(cycle=[fitted.cycle[(day - lead_in) % season] for day in range(season)])
    return fitted


def _delayed(demand: Adaptive, days: int) -> Adaptive:
    if demand.season == 1:
        return demand
    weekday = (demand.date.weekday() if demand.date else 0) + demand.lead_in
    return demand.replace(starts_on=WEEKDAYS[(weekday - days) % WEEK])


def knowledge(tuned_on: Demand, fit: Fit, history: DailyHistory, first: int, lead_in: int) -> Knowledge:
    """For the periods of the whole history from number `first` on."""
    if isinstance(tuned_on, Adaptive):
        assert isinstance(fit.fitted, Following)
        return _as_sales_come(_delayed(fit.fitted.fit.at_first, lead_in), history, first, fit.history.periods)
    if tuned_on.signal_is_last_demand:  # a period with no value says nothing of the next
        before = np.append(np.nan, history.demand)[first:, None]
        return Knowledge(tuned_on, np.nan_to_num(before, nan=tuned_on.first_signal()[0]).astype(np.int32), 0.0)
    return Knowledge(tuned_on, np.zeros((history.periods - first + 1, 0), np.int32), 0.0)


def _as_sales_come(at_first: Adaptive, history: DailyHistory, first: int, training: int) -> Knowledge:
    drivers = {
        name: np.append(values, history.coming_drivers.get(name, ())) for name, values in history.drivers.items()
    }
    calendar = at_first.calendar_of(history.periods, drivers)
    states = at_first.states_through(history.demand, history.sold_out, calendar)
    demand = with_coming(at_first.in_state(states[first]), {name: values[first:] for name, values in drivers.items()})
    signals = demand.states_through(history.demand[first:], _from(history.sold_out, first))
    hidden = 0.0
    if history.sold_out is not None:
        days = training + np.flatnonzero((history.sold_out & ~np.isnan(history.demand))[training:])
        laws = demand.laws(signals[days - first].T, 1).at(0)
        hidden = float((laws.means_from(history.demand[days]) - history.demand[days]).sum())
    return Knowledge(demand, signals, hidden)


def _from(values: Any, first: int) -> Any:
    return None if values is None else values[first:]


def from_forecast(
    forecast: Forecast, history: DailyHistory, first: int, training: int, lead_in: int, system: System
) -> Seasonal:
    """A cycle that holds the periods from number `first` until the last order's life ends, each in its place.

    Every replayed date must have a forecast. One before or after them that has none borrows its weekday's nearest.
    """
    if history.first is None:
        raise InputError(f"{history.source} has no dates, so it can't be matched with the forecast")
    season = WEEK // history.period_days
    known = set(forecast.dates)
    length = history.periods - first + system.batches
    length += -length % math.lcm(season, len(system.capacities))

    def date_for(period: int) -> datetime.date:
        date = history.date(period)
        assert date is not None
        if date in known or training <= period < history.periods:
            return date
        alike = [each for each in range(training, history.periods) if (each - period) % season == 0] or [training]
        return date_for(alike[0] if period < training else alike[-1])

    cycle = forecast.on([date_for(period) for period in range(first, first + length)]).cycle
    return Seasonal(cycle=[cycle[(phase - lead_in - first) % length] for phase in range(length)])


def why_not_optimal(model: Model) -> str | None:
    """A reason to leave `optimal` out of the default policies of a replay, if there is one."""
    if isinstance(model.demand, Adaptive) and not _is_myopic(model):
        return "it would have to be solved again as the forecast moves. List it in [[policies]] to run it"
    return None


def _is_myopic(model: Model) -> bool:
    """Whether no period's order bears on any other period."""
    return model.system.batches == 0 and not model.system.backlogs


def plan_to_replay(planned: PlannedPolicy, model: Model, periods: int, seed: int) -> Plan:
    """The policy's plan for `model`, whose demand may know more of the calendar than what it was tuned on."""
    if not isinstance(model.demand, Adaptive):
        return planned.plan
    if not planned.policy.is_optimal:
        return planned.policy.plan(model, seed)
    if _is_myopic(model):
        plan = LookAhead(name=planned.name).plan(model)
        plan.notes.append(f"Nothing lasts beyond its period, so '{planned.name}' orders as Look-Ahead does.")
        return plan
    return SolvedAgain(planned.policy, model, periods)


class SolvedAgain(Plan):
    """The optimum for the forecast of the moment, solved as often as is affordable. Periods must come in turn."""

    reads_signal = True

    def __init__(self, policy: Optimal, model: Model, periods: int) -> None:
        super().__init__(policy.label, model)
        self._policy = policy
        self._interval = _affordable_interval(model, periods)
        self._solved: Plan | None = None
        self._solved_in = 0
        every = "period" if self._interval == 1 else counted(self._interval, "period")
        self.notes.append(f"'{policy.label}' is solved again every {every}, for the forecast by weekday at that time.")

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        if self._solved is None or period >= self._solved_in + self._interval:
            demand = self.model.demand
            assert isinstance(demand, Adaptive)
            self._solved = self._policy.plan(replace(self.model, demand=demand.by_weekday(np.array(signal), period)))
            self._solved_in = period
        return self._solved.decide_one(period, state, ())


def _affordable_interval(model: Model, periods: int) -> int:
    for interval in (1, 2, WEEK, 2 * WEEK, 4 * WEEK):
        effort = SOLVING_EFFORT / math.ceil(periods / interval)
        budget = UNASKED._replace(effort=effort)
        if not optimum_out_of_reach(model, budget):
            return interval
    return max(math.ceil(periods / 4), 4 * WEEK)
