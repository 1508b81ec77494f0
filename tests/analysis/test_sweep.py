import csv
import errno
import hashlib
import json
import shutil
import tomllib
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import perishable as pr
from helpers import command
from perishable.analysis.experiments.sweep import packing
from perishable.analysis.experiments.sweep.folder import Folder
from perishable.analysis.experiments.sweep.job import run_job
from perishable.cli.main import app
from perishable.support.workers.jobs import Finished

BASE = """
system = { lifetime = 2, unmet = "lost" }
costs = { shortage = 5, outdating = 3 }
demand = { kind = "poisson", mean = 3 }
run = { horizon = 4, replications = 50 }
policies = [{ kind = "base-stock", level = 5, name = "=high" }, { kind = "base-stock", level = 2, name = "low" }]
"""
CATALOGUE = "item,demand.mean\nMilk,2.5\n@Cream,\nBad,-1\n"


class InProcess:
    """Stands in for worker processes, and finishes the newest job first."""

    capacity = 3

    def __init__(self, count):
        self.jobs = []

    def submit(self, job):
        self.jobs.append(job)
        assert len(self.jobs) <= self.capacity

    def collect(self):
        job = self.jobs.pop()
        return Finished(job.key, job.function(*job.arguments))

    def close(self):
        pass


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setattr("perishable.support.workers.choice.LocalWorkers", InProcess)


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/items.csv").write_text(CATALOGUE)
    (tmp_path / "in/sweep.toml").write_text(BASE + '[sweep]\nitems = "items.csv"\ncosts.holding = [1, 2]')
    return tmp_path / "in/sweep.toml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def rows_of(result):
    with result.results.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_case_has_the_figures_of_compare(scenario, out):
    swept = pr.sweep(scenario, out).summary.loc[2]
    alone = pr.compare(pr.load(tomllib.loads(BASE), {"demand.mean": 2.5, "costs.holding": 2})).summary
    pd.testing.assert_frame_equal(swept[alone.columns], alone, check_dtype=False, check_exact=True)


def test_a_bad_row_fails_alone(scenario, out):
    result = pr.sweep(scenario, out)
    rows = rows_of(result)
    assert [row["case"] for row in rows] == list("1122334456")
    assert [row["status"] for row in rows] == ["ok"] * 8 + ["failed"] * 2
    assert [row["demand.mean"] for row in rows[::4]] == ["2.5", "3", "-1"]
    assert rows[-1]["error"].startswith("demand.mean: must be")
    assert (result.cases, result.failed, result.problems["item"].to_dict()) == (6, 2, {5: "Bad", 6: "Bad"})


def test_no_cell_is_a_formula(scenario, out):
    result = pr.sweep(scenario, out, overrides={"policies.1.name": "x\r=1+1"})
    assert [(row["item"], row["policy"]) for row in rows_of(result)[4:6]] == [
        ("'@Cream", "'=high"),
        ("'@Cream", "x\n'=1+1"),
    ]
    assert result.summary.loc[(3, "=high"), "item"] == "@Cream"


@pytest.mark.slow
def test_a_fault_of_every_case_is_refused_once(out):
    with pytest.raises(pr.InputError, match=r"costs\.holding: this key is required"):
        pr.sweep(tomllib.loads(BASE) | {"sweep": {"run.seed": range(10**6)}}, out)
    assert not out.exists()


def test_a_key_that_only_the_first_row_lacks_fails_that_row(out):
    items = pd.DataFrame({"item": ["a", "b"], "costs.holding": [None, 1]})
    assert pr.sweep(tomllib.loads(BASE) | {"sweep": {"items": items}}, out).errors == (
        "Case 1 (a): costs.holding: this key is required",
    )


def test_only_what_changed_is_done_again(scenario, out, monkeypatch):
    assert pr.sweep(scenario, out).reused == 0
    assert pr.sweep(scenario, out).reused == 6
    scenario.with_name("items.csv").write_text("item,demand.mean\nNew,1\nBad,-1\nRenamed,2.5\n")
    assert pr.sweep(scenario, out).reused == 4
    for option in ({"seed": 1}, {"replications": 60}, {"exact": False}, {"precision": "50%"}):
        assert pr.sweep(scenario, out, **option).reused == 0
    for module in ("analysis.experiments.sweep.packing", "support.workers.jobs"):
        monkeypatch.setattr(f"perishable.{module}.version", lambda: "99")
    assert pr.sweep(scenario, out).reused == 0


