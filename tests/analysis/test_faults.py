"""Faults that are put in on purpose must fail a cross-check, and what is no fault must not."""

import json
from dataclasses import replace

import pytest
import tomli_w
from hypothesis import given, settings

import perishable as pr
from helpers import command, exact, problems, scenario
from perishable.analysis.evaluation.checks import limit
from perishable.analysis.evaluation.checks.agreement import limit_again
from perishable.analysis.evaluation.exact.evaluation import Evaluation
from perishable.analysis.evaluation.stats.tally import Tally
from perishable.policies.optimal import policy as optimal
from perishable.policies.optimal.bellman import Bellman
from perishable.policies.optimal.space import StateSpace
from perishable.simulator.compiled import fleet, kernels
from perishable.simulator.compiled.sums import Sums
from perishable.simulator.demand.sampler import Sampler
from perishable.simulator.flows import Flow

SHORT_RUN = {"periods": 500, "replications": 100}
BEYOND_REACH = scenario(
    pr.NegativeBinomial(mean=100, size=25),
    "long-run",
    [pr.BaseStock(level=260)],
    SHORT_RUN,
    lifetime=35,
    lead_time=1,
    unmet="lost",
)


def constant(units):
    return pr.Uniform(low=units, high=units)


@pytest.fixture
def run(tmp_path):
    def run(problem, name="compare"):
        (tmp_path / "scenario.toml").write_text(tomli_w.dumps(problem.as_table()))
        return command(name, tmp_path / "scenario.toml", "--json")

    return run


def first_policy(outcome):
    return json.loads(outcome.stdout)["policies"][0]


def raise_the_sampler(monkeypatch, units):
    in_turn = Sampler.in_turn
    monkeypatch.setattr(Sampler, "in_turn", lambda *arguments: in_turn(*arguments) + units)


def scale_in_the_tally(monkeypatch, flow, factor):
    add = Tally.add

    def scaled(self, totals):
        totals = replace(totals, counts=totals.counts.copy(), discounted=totals.discounted.copy())
        totals.counts[:, flow] *= factor
        totals.discounted[:, flow] *= factor
        add(self, totals)

    monkeypatch.setattr(Tally, "add", scaled)


def misprice_the_bellman_equation(monkeypatch, **costs):
    start = Bellman.__init__

    def mispriced(self, space):
        start(self, StateSpace(replace(space.model, costs=space.model.costs.replace(**costs)), space.bounds))

    monkeypatch.setattr(Bellman, "__init__", mispriced)


@pytest.mark.parametrize("demand", [pr.Poisson(mean=3), constant(3)], ids=["varying", "constant"])
@pytest.mark.parametrize("discount", [1, 0.9])
def test_a_stationary_solver_that_doubles_is_not_taken_for_a_short_run(run, monkeypatch, demand, discount):
    settle = Evaluation._settle

    def doubled(self, weight):
        settled = settle(self, weight)
        return settled._replace(flows=2 * settled.flows)

    monkeypatch.setattr(Evaluation, "_settle", doubled)
    outcome = run(scenario(demand, "long-run", [pr.BaseStock(level=5)], SHORT_RUN, discount=discount, unmet="lost"))
    assert (outcome.exit_code, first_policy(outcome)["agrees"]) == (1, False)
    assert "Worked out another way" in outcome.stderr
    assert "Raise" not in outcome.stderr


@pytest.mark.parametrize(("chance", "agrees"), [(7e-4, False), (1e-4, True)])
def test_a_rare_shortage_tallied_a_hundred_times_over_fails(run, monkeypatch, chance, agrees):
    """Six such events widen the standard error enough to hide themselves, and only the period check sees them."""
    demand = pr.Pmf(values=[0, 1, 3], probabilities=[0.5, 0.5 - chance, chance])
    scale_in_the_tally(monkeypatch, Flow.SHORT, 100)
    outcome = run(scenario(demand, 6, [pr.BaseStock(level=2)], shortage=1000, lifetime=9, unmet="lost"))
    policy = first_policy(outcome)
    assert (outcome.exit_code, policy["agrees"], policy["period_check"]["agrees"]) == (1, agrees, False)
    assert "too small" not in outcome.stderr


def test_a_shortage_that_is_never_tallied_is_too_common_to_be_excused(run, monkeypatch):
    demand = pr.Pmf(values=[0, 1, 3], probabilities=[0.5, 0.499, 0.001])  # 60 times in the run
    scale_in_the_tally(monkeypatch, Flow.SHORT, 0)
    outcome = run(scenario(demand, 6, [pr.BaseStock(level=2)], shortage=1000, lifetime=9, unmet="lost"))
    assert (outcome.exit_code, first_policy(outcome)["agrees"]) == (1, False)


