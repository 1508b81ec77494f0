import math
import pickle

import numpy as np
import pytest
from hypothesis import given

import perishable as pr
from helpers import PROCESSES, SMALL, brute_force_cost, exact, policies_for, problems, scenario, supply_problems
from perishable.policies.optimal import budget, selling, solver
from perishable.policies.optimal.bounds import Bounds, count_states, first_bounds
from perishable.policies.optimal.budget import ASKED
from perishable.policies.optimal.policy import OutOfReachError
from perishable.policies.optimal.space import StateSpace


@given(problems(demands=(SMALL,), horizons=(1, 2, 3)) | supply_problems(demands=(SMALL,), horizons=(2, 3), storage=5))
def test_the_optimum_equals_a_brute_force_search(problem):
    expected = brute_force_cost(problem)
    assert pr.solve(problem).cost == pytest.approx(expected, abs=1e-8)
    assert exact(problem, pr.Optimal()).cost == pytest.approx(expected, abs=1e-8)


@given(problems(demands=(SMALL,), horizons=(2, 4)) | supply_problems(demands=(SMALL,), horizons=(2, 4)))
def test_exact_evaluation_equals_a_brute_force_enumeration(problem):
    pack = problem.system.case_pack

    def base_stock(position, capacity):
        wanted = max(5 - position, problem.system.min_order) if position < 5 else 0
        return int(min(math.ceil(wanted / pack) * pack, capacity))

    assert exact(problem, pr.BaseStock(level=5)).cost == pytest.approx(brute_force_cost(problem, base_stock), abs=1e-9)


@pytest.mark.slow
@given(problems() | supply_problems(horizons=(1, 3)))
def test_no_policy_beats_the_optimum(problem):
    optimum = pr.solve(problem).cost
    assert exact(problem, pr.Optimal()).cost == pytest.approx(optimum, abs=1e-8)
    assert min(exact(problem, policy).cost for policy in policies_for(problem)) >= optimum - 1e-8


LONG_RUN = {"horizons": ("long-run",), "capacity": [4, 6], "arrival_life": None}


@pytest.mark.slow
@given(problems(lead_time=1, **LONG_RUN) | supply_problems(unmet="lost", storage=6, **LONG_RUN))
def test_no_policy_beats_the_optimum_in_the_long_run(problem):
    optimum = pr.solve(problem).cost
    assert exact(problem, pr.Optimal()).cost == pytest.approx(optimum, abs=1e-7)
    assert min(exact(problem, policy).cost for policy in policies_for(problem)[2:]) >= optimum - 1e-7


@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_the_short_cuts_give_the_plain_sum(issuing, monkeypatch):
    def cost(share):
        return pr.solve(pr.load("de-moor", {"system.lifetime": 3, "system.issuing": share, "demand.max": 12})).cost

    with_runs = cost(issuing)
    assert with_runs == pytest.approx(cost(1 - 1e-13 if issuing == "fifo" else 1e-13), abs=1e-7)
    monkeypatch.setattr(selling, "SHORTEST_USEFUL_RUN", math.inf)
    assert cost(issuing) == with_runs


@given(problems())
def test_states_are_counted_and_numbered_in_order(problem):
    bounds = Bounds(position=5, batch=3, backlog=2 * problem.system.backlogs)
    space = StateSpace(problem.model, bounds)
    states = space.states()
    assert count_states(problem.model, bounds) == len(np.unique(states, axis=0)) == space.size
    assert space.find(states.T).tolist() == list(range(space.size))


@pytest.mark.parametrize(
    ("keys", "state", "signal"),
    [
        ({"lead_time": 1}, (0, 0, 2, 45), ()),
        ({"issuing": "lifo", "unmet": "lost", "outdating": 1}, (30, 0, 0), ()),
        ({"lead_time": 1, "capacity": 7, "discount": 0.9}, (0, 0, 7, 60), ()),
        ({"demand": PROCESSES["advance"], "unmet": "lost"}, (0, 1, 0), (9, 4, 0)),
        ({"demand": PROCESSES["autoregressive"] | {"correlation": -0.5}}, (0, 0, 0), (11,)),
    ],
)
def test_a_state_beyond_the_plan_is_solved_not_clipped(keys, state, signal):
    model = scenario(**{"demand": SMALL, "horizon": "long-run"} | keys).model
    wide = solver.solve_within(
        model, Bounds(40, 7 if "capacity" in keys else 60, 120 * model.system.backlogs, signal), ASKED
    )
    expected = wide.orders(1, np.array(state, np.int32)[:, None], np.array(signal, np.int32)[:, None])[0]
    assert pr.Optimal().plan(model).decide_one(1, state, signal) == (expected, 0)


def test_a_large_backlog_is_ordered_in_full():
    # With no lead time and no capacity, the backlog only adds to the order: 7 from an empty shelf.
    assert pr.order("thesis-backlog", [0, 0], backlog=500).order == 507


def test_regimes_that_never_meet_each_have_their_own_average():
    regimes = [{"kind": "uniform", "low": 0, "high": 1}, {"kind": "uniform", "low": 0, "high": 3}]
    demand = {
        "kind": "markov",
        "states": [regimes[0], *regimes],
        "transitions": [[0, 0.25, 0.75], [0, 1, 0], [0, 0, 1]],
    }
    # Newsvendors with 1 for a unit left and 10 for a unit short cost 0.5 and 1.5.
    assert pr.solve(scenario(demand, "long-run", lifetime=1, unmet="lost", outdating=0)).cost == pytest.approx(1.25)


def test_iteration_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(budget, "MOST_SWEEPS", 3)
    with pytest.raises(pr.TooLargeError, match="did not converge in 4 sweeps"):
        pr.solve(scenario(horizon="long-run"))


def test_the_error_bound_holds_when_iteration_stops_early():
    rough = pr.solve("de-moor", tolerance=0.1)
    assert 1e-4 < abs(rough.cost - 1510.470057) <= rough.error_bound  # mdpax 0.2.2's value


def test_out_of_reach_is_refused_if_asked_for_and_noted_if_not():
    problem = scenario({"kind": "poisson", "mean": 30}, horizon=4, lifetime=12)
    with pytest.raises(pr.TooLargeError, match=r"about [\d,e+]+ states. Try 'look-ahead'"):
        pr.compare(problem, [pr.Optimal()])
    result = pr.compare(problem, replications=20, exact=False)
    assert "optimal" not in result.summary.index
    assert any("'optimal' is left out" in note for note in result.notes)


def test_a_refusal_keeps_its_reason_and_gives_its_advice_once():
    moved = pickle.loads(pickle.dumps(OutOfReachError("too many states", "kind").under("policies[0]")))
    assert (type(moved), moved.reason, moved.key) == (OutOfReachError, "too many states", "policies[0].kind")
    assert str(moved).startswith("policies[0].kind: too many states. Try ")
    assert str(moved).count("Try ") == 1


def test_only_the_bound_that_moves_the_cost_is_widened():
    """An order in transit may be missed, so it pays to order a backlog twice: the position needs room."""
    problem = scenario(SMALL, 6, lifetime=2, lead_time=1, outdating=0, shortage=30, supply={"missed": 0.3})
    plan = pr.Optimal().plan(problem.model)
    first = first_bounds(problem.model)
    assert plan.inner.position > first.position
    assert plan.inner.backlog == first.backlog
    assert plan.optimum.cost == pytest.approx(
        solver.solve_within(problem.model, Bounds(45, 45, 30), ASKED).cost, abs=1e-7
    )
