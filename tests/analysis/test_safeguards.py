"""Each check, bound and guard is shown a case that it exists for."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import perishable as pr
from helpers import brute_force_cost, command, scenario
from perishable.analysis.evaluation.exact import evaluation, stages
from perishable.analysis.tuning import tuner
from perishable.policies.optimal import solver
from perishable.simulator.streams import Purpose, Streams

UP_TO_7 = pr.BaseStock(level=7)


def rarely(units):
    return pr.Pmf(values=[0, 1, units], probabilities=[0.5, 0.498, 0.002])


@pytest.mark.parametrize("horizon", [1, "long-run"])
def test_the_optimum_reaches_an_order_far_beyond_the_usual_demand(horizon):
    # A unit short costs 0.002 * 10,000 and a unit left at most 3, so the newsvendor covers even the 40.
    problem = scenario(rarely(40), horizon, lifetime=1, unmet="lost", outdating=2, shortage=10_000)
    assert pr.solve(problem).cost == pytest.approx(3 * (40 - 0.578))
    assert pr.order(problem).order == 40


@pytest.mark.parametrize("unmet", ["lost", "backlog"])
def test_the_optimum_with_a_rare_surge_equals_a_brute_force_search(unmet):
    problem = scenario(rarely(10), 3, lifetime=2, unmet=unmet, outdating=2, shortage=10_000)
    assert pr.solve(problem).cost == pytest.approx(brute_force_cost(problem))


@pytest.mark.filterwarnings("ignore::perishable.CrossCheckWarning")
@pytest.mark.parametrize(("errors", "agrees"), [(4.9, True), (-4.9, True), (5.1, False), (-5.1, False)])
def test_agreement_ends_at_five_standard_errors(errors, agrees, monkeypatch):
    problem = scenario(policies=[UP_TO_7], run={"replications": 2000})
    honest = pr.compare(problem).policies[0]
    cost = honest.simulated.cost.mean + errors * honest.simulated.cost.stderr
    parts = honest.exact.parts | {"holding": honest.exact.parts["holding"] + cost - honest.exact.cost}
    monkeypatch.setattr(evaluation.Evaluation, "exact", lambda _: replace(honest.exact, cost=cost, parts=parts))
    result = pr.compare(problem)
    assert result.policies[0].agrees is agrees
    assert any(failure.startswith("The simulated cost") for failure in result.failures) is not agrees


@pytest.mark.parametrize("discount", [1, 0.9])
def test_a_wrong_sampler_is_not_excused_as_too_short_a_run(discount, monkeypatch):
    sample = pr.Uniform.sample

    def one_unit_low(*arguments):
        demands, signals = sample(*arguments)
        return demands - 1, signals

    monkeypatch.setattr(pr.Uniform, "sample", one_unit_low)
    settings = ["run.horizon=long-run", f"costs.discount={discount}", 'policies=[{kind="base-stock", level=7}]']
    done = command("compare", "thesis-backlog", *(f"--set={each}" for each in settings), "--json")
    assert json.loads(done.stdout)["policies"][0]["agrees"] is False
    assert done.exit_code == 1


def test_an_exact_cost_is_withheld_if_too_much_chance_was_dropped(monkeypatch):
    problem = scenario(pr.Poisson(mean=4), policies=[UP_TO_7], run={"replications": 20})
    assert pr.compare(problem).policies[0].exact is not None
    # A real case needs a hundred million states that are each negligible.
    monkeypatch.setattr(stages, "NEGLIGIBLE", 1e-5)
    result = pr.compare(problem)
    assert result.policies[0].exact is None
    assert any("too much of the chance" in note for note in result.notes)


@pytest.mark.parametrize("policy", [pr.BaseStock(), pr.WeightedStock(weights=[1] * 7)], ids=lambda policy: policy.kind)
def test_tuning_draws_none_of_the_paths_that_judge_it(policy, monkeypatch):
    problem = scenario(pr.Poisson(mean=20), 12, lifetime=8, unmet="lost")  # too large to tune on exact costs
    draws = Streams.draws

    def first_draws_under(policy):
        seen = Counter()

        def watched(*arguments):
            drawn = draws(*arguments)
            seen.update(drawn[0].tolist())
            return drawn

        monkeypatch.setattr(Streams, "draws", watched)
        pr.compare(problem, [policy], replications=50, exact=False, engine="compiled", threads=1)
        return seen

    judged = first_draws_under(pr.BaseStock(level=30))
    tuned_and_judged = first_draws_under(policy)
    assert len(tuned_and_judged) > len(judged) >= 50
    assert {draw: tuned_and_judged[draw] for draw in judged} == judged


def test_the_default_rollout_builds_on_the_best_listed_rule_and_tunes_nothing(monkeypatch):
    monkeypatch.setattr(tuner.Search, "through_rounds", None)
    rules = [pr.BaseStock(name="lean", level=300), pr.BaseStock(name="ours", level=430), pr.EWA(level=900)]
    large = scenario(pr.Poisson(mean=200), "long-run", lifetime=5, unmet="lost", lead_time=1).replace(policies=rules)
    advice = pr.order(large, in_transit=[200])
    assert advice.parameters["base"] == {"kind": "base-stock", "level": 430}
    assert any("builds on 'ours'" in note for note in advice.notes)


def test_rollout_keeps_to_its_own_streams_and_off_the_dynamic_program(monkeypatch):
    purposes, draws = set(), Streams.draws
    monkeypatch.setattr(Streams, "draws", lambda self, *args: purposes.add(self.purpose) or draws(self, *args))
    monkeypatch.setattr(solver, "Bellman", None)
    model, policy = scenario(horizon="long-run", issuing=0.5).model, pr.Rollout(base=pr.BaseStock(level=5), paths=256)
    states, nothing = np.array([[0, 1, 4, 2], [0, 3, 0, 2], [0] * 4], np.int32), np.zeros((0, 4), np.int32)
    forwards, backwards = (
        policy.plan(model).decide(period, states[:, ::step], nothing)[0] for period, step in ((1, 1), (9, -1))
    )
    assert forwards.tolist() == backwards.tolist()[::-1]
    assert forwards[0] > 5
    assert Purpose.REPORT not in purposes
