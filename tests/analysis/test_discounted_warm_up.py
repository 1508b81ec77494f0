"""A discounted long run starts to count, and to discount, after its warm-up."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perishable as pr
from helpers import command, exact, problems, scenario
from perishable.analysis.evaluation.checks.agreement import limit_again
from perishable.analysis.tuning.objective import ExactObjective, NotCheap


def constant(units):
    return pr.Uniform(low=units, high=units)


@pytest.mark.parametrize("engine", ["auto", "simpy"])
@pytest.mark.parametrize(
    ("warm_up", "cost"),
    [(0, 20 + 0.5 * 50 + 0.25 * 4), (1, 50 + 0.5 * 4), (2, 4), (3, 2), (1501, 2)],
)
def test_the_cost_is_that_worked_by_hand(engine, warm_up, cost):
    # Nothing arrives in two periods, so 2 and 5 units are lost. Then 5 come fresh each day: 3 are left, and then none.
    demand = pr.Seasonal(cycle=[constant(2), constant(5)])
    run = {"warm_up": warm_up, "replications": 2}
    keys = {"lifetime": 1, "lead_time": 2, "capacity": 5, "outdating": 0, "discount": 0.5, "unmet": "lost"}
    (policy,) = pr.compare(
        scenario(demand, "long-run", run=run, **keys), [pr.BaseStock(level=99)], engine=engine
    ).policies
    assert (policy.exact.cost, policy.simulated.cost.mean) == pytest.approx((cost, cost))


@settings(max_examples=10)
@given(problems(horizons=("long-run",), discount=0.8, capacity=[4, 5, 4], unmet="lost"), st.integers(1, 7))
def test_the_exact_cost_is_what_the_warm_up_leaves_of_the_whole(problem, warm_up):
    policy = pr.SS(level=6, reorder_point=2)
    first_periods = exact(pr.load(problem, {"run.horizon": warm_up, "costs.salvage": 0}), policy).cost
    rest = (exact(problem, policy).cost - first_periods) / 0.8**warm_up
    warmed = pr.load(problem, {"run.warm_up": warm_up})
    assert exact(warmed, policy).cost == pytest.approx(rest)
    assert limit_again(warmed.model, policy.plan(warmed.model)) == pytest.approx(rest)


@pytest.mark.slow
def test_a_comparison_agrees_and_has_no_gaps():
    outcome = command("compare", "de-moor", "--set", "run.warm_up=100", "--replications", 100, "--json")
    result = json.loads(outcome.stdout)
    assert (outcome.exit_code, result["warm_up"], result["optimum"]) == (0, 100, None)
    assert {(policy["agrees"], policy["gap_percent"]) for policy in result["policies"]} == {(True, None)}
    assert "these costs leave out the warm-up" in outcome.stderr


@pytest.mark.parametrize("on_a_sample", [False, True])
def test_tuning_leaves_out_the_warm_up(monkeypatch, on_a_sample):
    """The first regime soon ends for good. At this discount, it decides the level unless a warm-up outlasts it."""

    def too_dear(*arguments):
        raise NotCheap

    if on_a_sample:
        monkeypatch.setattr(ExactObjective, "_score", too_dear)
    demand = pr.Markov(states=[constant(9), constant(3)], transitions=[[0.7, 0.3], [0, 1]])
    problem = scenario(demand, "long-run", lifetime=1, outdating=2, discount=0.5, unmet="lost")

    def level(warm_up):
        result = pr.compare(pr.load(problem, {"run.warm_up": warm_up}), [pr.BaseStock()], replications=30, exact=False)
        return result.policies[0].parameters["level"]

    assert (level(0), level(500)) == (9, 3)
