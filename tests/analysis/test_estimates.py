import numpy as np
import pytest
from scipy import stats

import perishable as pr
from helpers import PROCESSES, exact, scenario
from perishable.analysis.evaluation.simulation import Engines, unchecked_tallies
from perishable.analysis.evaluation.stats import precision
from perishable.analysis.evaluation.stats.bootstrap import BlockBootstrap
from perishable.analysis.evaluation.stats.estimates import RunningMeans, mean_of, quantile_of, worst_mean_of
from perishable.analysis.evaluation.stats.schedule import schedule_for
from perishable.analysis.evaluation.stats.verdict import verdict
from perishable.analysis.tuning.lineup import line_up


def test_a_mean_has_the_t_interval():
    sample = np.array([3.0, 8, 1, 9, 4])
    estimate = mean_of(sample, 0.9)
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(sample, 0).confidence_interval(0.9))


def test_a_ratio_gathered_in_chunks_has_the_delta_method_error():
    tops, bottoms = np.random.default_rng(0).poisson([[30], [50]], (2, 100)).astype(float)
    moments = RunningMeans(2, [(0, 1)])
    for chunk in np.split(np.array([tops, bottoms]), [7, 8, 60], axis=1):
        moments.add(chunk.copy())
    ratio = tops.sum() / bottoms.sum()
    found = moments.ratio(0, 1, 0.95)
    assert (found.mean, found.stderr) == pytest.approx((ratio, stats.sem(tops - ratio * bottoms) / bottoms.mean()))


def test_tail_figures_worked_by_hand():
    sample = np.random.default_rng(0).permutation(np.arange(1.0, 101))
    assert worst_mean_of(sample, 0.05, 0.95).mean == 98
    median = quantile_of(sample, 0.5, 0.95)
    assert (median.low, median.mean, median.high) == (40, 50, 61)  # the tabulated ranks for a sample of 100
    assert quantile_of(sample, 0.99, 0.95) == pr.Estimate(99)


def assert_covers(hits):
    """95% of the intervals, to within what this many can show: a 1 in 1,000 test."""
    assert stats.binomtest(sum(hits), len(hits), 0.95).pvalue > 0.001, np.mean(hits)


def test_tail_intervals_cover():
    samples = np.random.default_rng(0).exponential(size=(500, 10_000))
    assert_covers([(each := quantile_of(sample, 0.9, 0.95)).low <= np.log(10) <= each.high for sample in samples])
    assert_covers(
        [(each := worst_mean_of(sample, 0.05, 0.95)).low <= np.log(20) + 1 <= each.high for sample in samples]
    )


SLOW = PROCESSES["markov"] | {"transitions": [[0.98, 0.02], [0.02, 0.98]]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        scenario(run={"replications": 2000}),
        scenario(SLOW, "long-run", run={"replications": 32}),
        scenario(horizon="long-run", lead_time=1, discount=0.9, run={"replications": 300}),
        scenario(horizon="long-run", run={"replications": 1, "periods": 12_000}),
    ],
    ids=["finite", "slow regimes", "discounted", "one path"],
)
def test_intervals_cover_the_exact_values(problem):
    """The quick form of benchmarks/coverage.py."""
    level = round(problem.demand.moments.mean * (problem.system.lead_time + 1.5))
    problem = problem.replace(policies=[pr.BaseStock(level=level), pr.BaseStock(level=level + 1)])
    plans, schedule = [each.plan for each in line_up(problem)[0]], schedule_for(problem.model, problem.run, 1)
    first, second = (exact(problem, policy) for policy in problem.policies)
    hits = []
    for seed in range(400):
        tallies = unchecked_tallies(problem.model, plans, schedule, seed, Engines("compiled", 1))
        found, difference = tallies[0].estimates(0.95), mean_of(tallies[0].costs - tallies[1].costs, 0.95)
        pairs = [(found.cost, first.cost), (found.fill_rate, first.fill_rate), (found.waste_rate, first.waste_rate)]
        hits.append(
            [each.low <= value <= each.high for each, value in [*pairs, (difference, first.cost - second.cost)]]
        )
    for column in zip(*hits, strict=True):
        assert_covers(column)


def test_the_verdict_allows_for_the_number_of_comparisons():
    close = {"a": pr.Estimate(0, 0, 0, 0), "b": pr.Estimate(2.2, 1, 0.24, 4.16)}
    assert "the difference is real" in verdict(close, 1000, 0.95)
    # With three pairs, a difference needs 2.39 standard errors.
    crowded = verdict(close | {"c": pr.Estimate(9, 1, 7, 11)}, 1000, 0.95)
    assert "the difference from 'b' could be chance" in crowded
    assert "3 comparisons" in crowded


def test_intervals_cover_a_correlated_weekly_series():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        daily = np.tile([1, 2, 3, 4, 5, 6, 7], 20) + np.convolve(rng.normal(size=142), np.ones(3), "valid")
        estimate = BlockBootstrap(140, 3, 0.95, 0).mean(daily)
        covered += estimate.low < 4 < estimate.high
    assert covered / 400 == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(
    ("exact_costs", "unseen", "is_real"),
    [
        ({"a": 1, "b": 2}, 9, True),
        ({"a": 2, "b": 1}, 0, False),
        ({"a": 1, "b": 1}, 0, False),
        ({"a": 1}, 3, True),
        ({"b": 2}, 3.1, False),
    ],
)
def test_a_clear_difference_must_also_pass_the_exact_costs_or_what_went_unseen(exact_costs, unseen, is_real):
    differences = {"a": pr.Estimate(0, 0, 0, 0), "b": pr.Estimate(5, 1, 3.04, 6.96)}
    assert ("the difference is real" in verdict(differences, 1000, 0.95, exact_costs, unseen)) == is_real


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_precision_says_when_it_is_not_met(monkeypatch):
    monkeypatch.setattr(precision, "MOST_REPLICATIONS", 20_000)
    result = pr.compare("thesis-backlog", precision=1e-5)
    assert result.replications == 20_000
    assert "was not met: the run is at its ceiling" in result.notes[0]
