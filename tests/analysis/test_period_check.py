"""The expectation that the period check rests on, against enumeration; and the check on correct runs."""

import math
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import perishable as pr
from helpers import FINITE, FORECASTS, command, problems, scenario, supply_problems
from perishable.analysis.evaluation.checks.demand_laws import Excess, TabledLaws, laws_of
from perishable.analysis.evaluation.checks.expectation import expectation, with_late_delivery
from perishable.analysis.evaluation.checks.tails import count_is_likely, total_is_likely


def moments(values, chances):
    return [chances[values > 0].sum(), (chances * values).sum(), (chances * values**2).sum()]


def enumerated(pmf, on_hand, expiring, share):
    """Over every demand and every number of its customers who take the oldest."""
    demand, oldest = np.indices((len(pmf), len(pmf)))
    chances = pmf[:, None] * stats.binom.pmf(oldest, demand, share)
    reaching_the_oldest = np.maximum(demand - oldest - max(on_hand - expiring, 0), 0)
    outdated = np.maximum(expiring - oldest - reaching_the_oldest, 0)
    left = np.maximum(on_hand - demand, 0)
    short = np.maximum(demand - on_hand, 0)
    product = (chances * left * outdated).sum()
    return [*moments(short, chances), *moments(left, chances), *moments(outdated, chances), product]


@pytest.mark.parametrize("share", [1, 0, 0.6, 0.03])
@pytest.mark.parametrize(
    ("pmf", "shelves"),
    [
        (np.array([0, 0, 0.2, 0.5, 0, 0.3]), [(-2, 0), *((n, x) for n in range(9) for x in range(n + 1))]),
        (stats.poisson.pmf(np.arange(420), 280), [(300, 150), (290, 290), (500, 170), (310, 9), (250, 1)]),
    ],
    ids=["small", "large"],
)
def test_the_expectation_is_that_of_enumeration(pmf, shelves, share):
    on_hand, expiring = np.array(shelves).T.copy()
    zeros = np.zeros(len(shelves), np.int64)
    found = expectation(TabledLaws(pmf[None], zeros, zeros), on_hand, expiring, share)
    figures = np.array([*found.short, *found.left, *found.outdated, found.left_times_outdated]).T
    assert figures == pytest.approx(np.array([enumerated(pmf, *shelf, share) for shelf in shelves]), abs=1e-6)


@pytest.mark.parametrize("needs_tables", [False, True])
@pytest.mark.parametrize(("sd", "top"), [(0.4, None), (3, 9), (8, None), (25, 60)])
def test_a_forecasts_law_is_the_rounded_normal(sd, top, needs_tables):
    demand = pr.ForecastEvolution(mean=10, revision_sd=[sd, 1], max=top)
    centres = np.array([-4.2, 0.3, 7.5, 11.9, 52.1, 7.5])
    levels = np.array([1, -3, 9, 6, 70, 0])
    laws = laws_of(demand, np.ones(6, np.int64), np.vstack([centres, centres + 5]), needs_tables)
    values = np.arange(-300, 400)
    chances = np.diff(stats.norm.cdf(np.append(values, 400) - 0.5, centres[:, None], sd))
    for found, sign in ((laws.above(levels), 1), (laws.below(levels), -1)):
        excesses = np.maximum(sign * (values.clip(0, top) - levels[:, None]), 0)
        assert pytest.approx(np.array(list(map(moments, excesses, chances))), abs=1e-4) == np.array(found).T


@pytest.mark.parametrize("expected", [1e-4, 0.3, 5, 40, 900])
def test_the_bound_on_a_count_is_as_strict_as_five_standard_errors_and_little_stricter(expected):
    counts = np.arange(2000)
    likely = counts[[count_is_likely(count, expected) for count in counts]]
    tail = stats.norm.sf(5)
    assert stats.poisson.cdf(likely[0] - 1, expected) < tail
    assert stats.poisson.sf(likely[-1], expected) < tail
    assert stats.poisson.sf(likely[-1] - 1, expected) > tail / 20


def test_a_few_events_may_come_but_not_too_large():
    law = Excess(*np.full((3, 10_000), [[2e-4], [4e-4], [1e-3]]))  # 1 or 3 units, in two periods of them all
    units = np.zeros(10_000)
    assert total_is_likely(units, law, largest=3)
    units[:6] = 3
    assert total_is_likely(units, law, largest=3)
    assert not total_is_likely(10 * units, law, largest=3)


def test_the_figures_are_those_worked_by_hand():
    # 6 units meet a demand of 1 to 8. Each that is left costs 1 + 20, and each that is short 10.
    costs = np.array([105, 84, 63, 42, 21, 0, 10, 20])
    (policy,) = pr.compare(scenario(lifetime=1, unmet="lost"), [pr.BaseStock(level=6)], replications=1000).policies
    check = policy.period_check
    assert (check.periods, check.agrees) == (6000, True)
    assert check.exact == pytest.approx(costs.mean())
    assert check.simulated == pytest.approx(policy.simulated.cost_per_period.mean)
    assert check.stderr == pytest.approx(costs.std() / math.sqrt(6000), rel=0.02)
    assert policy.to_dict()["period_check"] == vars(check)


