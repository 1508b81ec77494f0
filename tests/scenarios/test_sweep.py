import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import perishable as pr
from perishable.scenarios.sweep.cases import read_cases

BASE = """
system = { lifetime = 2, unmet = "lost" }
costs = { holding = 1, shortage = 5, outdating = 3 }
demand = { kind = "poisson", mean = 3 }
run = { horizon = 4 }
policies = [{ kind = "base-stock", level = 5 }]
"""
CATALOGUE = 'item,demand.mean,system.capacity,system.unmet\nMilk,2.5,"[4, 5]",backlog\n007,4,,\nBread,1.5,inf,lost\n'


def written(folder, table, catalogue=None, base=BASE):
    if catalogue is not None:
        (folder / "items.csv").write_bytes(catalogue.encode() if isinstance(catalogue, str) else catalogue)
        table = f'items = "items.csv"\n{table}'
    (folder / "sweep.toml").write_text(f"{base}\n[sweep]\n{table}")
    return folder / "sweep.toml"


def cases_of(folder, table, catalogue=None, overrides=None):
    """The cases without their results, which would take a worker process and a comparison each."""
    return read_cases(written(folder, table, catalogue), overrides or {})


@pytest.mark.parametrize(
    "table",
    [
        '"costs.holding" = [1, 2]\n"policies[0].level" = [3, 4]',
        "costs.holding = [1, 2]\npolicies.0.level = [3, 4]",
        "[sweep.costs]\nholding = [1, 2]\n[sweep.policies.0]\nlevel = [3, 4]",
    ],
)
def test_a_grid_varies_its_last_key_fastest(tmp_path, table):
    cases = cases_of(tmp_path, table)
    scenarios = [pr.load(cases.document(case)) for case in cases]
    assert cases.keys == ["costs.holding", "policies.0.level"]
    assert [(each.costs.holding, each.policies[0].level) for each in scenarios] == [(1, 3), (1, 4), (2, 3), (2, 4)]


def test_each_item_meets_the_whole_grid_and_blank_cells_keep_the_base(tmp_path):
    cases = cases_of(tmp_path, "costs.holding = [1, 2]", CATALOGUE)
    assert [(case.number, case.item) for case in cases] == list(
        enumerate(["Milk"] * 2 + ["007"] * 2 + ["Bread"] * 2, 1)
    )
    systems = [pr.load(cases.document(case)).system for case in cases][::2]
    assert [(each.capacity, each.unmet) for each in systems] == [((4, 5), "backlog"), (None, "lost"), (np.inf, "lost")]


def test_cells_are_read_as_their_key_needs(tmp_path):
    catalogue = (
        "SKU;Costs.Holding;system.lead time;costs.hold_expiring;run.seed;policies.0.name;Supplier\n"
        "1;0,5;1;FALSE;18446744073709551615;007;Acme\n"
        "2;n/a;2;;1;;Acme\n"
    )
    cases = cases_of(tmp_path, 'ignore = "supplier"', catalogue)
    first, second = (case.changes for case in cases)
    assert list(first.values()) == [0.5, 1, False, 2**64 - 1, "007"]
    assert second == {"system.lead_time": 2, "run.seed": 1}
    assert any("no value in line 3" in note for note in cases.notes)


def test_a_column_may_mix_numbers_and_words_in_sparse_rows(tmp_path):
    catalogue = "Catalogue\nitem;costs.holding;run.horizon\nTotal yogurt;;long-run\nmilk;0,5;6\neggs;1,25;12\nbread\n"
    assert {case.item: case.changes for case in cases_of(tmp_path, "", catalogue)} == {
        "Total yogurt": {"run.horizon": "long-run"},
        "milk": {"costs.holding": 0.5, "run.horizon": 6},
        "eggs": {"costs.holding": 1.25, "run.horizon": 12},
        "bread": {},
    }


def test_words_may_have_any_letter_case(tmp_path):
    cases = cases_of(tmp_path, "", "item,system.lifetime,system.unmet,policies.0.kind\nMilk,2,Backlog,S-s\n")
    assert [list(case.changes.values()) for case in cases] == [[2, "backlog", "s-S"]]


def test_a_whole_table_does_not_undo_one_of_its_keys(tmp_path):
    cases = cases_of(tmp_path, '"demand.mean" = [7]\ndemand = [{ kind = "gamma", mean = 1, cv = 0.5 }]')
    assert [cases.document(case)["demand"] for case in cases] == [{"kind": "gamma", "mean": 7, "cv": 0.5}]


def test_overrides_outrank_the_sweep_and_can_change_it(tmp_path):
    table = '"costs.holding" = [1, 2]\n"run.seed" = [1, 2]'
    cases = cases_of(tmp_path, table, overrides={"run.seed": 9, "sweep.costs.holding": [4, 5, 6]})
    assert [case.changes for case in cases] == [{"costs.holding": cost, "run.seed": 9} for cost in (4, 5, 6)]
    assert cases.notes == ["run.seed is overridden, so it does not vary."]


