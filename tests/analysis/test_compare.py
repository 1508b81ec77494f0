import json

import pytest
from hypothesis import given, settings

import perishable as pr
from helpers import FORECASTS, PROCESSES, policies_for, problems, scenario

CLASSES = [each for name in pr.__all__ if isinstance(each := getattr(pr, name), type)]
KINDS = [each.kind for each in CLASSES if issubclass(each, pr.Policy) and each not in (pr.Policy, pr.Batched, pr.Table)]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def constant(units):
    return {"kind": "uniform", "low": units, "high": units}


def assert_within_five_errors(policy, *measures):
    for measure in measures:
        estimate, expected = getattr(policy.simulated, measure), getattr(policy.exact, measure)
        assert (estimate is None) == (expected is None) or expected < 1e-3
        if estimate and estimate.stderr:
            assert abs(estimate.mean - expected) <= 5 * estimate.stderr, (policy.name, measure)


@pytest.mark.slow
@settings(max_examples=30)
@given(problems(horizons=(4, "long-run"), capacity=[4, 5]))
def test_simulation_agrees_with_every_exact_value(problem):
    result = pr.compare(
        problem, [pr.Optimal(), *policies_for(problem)[1:5]], replications=2000 if problem.model.horizon else 60
    )
    assert (result.failures, result.replayed) == ((), 20)
    for policy in result.policies:
        assert_within_five_errors(
            policy, "cost", "cost_per_period", "fill_rate", "waste_rate", "life_at_issue", "shortage_periods"
        )
        assert sum(part.mean for part in policy.simulated.parts.values()) == pytest.approx(policy.simulated.cost.mean)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("demand", [*PROCESSES, "forecasts"])
def test_every_demand_with_every_policy_runs_or_is_refused_with_the_reason(demand, kind):
    policy = {"kind": kind} | ({"paths": 64, "base": {"kind": "ewa", "level": 3}} if kind == "rollout" else {})
    policy |= {"weights": [0.5, 1]} if kind == "weighted-stock" else {}
    problem = scenario(PROCESSES.get(demand, FORECASTS), 3, [policy], {"replications": 30}, lifetime=2, lead_time=1)
    if (demand, kind) == ("forecasts", "optimal"):
        with pytest.raises(pr.TooLargeError, match="forecasts take any real value"):
            pr.compare(problem)
    else:
        result = pr.compare(problem)
        assert (result.replayed, result.policies[0].exact is None) == (20, demand == "forecasts")


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [5, "long-run"])
@pytest.mark.parametrize("discount", [1, 0.8])
@pytest.mark.parametrize(
    ("demand", "keys"),
    [(constant(0), {}), (constant(3), {"lead_time": 0}), ({"kind": "poisson", "mean": 0}, {"lead_time": 1})],
)
def test_an_optimum_of_zero_gives_valid_json(horizon, discount, demand, keys):
    result = pr.compare(
        scenario(demand, horizon, discount=discount, lifetime=2, **keys),
        ["optimal", "look-ahead", "dual-balancing", "s-S"],
    )
    policies = json.loads(json.dumps(result.to_dict(), allow_nan=False))["policies"]
    assert {(each["exact"]["cost"], each["simulated"]["cost"]["mean"], each["gap_percent"]) for each in policies} == {
        (0, 0, None)
    }
    assert {each["agrees"] for each in policies} == {None if (horizon, discount) == ("long-run", 1) else True}
    assert (policies[0]["simulated"]["fill_rate"] is None) == (demand != constant(3))


def test_a_discounted_run_counts_all_that_matters():
    result = pr.compare(scenario(constant(2), "long-run", discount=0.99, lifetime=9), [pr.BaseStock(level=5)])
    assert result.policies[0].simulated.cost.mean == pytest.approx(3 / 0.01, rel=1e-10)
    assert result.policies[0].agrees


