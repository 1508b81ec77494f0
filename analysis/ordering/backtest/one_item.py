"""Fit and tune on the early days of a history, and replay the rest in SimPy."""

import datetime
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....policies.base import Policy
from ....scenarios.forecast.demand import Forecast
from ....scenarios.history import DailyHistory, HistoryOptions, read_history
from ....scenarios.history.source import file_to_read, merged_options
from ....scenarios.scenario import LONG_RUN, Scenario, with_period_length
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Demand
from ....simulator.model import Model
from ....simulator.plan import Plan
from ....simulator.system import System
from ....support import notices, progress
from ....support.dates import WEEK
from ....support.errors import InputError
from ...evaluation import duration
from ...evaluation.simulation import Engines
from ...evaluation.stats.bootstrap import BlockBootstrap
from ...evaluation.stats.schedule import Schedule
from ...evaluation.stats.verdict import verdict
from ...evaluation.trace import Trace, trace_plan
from ...forecasting.candidates import ADAPTIVE, PERIODS_TO_ADAPT
from ...forecasting.fit import fit_history
from ...tuning.lineup import PlannedPolicy, line_up
from ..no_delivery import Covering, cancellations, without_dates
from .figures import Days, judged
from .notes import agent_notes, forecast_notes, replay_notes, sold_out_notes, sold_out_periods
from .planning import from_forecast, knowledge, plan_to_replay, to_tune_on, why_not_optimal
from .replay import REAL_ORDERS, RealOrders, Underway, meeting, split
from .result import REAL_ORDERS_KIND, Backtest, ReplayedPolicy, daily
from .rolling import ROLLING_KIND, UpTo, rolling_rule

WARM_UP = 2 * WEEK  # periods, beyond those that it takes to fill the shelf


def backtest_one_item(
    given: Scenario,
    history: Any,
    options: dict[str, Any],
    train_until: Any,
    orders_column: str | None,
    model: str | None,
) -> Backtest:
    """As `backtest`. `options` are the reader's."""
    history = file_to_read(given.history, history)
    reading_notes: list[str] = []
    reading = merged_options(given.history, options, given.run.period_length, reading_notes)
    given = with_period_length(given, reading.period_length)
    whole = read_history(history, reading, orders_column)
    training, replayed = split(whole, train_until)
    forecast = given.demand if isinstance(given.demand, Forecast) else None
    if forecast and model is not None:
        raise InputError("does not apply, since policies plan on the scenario's forecast", "model")
    fit = fit_history(training, model or _scenarios_model(given, training))

    start = given.run.start_date or given.demand.start_date or training.first
    # From period 1 to the history's first.
    lead_in = (training.first - start).days // whole.period_days if training.first and start else 0
    warm_up = _warm_up(given.system, training.periods)
    first = training.periods - warm_up  # of the history's periods, the first that is played
    if forecast:
        demand: Demand = from_forecast(forecast, whole, first, training.periods, lead_in, given.system)
    else:
        demand = to_tune_on(fit.demand, lead_in, WEEK)
    fitted = _with_demand(given, demand, start)
    run = fitted.run
    foresee = partial(_foresee, fitted.model.as_planned, replayed.periods)
    first_day = whole.first or start
    usual_week = without_dates(fitted) if first_day else fitted
    lineup, lineup_notes = line_up(usual_week, foresee=foresee, without_optimum=why_not_optimal(fitted.model))

    known = knowledge(demand, fit, whole, first, lead_in)
    believed = fitted.model if known.demand is demand else replace(fitted.model, demand=known.demand)
    plans = _plans_to_replay(lineup, believed, whole, first, lead_in, warm_up, run.seed)
    rolling = rolling_rule(fitted.model, whole, training.periods, lead_in, run.seed)
    plans.append(UpTo(fitted.model, rolling.levels[first:], lead_in + first))
    cancelled = None
    if first_day and given.system.no_delivery_dates:
        dates = given.system.no_delivery_dates
        day = first_day + datetime.timedelta(first)
        cancelled = cancellations(believed, dates, lead_in + first + 1, day, whole.periods - first, known.signals[0])
    if cancelled:
        from_the_start = cancelled._replace(first=1)  # as these plans count periods
        plans = [plan if isinstance(plan, RealOrders) else Covering(plan, from_the_start) for plan in plans]
    met = meeting(believed, whole.demand[first:], known.signals)
    *traces, rolled = _traces(met, plans, run.seed, replayed.periods, warm_up)

    bootstrap = BlockBootstrap(replayed.periods, fitted.model.memory, run.confidence, run.seed)
    cheapest = min((daily(trace, "cost") for trace in traces), key=np.sum)

    def judge(trace: Trace, kind: str, parameters: dict[str, Any]) -> ReplayedPolicy:
        days = Days.of(trace, fitted)
        return judged(trace, days, kind, parameters, targets=fitted.targets, cheapest=cheapest, bootstrap=bootstrap)

    results = [
        judge(trace, planned.policy.kind, planned.parameters) for trace, planned in zip(traces, lineup, strict=False)
    ]
    results += [judge(trace, REAL_ORDERS_KIND, {}) for trace in traces[len(lineup) :]]

    replaced = {note for planned in lineup for note in planned.plan.notes}  # the plans that were replayed have theirs
    notes = [*reading_notes, *(forecast_notes(forecast, training, believed) if forecast else fit.notes)]
    notes += [note for note in lineup_notes if note not in replaced]
    notes += replay_notes(given, training, replayed, bootstrap, isinstance(demand, Adaptive) or bool(forecast))
    notes += [cancelled.note] if cancelled else []
    notes += agent_notes(lineup)
    notes += sold_out_notes(replayed, known.hidden)
    notes += [note for plan in plans for note in plan.notes]
    return Backtest(
        scenario=given.replace(stress=None) if forecast else fitted,
        policies=tuple(results),
        verdict=verdict({result.name: result.versus_best for result in results}, bootstrap.blocks, run.confidence),
        notes=tuple(dict.fromkeys(notes)),
        dates=_dates(replayed),
        train_until=training.last or training.periods,
        arguments=_arguments(history, reading, training, orders_column=orders_column, model=model),
        fit=fit,
        block=bootstrap.length,
        baseline=judge(rolled, ROLLING_KIND, rolling.parameters),
        sold_out=sold_out_periods(replayed),
        _model=fitted.model,
    )


