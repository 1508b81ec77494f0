"""The shelf, the signal and the period as the user gives them, checked. What is assumed goes into `notes`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....scenarios.scenario import Scenario
from ....simulator.demand.base import Demand, Signals
from ....simulator.model import Model
from ....simulator.state import States, state_of
from ....support import limits
from ....support.dates import PERIOD_DAYS, WEEK, as_date
from ....support.errors import InputError
from ....support.settings import shown, within
from ....support.words import counted


def state_today(model: Model, stock: Any, in_transit: Any, backlog: int, notes: list[str]) -> States:
    """A part that is None is taken from the scenario's initial state."""
    backlog = within(backlog, 0, limits.QUANTITY, "backlog")
    if backlog and not model.system.backlogs:
        raise InputError("must be 0, since unmet demand is lost in this scenario", "backlog")
    initial = model.initial_state()
    usual_stock = model.layout.stock(initial).tolist()
    usual_in_transit = model.layout.in_transit(initial).tolist()
    stock = _batches(stock, usual_stock, "stock", "lifetime - 1, oldest first", notes)
    in_transit = _batches(in_transit, usual_in_transit, "in_transit", "the lead time, today's arrival first", notes)
    if sum(stock) + sum(in_transit) + backlog > limits.QUANTITY:
        raise InputError(f"may hold at most {limits.QUANTITY:,} units in all", "stock")
    if backlog and any(stock):
        raise InputError("stock on hand would have served it: take it off the oldest stock first", "backlog")
    return np.array(state_of(stock, in_transit, backlog), np.int32)


def with_outage_today(model: Model, state: States, outage: bool, notes: list[str]) -> States:
    """The state, with whether the supplier has an outage."""
    if not isinstance(outage, bool | np.bool_):
        raise InputError(f"must be True or False, not {shown(outage)}", "outage")
    if outage and not model.layout.has_outages:
        raise InputError("the scenario has no supply.outage, to say what one allows and how long it lasts", "outage")
    if model.layout.has_outages and not outage:
        notes.append("The supplier is taken to have no outage now. If it has, give --outage.")
    return model.layout.with_outage(state, outage)


def _batches(given: Any, usual: list[int], key: str, rule: str, notes: list[str]) -> list[int]:
    if given is None:
        if usual:
            notes.append(f"No {key.replace('_', ' ')} was given, so it is taken as {usual}.")
        return usual
    given = _as_sequence(given)
    if len(given) != len(usual):
        raise InputError(f"needs {counted(len(usual), 'number')} ({rule}), not {len(given)}", key)
    return [within(units, 0, limits.QUANTITY, key) for units in given]


def _as_sequence(given: Any) -> Sequence[Any]:
    return given if hasattr(given, "__len__") else [given]


def signal_today(demand: Demand, signal: Any, notes: list[str]) -> Signals:
    """None stands for the signal of period 1."""
    if signal is not None:
        try:
            return demand.read_signal(tuple(_as_sequence(signal)))
        except InputError as error:
            raise InputError(error.cause, "signal") from None
    first = demand.first_signal()
    if len(first):
        notes.append(f"No signal was given for {demand.signal_name}, so it is taken as in period 1: {first.tolist()}.")
    return first


def period_today(scenario: Scenario, period: int | None, date: Any, cycle: int) -> int:
    """From the period or the date, or else period 1. In the long run, a date gives its place in the `cycle`."""
    horizon = scenario.model.horizon
    if date is None:
        return 1 if period is None else within(period, 1, horizon or limits.PERIODS, "period")
    if period is not None:
        raise InputError("give the period or the date, not both", "date")
    try:
        day = as_date(date)
    except InputError as error:
        raise error.under("date") from None
    start = scenario.run.start_date or scenario.demand.start_date
    if day is None or start is None:
        if cycle == 1 and horizon is None:  # every period is alike
            return 1
        if day and scenario.system.delivery_days and cycle == WEEK and horizon is None:  # period 1 is a Monday
            return day.weekday() + 1
        raise InputError(
            "the scenario does not say which day period 1 is: set run.start_date, or give the period", "date"
        )
    elapsed = (day - start).days // PERIOD_DAYS[scenario.run.period_length]
    if horizon is None:
        return elapsed % cycle + 1
    if not 0 <= elapsed < horizon:
        length = counted(horizon, scenario.run.period_length)
        raise InputError(f"{day} is outside the horizon, which has {length} from {start}", "date")
    return elapsed + 1
