"""Whether a simulated cost agrees with the exact one. A miss is a failure, unless an excuse for it is earned."""

from typing import NamedTuple

from ....simulator.model import Model
from ....simulator.plan import Plan
from ....support.errors import TooLargeError
from ....support.notes import Note, Weight
from ..exact.budget import THOROUGH
from ..exact.evaluation import Evaluation, graph_for
from ..exact.values import Exact
from ..stats.schedule import ENOUGH_SAMPLES, Schedule
from ..stats.tally import Simulated
from .limit import long_run_cost
from .period import Sampled
from .rarity import Rarity
from .tails import STANDARD_ERRORS, rounding_of

PERIODS_TO_JUDGE = 5_000
SAME_LIMIT = 1e-4  # relative: the second solution of a chain that settles very slowly is no closer


class Agreement(NamedTuple):
    """`agrees` is None where the sample can't judge. If that only shows in a miss, `note` says why."""

    agrees: bool | None = None
    note: Note | None = None
    failure: str | None = None


def agreement(
    met: Model, plan: Plan, schedule: Schedule, simulated: Simulated, exact: Exact, sampled: Sampled
) -> Agreement:
    """Hold a policy's simulated cost to within five standard errors of its exact one."""
    mean = simulated.cost.mean
    stderr = simulated.cost.stderr
    if stderr is None or schedule.samples < ENOUGH_SAMPLES:
        return Agreement()
    if schedule.replications * schedule.periods < PERIODS_TO_JUDGE:
        return Agreement()
    allowed = STANDARD_ERRORS * stderr + rounding_of(exact.cost)
    is_fixed = met.objective == "average" and stderr == 0  # the paths don't vary
    if abs(mean - exact.cost) <= allowed:
        if is_fixed:
            return Agreement()
        return Agreement(True)

    miss = f"The simulated cost of '{plan.name}', {mean:.6g}, does not agree with the exact one, {exact.cost:.6g}."
    limit = None
    if met.horizon is None:
        limit = limit_again(met, plan)
    if limit is not None and abs(limit - exact.cost) > SAME_LIMIT * abs(exact.cost) + rounding_of(exact.cost):
        return Agreement(False, failure=f"{miss} Worked out another way, that is {limit:.6g}.")
    rarity = Rarity(met, schedule, simulated, exact, sampled)
    if rare := rarity.parts_that_explain(mean - exact.cost):
        return Agreement(note=_too_small(_cost_of(plan, rare)))

    expected = exact.cost
    if limit is not None:  # a run can fall short only of a limit that is confirmed
        try:
            expected = values_of_run(met, plan, schedule.warm_up, schedule.periods).cost
        except TooLargeError:
            if is_fixed:
                text = f"The paths of '{plan.name}' don't vary, and are too long to be costed exactly."
                return Agreement(note=Note("paths-do-not-vary", text))
    if abs(mean - expected) <= allowed:
        return Agreement(note=_too_short(met, plan, expected, exact.cost))

    unseen = rarity.of_unseen_demand()
    if rare := rarity.parts_that_explain(mean - expected, unseen):
        return Agreement(note=_too_small(_cost_of(plan, rare)))
    if abs(mean - expected) <= allowed + unseen:
        return Agreement(note=_too_small(f"what rare demands cost under '{plan.name}'"))
    if 0 < expected - mean <= allowed + rarity.of_unseen_supply():
        return Agreement(note=_too_small(f"what rare failures of supply cost under '{plan.name}'"))
    return Agreement(False, failure=f"{miss} {plan.suspicion}".rstrip())


def limit_again(met: Model, plan: Plan) -> float | None:
    """A long run's exact cost, by a method that shares no code with the first. None if that is out of reach."""
    graph = graph_for(met, plan, THOROUGH)
    evaluation = Evaluation(graph, plan)
    try:
        evaluation.exact()  # only to find the states and their moves
        return long_run_cost(graph, evaluation.stages)
    except TooLargeError:
        return None


def values_of_run(met: Model, plan: Plan, warm_up: int, periods: int, settling: int = 0) -> Exact:
    """The exact values of the periods that were simulated."""
    return Evaluation(graph_for(met, plan, THOROUGH), plan).of_run(warm_up, periods, settling)


def _cost_of(plan: Plan, parts: list[str]) -> str:
    names = " and ".join(part.replace("_", " ") for part in parts)
    return f"the {names} cost of '{plan.name}'"


def _too_small(unseen: str) -> Note:
    return Note("run-too-small", f"The run is too small to show {unseen}.", Weight.CAUTION, "run.replications")


def _too_short(met: Model, plan: Plan, of_run: float, limit: float) -> Note:
    key = "run.warm_up" if met.objective == "average" else "run.periods"
    text = (
        f"The run is too short to reach the long run under '{plan.name}': "
        f"the exact cost of the periods simulated is {of_run:.6g}, not {limit:.6g}. Raise {key}."
    )
    return Note("run-too-short", text, Weight.CAUTION, key)
