import base64
import json
import shlex
import subprocess
import sys
import tomllib
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import perishable as pr
from perishable.cli.main import app

RULES = [pr.BaseStock(name="high", level=8), pr.BaseStock(name="low", level=5)]
SECTIONS = ["costs", "differences", "parts", "service", "path", "orders", "settings", "method", "again"]
CHECKED_SECTIONS = [*SECTIONS[:-2], "checks", *SECTIONS[-2:]]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.sections, self.paragraphs, self.blocks, self.pictures = set(), [], [], {}, []
        self._into = None
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        if tag == "section":
            self.sections.append(attributes["id"])
        elif tag == "img":
            self.pictures.append(ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2])))
        elif tag == "pre":
            self._into = self.blocks.setdefault(attributes["id"], [])
        elif tag in ("p", "li"):
            self._into = self.paragraphs

    def handle_endtag(self, tag):
        self._into = None

    def handle_data(self, data):
        if self._into is not None:
            self._into.append(data)

    def block(self, name):
        return "".join(self.blocks[name])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def page_of(tmp_path):
    def write(result):
        result.report(tmp_path / "report.html")
        page = Page(tmp_path / "report.html")
        (tmp_path / "scenario.toml").write_text(page.block("scenario"), encoding="utf-8")
        return page

    return write


@pytest.fixture
def history(tmp_path):
    days = pd.date_range("2024-01-01", periods=210)
    table = pd.DataFrame({"date": days, "units sold": np.random.default_rng(0).poisson(5, len(days)), "ordered": 5})
    table.to_csv(tmp_path / "my sales.csv", index=False)
    return tmp_path / "my sales.csv"


def run_again(page, **names):
    """Follow the page's own instructions, and give the policies or cases of the result."""
    command = page.block("command")
    if command.startswith("import"):
        exec(command, names)
        found = json.loads(json.dumps(names["result"].to_dict()))
    else:
        outcome = CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"])
        assert outcome.exit_code == 0, outcome.output
        found = json.loads(outcome.stdout)
    return found.get("policies") or found["cases"]


def figures(result):
    found = json.loads(json.dumps(result.to_dict()))
    return found.get("policies") or found["cases"]


@pytest.mark.slow
def test_a_report_opens_with_the_recommendation_and_runs_again(page_of):
    result = pr.compare("thesis-backlog-capacity", replications=300, seed=7)
    page = page_of(result)
    assert page.paragraphs[0] == result.recommendation.headline
    assert result.verdict in page.paragraphs
    assert page.sections == CHECKED_SECTIONS
    assert f"Then, with perishable {pr.__version__}:" in page.paragraphs
    assert run_again(page) == figures(result)


def test_a_fit_opens_with_the_demand_to_expect(tmp_path):
    sales = pd.Series([4, 5, 3, 6] * 21, pd.date_range("2025-01-06", periods=84), name="sold")
    pr.fit(sales, model="Poisson").report("fit.html")
    assert Page(tmp_path / "fit.html").paragraphs[0] == "Expect a demand of about 63.0 in the next 14 days."


@pytest.mark.slow
def test_lengths_that_a_pilot_chose_are_written_out(page_of):
    scenario = pr.load("thesis-lost-sales", {"run.horizon": "long-run", "system.capacity": [6, float("inf")]})
    result = pr.compare(scenario, RULES, precision="1%", exact=False)
    page = page_of(result)
    assert tomllib.loads(page.block("scenario"))["run"]["replications"] == result.replications
    assert run_again(page) == figures(result)


@pytest.mark.slow
def test_a_function_and_an_array_are_asked_for_again(page_of):
    def mine(state):
        return max(7 - state.position, 0)

    paths = np.random.default_rng(0).integers(0, 9, (3, 6))
    result = pr.compare(pr.load("thesis-backlog", {"demand": paths}), [RULES[0], mine, RULES[1]], replications=3)
    assert run_again(page_of(result), demand=paths, yours={"mine": mine}) == figures(result)


def test_a_table_is_asked_only_about_states_that_it_has(page_of):
    assert CliRunner().invoke(app, ["solve", "thesis-backlog", "--out", "table.csv"]).exit_code == 0
    result = pr.compare("thesis-backlog", [pr.Table(file="table.csv")], replications=200)
    page = page_of(result)
    assert page.sections == [name for name in CHECKED_SECTIONS if name != "differences"]
    assert run_again(page)[0]["simulated"] == figures(result)[0]["simulated"]
    with pytest.raises(pr.InputError, match="it is an input"):
        result.report("table.csv")


def stressed(*means):
    cases = [{"name": f"Mean {mean}", "demand": {"kind": "poisson", "mean": mean}} for mean in means]
    scenario = pr.load("thesis-backlog", {"run.horizon": "long-run", "run.periods": 200, "system.capacity": 7})
    return pr.stress(scenario, RULES, cases=cases, replications=30, exact=False)


@pytest.mark.slow
def test_a_stress_report_names_an_unstable_case_and_runs_again(page_of):
    result = stressed(3, 9, 6)
    page = page_of(result)
    assert page.sections == ["rates", "stress", *SECTIONS]
    assert "2. Mean 9 (unstable)" in "".join(page.pictures[0].itertext())
    assert run_again(page) == figures(result)


def test_a_stress_test_with_no_stable_case_says_why(page_of):
    page = page_of(stressed(9))
    assert page.sections == ["method", "again"]
    assert any("the backlog grows for ever" in paragraph for paragraph in page.paragraphs)


@pytest.mark.slow
def test_a_backtest_report_runs_again_and_spares_its_history(page_of, history):
    result = pr.backtest("thesis-lost-sales", history, RULES, column="units sold", orders_column="ordered", seed=3)
    page = page_of(result)
    assert page.paragraphs[0] == result.recommendation.headline
    assert page.sections == SECTIONS
    assert run_again(page) == figures(result)
    with pytest.raises(pr.InputError, match="it is an input"):
        result.report(history)


def test_a_backtest_of_a_series_without_dates_runs_again(page_of, history):
    sales = pd.read_csv(history)["units sold"][:30]
    result = pr.backtest("thesis-backlog", sales, RULES)
    assert run_again(page_of(result), history=sales) == figures(result)


@pytest.mark.slow
def test_a_users_text_stays_text(page_of):
    names = ["<script>1</script>", "_$5 or $6", r"$\frac{$", "{{ 7 * 7 }} & 'x'", "血小板", "</pre><b>"]
    policies = [pr.BaseStock(name=name, level=level) for level, name in enumerate(names, start=3)]
    page = page_of(pr.compare(pr.load("thesis-backlog", {"name": "</title><i>\x1b"}), policies, replications=20))
    assert not page.tags & {"script", "b", "i"}
    assert [policy["name"] for policy in tomllib.loads(page.block("scenario"))["policies"]] == names
    for picture in page.pictures[:4]:
        assert set(names) <= {text.strip() for text in picture.itertext()}


@pytest.mark.slow
def test_the_same_result_gives_the_same_file(tmp_path):
    for name in ("first.html", "second.html"):
        arguments = ["compare", "thesis-backlog", "--replications", "20", "--report", name]
        assert CliRunner().invoke(app, arguments).exit_code == 0
    assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()


@pytest.mark.slow
def test_a_plain_comparison_loads_no_plotting():
    code = "import sys, perishable as pr; pr.compare('thesis-backlog', replications=5); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "perishable.analysis.evaluation.reportable" in loaded
    assert not {"matplotlib", "jinja2"} & set(loaded)
