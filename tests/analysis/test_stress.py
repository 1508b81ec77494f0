import json
from typing import ClassVar

import numpy as np
import pytest

import perishable as pr
from helpers import FORECASTS, PROCESSES, SMALL, brute_force_cost, scenario

POLICIES = [pr.Optimal(), pr.LookAhead(), pr.DualBalancing(), pr.EWA(level=4)]
BIGGER = {"kind": "uniform", "low": 0, "high": 7}
UP = "Demand up a quarter"
DOWN = "Demand down a quarter"
WIDER = "More variable demand"
STREAKY = "Busy and quiet spells"
SURGES = "Surges: 1 period in 20 doubles"
UNABLE_TO_EXPRESS = {"advance": {STREAKY}, "forecast-evolution": {STREAKY, SURGES}}


@pytest.mark.slow
def test_a_policy_is_judged_against_the_optimum_for_what_it_meets():
    case = {"name": "other", "demand": SMALL, "issuing": "lifo", "arrival_life": [0.2, 0.3, 0.5]}
    result = pr.stress(scenario(horizon=3), [pr.BaseStock(), pr.BaseStock(level=3, name="low")], cases=[case])
    met = scenario(SMALL, 3, issuing="lifo", arrival_life=[0.2, 0.3, 0.5])
    level = pr.compare(scenario(horizon=3), [pr.BaseStock()]).policies[0].parameters["level"]
    cost, optimum = brute_force_cost(met, lambda position, _: max(level - position, 0)), brute_force_cost(met)
    assert result["other"]["base-stock"].exact.cost == pytest.approx(cost)
    assert result.regret.loc["base-stock", "other"] == pytest.approx(100 * (cost / optimum - 1))
    assert result.most_robust == "low"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planned", "met"),
    [
        (SMALL, BIGGER),
        (PROCESSES["seasonal"], PROCESSES["markov"]),
        (PROCESSES["autoregressive"], BIGGER),
        (PROCESSES["autoregressive"], PROCESSES["markov"] | {"states": [SMALL, BIGGER]}),
        (PROCESSES["autoregressive"], PROCESSES["autoregressive"] | {"mean": 5, "max": 8}),
        (PROCESSES["markov"], PROCESSES["markov"] | {"states": [SMALL, BIGGER]}),
        (PROCESSES["advance"], {"kind": "advance", "ahead": [SMALL] * 3}),
    ],
)
def test_policies_stay_correct_beyond_their_plans(planned, met):
    comparison = pr.stress(
        scenario(planned, 5, POLICIES, lead_time=1, lifetime=2), cases=[{"name": "met", "demand": met}]
    )["met"]
    assert (comparison.failures, comparison.replayed) == ((), 20)
    assert all(policy.agrees and policy.gap_percent >= 0 for policy in comparison.policies)


def test_an_autoregressive_plan_sees_the_last_demand_of_any_process():
    seen = []
    problem = scenario(PROCESSES["autoregressive"], 3, [lambda state: seen.append(state.signal) or 0])
    pr.stress(problem, cases=[{"name": "met", "demand": [[9, 4, 6]]}])
    assert seen == [1, 9, 4]


