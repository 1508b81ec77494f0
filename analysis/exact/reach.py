"""Exact evaluation, after a look at whether it is in reach."""

import numpy as np

from ...simulator.chance import Chance
from ...simulator.fleet import Fleet
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...simulator.streams import Purpose, Streams
from ...support.errors import TooLargeError
from .evaluation import THOROUGH, Evaluation, Exact, graph_for
from .graph import Budget, Graph, Numbered

PROBE_PATHS, PROBE_PERIODS = 1024, 8
SELDOM_FOR_EACH_OFTEN = 30  # states with a chance above the negligible, for each that a short run finds


def evaluate(model: Model, plan: Plan, budget: Budget = THOROUGH) -> Exact:
    """The expected values of `plan` when it meets `model`. Raises TooLargeError if they are out of reach."""
    return Evaluation(graph_in_reach(model, plan, budget), plan).exact()


def graph_in_reach(model: Model, plan: Plan, budget: Budget) -> Graph:
    graph = graph_for(model, plan, budget)
    if not plan.is_python and model.system.batches > 0:
        states = likely_states(model, plan.stand_in) * SELDOM_FOR_EACH_OFTEN
        if states > budget.states * 4 or states * plan.effort / 4 > budget.operations * 4:
            raise TooLargeError(f"the policy reaches some {states:,.0f} states or more")
    return graph


def likely_states(model: Model, plan: Plan) -> float:
    """Chao's lower estimate of the number of states, from how many a short simulation meets once and twice."""
    fleet, chance = (Fleet(model, plan, PROBE_PATHS), Chance(model, Streams(0, range(PROBE_PATHS), Purpose.PROBE)))
    periods = min(min(model.system.batches, 8) + model.system.lead_time + PROBE_PERIODS, model.horizon or 10**9)
    visits = []
    for _ in range(periods):
        fleet.run(chance.take(1))
        visits.append(fleet.states.T.copy())
    times = np.bincount(Numbered(len(fleet.states)).numbers(np.vstack(visits[-PROBE_PERIODS:])))
    once, twice = np.count_nonzero(times == 1), np.count_nonzero(times == 2)
    return len(times) + once * (once - 1) / (2 * (twice + 1))
