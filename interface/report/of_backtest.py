"""The report of a backtest."""

import shlex

import numpy as np

from ..analysis.advice.instructions import Wording
from ..analysis.ordering.backtest.result import Backtest, daily
from ..support.words import counted
from . import charts
from .charts import PlottedCost
from .contents import PAIRED, Contents, Opening, describe_system, settings_section, shelf_sections
from .looks import Looks, looks_for
from .page import Section
from .replay_sections import replay_sections
from .rerun import Call, Rerun, written
from .tables import period_cost


def contents_of(test: Backtest) -> Contents:
    """The report may replace neither the scenario's files nor the history."""
    scenario = test.scenario
    history = test.arguments["history"]
    looks = looks_for(policy.name for policy in (*test.policies, test.baseline))
    opening = Opening.of(test.recommendation, scenario)
    return Contents(
        title=f"{scenario.name}, on past demand" if scenario.name else "Ordering policies on past demand",
        verdict=test.verdict,
        about=[_describe_replay(test), describe_system(test.tuned_on())],
        failures=(),
        notes=test.notes,
        looks=looks,
        sections=_sections(test, looks),
        rerun=lambda: _rerun(test),
        inputs=[*scenario.files, *([history] if history else [])],
        opening=opening and opening.followed_by(test.against_baseline),
    )


def _describe_replay(test: Backtest) -> str:
    run = test.scenario.run
    period = test.fit.history.period_length
    days = counted(test.periods, period)
    trained = str(test.train_until) if test.dates else f"{period} {test.train_until}"
    replayed = f"{days}, {test.dates[0]} to {test.dates[-1]}" if test.dates else f"the {days} after it"
    intervals = ""
    if test.block:
        intervals = f", {100 * run.confidence:g}% intervals from resampling blocks of {test.block} {period}s"
    return (
        f"Demand was fitted and policies were tuned through {trained}. They then met {replayed}, "
        f"with a demand of {test.total:,} in all. Seed {run.seed}{intervals}."
    )


def _sections(test: Backtest, looks: Looks) -> list[Section]:
    about_costs = "What each policy would have cost on the replayed days, with an interval where there is one."
    differences = [_differences(test, looks)] if len(test.policies) > 1 else []
    first_date = f"; period 1 is {test.dates[0]}" if test.dates else ""
    return [
        *replay_sections(test, looks, about_costs, differences),
        *shelf_sections(
            test.tuned_on(),
            test.visits,
            looks,
            path=f"The first days of the replay{first_date}.",
            when="on the replayed days",
        ),
        settings_section(test.policies, Wording(test.scenario, test.tuned_on())),
    ]


def _differences(test: Backtest, looks: Looks) -> Section:
    best = min(test.policies, key=lambda policy: policy.cost_per_period.mean)
    cheapest = daily(best.trace, "cost")
    differences = [PlottedCost(looks[policy.name], policy.versus_best) for policy in test.policies]
    excess = {looks[policy.name]: np.cumsum(daily(policy.trace, "cost") - cheapest) for policy in test.policies}
    return Section(
        "differences",
        "Paired differences",
        f"{PAIRED} The running total shows when each difference arose.",
        lambda: [
            charts.intervals(differences, f"{period_cost(test)} over the cheapest", from_zero=True),
            charts.running_totals(excess, test.dates),
        ],
    )


def _rerun(test: Backtest) -> Rerun:
    options = dict(test.arguments)
    history = options.pop("history")
    keywords = [f"{key}={value!r}" for key, value in options.items()]
    if history is None:
        call = Call("backtest", None, ["history", *keywords])
        return written(test.scenario, call, remarks=["Here 'history' is the table that you gave."])
    flags = [
        f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
        for key, values in options.items()
        for value in (values if isinstance(values, list) else [values])
        if value is not False
    ]
    return written(test.scenario, Call("backtest", [shlex.join([history, *flags])], [repr(history), *keywords]))
