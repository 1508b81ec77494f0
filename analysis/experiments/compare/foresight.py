"""Saying, before the work, that a comparison or a stress test will be long."""

from collections.abc import Sequence

from ....policies.base import Policy
from ....scenarios.scenario import Scenario
from ....simulator.model import Model
from ....simulator.plan import Plan
from ....support import notices
from ....support.errors import InputError
from ...evaluation import duration
from ...evaluation.stats.schedule import ENOUGH_SAMPLES, Schedule
from .length import choose_length
from .options import CompareOptions


def foresee(scenario: Scenario, met: Sequence[Model], options: CompareOptions, policies: Sequence[Policy]) -> None:
    """Before any tuning, for policies that will meet each of the models `met`."""
    if not notices.are_heard():
        return
    believed = scenario.model.as_planned
    parts = [duration.planning(believed, policies)]
    if not options.precision:  # or else only the pilot run can tell
        plans = duration.drafts(believed, policies)
        runs = [_run(scenario, model, able, options) for model in met if (able := _able(plans, model))]
        if runs:
            parts.append(max(runs)._replace(seconds=sum(run.seconds for run in runs)))
    duration.announce(*parts)


def foresee_run(met: Model, plans: Sequence[Plan], schedule: Schedule, options: CompareOptions, runs: int) -> None:
    """Once the length is known, for so many runs like this one."""
    if notices.are_heard():
        run = _work(met, plans, schedule, options)
        duration.announce(run._replace(seconds=runs * run.seconds))


def _able(plans: Sequence[Plan], met: Model) -> list[Plan]:
    able = []
    for plan in plans:
        try:
            plan.information_from(met.demand)
        except InputError:
            continue
        able.append(plan)
    return able


def _run(scenario: Scenario, met: Model, plans: Sequence[Plan], options: CompareOptions) -> duration.Work:
    schedule, _ = choose_length(met, scenario.run, plans, options)
    return _work(met, plans, schedule, options)


def _work(met: Model, plans: Sequence[Plan], schedule: Schedule, options: CompareOptions) -> duration.Work:
    if options.engines.engine == "simpy":
        remedy = "--engine auto shortens it."
    elif options.precision:
        remedy = f"A --precision above {100 * options.precision:g}% shortens it."
    elif met.objective == "average" and schedule.replications <= ENOUGH_SAMPLES:  # fewer paths would be longer ones
        remedy = f"--set run.periods=N, with N below {schedule.periods:,}, shortens it."
    else:
        remedy = f"--replications below {schedule.replications:,} shortens it."
    return duration.Work(duration.simulating(met, plans, schedule, options.engines), remedy)
