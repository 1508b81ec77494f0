"""An exact evaluation that is out of reach finds that out early, and one within reach is not refused."""

from contextlib import contextmanager

import pytest

import perishable as pr
from helpers import exact, scenario
from perishable.analysis.evaluation.exact.budget import THOROUGH
from perishable.analysis.evaluation.exact.evaluation import Evaluation, graph_for
from perishable.analysis.evaluation.exact.reach import graph_in_reach
from perishable.simulator.effort import MILLISECOND, SECOND
from perishable.support import progress


def week(mean):
    return {"kind": "seasonal", "cycle": [pr.Poisson(mean=mean * share) for share in (1, 1.2, 1, 1, 1.2, 0.6, 0.6)]}


def regimes(count):
    states = [pr.Poisson(mean=2 + 8 * index / count) for index in range(count)]
    return {"kind": "markov", "states": states, "transitions": [[1 / count] * count] * count}


def evaluated(model, plan, budget=THOROUGH):
    """The graph after an evaluation with no probe, and whether that was finished."""
    graph = graph_for(model, plan, budget)
    try:
        Evaluation(graph, plan).exact()
    except pr.TooLargeError:
        return graph, False
    return graph, True


@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({"demand": week(12), "lifetime": 5, "lead_time": 1, "arrival_life": [0, 0.1, 0.25, 0.4, 0.25]}, 30),
        ({"demand": pr.Poisson(mean=4), "lead_time": 60}, 260),
        ({"demand": pr.Poisson(mean=4), "lifetime": 365}, 60),
        ({"demand": pr.Poisson(mean=5000), "lead_time": 2}, 15_200),
        ({"demand": regimes(200), "lead_time": 1}, 18),
    ],
    ids=["mixed ages", "lead time", "lifetime", "demand", "regimes"],
)
def test_the_probe_refuses_what_is_far_out_of_reach(keys, level):
    model = scenario(horizon="long-run", unmet="lost", **keys).model
    with pytest.raises(pr.TooLargeError, match="would reach roughly"):
        graph_in_reach(model, pr.BaseStock(level=level).plan(model), THOROUGH)


@pytest.mark.parametrize("capacity", [None, [99, 0, 99, 0, 99, 0, 0]])
@pytest.mark.parametrize("keys", [{}, {"case_pack": 3, "issuing": 0.6}, {"arrival_life": [0.2, 0.4, 0.4]}])
def test_no_forecast_refuses_what_the_budget_covers(capacity, keys):
    model = scenario(week(4), "long-run", unmet="lost", lead_time=1, capacity=capacity, **keys).model
    plan = pr.BaseStock(level=15).plan(model)
    whole, _ = evaluated(model, plan)
    enough = THOROUGH._replace(edges=len(whole.moves.targets), effort=1.1 * whole.effort)
    assert Evaluation(graph_in_reach(model, plan, enough), plan).exact().cost > 0


def test_a_season_with_too_many_edges_is_refused_long_before_they_are_listed():
    model = scenario(week(5), "long-run", unmet="lost", lifetime=4, lead_time=1).model
    plan = pr.BaseStock(level=18).plan(model)
    whole, _ = evaluated(model, plan)
    edges = whole.move_count * whole.edges_a_move
    graph, finished = evaluated(model, plan, THOROUGH._replace(edges=int(edges / 3)))
    assert not finished
    assert graph.move_count < whole.move_count / 10


def test_states_too_wide_to_keep_are_refused_untried():
    model = scenario(pr.Poisson(mean=20), "long-run", unmet="lost", lifetime=365, lead_time=1).model
    with pytest.raises(pr.TooLargeError, match="would reach roughly"):
        graph_in_reach(model, pr.BaseStock(level=48).plan(model), THOROUGH)


def test_a_slow_plan_is_refused_long_before_it_has_used_the_budget():
    model = scenario(horizon=100, unmet="lost").model
    plan = pr.BaseStock(level=12).plan(model)
    plan.ending = 100  # every period has decisions of its own
    plan.effort = 1 * MILLISECOND
    whole, _ = evaluated(model, plan)
    graph, finished = evaluated(model, plan, THOROUGH._replace(effort=whole.effort / 2))
    assert not finished
    assert graph.effort < whole.effort / 20


def test_a_large_chain_that_settles_too_slowly_is_given_up_early():
    sticky = [[1 - 1e-7, 1e-7], [1e-7, 1 - 1e-7]]
    demand = {"kind": "markov", "states": [pr.Poisson(mean=4), pr.Poisson(mean=6)], "transitions": sticky}
    model = scenario(demand, "long-run", unmet="lost", lifetime=4, lead_time=1).model
    graph, finished = evaluated(model, pr.BaseStock(level=18).plan(model), THOROUGH._replace(effort=4 * SECOND))
    assert not finished
    assert graph.effort < 0.4 * SECOND


def test_a_discount_near_one_gives_nearly_the_average_cost():
    def cost(discount):
        return exact(scenario(horizon="long-run", lead_time=1, discount=discount), pr.BaseStock(level=12)).cost

    assert cost(0.999999) * 1e-6 == pytest.approx(cost(1), rel=1e-4)


@pytest.mark.parametrize(("horizon", "total", "unit"), [(6, 6, "periods"), ("long-run", 12, "digits")])
def test_progress_runs_up_to_its_total(horizon, total, unit):
    tasks = []

    @contextmanager
    def listener(description, total, unit):
        steps = []
        yield steps.append
        tasks.append((total, unit, sum(steps)))

    model = scenario(horizon=horizon).model
    with progress.reported_to(listener):
        evaluated(model, pr.BaseStock(level=9).plan(model))
    assert tasks == [(total, unit, total)]