def constant(units):
    return {"kind": "uniform", "low": units, "high": units}


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_plan_for_regimes_acts_on_the_one_that_past_demand_makes_likeliest(engine):
    regimes = {"kind": "markov", "states": [constant(2), constant(6)], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
    problem = scenario(regimes, 6, [pr.Optimal()], lifetime=1, unmet="lost", holding=0, shortage=1, outdating=100)
    # It orders 2 at first, and then what the regime nearest to the last demand has: 2, 6, 6, 2, 2, 6.
    met = pr.stress(problem, cases=[{"name": "met", "demand": [[6, 9, 2, 0, 5, 6]]}], engine=engine)["met"]
    assert met["optimal"].cost == 4 + 3 + 400 + 200 + 3 + 0


def test_one_odd_demand_does_not_outweigh_a_long_spell():
    quiet = {"kind": "pmf", "values": [1, 5], "probabilities": [0.8, 0.2]}
    busy = {"kind": "pmf", "values": [1, 5], "probabilities": [0.2, 0.8]}
    regimes = {"kind": "markov", "states": [quiet, busy], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
    problem = scenario(regimes, 5, [pr.Optimal()], lifetime=1, unmet="lost", holding=0, shortage=1, outdating=1)
    # The chance of the busy regime is 0, 0.1, 0.35, 0.64 and 0.80, so it orders 1, 1, 1, 5, 5.
    met = pr.stress(problem, cases=[{"name": "met", "demand": [[5, 5, 5, 5, 5]]}])["met"]
    assert (met["optimal"].cost, met.failures) == (12, ())


@pytest.mark.parametrize(
    "planned",
    [
        {"kind": "advance", "ahead": [constant(1), {"kind": "uniform", "low": 2, "high": 6}]},
        {"kind": "forecast-evolution", "mean": 5, "revision_sd": [0, 2]},
    ],
)
def test_a_plan_for_announcements_or_forecasts_sees_their_means(planned):
    problem = scenario(planned, 4, [pr.LookAhead()], lifetime=1, unmet="lost")
    [policy] = pr.stress(problem, cases=[{"name": "met", "demand": constant(7)}], replications=5)["met"].policies
    assert policy.exact.cost == policy.simulated.cost.mean == 4 * 2 * 10  # it orders 5 a period


class Unreadable(pr.Markov):
    infers_signal: ClassVar[bool] = False


def test_a_plan_that_needs_a_signal_which_nothing_stands_for_is_refused():
    regimes = Unreadable(states=[SMALL, BIGGER], transitions=[[0.7, 0.3], [0.4, 0.6]])
    problem = scenario(regimes, 3, stress=[{"name": "flat", "demand": SMALL}], lifetime=1)
    with pytest.raises(pr.InputError, match="'flat' can't be run: 'look-ahead' orders from the regime"):
        pr.stress(problem, [pr.LookAhead()])
    by_default = pr.stress(problem)
    assert by_default["flat"].summary.index.tolist() == ["base-stock"]
    assert any("left out" in note for note in by_default.notes)


def test_an_unstable_case_is_reported_and_the_others_go_on():
    cases = [{"name": "too much", "demand": BIGGER}, {"name": "fine", "issuing": "lifo"}]
    result = pr.stress(scenario(SMALL, "long-run", [pr.BaseStock(level=3)], capacity=3), cases=cases)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))["cases"]
    assert [(case["unstable"], len(case["policies"])) for case in found] == [(True, 0), (False, 1)]


def standard_cases(demand):
    result = pr.stress(scenario(demand, 3), [pr.BaseStock(level=3)], replications=2, exact=False)
    return {case.name: case.comparison.stress_case.demand for case in result.cases}, result.notes


def test_the_standard_cases_do_what_their_names_say():
    cases, _ = standard_cases(pr.Poisson(mean=8))
    assert [cases[name].moments.mean for name in (UP, DOWN, WIDER, STREAKY, SURGES)] == pytest.approx(
        [10, 6, 8, 8, 8.4]
    )
    assert cases[WIDER].moments.variance > 16
    assert cases[STREAKY].moments.variance == pytest.approx(8)
    means = cases[STREAKY].means(1, np.array([[1, 2]]), 3)
    assert (means[:, 0] < 7).all()
    assert (means[:, 1] > 9).all()


@pytest.mark.parametrize("demand", [*PROCESSES.values(), FORECASTS])
def test_the_standard_cases_suit_every_kind_of_demand(demand):
    result = pr.stress(scenario(demand, 3, [pr.LookAhead(), pr.BaseStock(level=3)]), replications=50)
    expressed = {UP, DOWN, WIDER, STREAKY, SURGES} - UNABLE_TO_EXPRESS.get(demand["kind"], set())
    assert result.regret.shape == (2, len(expressed))
    assert set(result.regret.columns) == expressed
    assert result.most_robust in result.regret.dropna().index
    assert not result.failures


