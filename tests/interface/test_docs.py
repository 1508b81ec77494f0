"""The manual's examples run, and its reference is complete."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import perishable as pr
from perishable.cli.main import app
from perishable.policies.kinds import POLICY_KINDS
from perishable.scenarios.demand_kinds import DEMAND_KINDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    """Shell blocks run in order in one folder. Python blocks share one program, which runs after them."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, f"{words[-1]}\n{done.stderr}"

    program = []
    for language, label, text in blocks(page):
        assert language in ("sh", "python", "text", "toml", "csv")
        if title := re.fullmatch('title="(.*)"', label):
            (tmp_path / title[1]).write_text(text, "utf-8")
        elif language == "sh" and not label:
            run("bash", "-e", "-c", text)
        elif language == "python":
            program.append(text)
    if program:
        run(sys.executable, "-c", "\n".join(program))


def test_ci_runs_the_blocks_that_set_up():
    """Those can't run inside the tests: `make` calls the tests, and .ci/check_install.py runs the one for pip."""
    labelled = [(label, text) for page in PAGES for language, label, text in blocks(page) if language == "sh" and label]
    assert [label for label, _ in labelled] == ["make", "pip"]
    commands = {line.partition("#")[0].strip() for line in labelled[0][1].splitlines()}
    assert commands <= set((ROOT / ".ci" / "run").read_text().splitlines())


def missing_from(page, words):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return {word for word in words if not re.search(rf"`{re.escape(word)}[`( ]", text)}


def test_every_scenario_key_is_in_the_reference():
    tables = [pr.Scenario, pr.System, pr.Costs, pr.Run, pr.StressCase, *DEMAND_KINDS.values(), *POLICY_KINDS.values()]
    keys = {key for table in tables for key in table.model_fields}
    assert missing_from("scenario.md", {*keys, *DEMAND_KINDS, *POLICY_KINDS, "no_such_key"}) == {"no_such_key"}


def test_every_command_and_flag_is_in_the_reference():
    commands = typer.main.get_command(app).commands
    flags = {
        flag
        for each in commands.values()
        for parameter in each.params
        for flag in parameter.opts
        if flag.startswith("--")
    }
    assert not missing_from("commands.md", {*commands, *flags})


def test_every_public_name_is_in_the_reference():
    assert not missing_from("python.md", pr.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
