"""`Batched` agents, and functions that call built-in policies."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import perishable as pr
from helpers import PROCESSES, SMALL, brute_force_cost, exact, scenario, supply_problems


def base_stock(problem, level):
    """As an agent. It raises its own small orders, as the rule does."""
    system = problem.system

    def agent(observations):
        position = observations[:, : system.batches].sum(axis=1) - observations[:, system.batches]
        wanted = np.where(position < level, np.maximum(level - position, system.min_order), 0)
        return np.ceil(wanted / system.case_pack)

    return pr.Batched(agent)


@given(supply_problems())
@settings(max_examples=25)
def test_batched_base_stock_has_the_exact_cost_of_base_stock(problem):
    assert exact(problem, base_stock(problem, 5)).cost == exact(problem, pr.BaseStock(level=5)).cost


def test_batched_runs_compiled_and_has_the_cost_of_brute_force():
    problem = scenario(SMALL, 4, lead_time=1, capacity=[3, 2])
    result = pr.compare(problem, [base_stock(problem, 4)], replications=2000)
    cost = brute_force_cost(problem, lambda position, capacity: min(max(4 - position, 0), capacity))
    assert (result.engine, result.replayed, result["agent"].agrees) == ("compiled", 20, True)
    assert result["agent"].exact.cost == pytest.approx(cost, rel=1e-12)


def test_an_agent_may_go_by_the_period_and_the_signal():
    problem = scenario(PROCESSES["markov"], 5, capacity=[9, 9], unmet="lost")

    def function(state):
        return (state.period - 1) % 2 + (6 - state.period) // 3 + 2 * state.signal

    agent = pr.Batched(lambda seen: seen[:, 3] + seen[:, 4] // 3 + 2 * seen[:, 5])
    assert exact(problem, agent).cost == pytest.approx(exact(problem, function).cost, rel=1e-12)


@pytest.mark.parametrize("supply", [None, {"outage": {"starts": 0.2, "ends": 0.5}}])
def test_under_stress_an_agent_sees_what_it_was_trained_on_and_keeps_to_the_cases_limits(supply):
    problem = scenario(SMALL, 4, capacity=2, supply=supply)
    shapes = set()
    rule = base_stock(problem, 5).function
    agent = pr.Batched(lambda observations: shapes.add(observations.shape[1]) or rule(observations), name="agent")
    cases = [
        {"name": "More room", "capacity": [6, 1, 0]},
        {"name": "Outages", "supply": {"outage": {"starts": 0.5, "ends": 0.5, "capacity": 1}}},
        {"name": "Sure", "supply": {}, "demand": PROCESSES["markov"]},
    ]
    result = pr.stress(problem, [agent, pr.BaseStock(level=5)], cases=cases, replications=50)
    assert shapes == {5 if supply else 4}
    for case in cases:
        met = result[case["name"]]
        assert met["agent"].exact.cost == pytest.approx(met["base-stock"].exact.cost, rel=1e-12)
        assert met["agent"].simulated.cost == met["base-stock"].simulated.cost


def test_an_agent_meets_a_stress_case_that_hides_the_regime():
    problem = scenario(PROCESSES["markov"])
    policies = [base_stock(problem, 3), pr.BaseStock(level=3)]
    agent, rule = pr.stress(problem, policies, cases=[{"name": "Plain", "demand": SMALL}])["Plain"].policies
    assert agent.simulated.cost == rule.simulated.cost


def test_an_agent_serves_as_a_rollouts_base_and_in_order_and_backtest():
    problem = scenario(SMALL, 4, unmet="lost")
    sales = pd.Series([4, 1, 3, 0] * 14, pd.date_range("2025-01-06", periods=56), name="sold")

    def results(policy):
        rollout = pr.Rollout(base=policy, paths=256, steps=1)
        replayed = pr.backtest(problem, sales, [policy], model="poisson").policies[0]
        return exact(problem, rollout).cost, pr.order(problem, [1, 2], policy=policy).order, replayed.cost_per_period

    assert results(base_stock(problem, 5)) == results(pr.BaseStock(level=5))
    notes = pr.backtest(problem, sales, [base_stock(problem, 5)], model="poisson").notes
    assert any(note.endswith("as the columns stock_1, stock_2, backlog.") for note in notes)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda seen: seen[:, 0] - 1, r"returned -1 in period 1, stock \[0, 0\]"),
        (lambda seen: seen[:, 0] + 0.5, "returned 0.5 in"),
        (lambda seen: seen[:, 0] + np.inf, "returned inf in"),
        (lambda seen: seen, "one action for each observation"),
        (lambda seen: (seen[:, 0], None), "give the first"),
        (lambda seen: seen[:, 9], "IndexError.*stock_1, stock_2, backlog, periods_left"),
        (lambda seen: np.random.default_rng().integers(1000, size=len(seen)), "turn off exploration"),
    ],
)
def test_a_bad_agent_is_named_with_its_fault(function, cause):
    with pytest.raises(pr.PolicyError, match=f"'mine'.*{cause}"):
        pr.compare(scenario(), [pr.Batched(function, name="mine")], replications=20)


def test_an_agent_may_be_an_object_that_does_not_hash_and_may_change_its_argument():
    @dataclass
    class Agent:
        weights: np.ndarray

        def __call__(self, observations):
            observations += 1
            return (observations[:, :1] * self.weights).astype(np.uint8)

    agents = [pr.Batched(Agent(np.array([units]))) for units in (2, 3)]
    result = pr.compare(scenario([[9, 9]], 2, unmet="lost"), agents)
    assert result.replication_costs.to_dict("list") == {"Agent": [140], "Agent (2)": [120]}


def test_a_huge_action_is_cut_down():
    agent = pr.Batched(lambda seen: np.full(len(seen), 1e30))
    assert pr.trace(scenario(capacity=7, case_pack=2), agent).periods[0]["order"] == 6


@pytest.mark.parametrize("order", [np.int8(3), np.float32(3), np.array(3), pr.Randomised(np.array(2), np.array(1.0))])
def test_a_numpy_scalar_is_an_order(order):
    period = pr.trace(scenario(), lambda state: order).periods[0]
    assert (period["order"], type(period["order"])) == (3, int)


@pytest.mark.parametrize("order", [np.array(2.5), np.array(True), np.array([1, 2])])
def test_a_numpy_scalar_is_checked_as_any_order(order):
    with pytest.raises(pr.PolicyError, match="an order must be a"):
        pr.trace(scenario(), lambda state: order)


@pytest.mark.parametrize("policy", [pr.Optimal(), pr.LookAhead(), pr.DualBalancing(), pr.EWA(level=4), pr.BaseStock()])
def test_a_function_that_calls_a_policy_is_that_policy(policy):
    outage = {"outage": {"starts": 0.2, "ends": 0.5, "capacity": 1}}
    problem = scenario(PROCESSES["markov"], 4, lead_time=1, supply=outage)
    cases = [{"name": "As planned"}, {"name": "Tight", "capacity": [2, 1], "supply": {}}]
    result = pr.stress(problem, [policy, lambda state: policy(state)], cases=cases, replications=30)
    for case in cases:
        itself, calling = result[case["name"]].policies
        assert calling.exact.cost == pytest.approx(itself.exact.cost, rel=1e-12)
        assert calling.simulated.cost == itself.simulated.cost


def one_more(state):
    return pr.BaseStock(level=5)(state) + 1


def nothing(observations):
    return observations[:, 0] * 0


def test_a_comparison_of_functions_can_be_pickled():
    result = pr.compare(scenario(), [one_more, pr.Batched(nothing)], replications=5)
    again = pickle.loads(pickle.dumps(result))
    assert again.replication_costs.equals(result.replication_costs)
    assert np.array_equal(again.visits()["one_more"].orders, result.visits()["one_more"].orders)


def test_a_function_may_ask_about_other_stock():
    def without_the_oldest(state):
        return pr.BaseStock(level=7)(replace(state, stock=(0, state.stock[1])))

    assert pr.trace(scenario(initial_stock=[3, 2]), without_the_oldest).periods[0]["order"] == 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"stock": (1,)}, "keep their lengths"), ({"backlog": -1}, "from 0 to"), ({"signal": 3}, "must stay")],
)
def test_a_state_that_cannot_be_is_refused(change, cause):
    with pytest.raises(pr.PolicyError, match=cause):
        pr.trace(scenario(), lambda state: pr.LookAhead()(replace(state, **change)))


def test_a_policy_is_called_only_inside_a_function():
    states = []
    pr.trace(scenario(), lambda state: states.append(state) or 0)
    with pytest.raises(pr.InputError, match="only inside a function"):
        pr.LookAhead()(states[0])


def test_a_called_policy_that_needs_a_hidden_signal_says_so():
    with pytest.raises(pr.PolicyError, match="this stress case hides"):
        pr.stress(scenario(PROCESSES["markov"]), [lambda s: pr.LookAhead()(s)], cases=[{"name": "a", "demand": SMALL}])


@pytest.mark.parametrize(("horizon", "run"), [(6, {}), ("long-run", {"periods": 403, "warm_up": 0})])
def test_each_replications_cost_is_that_of_its_trace(horizon, run):
    """The few long paths are cut into batches, which must be put together again."""
    problem = scenario(horizon=horizon, run=run)
    rule = pr.BaseStock(level=6)
    costs = pr.compare(problem, [rule], replications=3, exact=False).replication_costs["base-stock"]
    traces = [pr.trace(problem, rule, number, periods=run.get("periods")) for number in range(3)]
    assert costs.tolist() == pytest.approx([path.cost / run.get("periods", 1) for path in traces])