class Steady(pr.Demand):
    kind: ClassVar[str] = "steady"
    units: int

    @property
    def moments(self):
        return pr.Uniform(low=self.units, high=self.units).moments

    @property
    def largest(self):
        return self.units

    def sample(self, streams, first, periods, signal):
        lanes = len(streams)
        return np.full((periods, lanes), self.units, np.int32), np.zeros((periods + 1, 0, lanes), np.int32)

    def with_mean_times(self, factor):
        return self.replace(units=round(self.units * factor))


def test_a_users_demand_gets_the_cases_that_it_states_and_a_note_on_each_other():
    cases, notes = standard_cases(Steady(units=8))
    assert cases == {UP: Steady(units=10), DOWN: Steady(units=6)}
    left_out = [note.split("'")[1] for note in notes if note.code == "stress-case-left-out"]
    assert left_out == [WIDER, STREAKY, SURGES]


def test_a_cases_note_keeps_its_code_after_the_cases_name():
    problem = scenario(SMALL, "long-run", [pr.BaseStock(level=3)], capacity=3)
    notes = pr.stress(problem, cases=[{"name": "too much", "demand": BIGGER}]).notes
    [note] = [note for note in notes if note.startswith("too much: ")]
    assert note.code == "unstable"


@pytest.mark.slow
@pytest.mark.parametrize("precision", [None, "20%"])
def test_no_cases_figures_depend_on_the_other_cases(precision):
    run = {"replications": 40, "periods": 200}
    problem = scenario(SMALL, "long-run", [pr.BaseStock(level=6), pr.BaseStock(level=7)], run, capacity=3, lifetime=2)
    known = {"name": "known", "issuing": "lifo"}
    beyond = {"name": "beyond", "demand": FORECASTS | {"mean": 2.5}}  # no optimum, and a longer warm-up
    both, *alone = (
        pr.stress(problem, cases=cases, precision=precision) for cases in ([beyond, known], [beyond], [known])
    )
    assert both.to_dict()["cases"] == [each.to_dict()["cases"][0] for each in alone]
    assert both["beyond"].warm_up > both["known"].warm_up
    for each in alone:
        assert both.regret[each.regret.columns].equals(each.regret)

    without, with_optimum = (case["policies"][0] for case in both.to_dict()["cases"])
    assert without["regret"] == without["over_cheapest_percent"] == 0
    assert with_optimum["regret"] == with_optimum["gap_percent"] > with_optimum["over_cheapest_percent"] == 0
    assert both.baseline == "the optimum for the demand met in 'known', and the cheapest policy in 'beyond'"


@pytest.mark.parametrize("extra", [2, 0.5, {"kind": "binomial", "n": 1, "p": 0.5}])
def test_extra_demand_is_added_to_each_periods(extra):
    total = pr.Uniform(low=3, high=3) if extra == 2 else pr.Uniform(low=1, high=2)
    result = pr.stress(
        scenario(constant(1), 3), [pr.BaseStock(level=2)], cases=[{"name": "more", "extra_demand": extra}]
    )
    [policy] = result["more"].policies
    met = scenario(total, 3)
    assert policy.exact.cost == pytest.approx(brute_force_cost(met, lambda position, _: max(2 - position, 0)))
    assert result["more"].optimum == pytest.approx(brute_force_cost(met))
    assert (result.failures, policy.agrees) == ((), True)


@pytest.mark.parametrize("demand", [*PROCESSES.values(), FORECASTS, {"kind": "adaptive", "level": 2}])
def test_extra_demand_suits_every_kind_of_demand(demand):
    cases = [{"name": "same"}, {"name": "more", "extra_demand": 2}]
    result = pr.stress(scenario(demand, 3, [pr.LookAhead()], lifetime=2), cases=cases, replications=100)
    [same], [more] = result["same"].policies, result["more"].policies
    assert more.simulated.demand_per_period.mean == pytest.approx(same.simulated.demand_per_period.mean + 2)
    assert (result.failures, more.period_check.agrees) == ((), True)
