"""Exact evaluation, after a short simulation has shown whether it is in reach."""

import math

import numpy as np

from ....simulator.model import Model
from ....simulator.plan import Plan
from ....support.errors import TooLargeError
from .budget import OUTCOME, THOROUGH, EvaluationBudget
from .evaluation import Evaluation, graph_for
from .graph import Graph
from .probe import Probe
from .values import Exact

# For each state that a short run keeps coming back to:
RARE_FOR_EACH_LIKELY = 1000  # at most so many have a chance that is not negligible
DECIDED_FOR_EACH_LIKELY = 2  # at least so many need a decision
MOVES_FOR_EACH_LIKELY = 30  # and no more than this are counted on in one period

# The estimates are rough, so only one this many times the budget is refused untried.
STATES_MARGIN = 1.5
ROOM_MARGIN = 3  # where states are so wide that fewer fit into memory
WORK_MARGIN = 2
EDGES_MARGIN = 3

TINY_STATES = 20_000  # as `Model.log_states` counts them
TINY_EFFORT = 1e4

TRIAL_MOVES = 64  # are worked out, to count their edges
MOVES_A_TRIAL = 16  # at least, for each of those: else the trial would be much of the work that it is to spare


def evaluate(model: Model, plan: Plan, budget: EvaluationBudget = THOROUGH) -> Exact:
    """The expected values of `plan` when it meets `model`. Raises TooLargeError if they are out of reach."""
    graph = graph_for(model, plan, budget) if _is_tiny(model, plan) else graph_in_reach(model, plan, budget)
    return Evaluation(graph, plan).exact()


def _is_tiny(model: Model, plan: Plan) -> bool:
    """Whether a short simulation would take about as long as the evaluation that it might spare."""
    if model.horizon is None or len(model.demand.first_signal()) or plan.effort > TINY_EFFORT:
        return False
    return model.log_states < math.log(TINY_STATES)


def graph_in_reach(model: Model, plan: Plan, budget: EvaluationBudget) -> Graph:
    """An empty graph for the plan. Raises TooLargeError if a short simulation shows that it would grow too large."""
    graph = graph_for(model, plan, budget)
    if plan.is_python or model.system.batches == 0:
        return graph
    probe = Probe(model, plan)
    likely = probe.likely()
    states = min(probe.within_bounds(), likely * RARE_FOR_EACH_LIKELY)
    refusal = f"the policy would reach roughly {float(f'{states:.1g}'):,.0f} states"
    if states > min(STATES_MARGIN * budget.states, ROOM_MARGIN * graph.most_states):
        raise TooLargeError(refusal)
    if min(states, DECIDED_FOR_EACH_LIKELY * likely) * plan.effort > WORK_MARGIN * budget.effort:
        raise TooLargeError(f"{refusal}, and is slow to decide in each")

    if model.orders_in_batches:  # orders are then zero or large, so most states within their bounds never occur
        return graph
    phases = min(model.demand.season, model.horizon or model.demand.season)
    moves = min(probe.in_a_period(), likely * MOVES_FOR_EACH_LIKELY) * phases
    if model.horizon is None or model.horizon > model.system.batches:  # else few shelves meet every signal
        moves *= graph.fewest_next_signals
    if _has_too_many_outcomes(graph, probe, moves):
        raise TooLargeError(f"{refusal}, with too many outcomes from each")
    return graph


def _has_too_many_outcomes(graph: Graph, probe: Probe, moves: float) -> bool:
    """Whether this many moves would take too long to work out, or have too many edges to keep."""
    model = graph.model
    budget = graph.budget
    usual_order = int(min(model.demand.moments.mean, probe.on_hand_and_due()))
    effort = moves * graph.effort_a_move(usual_order)
    if effort > WORK_MARGIN * budget.effort:
        return True
    if effort < OUTCOME * budget.edges or moves < MOVES_A_TRIAL * TRIAL_MOVES:
        return False
    trial = Graph(model, graph.chain, budget)
    states = trial.states.numbers(trial.row.rows_of(probe.sample(TRIAL_MOVES), graph.chain.start))
    trial.find_moves(1, states, np.full(len(states), usual_order, np.int32))
    return moves * trial.edges_a_move > EDGES_MARGIN * budget.edges


def likely_states(model: Model, plan: Plan) -> float:
    """Roughly how many states a simulation keeps coming back to, counting any signal that the plan reads."""
    return Probe(model, plan).likely(with_signals=plan.reads_signal)
