"""The `[history]` table, and periods that are weeks."""

import json
import shutil
import tomllib
from datetime import date, timedelta
from pathlib import Path

import pytest

import perishable as pr
from helpers import command, scenario
from perishable.scenarios.history.source import merged_options
from perishable.scenarios.sweep.cases import read_cases

MONDAY = date(2025, 6, 2)
RULE = [pr.BaseStock(level=9)]


@pytest.fixture
def fitted(tmp_path, monkeypatch):
    """Of pies in store 1, which sell 3 a day for six weeks. Store 2 sells 5."""
    monkeypatch.chdir(tmp_path)
    series = ["1,pie,3", "2,pie,5", "1,rye,40"]
    rows = [f"{MONDAY + timedelta(day)},{each}" for day in range(42) for each in series]
    Path("shop/plans").mkdir(parents=True)
    Path("shop/sales.csv").write_text("\n".join(["date,store,item,sold", *rows]))
    flags = ["--item", "pie", "--where", "store=1", "--since", MONDAY, "--model", "Poisson"]
    assert command("fit", "shop/sales.csv", *flags, "--out", "shop/plans/pie.toml").exit_code == 0
    return Path("shop/plans/pie.toml")


def test_backtest_reads_the_rows_that_fit_did_unless_a_flag_overrides(fitted):
    table = {"file": "../sales.csv", "item": "pie", "where": ["store=1"], "since": "2025-06-02"}
    assert tomllib.loads(fitted.read_text())["history"] == table
    shutil.move("shop", "moved")
    same = pr.backtest("moved/plans/pie.toml", None, RULE, model="Poisson")
    assert same.total == 14 * 3
    other = pr.backtest("moved/plans/pie.toml", "moved/sales.csv", RULE, model="Poisson", where="store=2")
    assert other.total == 14 * 5
    assert any("override" in note and "store=1" in note for note in other.notes)


def test_a_flag_displaces_its_alternative_and_only_its_own_conditions():
    source = pr.HistorySource(item="pie", column="sold", where={"store": 1, "till": 2}, missing="skip")
    merged, _ = merged_options(source, {"all_items": True, "count_rows": True, "where": "Store=3"}, "week")
    assert merged.as_table() == {
        "all_items": True,
        "count_rows": True,
        "missing": "skip",
        "where": ["till=2", "Store=3"],
        "period_length": "week",
    }


def test_only_a_backtest_misses_a_history_that_has_gone(fitted):
    Path("shop/sales.csv").unlink()
    cases = read_cases(fitted, {"sweep.costs.holding": [1, 2]})
    assert all("history" not in cases.document(case) for case in cases)
    short = pr.load(fitted, {"run.horizon": 2, "run.replications": 5})
    pr.compare(short, RULE, exact=False, engine="simpy").report("report.html")
    assert "sales.csv" in fitted.read_text()
    assert "shop/sales.csv" not in Path("report.html").read_text()
    result = command("backtest", fitted)
    assert result.exit_code == 2
    assert "history.file" in result.stderr


def test_fit_writes_a_scenario_in_weeks(fitted):
    flags = ["--item", "rye", "--period-length", "week", "--model", "Poisson", "--json"]
    result = command("fit", "shop/sales.csv", *flags, "--out", "rye.toml")
    assert json.loads(result.stdout)["history"]["periods"] == 6
    weekly = pr.load("rye.toml")
    assert (weekly.run.period_length, weekly.demand.mean) == ("week", 280)
    assert "weeks that a fresh unit lasts" in Path("rye.toml").read_text()
    with pytest.raises(pr.InputError, match="the scenario counts weeks"):
        pr.backtest(weekly, period_length="day")


def test_history_demand_takes_its_weeks_from_the_run(fitted):
    demand = {"kind": "history", "file": "shop/sales.csv", "item": "rye"}
    weekly = scenario(demand, run={"period_length": "week"})
    assert (weekly.demand.season, weekly.demand.largest) == (1, 280)
    assert scenario(demand | {"period_length": "week"}).run.period_length == "week"
    with pytest.raises(pr.InputError, match=r"demand\.period_length: is 'day'"):
        scenario(demand | {"period_length": "day"}, run={"period_length": "week"})


def test_an_orders_date_steps_by_weeks():
    weekly = scenario(horizon=3, run={"period_length": "week", "start_date": MONDAY})
    rule = pr.BaseStock(level=[4, 5, 6])
    assert [pr.order(weekly, policy=rule, date=MONDAY + timedelta(day)).order for day in (6, 7, 20)] == [4, 5, 6]
    with pytest.raises(pr.InputError, match="has 3 weeks from"):
        pr.order(weekly, policy=rule, date=MONDAY + timedelta(21))


@pytest.mark.parametrize(("flags", "observed"), [([], 3), (["--missing", "skip"], 1)])
def test_missing_skip_says_more_than_its_default(tmp_path, flags, observed):
    (tmp_path / "a.csv").write_text("date,item,n\n2025-06-02,pie,2\n2025-06-03,rye,9\n2025-06-04,rye,8\n")
    result = command("fit", tmp_path / "a.csv", "--item", "pie", "--json", *flags)
    assert json.loads(result.stdout)["history"]["observed"] == observed