def test_a_sampler_two_units_high_fails_under_constant_demand(run, monkeypatch):
    raise_the_sampler(monkeypatch, 2)
    outcome = run(scenario(constant(3), "long-run", [pr.BaseStock(level=4)], SHORT_RUN, holding=0.2, unmet="lost"))
    policy = first_policy(outcome)
    assert (policy["simulated"]["cost"]["mean"], policy["exact"]["cost"]) == (10, pytest.approx(0.2))
    assert (outcome.exit_code, policy["agrees"], policy["period_check"]["agrees"]) == (1, False, False)


@pytest.mark.parametrize("costs", [{"shortage": 5}, {"holding": 1.1}], ids=["too low", "too high"])
@pytest.mark.parametrize(
    ("name", "policies"), [("compare", [pr.Optimal()]), ("compare", [pr.BaseStock(level=3)]), ("solve", None)]
)
def test_a_wrong_cost_in_the_dynamic_program_fails(run, monkeypatch, costs, name, policies):
    misprice_the_bellman_equation(monkeypatch, **costs)
    outcome = run(scenario(policies=policies, run={"replications": 50}), name)
    assert outcome.exit_code == 1
    assert "but its own policy costs" in outcome.stderr


def test_a_policy_that_beats_the_optimum_fails(run, monkeypatch):
    """This program is right about its own policy, but may not order more than 4."""
    solve_within = optimal.solve_within

    def hobbled(model, *rest):
        return solve_within(replace(model, system=model.system.replace(capacity=4)), *rest)

    monkeypatch.setattr(optimal, "solve_within", hobbled)
    outcome = run(scenario(policies=[pr.Optimal(), pr.BaseStock(level=7)], unmet="lost", run={"replications": 50}))
    assert outcome.exit_code == 1
    assert "is below the optimum" in outcome.stderr
    assert "its own policy" not in outcome.stderr


def test_a_job_beyond_exact_reach_is_still_checked(run):
    outcome = run(BEYOND_REACH)
    policy = first_policy(outcome)
    assert (outcome.exit_code, policy["exact"], policy["period_check"]["agrees"]) == (0, None, True)
    assert "There are no gaps, since the optimum is out of reach" in outcome.stderr


@pytest.mark.parametrize("fault", ["sampler", "tally", "prices"])
@pytest.mark.parametrize("issuing", ["fifo", 0.6])
def test_a_fault_beyond_exact_reach_fails(run, monkeypatch, fault, issuing):
    if fault == "sampler":
        raise_the_sampler(monkeypatch, 2)
    elif fault == "tally":
        scale_in_the_tally(monkeypatch, Flow.SHORT, 2)
    else:
        monkeypatch.setattr(pr.Costs, "prices", property(lambda costs: (0, 0, 1.001, 10, 20)))
    outcome = run(pr.load(BEYOND_REACH, {"system.issuing": issuing}))
    policy = first_policy(outcome)
    assert (outcome.exit_code, policy["exact"], policy["period_check"]["agrees"]) == (1, None, False)


def test_a_fault_fails_a_stress_test(run, monkeypatch):
    raise_the_sampler(monkeypatch, 2)
    assert run(BEYOND_REACH.replace(stress=[{"name": "Newest first", "issuing": "lifo"}]), "stress").exit_code == 1


def test_paths_that_do_not_vary_are_held_to_the_periods_that_they_ran():
    # 11 units last 11 periods, and hold 10, 9, ... 0: a mean of 5. The first 200 periods are 18 rounds, 10 and 9.
    run = {"periods": 200, "warm_up": 0, "replications": 30}
    problem = scenario(constant(1), "long-run", run=run, lifetime=12, unmet="lost")
    result = pr.compare(problem, [pr.SS(level=11, reorder_point=0)])
    (policy,) = result.policies
    assert (policy.exact.cost, policy.simulated.cost.mean) == pytest.approx((5, 5.045))
    assert (policy.agrees, result.failures) == (None, ())
    assert any("the exact cost of the periods simulated is 5.045" in note for note in result.notes)


