"""A sweep's page and plots. Demand is 4 in each of two periods, so that every cost can be worked out by hand."""

import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import perishable as pr
from helpers import command

STORED = Path(__file__).parents[1] / "released" / "stored"
BASE = {
    "system": {"lifetime": 1, "unmet": "lost"},
    "costs": {"holding": 0, "shortage": 5, "outdating": 3},
    "demand": {"kind": "uniform", "low": 4, "high": 4},
    "run": {"horizon": 2, "replications": 4},
    "policies": [{"kind": "base-stock", "level": 3}],
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Three items at three levels, of which the last is no number."""
    items = pd.DataFrame(
        {
            "item": ["cheap", "<b>dear</b>", "dearest"],
            "costs.shortage": [1, 5, 9],
            "system.issuing": ["fifo", "lifo", 0.5],
        }
    )
    tables = BASE | {"sweep": {"items": items, "policies.0.level": [3, 5, "many"]}}
    return pr.sweep(tables, tmp_path_factory.mktemp("sweep"), workers=1, exact=False)


@pytest.mark.slow
def test_each_key_has_a_panel_with_the_right_costs(swept):
    levels, shortage, issuing = swept.plot("costs").axes
    *_, mean = levels.lines
    assert mean.get_xydata().tolist() == [[3, 10], [5, 6]]  # one unit short at 1, 5 or 9, or one wasted at 3
    assert shortage.lines[0].get_xydata().tolist() == [[1, 4], [5, 8], [9, 12]]
    assert [tick.get_text() for tick in issuing.get_xticklabels()] == ["fifo", "lifo", "0.5"]
    assert list(swept.plots()) == ["costs", "fill_rate", "waste_rate"]


@pytest.fixture(scope="module")
def gapped(tmp_path_factory):
    """Each period, the best order costs 4 at a price of 1 and 8 at 2. `low` is a unit short, and `high` wastes one."""
    policies = [{"kind": "base-stock", "level": 3, "name": "low"}, {"kind": "base-stock", "level": 5, "name": "high_1"}]
    tables = BASE | {"policies": policies, "sweep": {"costs.ordering": [1, 2], "costs.shortage": [5, 9]}}
    return partial(pr.sweep, tables, tmp_path_factory.mktemp("gaps"), workers=1)


@pytest.mark.slow
def test_gaps_are_to_the_optimum_where_there_is_one(gapped):
    result = gapped()
    assert result.case_gaps["gap"].unstack()["low"].tolist() == pytest.approx([100, 200, 37.5, 87.5])
    assert result.gaps.loc["all", "", "low"].tolist() == pytest.approx([4, 106.25, 200])
    assert result.gaps.loc["costs.shortage", "5", "high_1"].tolist() == pytest.approx([2, 81.25, 100])
    assert r"costs.ordering & 1 & 150.00 & 200.00 & 100.00 & 100.00 \\" in result.to_latex()
    assert r"{high\_1}" in result.to_latex()
    assert "Gap to the optimum" in result.plot("gaps").axes[0].get_ylabel()


@pytest.mark.slow
def test_gaps_are_else_to_the_cheapest_policy(gapped, tmp_path):
    result = gapped(exact=False)
    assert result.case_gaps["gap"].unstack()["low"].tolist() == pytest.approx([0, 50, 0, 200 / 13])
    assert set(result.case_gaps["baseline"]) == {"cheapest policy"}
    result.report(tmp_path / "page.html")
    assert "Gap to the cheapest policy (%): mean / worst" in (tmp_path / "page.html").read_text("utf-8")


def test_a_lone_policy_has_no_gap_without_an_optimum(swept):
    assert swept.gaps.empty
    with pytest.raises(pr.InputError, match="no gaps"):
        swept.to_latex()


def test_the_page_starts_with_what_failed(swept, tmp_path):
    swept.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "9 cases, of which 3 failed." in page
    assert page.index("What failed") < page.index("policies.0.level = many") < page.index("<img")
    assert "&lt;b&gt;dear" in page
    with pytest.raises(pr.InputError, match="is an input"):
        swept.report(swept.results)


@pytest.mark.parametrize("report", ["grid.toml", "new/results.csv", "nowhere/page.html"])
def test_a_bad_path_is_refused_before_the_work(report, tmp_path, monkeypatch):
    shutil.copy(STORED / "grid.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert command("sweep", "grid.toml", "--out", "new", "--report", report).exit_code == 2
    assert not Path("new").exists()
