"""Saying, before it starts, that a job will be long.

No result depends on this. Tuning and exact evaluation have budgets of their own, and are not counted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...policies.base import Policy
from ...simulator.effort import SECOND
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...support import limits, notices
from ...support.notes import Note
from .simulation import Engines
from .stats.schedule import Schedule
from .work import compiled_effort, simpy_effort, solving_effort

LONG = 60  # seconds


class Duration(NamedTuple):
    """A part of a job: how long it will take, and a sentence on what shortens it."""

    seconds: float
    remedy: str


def announce(*parts: Duration) -> None:
    """If the parts take over a minute together, say so, with the remedy for the longest."""
    seconds = sum(part.seconds for part in parts)
    if seconds > LONG:
        notices.give(Note("duration", f"This will take roughly {_in_words(seconds)}. {max(parts).remedy}"))


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds / 60)} minutes"


def solving(model: Model, remedy: str) -> Duration:
    """How long it takes to solve for the optimum."""
    return Duration(solving_effort(model) / SECOND, remedy)


def planning(model: Model, policies: Sequence[Policy]) -> Duration:
    """How long it takes to plan: as long as solving does, if the optimum is among the policies."""
    if not any(policy.is_optimal for policy in policies):
        return Duration(0, "")
    return solving(model, "Most of it is solving for 'optimal': list [[policies]] without it.")


def simulating(met: Model, plans: Sequence[Plan], schedule: Schedule, engines: Engines) -> float:
    """The seconds in which the plans play the schedule."""
    cores = min(engines.threads or limits.THREADS, limits.available_threads(), schedule.replications)
    effort = 0.0
    for plan in plans:
        if engines.compiles(plan):
            effort += compiled_effort(met, plan, schedule.replications, schedule.length, cores)
        else:
            effort += simpy_effort(met, plan, schedule.total_periods)
    return effort / SECOND


def drafts(model: Model, policies: Sequence[Policy]) -> list[Plan]:
    """Plans that need no tuning or solving, and are about as slow as the policies' will be."""
    return [policy.draft(model).plan(model) for policy in policies]
