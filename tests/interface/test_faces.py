"""What holds for every command alike: how notes are worded and ordered, and which outputs are refused."""

import dataclasses
import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import perishable as pr
from helpers import command
from perishable.cli.main import app
from perishable.scenarios.history.options import HistoryOptions
from perishable.support.notes import Note, Weight, argument

NOTES = (
    Note("read", f"Read it. Else give {argument('column', 'units sold')}."),
    Note("skipped", f"Skipped some. Try {argument('exact', False)}.", Weight.CAUTION),
    Note("unsafe", "This may be wrong.", Weight.WARNING),
    Note("labelled", "Warning: so may this.", Weight.WARNING),
)
QUICK = ["thesis-backlog", "--replications", 5, "--set", "policies=[{kind='base-stock', level=7}]"]
# Each command's inputs, which need not be readable to be protected, and its outputs.
FILES = {
    "compare": (["a"], ["--csv", "--report", "--save"]),
    "stress": (["a"], ["--csv", "--report"]),
    "frontier": (["a"], ["--csv", "--report"]),
    "what-if": (["a"], ["--csv", "--report"]),
    "trace": (["a"], ["--csv"]),
    "solve": (["a"], ["--out"]),
    "order": (["a", "--history", "b", "--stock-file", "c"], ["--csv"]),
    "replenish": (["a", "b", "--stock-file", "c", "--items", "d"], ["--out", "--report"]),
    "fit": (["a"], ["--out", "--report"]),
    "backtest": (["a", "b", "--each-item", "--items", "c"], ["--out", "--csv", "--report"]),
    "sweep": (["a", "--out", "folder"], ["--report"]),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def noted(monkeypatch):
    """A comparison with these notes, which the command then gives too."""
    result = dataclasses.replace(pr.compare("thesis-backlog", [pr.BaseStock(level=7)], replications=5), notes=NOTES)
    monkeypatch.setattr(sys.modules[pr.compare.__module__], "compare", lambda *arguments, **keys: result)
    return result


def notes_on(page):
    items = re.findall("<li>(.*)</li>", Path(page).read_text("utf-8"))
    return [html.unescape(re.sub("</?code>", "`", item)) for item in items]


def test_the_command_line_shows_flags_and_puts_warnings_first(noted):
    done = command("compare", *QUICK, "--report", "page.html")
    warnings = ["Warning: This may be wrong.", "Warning: so may this."]
    others = ["Skipped some. Try --no-exact.", "Read it. Else give --column 'units sold'."]
    assert done.stderr.splitlines() == [*warnings, *(f"Note: {note}" for note in others)]
    assert notes_on("page.html") == [*warnings, *others]


def test_json_shows_flags_and_keeps_the_order_of_notes(noted):
    assert json.loads(command("compare", *QUICK, "--json").stdout)["notes"] == [
        "Read it. Else give --column 'units sold'.",
        "Skipped some. Try --no-exact.",
        "This may be wrong.",
        "Warning: so may this.",
    ]


def test_python_shows_arguments_and_puts_warnings_first(noted):
    noted.report("page.html")
    others = ["Skipped some. Try `exact=False`.", "Read it. Else give `column='units sold'`."]
    assert notes_on("page.html")[2:] == others
    assert repr(noted).splitlines()[-4:] == ["This may be wrong.", "Warning: so may this.", *others]


@pytest.mark.parametrize(("name", "spelling"), [("order", "--history"), ("backtest", "HISTORY")])
def test_an_error_names_an_argument_as_the_running_command_takes_it(name, spelling, monkeypatch):
    def refuse(*arguments):
        raise pr.InputError(f"give {argument('history')}")

    monkeypatch.setattr(sys.modules[pr.load.__module__], "load", refuse)
    assert command(name, "thesis-backlog").stderr == f"Error: give {spelling}\n"


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_no_output_may_replace_an_input_or_another_output(name):
    words, outputs = FILES[name]
    inputs = [Path(word) for word in words if len(word) == 1]
    for file in inputs:
        file.write_text("mine")

    def refusal(*more):
        done = command(name, *words, *more)
        assert done.exit_code == 2
        return done.stderr

    for flag in outputs:
        assert "its folder does not exist" in refusal(flag, "nowhere/file")
        for file in inputs:
            assert "it is an input" in refusal(flag, file)
    for flag in outputs[1:]:
        assert "can't both go to" in refusal(outputs[0], "same", flag, Path("same").resolve())
    assert {file: file.read_text() for file in Path().iterdir()} == dict.fromkeys(inputs, "mine")


@pytest.mark.parametrize("name", ["order", "replenish", "fit", "backtest"])
def test_a_command_that_reads_a_history_has_a_flag_for_each_of_its_options(name):
    flags = {flag for each in typer.main.get_command(app).commands[name].params for flag in each.opts}
    assert {"--" + key.replace("_", "-") for key in HistoryOptions.model_fields} <= flags


@pytest.mark.slow
def test_the_terminal_loads_no_plotting():
    code = f"""
import sys
from perishable.cli.main import app
app({["compare", *map(str, QUICK)]}, standalone_mode=False)
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "perishable.views.comparison" in loaded
    assert not {"matplotlib", "jinja2"} & set(loaded)