@pytest.mark.slow
@settings(max_examples=25)
@given(problems(demands=(*FINITE, FORECASTS), horizons=(5,)) | supply_problems(horizons=(5,)))
def test_a_correct_run_passes_on_either_engine(problem):
    def rule(state):
        return 0 if state.position > 2 else min(4, state.capacity) // 2 * 2

    def checks(engine):
        result = pr.compare(problem, [pr.SS(level=7, reorder_point=4), rule], replications=120, engine=engine)
        return [policy.period_check for policy in result.policies]

    compiled = checks("compiled")
    assert all(check.agrees and check.periods == 600 for check in compiled)
    assert checks("simpy") == compiled


@pytest.mark.parametrize("backlogs", [False, True])
@pytest.mark.parametrize(("on_hand", "expiring"), [(-2, 0), (0, 0), (3, 0), (4, 2)])
@pytest.mark.parametrize(("late", "late_expiring"), [(0, 0), (3, 0), (5, 3)])
def test_a_late_delivery_changes_the_moments_as_an_enumeration_does(backlogs, on_hand, expiring, late, late_expiring):
    pmf = stats.binom.pmf(np.arange(9), 8, 0.4)
    demand = np.arange(9)
    short = np.maximum(demand - on_hand, 0)
    cleared = np.minimum(short, late) * backlogs
    left = np.maximum(on_hand - demand, 0) + late - cleared
    outdated = np.maximum(expiring - demand, 0) + np.maximum(late_expiring - cleared, 0)

    laws = TabledLaws(pmf[None], np.zeros(1, int), np.zeros(1, int))
    before = expectation(laws, np.array([on_hand]), np.array([expiring]), 1)
    found = with_late_delivery(before, laws, *np.array([[on_hand], [late], [late_expiring]]), backlogs)
    for excess, units in zip(found[:3], (short, left, outdated), strict=True):
        assert np.ravel(excess) == pytest.approx(moments(units, pmf), abs=1e-12)
    products = [pmf @ (left * outdated), pmf @ (short * left), pmf @ (short * outdated)]
    assert np.ravel(found[3:]) == pytest.approx(products, abs=1e-12)


def test_a_stress_case_is_checked_against_the_demand_that_is_met():
    cases = [{"name": "Three", "demand": pr.Uniform(low=3, high=3), "issuing": "lifo"}]
    result = pr.stress(scenario(lifetime=1, unmet="lost"), [pr.BaseStock(level=5)], cases=cases, replications=50)
    check = result["Three"].policies[0].period_check
    assert (check.simulated, check.exact, check.stderr, check.agrees) == (42, 42, 0, True)


def test_the_sample_does_not_depend_on_threads():
    problem = scenario(horizon="long-run", issuing=0.5, run={"periods": 300, "replications": 400})
    first, second = (pr.compare(problem, [pr.BaseStock(level=9)], threads=each).policies[0] for each in (1, 3))
    assert first.period_check == second.period_check


class OnlySampled(pr.Demand):
    kind: ClassVar[str] = "only-sampled"
    moments: ClassVar = pr.Poisson(mean=2).moments
    largest: ClassVar[int] = 30

    def sample(self, *arguments):
        return pr.Poisson(mean=2).sample(*arguments)


def idle(env, shelf):
    yield env.timeout(1)


@pytest.mark.parametrize(
    ("demand", "keywords"),
    [(np.ones((20, 6)), {}), (OnlySampled(), {}), (None, {"exact": False}), (None, {"processes": [idle]})],
)
def test_there_is_no_check_without_a_law(demand, keywords):
    result = pr.compare(scenario(demand), [pr.BaseStock(level=5)], replications=20, **keywords)
    assert result.to_dict()["policies"][0]["period_check"] is None


def test_a_tiny_sample_is_not_judged():
    assert pr.compare(scenario(), [pr.BaseStock(level=5)], replications=2).policies[0].period_check.agrees is None


def test_the_table_and_the_page_say_what_was_checked(tmp_path):
    words = ["compare", "thesis-backlog", "--set", 'policies=[{kind="base-stock", level=7}]', "--replications", 50]
    shown = " ".join(command(*words, "--report", tmp_path / "page.html").stdout.split())
    said = "Checked: 300 periods a policy against their exact expected cost"
    assert said in shown
    assert "by period" in shown
    page = (tmp_path / "page.html").read_text("utf-8")
    assert said in page
    assert 'data-label="Periods">300<' in page
    assert "Not checked against exact values." in command(*words, "--no-exact").stdout
