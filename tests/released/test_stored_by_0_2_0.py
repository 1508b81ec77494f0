"""The files that release 0.2.0 stored open, whole."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import perishable as pr
from perishable.analysis.experiments.sweep import packing
from released.promises import STORED

FILES = STORED / "0.2.0"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FILES, tmp_path / "stored")


def stated_in(name):
    return tomllib.loads((FILES / name).read_text("utf-8"))


@pytest.mark.parametrize("name", ["bank.toml", "rollout.toml"])
def test_a_saved_scenario_keeps_every_tuned_number(name):
    stated = stated_in(name)
    opened = pr.load(FILES / name).as_table()
    for table in ("policies", "saved", "targets", "prices", "demand"):
        assert opened[table] == stated[table]


def test_a_saved_rule_orders_up_to_its_level_for_the_weekday():
    monday_level = stated_in("bank.toml")["policies"][1]["level"][0]
    advice = pr.order(FILES / "bank.toml", [0, 5, 5, 10], [8], policy="levels by weekday", date="2026-01-12")
    assert advice.order == monday_level - 28


def test_a_fitted_adaptive_scenario_opens_whole_and_finds_its_history():
    stated = stated_in("milk.toml")
    milk = pr.load(FILES / "milk.toml")
    assert {key: milk.as_table()["demand"][key] for key in stated["demand"]} == stated["demand"]
    assert pr.backtest(milk, policies=[pr.BaseStock(level=50)]).fit.history.periods > 0


def test_a_lookup_table_with_outages_gives_each_of_its_orders():
    shop = pr.load(STORED / "shop.toml", {"supply.outage": {"starts": 0.1, "ends": 0.5}})
    plan = pr.Table(file=FILES / "outage.csv").plan(shop.model)
    rows = pd.read_csv(FILES / "outage.csv")
    assert set(rows["outage"]) == {0, 1}
    for period, part in rows.groupby("period"):
        states = part[["stock_1", "in_transit_1", "backlog", "outage"]].to_numpy(np.int32).T
        orders, _ = plan.decide(period, states, np.zeros((0, len(part)), np.int32))
        assert orders.tolist() == part["order"].tolist()


def test_a_sweep_folder_gives_back_every_stored_figure(folder, monkeypatch):
    """A sweep reuses only what its own version stored, so here it takes itself for that version."""
    monkeypatch.setattr(packing, "version", lambda: "0.2.0")
    result = pr.sweep(folder / "grid.toml", folder / "grid", workers=1)
    assert (result.cases, result.reused, result.failed) == (2, 2, 0)
    stored = pd.read_csv(FILES / "grid" / "results.csv", dtype=str)
    pd.testing.assert_frame_equal(pd.read_csv(result.results, dtype=str)[stored.columns], stored)


@pytest.mark.slow
def test_the_order_file_keeps_its_columns_and_its_items(folder):
    stored = pd.read_csv(FILES / "orders.csv", dtype=str)
    inputs = [folder / name for name in ("dairy.toml", "sales.csv", "stock.csv")]
    pr.replenish(*inputs, folder / "new.csv", items=folder / "items.csv", workers=1)
    written = pd.read_csv(folder / "new.csv", dtype=str)
    assert list(written.columns[: len(stored.columns)]) == list(stored.columns)
    assert written["item"].tolist() == stored["item"].tolist()
