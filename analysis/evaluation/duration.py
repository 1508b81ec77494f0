"""Roughly how long a job will take, from operation counts, so that a long one can say so before it starts.

No result depends on these figures. Tuning and exact evaluation have budgets of their own, and are not counted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...policies.base import Policy
from ...policies.optimal.bounds import first_bounds, next_bounds
from ...policies.optimal.budget import operations_within
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...support import limits, notices
from ...support.notes import Note
from .exact.reach import likely_states
from .simulation import Engines
from .stats.schedule import Schedule

LONG = 60  # seconds
NANOSECOND = 1e-9
STATES_MET_FOR_EACH_LIKELY = 10  # in a whole run, for each that a short one keeps coming back to
FEW_STATES = 2_000  # a short run that finds more has met most only once, and so says little of how many there are

# Nanoseconds on one core. docs/performance.md has the method.
COMPILED_PERIOD = 8
COMPILED_BATCH = 0.1  # more for each batch of stock
COMPILED_SPLIT = 15  # more where customers split by end of shelf, and again where deliveries split by life
COMPILED_STEP = 400  # a period of a block of paths, however few
ASKING = 100_000  # a period of a block whose plan is asked through Python
ASKED_STATE = 100  # beside the plan's own effort
ASKED_BATCH = 4  # more for each batch of the state
SIMPY_PERIOD = 15_000
SIMPY_BATCH = 80
SOLVER_OPERATION = 0.5
PATHS_A_BLOCK = 1024


class Work(NamedTuple):
    """A part of a job: how long it will take, and a sentence on what shortens it."""

    seconds: float
    remedy: str


def announce(*parts: Work) -> None:
    """If the parts take over a minute together, say so, with the remedy for the longest."""
    seconds = sum(part.seconds for part in parts)
    if seconds > LONG:
        notices.give(Note("duration", f"This will take roughly {_in_words(seconds)}. {max(parts).remedy}"))


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds / 60)} minutes"


def solving(model: Model, remedy: str) -> Work:
    """The dynamic program within its first bounds, which as a rule suffice."""
    operations = operations_within(model.finite, next_bounds(model.finite, first_bounds(model.finite)))
    return Work(operations * SOLVER_OPERATION * NANOSECOND, remedy)


def planning(model: Model, policies: Sequence[Policy]) -> Work:
    """Solving for the optimum, if it is among the policies."""
    if not any(policy.is_optimal for policy in policies):
        return Work(0, "")
    return solving(model, "Most of it is solving for 'optimal': leave that out with --set 'policies=[...]'.")


def simulating(met: Model, plans: Sequence[Plan], schedule: Schedule, engines: Engines) -> float:
    """The seconds in which the plans play the schedule."""
    return NANOSECOND * sum(_nanoseconds(met, plan, schedule, engines) for plan in plans)


def _nanoseconds(met: Model, plan: Plan, schedule: Schedule, engines: Engines) -> float:
    system = met.system
    periods = schedule.total_periods
    is_compiled = engines.compiles(plan)
    calls = schedule.length * math.ceil(schedule.replications / PATHS_A_BLOCK) if is_compiled else periods

    deciding = periods * (plan.effort + ASKED_STATE + ASKED_BATCH * system.batches) if plan.effort else 0.0
    asking = calls * ASKING if plan.effort else 0.0
    if (deciding + asking) * NANOSECOND > LONG / 10 and not plan.calls_python:  # worth a probe: answers are remembered
        likely = likely_states(met, plan)
        if likely <= FEW_STATES:
            new_share = min(likely * plan.stage_count * STATES_MET_FOR_EACH_LIKELY / periods, 1)
            deciding *= new_share
            asking *= new_share
    if not is_compiled:
        return deciding + asking + periods * (SIMPY_PERIOD + SIMPY_BATCH * system.batches)

    splits = (0 < system.share_taking_oldest < 1) + (not system.arrives_fresh) + (not met.supply.is_sure)
    a_period = COMPILED_PERIOD + COMPILED_BATCH * system.batches + COMPILED_SPLIT * splits
    cores = min(engines.threads or math.inf, limits.available_threads(), schedule.replications)
    return (deciding + periods * a_period) / cores + asking + calls * COMPILED_STEP  # more threads do not shorten these


def drafts(model: Model, policies: Sequence[Policy]) -> list[Plan]:
    """Plans that need no tuning or solving, and are about as slow as the policies' will be."""
    return [policy.draft(model).plan(model) for policy in policies]
