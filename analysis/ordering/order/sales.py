"""Bringing a scenario's demand up to the day of an order. What is assumed goes into `notes`."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from ....scenarios.forecast.demand import Forecast
from ....scenarios.history import DailyHistory, read_history
from ....scenarios.history.source import file_to_read, merged_options
from ....scenarios.scenario import Scenario
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Signals
from ....support import limits
from ....support.dates import PERIOD_DAYS, WEEKDAYS, as_date
from ....support.errors import InputError
from ....support.settings import shown
from ....support.words import counted, listing
from ...forecasting.adaptive import restarted, updated, with_coming
from .today import period_today, signal_today

LONG_AGO = 3  # periods without sales before an order, which get a warning
PERIODS_TO_RESTART = 28  # of a file that the model has seen already, for them to replace what it knows


class Moment(NamedTuple):
    """The scenario as it stands today, the period or the date of today, and what is known about demand."""

    scenario: Scenario
    period: int | None
    date: datetime.date | None
    signal: Signals


def sales_to_follow(scenario: Scenario, history: Any, options: dict[str, Any], notes: list[str]) -> DailyHistory | None:
    """The history that is given. Failing that, the scenario's own, if it has sales that the model has not seen."""
    reading_notes: list[str] = []
    reading = merged_options(scenario.history, options, scenario.run.period_length, reading_notes)
    if history is not None or options:
        notes += reading_notes
        return read_history(file_to_read(scenario.history, history), reading)
    seen_until = scenario.demand.date if isinstance(scenario.demand, Adaptive) else None
    if seen_until is None or scenario.history is None or scenario.history.file is None:
        return None
    try:
        own = read_history(scenario.history.file, reading)
    except InputError as error:  # the scenario holds the model, so it can do without
        notes.append(f"The scenario's [history] is not used: {str(error).rstrip('.')}.")
        return None
    if own.last is None or own.last < seen_until:
        return None
    notes += reading_notes
    return own


def up_to_date(
    scenario: Scenario, sales: DailyHistory | None, period: int | None, date: Any, signal: Any, notes: list[str]
) -> Moment:
    """From what the user gives. With neither the period nor the date, today is the period after the last sales."""
    try:
        day = as_date(date)
    except InputError as error:
        raise error.under("date") from None
    is_open = period is None and day is None and isinstance(scenario.run.horizon, str)
    if sales is not None:
        sales = _before(sales, day) if day and sales.first else sales
        notes += [" ".join(sales.headline()), *sales.notes]
    demand = scenario.demand
    if isinstance(demand, Adaptive):
        demand = demand if sales is None else _with_sales(demand, sales, notes)
        if is_open:
            day = demand.date
            period = None if day else -demand.lead_in % demand.season + 1
        phase = period_today(scenario, period, day, demand.season) - 1
        demand = _on_the_day(_starting_as(scenario, demand), day, phase, signal, notes)
        notes += _driver_notes(demand)
        if is_open and day:
            notes.append(f"This is for {day:%A} {day}, the {demand.period_length} after the last sales.")
        run = scenario.run.replace(start_date=scenario.run.start_date or scenario.demand.start_date)
        return Moment(scenario.replace(demand=demand, run=run), period, day, demand.state)

    if sales is not None:
        if is_open and (scenario.run.start_date or demand.start_date):
            day = sales.date(sales.periods)
        if not demand.signal_is_last_demand:
            notes.append("Only 'adaptive' demand follows sales, so the history changes nothing. Fit it again.")
        elif signal is None and not np.isnan(sales.demand[-1]) and day in (None, sales.date(sales.periods)):
            signal = sales.demand[-1]
    if isinstance(demand, Forecast) and day:
        scenario = _reaching(scenario, day)
    return Moment(scenario, period, day, signal_today(scenario.model.as_planned.demand, signal, notes))


def _before(history: DailyHistory, day: datetime.date) -> DailyHistory:
    """The periods that have ended by `day`."""
    try:
        return history.until(day - datetime.timedelta(history.period_days))
    except InputError as error:
        raise error.under("date") from None


