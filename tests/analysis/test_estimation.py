"""Intervals that allow for demand being an estimate, and notes on demand under which no interval holds."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import perishable as pr
from helpers import command, scenario

NEWSVENDOR = {"lifetime": 1, "unmet": "lost", "holding": 0, "outdating": 2, "shortage": 10}
QUICK = {"exact": False, "engine": "compiled"}
NEVER = pr.BaseStock(level=0)  # it costs ten times the mean demand


def estimated(demand, periods, horizon="long-run", run=None, **keys):
    return scenario(demand, horizon, run={"estimated_from": periods} | (run or {}), **NEWSVENDOR | keys)


def codes(result):
    return [note.code for note in result.notes]


def history(sales):
    return pd.Series(sales, pd.date_range("2025-01-06", periods=len(sales)), name="sold")


WEEK = pr.Seasonal(cycle=[pr.Poisson(mean=mean) for mean in (3, 3, 4, 5, 8, 9, 10)])


@pytest.mark.parametrize(
    ("demand", "periods", "run", "variance"),
    [
        (pr.Poisson(mean=6), 90, {}, 6),
        (pr.Poisson(mean=6), 90, {"estimated_spread": 2}, 12),
        (pr.Poisson(mean=6), 90, {"confidence": 0.999}, 6),
        (pr.Poisson(mean=6), 100_000, {"replications": 2000}, 6),
        (pr.NegativeBinomial(mean=6, variance=18), 200, {}, 18),
        (pr.NegativeBinomial(mean=30_000, size=25), 200, {}, 30_000 + 6000**2),
        (pr.Pmf(values=[2, 10], probabilities=[0.5, 0.5]), 100, {}, 16),
        (WEEK, 140, {}, 6),
        (pr.Autoregressive(mean=20, sd=4, correlation=0.5), 200, {}, 16 * (1 + 0.5) / (1 - 0.5)),
    ],
)
def test_a_cost_that_is_the_mean_demand_has_the_interval_of_a_mean(demand, periods, run, variance):
    [policy] = pr.compare(estimated(demand, periods, run=run), [NEVER], **QUICK).policies
    interval = policy.with_estimation.cost_per_period
    margin = 10 * stats.norm.interval(run.get("confidence", 0.95))[1] * (variance / periods) ** 0.5
    # The ends of 199 draws give a width to within 7%, and a middle to within 7% of the margin.
    assert (interval.high - interval.low) / 2 == pytest.approx(margin, rel=0.2)
    assert (interval.high + interval.low) / 2 == pytest.approx(10 * demand.moments.mean, abs=0.3 * margin)


def test_rates_are_those_at_the_ends_of_a_poissons_interval():
    [policy] = pr.compare(estimated(pr.Poisson(mean=6), 60), [pr.BaseStock(level=7)], **QUICK).policies
    means = stats.chi2.ppf([0.025, 0.975], 2 * 360 + 1) / 120
    sold = stats.poisson.sf(np.arange(7)[:, None], means).sum(axis=0)
    found = policy.with_estimation
    assert [found.fill_rate.high, found.fill_rate.low] == pytest.approx(sold / means, abs=0.008)
    assert [found.waste_rate.high, found.waste_rate.low] == pytest.approx(1 - sold / 7, abs=0.015)


@pytest.mark.slow
def test_the_key_changes_no_other_figure_and_threads_change_none():
    policies = [pr.BaseStock(level=9), pr.DualBalancing()]
    problem = estimated(pr.Poisson(mean=4), 60, 8, lifetime=3, issuing=0.5)
    one, two = (pr.compare(problem, policies, threads=threads, **QUICK) for threads in (1, 2))
    plain = pr.compare(pr.load(problem, {"run.estimated_from": None}), policies, **QUICK)
    assert one.to_dict() == two.to_dict()
    assert [each.simulated for each in one.policies] == [each.simulated for each in plain.policies]
    assert [each["with_estimation"] for each in plain.to_dict()["policies"]] == [None, None]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["Poisson", "autoregressive", "empirical by weekday", "adaptive"])
def test_every_kind_that_fit_writes_has_intervals(model):
    fitted = pr.fit(history(np.random.default_rng(0).poisson(6, 84)), model=model).scenario
    assert fitted.run.estimated_from == 84
    rule = pr.BaseStock(safety=0.5) if model == "adaptive" else pr.BaseStock(level=7)
    [policy] = pr.compare(fitted, [rule], **QUICK).policies
    interval = policy.with_estimation.cost_per_period
    assert interval.high - interval.low > 5 * policy.simulated.cost.half_width


def test_fit_says_how_much_more_the_history_varied_than_a_poisson():
    sales = np.array([1, 9] * 20 + [np.nan, 5])
    fitted = pr.fit(history(sales), model="Poisson").scenario
    assert (fitted.run.estimated_from, fitted.run.estimated_spread) == (41, pytest.approx(16 / 5))
    assert "history-varied-more" in codes(pr.compare(fitted, [NEVER], **QUICK))
    assert pr.fit(history(sales), model="negative binomial").scenario.run.estimated_spread is None


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (estimated(pr.Markov(states=[WEEK, WEEK], transitions=[[0.5, 0.5]] * 2), 90), "'markov' demand can't"),
        (estimated(WEEK, 10), "it takes 14 periods"),
        (estimated(pr.Poisson(mean=5.7), 30, unmet="backlog", lifetime=3, capacity=6), "grow for ever"),
    ],
)
def test_a_note_says_why_there_are_none(problem, reason):
    result = pr.compare(problem, [pr.BaseStock(level=9)], replications=30, **QUICK)
    assert result.policies[0].with_estimation is None
    assert any(reason in note for note in result.notes)


@pytest.mark.parametrize(("periods", "can_tell"), [(30, False), (600, True)])
def test_policies_are_told_apart_by_their_paired_difference(periods, can_tell):
    # The eighth unit pays if P(D >= 8) > 2 / 12, and so if the mean is above about 5.3.
    policies = [pr.BaseStock(name="seven", level=7), pr.BaseStock(name="eight", level=8)]
    result = pr.compare(estimated(pr.Poisson(mean=5.6), periods), policies)
    seven, eight = (each.with_estimation.cost_per_period for each in result.policies)
    assert eight.high > seven.low
    assert result.recommendation.policy == "eight"
    assert ("The data can't tell it from 'seven'" not in str(result.recommendation)) == can_tell


def test_a_target_that_may_be_missed_is_named():
    problem = estimated(pr.Poisson(mean=6), 30).replace(targets={"fill_rate": 0.94})
    assert "not sure to be met" in str(pr.compare(problem, [pr.BaseStock(level=8)]).recommendation)
    assert "not sure to be met" not in str(pr.compare(problem, [pr.BaseStock(level=12)]).recommendation)


@pytest.mark.slow
def test_the_ranges_are_in_the_terminal_the_page_the_json_and_the_summary(tmp_path):
    history(np.random.default_rng(0).poisson(3, 90)).to_csv(tmp_path / "sales.csv", index_label="date")
    file, page, table = (tmp_path / name for name in ("fitted.toml", "page.html", "summary.csv"))
    command("fit", tmp_path / "sales.csv", "--out", file, "--model", "Poisson")
    file.write_text(file.read_text() + '\n[[policies]]\nkind = "base-stock"\nlevel = 6\n')
    found = json.loads(command("compare", file, "--json").stdout)
    cost = found["policies"][0]["with_estimation"]["cost_per_period"]
    shown = " ".join(command("compare", file, "--report", page, "--csv", table).stdout.split())
    for text in (shown, page.read_text()):
        assert f"a cost of {365 * cost['low']:.0f} to {365 * cost['high']:.0f} a year" in text
        assert f"{cost['low']:.2f} to {cost['high']:.2f}" in text
    assert pd.read_csv(table)["cost_per_period_with_estimation_low"][0] == pytest.approx(cost["low"])


@pytest.mark.slow
def test_a_yearly_season_is_not_taken_for_start_up_bias():
    demand = pr.Adaptive(level=5, date="2025-01-06", yearly=[0.4, 0.1])
    result = pr.compare(scenario(demand, "long-run", **NEWSVENDOR), [pr.BaseStock(level=6)], **QUICK)
    assert not {"start-up-bias", "not-stationary"} & set(codes(result))


def process(draw):
    def generator(rng):
        for start in itertools.count(0, 500):
            yield from draw(rng, np.arange(start, start + 500)).astype(int).tolist()

    return generator


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (process(lambda rng, days: np.minimum(3 * rng.pareto(1.5, 500), 10**6)), ["heavy-tail"]),
        ({"kind": stats.pareto(1.5), "max": 20_000}, ["heavy-tail"]),
        (process(lambda rng, days: rng.poisson(4 + days / 1000)), ["not-stationary"]),
        (process(lambda rng, days: 50 + days / 200 * rng.uniform(-1, 1, 500)), ["not-stationary"]),
        (np.random.default_rng(0).poisson(4 + np.arange(1000) / 200), ["not-stationary"]),
        (process(lambda rng, days: rng.poisson(4 + 6 * np.exp(-days / 100))), ["start-up-bias"]),
        (process(lambda rng, days: rng.lognormal(1, 1, 500)), []),
        (process(lambda rng, days: rng.poisson(2 + days % 7)), []),
        (np.random.default_rng(0).poisson(4, (3, 400)), []),
        (pr.NegativeBinomial(mean=0.05, size=0.02), []),
    ],
)
def test_heavy_tails_and_trends_are_noted_and_nothing_else_is(demand, expected):
    result = pr.compare(scenario(demand, "long-run", **NEWSVENDOR), [pr.BaseStock(level=6)], **QUICK)
    assert [code for code in codes(result) if code in ("heavy-tail", "not-stationary", "start-up-bias")] == expected