def test_salvage_can_make_the_cost_negative():
    problem = scenario(constant(1), 1, initial_stock=[0, 9], ordering=5, salvage=5)
    policy = pr.compare(problem, ["optimal"], precision="1%").policies[0]
    assert (policy.exact.cost, policy.simulated.cost.mean, policy.gap_percent) == (8 - 40, 8 - 40, None)


def test_one_replication_has_no_interval():
    result = pr.compare("thesis-backlog", replications=1)
    assert {(each.simulated.cost.low, each.agrees) for each in result.policies} == {(None, None)}
    assert "one sample can't show" in result.verdict
    json.dumps(result.to_dict(), allow_nan=False)


def test_one_long_path_gets_an_interval_by_batch_means():
    policy = pr.compare(
        scenario(horizon="long-run", run={"periods": 100_001}), [pr.BaseStock(level=7)], replications=1
    ).policies[0]
    assert policy.agrees
    assert 0 < policy.simulated.cost.half_width < 0.1


def test_a_small_sample_is_not_judged():
    assert [pr.compare("thesis-backlog", replications=count).policies[0].agrees for count in (300, 1000)] == [
        None,
        True,
    ]


def test_a_cost_too_rare_for_the_sample_is_not_judged():
    problem = scenario(pr.Pmf(values=[0, 1, 9], probabilities=[0.5, 0.5 - 1e-8, 1e-8]), shortage=1e8)
    policy = pr.compare(problem, [pr.BaseStock(level=1)]).policies[0]
    assert policy.exact.parts["shortage"] == pytest.approx(6 * 8)
    assert (policy.simulated.parts["shortage"].mean, policy.agrees) == (0, None)


@pytest.mark.parametrize("discount", [1, 1 - 1e-7])
def test_a_chain_that_settles_very_slowly_is_exact_and_not_blamed(discount):
    demand = {
        "kind": "markov",
        "states": [constant(1), pr.Uniform(low=2, high=4)],
        "transitions": [[1 - 3e-7, 3e-7], [1e-7, 1 - 1e-7]],
    }
    problem = scenario(
        demand, "long-run", lifetime=9, discount=discount, shortage=1, run={"periods": 1000, "warm_up": 0}
    )
    policy = pr.compare(problem, [pr.BaseStock(level=0)]).policies[0]
    # All demand waits one period. A quarter of the time it is 1, else 3; discounted, the first regime weighs 2/5.
    assert policy.exact.cost == pytest.approx(2.5 if discount == 1 else 2.2e7, rel=1e-6)
    assert policy.agrees is None


def test_a_rare_large_demand_is_not_blamed_on_an_engine():
    problem = scenario(pr.Pmf(values=[1, 1000], probabilities=[1 - 1e-6, 1e-6]))
    policy = pr.compare(problem, [pr.BaseStock(level=3)]).policies[0]
    assert (policy.simulated.cost.mean, policy.agrees) == (12, None)


@pytest.mark.parametrize("exact", [True, False])
def test_a_policy_is_not_called_cheapest_for_having_been_lucky(exact):
    problem = scenario(pr.Pmf(values=[0, 1, 2], probabilities=[0.5, 0.5 - 1e-8, 1e-8]), shortage=1e10, lifetime=9)
    result = pr.compare(problem, [pr.BaseStock(level=1, name="lucky"), pr.BaseStock(level=2, name="safe")], exact=exact)
    assert "'lucky' is cheapest in this run, but the difference from 'safe' could be chance" in result.verdict
    assert ("By exact cost, 'safe' is cheapest" in result.verdict) == exact
    assert any("'lucky'" in note for note in result.notes)


@pytest.mark.parametrize("policy", [pr.Optimal(), pr.LookAhead(), pr.BaseStock(level=4)])
def test_a_backlog_that_grows_for_ever_still_has_a_discounted_cost(policy):
    found = pr.compare(scenario(pr.Uniform(low=0, high=3), "long-run", capacity=0, discount=0.9), [policy]).policies[0]
    # The backlog is 1.5 t in period t, and the sum of t 0.9^(t-1) is 100.
    assert (found.exact.cost, found.exact.cost_per_period, found.agrees) == (pytest.approx(1500), None, True)