def _with_sales(demand: Adaptive, history: DailyHistory, notes: list[str]) -> Adaptive:
    """The model once it has seen the history. One that overlaps what it has seen, by enough, takes its place."""
    if history.period_days != demand.period_days:
        raise InputError(f"has {history.period_length}s, but the demand has {demand.period_length}s", "history")
    if lacking := [driver.name for driver in demand.drivers if driver.name not in history.drivers]:
        notes.append(f"The history was read without {listing(lacking)}, so its usual value is taken. Set --driver.")
    if demand.date is None or history.first is None:
        raise InputError("can't bring the model up to date, since it or the model has no dates", "history")
    seen, off_step = divmod((demand.date - history.first).days, demand.period_days)
    if off_step:
        raise InputError(f"has weeks from a {history.first:%A}, but the model's are from a {demand.date:%A}", "history")
    if seen >= PERIODS_TO_RESTART or seen > history.periods:
        return updated(restarted(demand, history), history)
    if seen == history.periods:
        return with_coming(demand, history.coming_drivers)
    return updated(_aged(demand, max(-seen, 0)), history.split(seen)[1] if seen > 0 else history)


def _aged(demand: Adaptive, periods: int) -> Adaptive:
    """The model after some periods whose sales are not known."""
    if periods > limits.CYCLE:
        raise InputError(f"is more than {limits.CYCLE:,} periods after the last sales", "date")
    return demand.in_state(demand.states_through(np.full(periods, np.nan))[-1]) if periods else demand


def _on_the_day(demand: Adaptive, day: datetime.date | None, phase: int, recent: Any, notes: list[str]) -> Adaptive:
    """The model on `day` or, failing that, on the first period after its sales with this place in the week.

    `recent` is the demand of the periods just before that, if any is given.
    """
    periods = (demand.lead_in + phase) % demand.season
    if day is not None and demand.date is not None:
        if day < demand.date - datetime.timedelta(demand.period_days - 1):
            notes.append(f"The model has seen sales after {day}, so this is for a later {day:%A}. Give --history.")
        else:
            periods = max((day - demand.date).days // demand.period_days, 0)
    if recent is not None:
        recent = np.atleast_1d(recent).tolist()
        demand = _aged(demand, max(periods - len(recent), 0))
        unseen = tuple(recent[len(recent) - min(periods, len(recent)) :])
        if len(unseen) < len(recent):
            notes.append(f"The model has seen the first {len(recent) - len(unseen):,} of the signal's periods already.")
        return demand.in_state(demand.read_signal(unseen))
    if periods > LONG_AGO:
        notes.append(
            f"The last sales that the model has seen are long ago: {counted(periods, demand.period_length)} before "
            "this order. Give newer ones with --history."
        )
    return _aged(demand, periods)


def _driver_notes(demand: Adaptive) -> list[str]:
    """For each driver whose value today is not known."""
    return [
        f"Today's {shown(driver.name)} is not known, so it is taken as {driver.usual:g}."
        for driver in demand.drivers
        if not driver.coming
    ]


def _starting_as(scenario: Scenario, demand: Adaptive) -> Adaptive:
    """The model, with the scenario's weekday for its period 1."""
    start = scenario.demand.start_date
    return demand.replace(starts_on=WEEKDAYS[start.weekday()]) if start and demand.season > 1 else demand


def _reaching(scenario: Scenario, day: datetime.date) -> Scenario:
    """Unless the scenario states a start, a day beyond its horizon starts it anew, as far as the forecast goes."""
    forecast = scenario.demand
    assert isinstance(forecast, Forecast)
    horizon = scenario.run.horizon
    step = PERIOD_DAYS[scenario.run.period_length]
    elapsed = (day - forecast.start_date).days // step
    if scenario.run.start_date or isinstance(horizon, str) or 0 <= elapsed < horizon:
        return scenario
    left = sum(date >= day for date in forecast.dates)
    capacities = np.roll(np.array(scenario.system.capacities, object), -elapsed).tolist()
    run = scenario.run.replace(start_date=day, horizon=max(min(horizon, left), 1))
    return scenario.replace(run=run, system=scenario.system.replace(capacity=capacities))