def _foresee(model: Model, days: int, policies: Sequence[Policy]) -> None:
    if notices.are_heard():
        seconds = duration.simulating(model, duration.drafts(model, policies), Schedule(1, days), Engines("simpy"))
        replay = duration.Duration(seconds, "A later --train-until shortens it.")
        duration.announce(duration.planning(model, policies), replay)


def _scenarios_model(given: Scenario, training: DailyHistory) -> str | None:
    """A scenario with adaptive demand will order by it, so that is the model to try, if the training days allow."""
    is_wanted = isinstance(given.demand, Adaptive) and training.observed >= PERIODS_TO_ADAPT
    return ADAPTIVE if is_wanted else None


def _warm_up(system: System, training: int) -> int:
    """The last training periods, which each policy plays first, so that its shelf starts in its usual state."""
    return 0 if system.states_its_start or not system.batches else min(system.batches + WARM_UP, training)


def _with_demand(given: Scenario, demand: Demand, start: datetime.date | None) -> Scenario:
    # A plan that knew where the history ends would run its stock down, as no real shelf does.
    run = given.run.replace(horizon=LONG_RUN, start_date=start)
    try:
        return given.replace(demand=demand, run=run, stress=None)
    except InputError as error:
        raise InputError(f"with the fitted demand, {error.cause}", error.key) from None


def _plans_to_replay(
    lineup: Sequence[PlannedPolicy],
    model: Model,
    history: DailyHistory,
    first: int,
    lead_in: int,
    warm_up: int,
    seed: int,
) -> list[Plan]:
    """Each policy's, from the history's period number `first`; then the user's real orders, if it has them."""
    elapsed = lead_in + first
    if elapsed < 0:  # period 1 lies after the replay's start, so count from whole cycles before it
        elapsed %= math.lcm(WEEK, *(planned.plan.cycle for planned in lineup))
    periods = history.periods - first
    plans: list[Plan] = [Underway(plan_to_replay(planned, model, periods, seed), elapsed) for planned in lineup]
    if history.orders is not None:
        if any(planned.name == REAL_ORDERS for planned in lineup):
            raise InputError(f"the name {REAL_ORDERS!r} is kept for the orders that were really placed", "policies")
        plans.append(RealOrders(REAL_ORDERS, model, history.orders[first:], elapsed, warm_up))
    return plans


def _traces(met: Model, plans: Sequence[Plan], seed: int, days: int, warm_up: int) -> list[Trace]:
    each = progress.each(plans, "Replaying", len(plans), "policies")
    return [trace_plan(met, plan, seed, 0, days, warm_up=warm_up) for plan in each]


def _dates(history: DailyHistory) -> tuple[datetime.date, ...] | None:
    if history.first is None:
        return None
    return tuple(history.first + datetime.timedelta(day * history.period_days) for day in range(history.periods))


def _arguments(history: Any, reading: HistoryOptions, training: DailyHistory, **others: str | None) -> dict[str, Any]:
    """The keywords of `backtest` that run it again, as plain values."""
    return {
        "history": os.fspath(history) if isinstance(history, str | os.PathLike) else None,
        **reading.as_table(),
        "train_until": training.last.isoformat() if training.last else training.periods,
        **{key: value for key, value in others.items() if value is not None},
    }
