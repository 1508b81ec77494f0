"""Whether a simulated cost agrees with the exact one."""

from contextlib import suppress

from ..simulator.flows import COST_PARTS
from ..simulator.model import Model
from ..simulator.plan import Plan
from ..support.errors import TooLargeError
from .exact.evaluation import THOROUGH, Evaluation, Exact, graph_for
from .schedule import ENOUGH_SAMPLES, Schedule
from .tally import Simulated

STANDARD_ERRORS = 5  # a test at 95% would fail many correct runs
PERIODS_TO_JUDGE = 5_000
EVENTS_TO_JUDGE = 50


def agrees(
    simulated: Simulated, exact: Exact, samples: int, schedule: Schedule, met: Model, plan: Plan, notes: list[str]
) -> bool | None:
    """None where the sample can't judge. If that only shows in a miss, a note says why."""
    mean, stderr = simulated.cost.mean, simulated.cost.stderr
    if stderr is None or samples < ENOUGH_SAMPLES or schedule.replications * schedule.periods < PERIODS_TO_JUDGE:
        return None
    if met.objective == "average" and stderr == 0:
        return None
    allowed = STANDARD_ERRORS * stderr + _rounding(exact)
    if abs(mean - exact.cost) <= allowed:
        return True
    if rare := _rare_parts_that_explain_it(simulated, exact, schedule, met):
        notes.append(f"The run is too small to show the {' and '.join(rare)} cost of '{plan.name}'.")
        return None
    if met.horizon is None:
        with suppress(TooLargeError):
            expected = Evaluation(graph_for(met, plan, THOROUGH), plan).cost_of_run(schedule.warm_up, schedule.periods)
            if abs(mean - expected) <= allowed:
                key = "run.warm_up" if met.objective == "average" else "run.periods"
                notes.append(
                    f"The run is too short to reach the long run under '{plan.name}': "
                    f"the exact cost of the periods simulated is {expected:.6g}, not {exact.cost:.6g}. Raise {key}."
                )
                return None
    return False


def _rounding(exact: Exact) -> float:
    return 1e-9 * (1 + abs(exact.cost))


def _rare_parts_that_explain_it(simulated: Simulated, exact: Exact, schedule: Schedule, met: Model) -> list[str]:
    """A cost that the whole sample is expected to meet only a few times has no standard error to speak of."""
    exposure = schedule.replications * (schedule.periods if met.objective == "average" else 1)
    prices = zip(COST_PARTS, met.costs.prices, strict=True)
    rare = [part for part, price in prices if 0 < exact.parts[part] * exposure < EVENTS_TO_JUDGE * price]
    common = [part for part in exact.parts if part not in rare]
    miss = sum(simulated.parts[part].mean - exact.parts[part] for part in common)
    allowed = STANDARD_ERRORS * sum(simulated.parts[part].stderr or 0.0 for part in common) + _rounding(exact)
    seen_often = any(
        simulated.parts[part].mean > exact.parts[part] + 10 * EVENTS_TO_JUDGE * getattr(met.costs, part) / exposure
        for part in rare
    )
    return [part.replace("_", " ") for part in rare] if abs(miss) <= allowed and not seen_often else []