def test_python_objects_stand_for_tables_lists_and_catalogues():
    table = {"items": pd.DataFrame({"item": ["a"], "demand.mean": [2]}), "policies.0.level": np.arange(2)}
    cases = read_cases(tomllib.loads(BASE) | {"policies": [pr.BaseStock()], "sweep": table}, {})
    policies = [cases.document(case)["policies"] for case in cases]
    assert policies == [[{"kind": "base-stock", "level": n}] for n in (0, 1)]
    with pytest.raises(pr.InputError, match="only what a scenario file can hold, not a function"):
        read_cases(tomllib.loads(BASE) | {"policies": [lambda state: 0], "sweep": table}, {})


@pytest.mark.parametrize(
    ("table", "catalogue", "message"),
    [
        ("", None, r"needs a \[sweep\] table"),
        ("costs.holdng = [1]", None, "costs.holdng: unknown key. Did you mean 'holding'"),
        ("holding = [1]", None, "Did you mean 'costs.holding'"),
        ("demand.sd = [1]", None, "demand.sd: unknown key"),
        ("policies.0.levl = [1]", None, "Did you mean 'level'"),
        ("costs.holding.x = [1]", None, "costs.holding is not a table"),
        ("costs.holding = 1", None, "sweep.costs.holding: must be a list"),
        ("costs.holding = []", None, "one or more values"),
        ('costs.holding = [1]\n"costs.holding" = [2]', None, "given twice"),
        ('item = "items.csv"', None, "Did you mean 'items'"),
        ('items = "absent.csv"', None, "no such file"),
        ("items = 3", None, "must be a path"),
        ('sheet = "A"', None, "needs `items`"),
        ("", "item,demand.maen\na,\nb,2\n", "column 'demand.maen': unknown key. Did you mean 'mean'"),
        ("", "item,supplier,demand.mean\na,x,2\n", "column 'supplier'.*sweep.ignore"),
        ("", "item,demand.mean,Demand.Mean\na,1,2\n", "two columns for demand.mean"),
        ("", "item\na\nb\n", "no column named for a key"),
        ("", "item,demand.mean\na,1.250\n", "could be 1.25 or 1250"),
        ("demand.mean = [1]", CATALOGUE, "both in the grid and a column"),
        ('item_column = "code"', CATALOGUE, "no column 'code'"),
        ('decimal = "dot"', CATALOGUE, "sweep.decimal"),
    ],
)
def test_refusals_name_the_cause(tmp_path, table, catalogue, message):
    with pytest.raises(pr.InputError, match=message):
        pr.sweep(written(tmp_path, table, catalogue), tmp_path / "out")


def test_the_base_is_checked_for_its_format_and_then_its_spelling(tmp_path):
    misspelt = BASE.replace("shortage", "shortge")
    with pytest.raises(pr.InputError, match=r"costs\.shortge: unknown key"):
        pr.sweep(written(tmp_path, "run.seed = [1]", base=misspelt), tmp_path / "out")
    with pytest.raises(pr.InputError, match="has format 2"):
        pr.sweep(written(tmp_path, "run.seed = [1]", base="format = 2" + misspelt), tmp_path / "out")


@pytest.mark.parametrize(("seeds", "costs"), [(1_000_001, 1), (10**9, 10**9)])
def test_too_many_cases_are_refused_unbuilt(tmp_path, seeds, costs):
    with pytest.raises(pr.TooLargeError, match="the limit is 1,000,000"):
        pr.sweep({"sweep": {"run.seed": range(seeds), "costs.holding": range(costs)}}, tmp_path)


SCRAPS = [b'"', b",", b";", b"\n", b"\r", b"[", b"]", b"{", b".", b"\0", b"\xff", b"1e999", b"9" * 5000, b"[" * 3000]
EDITS = st.tuples(st.integers(0, len(CATALOGUE)), st.integers(0, 12), st.sampled_from(SCRAPS) | st.binary(max_size=4))


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck))
@given(edits=st.lists(EDITS, min_size=1, max_size=4))
def test_a_damaged_catalogue_gives_scenarios_or_an_input_error(tmp_path, edits):
    damaged = CATALOGUE.encode()
    for start, length, scrap in edits:
        damaged = damaged[:start] + scrap + damaged[start + length :]
    try:
        cases = cases_of(tmp_path, "", damaged)
        outcome = [pr.load(cases.document(case)) for case in cases]
    except pr.InputError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.parametrize(
    "case", [{"extra_demand": 2, "event": {"periods": 3}}, {"extra_demand": {"kind": "poisson", "mean": 2}}]
)
def test_a_scenario_with_an_event_or_extra_demand_can_be_swept(case):
    tables = tomllib.loads(BASE) | {"run": {"horizon": "long-run"}, "stress": [{"name": "Busy", **case}]}
    assert len(read_cases(tables | {"sweep": {"costs.holding": [1, 2]}}, {})) == 2