def test_files_count_by_content_and_leave_no_path_in_the_results(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    (first / "data").mkdir(parents=True)
    base = BASE.replace("shortage", "holding = 1, shortage").partition("policies")[0]
    (first / "data/good.csv").write_text(
        "format,cycle,period,stock_1,backlog,order\n" + "".join(f"1,1,1,{stock},0,{4 - stock}\n" for stock in range(5))
    )
    (first / "data/bad.csv").write_text("nothing")
    (first / "sweep.toml").write_text(
        f'{base}policies = [{{ kind = "table" }}]\n[sweep]\n'
        '"policies.0.file" = ["data/good.csv", "data/bad.csv", "data/absent.csv"]'
    )
    result = pr.sweep(first / "sweep.toml", first / "out")
    good, bad, absent = rows_of(result)
    assert (good["status"], good["parameters"]) == ("ok", '{"file": "good.csv"}')
    assert bad["error"].startswith("bad.csv: this is not a lookup table")
    assert absent["error"] == "can't read data/absent.csv: there is no such file"

    before = result.results.read_bytes()
    shutil.move(first, second)
    moved = pr.sweep(second / "sweep.toml", second / "out")
    assert (moved.reused, moved.results.read_bytes()) == (2, before)
    shutil.copy(second / "data/good.csv", second / "data/bad.csv")
    mended = pr.sweep(second / "sweep.toml", second / "out")
    assert (mended.reused, mended.failed) == (1, 1)


def test_damaged_cases_are_done_again(scenario, out):
    before = pr.sweep(scenario, out).results.read_bytes()
    cut, edited, swapped, other = [path for path in sorted(out.glob("cases/*")) if "cost" in path.read_text()]
    cut.write_bytes(cut.read_bytes()[:100])
    edited.write_text(edited.read_text().replace('"replications": 50', '"replications": 51'))
    shutil.copy(other, swapped)
    again = pr.sweep(scenario, out)
    assert (again.reused, again.results.read_bytes()) == (3, before)


def test_an_accident_is_recorded_and_tried_again(scenario, out, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("perishable.analysis.experiments.compare.compare.compare", exhaust)
        assert "more memory" in pr.sweep(scenario, out).errors[0]
    again = pr.sweep(scenario, out)
    assert (again.reused, again.failed) == (0, 2)


def test_a_file_that_changes_during_the_sweep_is_not_stored_as_the_old_one(tmp_path, out, monkeypatch):
    history = tmp_path / "sales.csv"
    history.write_text("sold\n1\n2\n3\n")
    pack = packing.Packer.pack
    monkeypatch.setattr(packing.Packer, "pack", lambda *arguments: history.write_text("sold\n9\n") and pack(*arguments))
    tables = tomllib.loads(BASE) | {"demand": {"kind": "history", "file": history}, "sweep": {"costs.holding": [1]}}
    assert pr.sweep(tables, out).errors[0].endswith("sales.csv changed while the sweep ran")


def test_a_folder_of_format_1_opens(out):
    def sha256(text):
        return hashlib.sha256(text.encode()).hexdigest()

    key = sha256(
        '{"exact":true,"files":{},"precision":null,"scenario":{"costs":{"holding":1,"outdating":3,"shortage":5},'
        '"demand":{"kind":"poisson","mean":3},"run":{"horizon":4},"system":{"lifetime":2,"unmet":"lost"}},'
        f'"version":"{version("perishable")}"}}'
    )
    outcome = '{"error":null,"failures":["Off."],"notes":["Hm."],"retry":false,"rows":[{"cost":12.5,"policy":"old"}]}'
    (out / "cases").mkdir(parents=True)
    (out / "perishable-sweep.json").write_text('{"format": 1}')
    (out / f"cases/{key}.json").write_text(f'{{"checksum": "{sha256(key + outcome)}", "outcome": {outcome}}}')
    tables = tomllib.loads(BASE.partition("policies")[0]) | {"run": {"horizon": 4}, "sweep": {"costs.holding": [1]}}
    with pytest.warns(pr.CrossCheckWarning, match="Case 1: Off."):
        result = pr.sweep(tables, out)
    assert (result.reused, result.failed_checks) == (1, 1)
    assert [[cell for cell in row.values() if cell] for row in rows_of(result)] == [
        ["1", "1", "cross-check failed", "old", "12.5", "Off.", "Hm."]
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("results.csv", "mine", "has a 'results.csv', and is not a sweep's folder"),
        ("cases", "mine", "has a 'cases'"),
        ("perishable-sweep.json", '{"format": 2}', "has format 2, and this release reads up to 1"),
        ("perishable-sweep.json", "{", "is damaged"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_as_it_is(scenario, out, name, text, message):
    out.mkdir()
    (out / name).write_text(text)
    with pytest.raises(pr.InputError, match=message):
        pr.sweep(scenario, out)
    assert {path.name: path.read_text() for path in out.iterdir()} == {name: text}


def test_an_input_is_not_overwritten(scenario, out):
    pr.sweep(scenario, out).results.write_text(CATALOGUE)
    with pytest.raises(pr.InputError, match="is an input"):
        pr.sweep(scenario, out, overrides={"sweep.items": out / "results.csv"})


@pytest.mark.parametrize("below", ["", "deeper"])
def test_a_folder_that_can_not_be_made_is_refused(scenario, below):
    with pytest.raises(pr.InputError, match="can't write to"):
        pr.sweep(scenario, scenario / below)


def test_a_second_sweep_is_kept_out(scenario, out):
    with Folder(out).held([]), pytest.raises(pr.InputError, match="another sweep is running"):
        pr.sweep(scenario, out)
    assert pr.sweep(scenario, out).reused == 0


def test_a_worker_of_another_version_refuses_the_job():
    with pytest.raises(pr.InputError, match=r"this sweep needs 0\.0\.1"):
        run_job('{"version": "0.0.1"}', {})


@pytest.mark.parametrize(
    ("flags", "status", "text"),
    [
        (["--set", "demand.mean=2", "--no-exact"], 0, "Cases: 6"),
        (["--json"], 1, '"failed": 2'),
        (["--set", "costs.holdng=2"], 2, "Did you mean 'holding'"),
        (["--workers", "0"], 2, "workers: must be from 1"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], 2, "can't go with a scheduler"),
    ],
)
def test_exit_status(scenario, out, flags, status, text):
    done = CliRunner().invoke(app, ["sweep", str(scenario), "--out", str(out), *flags])
    assert (done.exit_code, text in done.output) == (status, True), done.output


def test_a_case_that_crashes_is_not_taken_for_bad_input(scenario, out, monkeypatch):
    monkeypatch.delenv("PERISHABLE_TRACEBACK")
    with monkeypatch.context() as patch:
        patch.setattr("perishable.analysis.experiments.compare.compare.compare", lambda *_, **__: {}["rows"])
        done = command("sweep", scenario, "--out", out, "--json")
    assert (done.exit_code, json.loads(done.stdout)["crashed"]) == (70, 6)
    assert "through no fault of the input (KeyError: 'rows')" in done.stderr
    again = pr.sweep(scenario, out)
    assert (again.reused, again.failed, again.crashed) == (0, 2, 0)


def test_twin_cases_were_not_stored_already(scenario, out):
    scenario.with_name("items.csv").write_text("item,demand.mean\n" + "Milk,2\n" * 5)
    assert pr.sweep(scenario, out).reused == 0
    assert pr.sweep(scenario, out).reused == 10


def test_an_error_cell_fails_its_case_and_is_named(scenario, out):
    book = openpyxl.Workbook()
    rows = [["item", "demand.mean", "name", "memo"], ["a", None, None, "#REF!"], ["b", "#N/A"], ["c"], ["d", "=1+1"]]
    for row in [*rows, ["e", 2, "#DIV/0!"], ["#NAME?", 2]]:
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.save(scenario.with_name("items.xlsx"))
    table = {"sweep.items": scenario.with_name("items.xlsx"), "sweep.ignore": "memo", "sweep.costs.holding": [1]}
    assert [error.partition(". Correct")[0] for error in pr.sweep(scenario, out, overrides=table).errors] == [
        "Case 2 (b): demand.mean: cell B3 of the catalogue holds #N/A",
        "Case 3 (c): demand.mean: cell B3 of the catalogue holds #N/A",
        "Case 4 (d): demand.mean: cell B5 of the catalogue holds a formula with no saved result",
        "Case 5 (e): name: cell C6 of the catalogue holds #DIV/0!",
        "Case 6: item: cell A7 of the catalogue holds #NAME?",
    ]
    assert pr.sweep(scenario, out, overrides=table | {"demand.mean": 2}).failed == 2


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#DIV/0!", "#¡VALOR!", "#NAME?", "Err:502"])
def test_an_error_saved_as_text_fails_its_case_too(scenario, out, error):
    scenario.with_name("items.csv").write_text(f"item,demand.mean\n#1,n/a\nb,{error}\n", "utf-8")
    result = pr.sweep(scenario, out)
    assert result.failed == 2
    assert f"line 3 of the catalogue holds {error}" in result.errors[0]


@pytest.mark.parametrize("error", [NotImplementedError(), OSError(errno.ENOLCK, "No locks available")])
def test_a_file_system_without_locks_gets_a_note(scenario, out, monkeypatch, error):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    done = command("sweep", scenario, "--out", out, "--set", "demand.mean=2")
    assert (done.exit_code, "is on a file system without locks" in done.stderr) == (0, True)


def test_flags_that_have_no_effect_say_so(scenario, out):
    done = command("sweep", scenario, "--out", out, "--wait", 30, "--replications", 5, "--precision", "50%")
    assert "--wait is ignored" in done.stderr
    assert "--replications is ignored" in done.stderr


def test_a_folder_of_the_first_release_has_a_report(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "released" / "stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(packing, "version", lambda: "0.1.0")
    done = command("sweep", "grid.toml", "--out", "grid", "--report", "grid/page.html")
    assert "2 were stored already" in done.stdout
    assert "A gap is the percent of cost over the optimum." in done.stdout
    assert "runs from 13.22 to 15.17" in Path("grid/page.html").read_text("utf-8")