@pytest.mark.parametrize("horizon", [6, "long-run"])
def test_a_demand_too_rare_to_be_met_is_no_fault_though_it_causes_no_shortage(horizon):
    run = SHORT_RUN if horizon == "long-run" else {"replications": 1000}
    demand = pr.Pmf(values=[1, 2], probabilities=[1 - 1e-8, 1e-8])
    result = pr.compare(scenario(demand, horizon, lifetime=5, run=run), [pr.BaseStock(level=3)])
    assert (result.policies[0].agrees, result.failures) == (None, ())
    assert any("too small to show" in note for note in result.notes)


@pytest.mark.parametrize("most_factored", [0, 6000], ids=["iterated", "factored"])
@pytest.mark.parametrize(("discount", "cost"), [(1, 2.5), (0.5, (1 + 0.5 * 4) / (1 - 0.25))])
def test_the_second_solution_of_the_long_run_is_that_worked_by_hand(monkeypatch, most_factored, discount, cost):
    # With no stock, each period's demand is lost: 1 unit and then a mean of 4, in turn.
    monkeypatch.setattr(limit, "MOST_FACTORED", most_factored)
    demand = pr.Markov(states=[constant(1), pr.Uniform(low=3, high=5)], transitions=[[0, 1], [1, 0]])
    model = scenario(demand, "long-run", unmet="lost", shortage=1, discount=discount, capacity=[1, 2, 3]).model
    assert limit_again(model, pr.BaseStock(level=0).plan(model)) == pytest.approx(cost)


@settings(max_examples=15)
@given(problems(horizons=("long-run",), capacity=[4, 5]))
def test_the_two_solutions_of_the_long_run_agree(problem):
    policy = pr.DualBalancing()
    assert limit_again(problem.model, policy.plan(problem.model)) == pytest.approx(exact(problem, policy).cost)


def test_the_second_solution_weighs_regimes_that_never_meet():
    transitions = [[0.2, 0.6, 0.2], [0, 1, 0], [0, 0, 1]]
    demand = pr.Markov(states=[constant(0), pr.Poisson(mean=1), pr.Poisson(mean=9)], transitions=transitions)
    model = scenario(demand, "long-run", unmet="lost", shortage=1).model
    assert limit_again(model, pr.BaseStock(level=0).plan(model)) == pytest.approx(0.75 * 1 + 0.25 * 9, rel=1e-5)


def test_an_engine_that_ignores_an_event_fails_the_cross_check(monkeypatch):
    monkeypatch.setattr(fleet.Fleet, "_go_by", lambda self, model: None)
    keys = {"lifetime": 5, "unmet": "lost", "lead_time": 1, "ordering": 2}
    steady = scenario(
        constant(10),
        "long-run",
        [pr.BaseStock(level=25)],
        {"replications": 30, "periods": 140, "warm_up": 1000},
        **keys,
    )
    outage = {"name": "event", "event": {"periods": 3}, "capacity": 0}
    with pytest.warns(pr.CrossCheckWarning, match="The engines differ"):
        result = pr.stress(steady, cases=[outage])
    assert result.failures[0].startswith("event: ")


@pytest.mark.parametrize(("key", "words"), [("missed", "not delivered"), ("late", "late")])
def test_the_period_check_sees_a_supplier_that_fails_too_often(key, words, monkeypatch):
    monkeypatch.setattr(fleet, "threshold", lambda chance: round(1.3 * chance * 2**32))
    with pytest.warns(pr.CrossCheckWarning):
        result = pr.compare(scenario(supply={key: 0.1}), [pr.BaseStock(level=6)], engine="compiled")
    assert result.policies[0].period_check.agrees is False
    assert any(words in failure and "law of supply" in failure for failure in result.failures)


def test_a_broken_engine_fails_the_replay(monkeypatch):
    advance = kernels.advance

    def miscounting(*arguments):
        [sums] = [each for each in arguments if isinstance(each, Sums)]
        sums.counts[Flow.LIFE_AT_ISSUE, 3] += 1
        return advance(*arguments)

    monkeypatch.setattr(kernels, "advance", miscounting)
    result = command("compare", "thesis-backlog", "--json")
    assert (result.exit_code, json.loads(result.stdout)["replayed"]) == (1, 0)
    assert "The engines differ under 'optimal' in replication 3" in result.stderr


def test_a_fault_that_both_engines_share_fails_the_exact_check(monkeypatch):
    in_turn = Sampler.in_turn
    monkeypatch.setattr(Sampler, "in_turn", lambda *arguments: in_turn(*arguments) + 1)
    result = command("compare", "thesis-backlog")
    assert result.exit_code == 1
    assert "NO" in result.stdout
    with pytest.warns(pr.CrossCheckWarning, match="not agree with the"):
        assert pr.compare("thesis-backlog").failures