def test_a_policy_that_never_catches_up_has_no_average_cost():
    result = pr.compare(scenario(horizon="long-run"), [pr.SS(level=0, reorder_point=-(10**8))], replications=2)
    assert any("has no exact value: the backlog grows for ever." in note for note in result.notes)


def test_a_shortage_that_was_never_seen_gets_a_bound():
    found = pr.compare(scenario(horizon=1), [pr.BaseStock(level=8)], replications=300).policies[0].simulated
    assert (found.fill_rate.mean, found.fill_rate.high, found.waste_rate.low) == (1, 1, 0)
    assert found.waste_rate.high == pytest.approx(1 - found.fill_rate.low) == pytest.approx(1 - 0.05 ** (1 / 300))


def test_start_up_bias_is_noted_when_it_shows():
    def notes(**run):
        problem = scenario(horizon="long-run", initial_stock=[90, 90], run={"periods": 100} | run)
        return " ".join(pr.compare(problem, [pr.BaseStock(level=7)], exact=False).notes)

    assert "Start-up bias" in notes(warm_up=0)
    assert "Start-up bias" not in notes()


def test_the_warm_up_is_in_whole_cycles_and_suits_slow_demand():
    assert (
        pr.compare(scenario(horizon="long-run", capacity=[9] * 7, run={"warm_up": 10}), [pr.BaseStock(level=7)]).warm_up
        == 14
    )
    slow = PROCESSES["markov"] | {"transitions": [[0.995, 0.005], [0.005, 0.995]]}
    assert pr.compare(scenario(slow, "long-run"), [pr.BaseStock(level=3)], exact=False).warm_up >= 1000


@pytest.mark.parametrize(
    "problem",
    [scenario(), scenario(horizon="long-run"), scenario(initial_stock=[0, 30], horizon=1, ordering=9, salvage=9)],
)
def test_precision_is_met(problem):
    result = pr.compare(problem, [pr.BaseStock(level=7)], precision="0.2%")
    cost = result.policies[0].simulated.cost
    assert 0.0008 < cost.half_width / abs(cost.mean) <= 0.002
    assert not result.notes


def test_precision_near_a_cost_of_zero_goes_by_the_spread():
    # Half the paths hold a unit and are paid 2 for it; the others are 1 short, which is also bought back at 2.
    problem = scenario(
        pr.Pmf(values=[0, 2], probabilities=[0.5, 0.5]),
        1,
        initial_stock=[0, 1],
        holding=0,
        shortage=0,
        ordering=2,
        salvage=2,
    )
    result = pr.compare(problem, [pr.BaseStock(level=-9)], precision="1%")
    assert result.policies[0].simulated.cost.half_width <= 0.02
    assert sum("near zero" in note for note in result.notes) == 1


def test_policies_of_one_kind_get_names_of_their_own():
    policies = [pr.BaseStock(level=6), pr.BaseStock(level=7), lambda state: 1, lambda state: 2]
    names = ["base-stock level=6", "base-stock level=7", "lambda", "lambda (2)"]
    assert pr.compare("thesis-backlog", policies, replications=2).summary.index.tolist() == names


def test_a_trace_is_a_replication_of_compare():
    problem = scenario(discount=0.9, ordering=1, salvage=1, policies=[pr.DualBalancing()])
    costs = [pr.trace(problem, replication=index).cost for index in range(3)]
    assert pr.compare(problem, replications=3).policies[0].simulated.cost.mean == pytest.approx(sum(costs) / 3)


def test_a_notebook_shows_a_table_and_keeps_text_as_text():
    page = pr.compare("thesis-backlog", [pr.BaseStock(level=7, name="<b>mine</b>")], replications=2)._repr_html_()
    assert "<table" in page
    assert "<b>" not in page
