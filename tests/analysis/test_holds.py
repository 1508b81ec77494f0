import pytest
from scipy import stats
from scipy.optimize import brentq

import perishable as pr
from helpers import FORECASTS, PROCESSES, command, scenario


def stall(demand, levels, horizon="long-run", run=None, **targets):
    """What is not sold in its period outdates."""
    policies = [pr.BaseStock(name=f"up to {level}", level=level) for level in levels]
    problem = scenario(demand, horizon, policies, run, [{"name": "Same"}], lifetime=1, unmet="lost")
    return problem.replace(targets=targets)


def ranges(result):
    return {(hold["policy"], hold["change"]): (hold["from"], hold["to"]) for hold in result.to_dict()["holds"]}


@pytest.mark.slow
def test_the_ranges_under_constant_demand_match_a_hand_calculation():
    problem = stall(pr.Uniform(low=100, high=100), [110, 80, 140], fill_rate=0.95, waste_rate=0.2)
    assert ranges(pr.stress(problem, exact=False)) == {
        ("up to 110", "demand"): pytest.approx((110 * 0.8 / 100, 110 / 0.95 / 100), abs=0.002),
        ("up to 110", "spread"): (None, None),
        ("up to 110", "missed"): (None, pytest.approx(0.05, abs=0.002)),
    }


@pytest.mark.slow
def test_the_spread_at_which_a_rule_breaks_is_that_of_the_normal_loss_function():
    def short(sd):
        return sd * stats.norm.pdf(15 / sd) - 15 * stats.norm.sf(15 / sd)

    breaking_sd = brentq(lambda sd: short(sd) - 1, 10, 30)
    result = pr.stress(stall(pr.Normal(mean=100, sd=10), [115], fill_rate=0.99))
    assert ranges(result)["up to 115", "spread"] == (None, pytest.approx(breaking_sd / 10, abs=0.01))


def test_a_target_that_is_met_exactly_still_has_a_range():
    result = pr.stress(stall(pr.Uniform(low=10, high=10), [12], horizon=3, fill_rate=1))
    assert ranges(result)["up to 12", "demand"] == (None, pytest.approx(1.2, abs=0.002))


@pytest.mark.slow
def test_missed_deliveries_are_a_chance_around_the_scenarios_own():
    problem = stall(pr.Uniform(low=10, high=10), [10], fill_rate=0.7).replace(supply={"missed": 0.2})
    assert ranges(pr.stress(problem, exact=False))["up to 10", "missed"] == (None, pytest.approx(0.3, abs=0.003))


@pytest.mark.parametrize("factor", [0.7, 1.5, 3])
def test_a_spread_is_scaled_with_the_mean_kept_though_demand_stops_at_zero(factor):
    mean, variance = pr.Poisson(mean=3).with_spread_times(factor).moments
    assert (mean, variance) == pytest.approx((3, 3 * factor**2))


def test_a_spread_that_whole_units_cannot_have_is_said_not_to_be_tried():
    result = pr.stress(stall(pr.Binomial(n=1, p=0.5), [1], horizon=2, fill_rate=0.9))
    assert ranges(result)["up to 1", "spread"] == (None, None)
    assert "holds-cut-short" in [note.code for note in result.notes]


@pytest.mark.slow
@pytest.mark.parametrize("demand", [*PROCESSES.values(), FORECASTS, {"kind": "adaptive", "level": 1.5}])
def test_every_kind_of_demand_has_its_ranges(demand):
    found = ranges(pr.stress(stall(demand, [3], 14, {"replications": 300}, fill_rate=0.85), exact=False))
    assert [change for _, change in found] == ["demand", "spread", "missed"]
    assert found["up to 3", "demand"][0] is None
    assert 0 < found["up to 3", "missed"][1] < 0.16


def test_the_report_leads_with_where_each_policy_breaks(tmp_path):
    problem = stall(pr.Uniform(low=100, high=100), [110, 80], horizon=2, fill_rate=0.95, waste_rate=0.2)
    pr.compare(problem, exact=False).save(tmp_path / "stall.toml")
    printed = " ".join(command("stress", tmp_path / "stall.toml", "--no-exact").stdout.split())
    assert printed.startswith("'up to 110' holds its targets until demand rises 16% or falls 12%.")
    assert "'up to 80' misses a target even as planned: its fill rate is 80.0%." in printed


def test_without_targets_there_are_no_ranges():
    assert "holds" not in pr.stress(scenario(horizon=1, stress=[{"name": "Same"}]), [pr.BaseStock(level=3)]).to_dict()
