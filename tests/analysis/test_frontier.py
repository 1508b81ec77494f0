"""Demand is 1 to 8 and nothing keeps, so orders of 5 to 8 fill 30, 33, 35 and 36 of 36, and waste the rest."""

import json

import pandas as pd
import pytest

import perishable as pr
from helpers import command

NEWSVENDOR = """
[system]
lifetime = 1
unmet = "lost"
capacity = 7
[targets]
fill_rate = 0.9
waste_rate = 0.4
[demand]
kind = "uniform"
low = 1
high = 8
[run]
horizon = "long-run"
replications = 40
[[policies]]
kind = "base-stock"
name = "mine"
level = 7
[[policies]]
kind = "base-stock"
[[policies]]
kind = "look-ahead"
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "shop.toml").write_text(NEWSVENDOR)
    return tmp_path / "shop.toml"


def test_each_rate_in_reach_has_the_newsvendors_point(file):
    result = pr.frontier(file, fill_rates=[0.99, 0.8, 0.9, 0.95])
    assert [curve.name for curve in result.policies] == ["base-stock", "look-ahead"]
    for curve in result.policies:
        assert [point.target for point in curve.points] == [0.8, 0.9, 0.95]
        for point, order, sold in zip(curve.points, (5, 6, 7), (30, 33, 35), strict=True):
            assert point.fill_rate.mean == pytest.approx(sold / 36, abs=5 * point.fill_rate.stderr)
            assert point.waste_rate.mean == pytest.approx(1 - sold / 8 / order, abs=5 * point.waste_rate.stderr)
        assert f"No setting of '{curve.name}' reaches 99%; the highest found is 97.22%." in result.notes
    assert (result.own_rule, result["mine"].points[0].target) == ("mine", None)
    assert (result.advised_fill_rate, result.recommendation.policy) == (0.9, "base-stock")


def test_a_point_is_what_compare_gives_at_that_target(file):
    [point] = pr.frontier(file, [pr.BaseStock(min_fill_rate=0.5)], fill_rates=[0.9])["base-stock"].points
    [policy] = pr.compare(file, [pr.BaseStock()]).policies
    assert (point.parameters, point.cost_per_period) == (policy.parameters, policy.simulated.cost_per_period)


def test_a_rule_listed_alone_stands_beside_the_default_policies(file):
    result = pr.frontier(file, [pr.BaseStock(level=7)], fill_rates=[0.9])
    assert {"optimal", "tuned base-stock"} < {curve.name for curve in result.policies}
    assert [curve.name for curve in result.fixed] == ["base-stock"]


def test_saved_policies_are_tuned_afresh(file, tmp_path):
    pr.compare(file, save=tmp_path / "saved.toml")
    result = pr.frontier(tmp_path / "saved.toml", fill_rates=[0.8])
    assert result["base-stock"].points[0].parameters == {"level": 5}


def test_with_only_a_waste_target_the_advice_is_the_most_service_within_it(file):
    scenario = pr.load(file).replace(targets={"waste_rate": 0.33})  # an order of 6 wastes 31%, and one of 7 38%
    assert pr.frontier(scenario, fill_rates=[0.8, 0.9, 0.95]).advised_fill_rate == 0.9


@pytest.mark.slow
def test_the_command_writes_a_table_json_and_a_report(file, tmp_path):
    outputs = ["--csv", tmp_path / "points.csv", "--report", tmp_path / "page.html"]
    document = json.loads(command("frontier", file, "--fill-rates", "0.8,90%", "--json", *outputs).stdout)
    assert document["format"] == 1
    point = document["policies"][0]["points"][1]
    assert (point["target"], point["parameters"]) == (0.9, {"level": 6})
    assert set(point["waste_rate"]) == {"mean", "stderr", "low", "high"}
    assert len(pd.read_csv(tmp_path / "points.csv")) == 5
    page = (tmp_path / "page.html").read_text()
    assert (
        page.index("Follow") < page.index("<img") < page.index("perishable frontier scenario.toml --fill-rates 0.8,0.9")
    )
    assert command("frontier", file).stdout.startswith("Follow 'base-stock'.")


def test_the_plot_marks_the_targets_and_the_users_rule(file):
    [axes] = pr.frontier(file, fill_rates=[0.8, 0.9]).plot("frontier").axes
    assert [text.get_text() for text in axes.texts] == ["Your rule"]
    assert [0.4, 0.4] in [list(line.get_ydata()) for line in axes.lines]


def test_with_no_rate_in_reach_it_says_so(file, tmp_path):
    only_tuned = 'policies=[{kind="base-stock"}]'
    outputs = ["--csv", tmp_path / "points.csv", "--report", tmp_path / "page.html"]
    for more in ([], ["--set", only_tuned]):
        run = command("frontier", file, "--fill-rates", "0.99", *outputs, *more)
        assert (run.exit_code, run.stdout.splitlines()[0]) == (0, "No policy reaches any of these fill rates.")


@pytest.mark.parametrize("rates", ["99", "0", "", "0.9;0.95", "nan", "-0.5"])
def test_bad_fill_rates_are_refused(file, rates):
    run = command("frontier", file, f"--fill-rates={rates}")
    assert run.exit_code == 2
    assert "fill" in run.stderr
