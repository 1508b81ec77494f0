"""A program written against any release keeps working, and the files that 0.1.0 stored open."""

import shutil
import tomllib
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import perishable as pr
from helpers import brute_force_cost, scenario
from perishable.analysis.experiments.sweep import packing
from perishable.policies.base import Policy
from perishable.scenarios.history import read_history
from perishable.scenarios.tables import read_table
from perishable.simulator.plan import Plan, certain
from released import promises
from released.promises import STORED
from released.record import broken, broken_promises


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    return shutil.copytree(STORED, tmp_path_factory.mktemp("released") / "stored")


@pytest.mark.parametrize("section", ["names", "parameters", "methods", "settings", "flags"])
def test_what_a_program_may_ask_for_is_still_there(section):
    assert broken_promises(section, getattr(promises, section)()) == []


@pytest.mark.slow
@pytest.mark.parametrize("section", ["commands", "results", "columns"])
def test_what_a_program_may_read_is_still_there(section, shared_folder):
    """`reproduce` is held to the record in test_reproduce.py, which has its result at hand."""
    assert broken_promises(section, getattr(promises, section)(shared_folder)) == []


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, *, c=2, new=3: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, b=1: 0, ["f has lost c=2"]),
        (lambda a, b=5, *, c=2: 0, ["f has lost b=1"]),
        (lambda a, new=0, b=1, *, c=2: 0, ["f has lost 2: b"]),
        (lambda a, *, b=1, c=2: 0, ["f has lost 2: b"]),
        (lambda a, b=1, *, c=2, new: 0, ["f has gained new (required)"]),
    ],
)
def test_the_record_allows_additions_alone(changed, faults):
    promised = {"f": promises.signature(lambda a, b=1, *, c=2: 0)}
    assert broken(promised, {"f": promises.signature(changed)}) == faults
    assert broken(promised, {}) == ["f is gone"]


def test_a_scenario_opens_whole():
    assert pr.load(STORED / "shop.toml") == pr.Scenario(
        format=1,
        name="Shop",
        system=pr.System(lifetime=2, unmet="lost", capacity=[4, 3], lead_time=1, initial_stock=[1]),
        costs=pr.Costs(holding=1, shortage=6, outdating=3, ordering=0.5, salvage=0.25),
        demand=pr.Pmf(values=[0, 1, 3], probabilities=[0.3, 0.5, 0.2]),
        run=pr.Run(horizon=4, replications=2000, seed=7),
        policies=[pr.Optimal(), pr.BaseStock(name="Up to 4", level=4)],
        stress=[pr.StressCase(name="Busy", demand=pr.Uniform(low=1, high=3))],
    )


def test_a_scenario_that_fit_wrote_opens_whole():
    fitted = pr.load(STORED / "fitted.toml")
    stated = tomllib.loads((STORED / "fitted.toml").read_text("utf-8"))
    assert {key: fitted.as_table()[key] for key in stated} == stated
    assert len(pr.trace(fitted, pr.BaseStock(level=9), periods=3).periods) == 3


@pytest.mark.parametrize(("file", "horizon"), [("finite.csv", 4), ("long-run.csv", "long-run")])
def test_a_lookup_table_gives_each_of_its_orders_and_the_optimal_cost(file, horizon):
    shop = pr.load(STORED / "shop.toml", {"run.horizon": horizon})
    table = pr.Table(file=STORED / file)
    rows = pd.read_csv(STORED / file)
    plan = table.plan(shop.model)
    for period, part in rows.groupby("period"):
        states = part[["stock_1", "in_transit_1", "backlog"]].to_numpy(np.int32).T
        orders, _ = plan.decide(period, states, np.zeros((0, len(part)), np.int32))
        assert orders.tolist() == part["order"].tolist()
    result = pr.compare(shop, [table, pr.Optimal()], replications=20)
    assert result["table"].exact.cost == pytest.approx(result["optimal"].exact.cost, abs=1e-8)


def test_a_sweep_folder_gives_back_every_stored_figure(folder, monkeypatch):
    """A sweep reuses only what its own version stored, so here it takes itself for that version."""
    monkeypatch.setattr(packing, "version", lambda: "0.1.0")
    result = pr.sweep(folder / "grid.toml", folder / "grid", workers=1)
    assert (result.cases, result.reused, result.failed) == (2, 2, 0)
    stored = pd.read_csv(STORED / "grid" / "results.csv", dtype=str)
    pd.testing.assert_frame_equal(pd.read_csv(result.results, dtype=str)[stored.columns], stored)


def test_a_later_version_redoes_a_sweep_and_keeps_the_stored_cases(shared_folder):
    result = pr.sweep(shared_folder / "grid.toml", shared_folder / "grid", workers=1)
    assert (result.cases, result.failed, result.failed_checks) == (2, 0, 0)
    stored_cases = sorted((STORED / "grid" / "cases").iterdir())
    assert len(stored_cases) == 2
    for case in stored_cases:
        assert (shared_folder / "grid" / "cases" / case.name).read_bytes() == case.read_bytes()
    stored, redone = pd.read_csv(STORED / "grid" / "results.csv"), pd.read_csv(result.results)
    assert set(stored.columns) <= set(redone.columns)
    columns = ["case", "costs.holding", "policy", "status", "exact_cost"]
    pd.testing.assert_frame_equal(redone[columns], stored[columns], rtol=1e-9)


def test_the_readers_keep_their_import_paths(tmp_path):
    file = tmp_path / "sales.csv"
    file.write_text("date,sold\n2024-01-01,4\n2024-01-02,0\n2024-01-04,7\n")
    history = read_history(file)
    assert (history.periods, history.observed, history.total) == (4, 3, 11)
    assert "2024-01-04" in str(history.describe())
    assert [column.name for column in read_table(file).columns] == ["date", "sold"]


class Standing(Policy):
    """The example of subclassing in release 0.1.0's manual, as it stood there."""

    kind: ClassVar[str] = "standing"
    units: int

    def plan(self, model, seed=0):
        return StandingPlan(self.label, model, self.units)


class StandingPlan(Plan):
    def __init__(self, name, model, units):
        super().__init__(name, model)
        self._units = units

    def _decide(self, period, states, signals):
        return certain(np.full(states.shape[1], min(self._units, self.model.capacity(period))))


def test_a_policy_subclassed_as_the_manual_showed_still_runs():
    problem = scenario(horizon=3, capacity=[5, 2])
    result = pr.compare(problem, [Standing(units=4)])["standing"]
    assert result.exact.cost == pytest.approx(brute_force_cost(problem, lambda _, capacity: int(min(4, capacity))))
    assert result.agrees
