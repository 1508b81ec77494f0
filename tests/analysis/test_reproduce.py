import json
import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import perishable as pr
from manual import ROOT, check_page
from perishable.analysis.experiments.thesis import reproduce as module
from perishable.analysis.experiments.thesis.findings import Finding, Inequality
from perishable.analysis.experiments.thesis.study import GRID
from perishable.cli.main import app
from released import promises
from released.record import broken_promises

pytestmark = pytest.mark.slow

REFERENCE = Path(__file__).parents[3] / "shared" / "reference" / "thesis-gaps.csv"
KEYS = ["unmet", "capacity", "horizon", "demand", "policy", "holding_periods"]
GAPS = ["mean_gap_percent", "max_gap_percent"]
LIMIT = "8 4 6 5 8 5"
# From thesis-gaps.csv, an enumeration of the thesis's model that shares no code with this package.
KNOWN_GAPS = [
    ("backlog", "", 6, "uniform", "look-ahead", 1, 0.1190, 3.6528),
    ("backlog", "", 6, "uniform", "dual-balancing", 3, 20.4234, 81.8314),
    ("backlog", "", 8, "binomial", "look-ahead", 2, 0.0843, 3.4583),
    ("lost", "", 8, "uniform", "dual-balancing", 2, 19.8216, 80.4103),
    ("lost", "", 6, "distribution-3", "dual-balancing", 2, 25.6926, 87.2982),
    ("backlog", LIMIT, 6, "uniform", "look-ahead", 2, 0.6775, 4.8825),
    ("backlog", LIMIT, 6, "binomial", "dual-balancing", 2, 14.2694, 37.7495),
    ("lost", LIMIT, 6, "uniform", "look-ahead", 2, 0.7257, 3.4071),
    ("lost", LIMIT, 6, "binomial", "dual-balancing", 2, 12.9337, 34.5786),
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The result of the command in docs/thesis.md, whose examples run here so that the study is computed once."""
    folder = tmp_path_factory.mktemp("thesis")
    results = []
    reproduce = pr.reproduce

    def kept(out):
        results.append(reproduce(folder / "new" / out))
        return results[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "reproduce", kept)
        check_page(ROOT / "docs" / "thesis.md", folder)
    return results[0]


def read_gaps(file):
    return pd.read_csv(file, keep_default_na=False).set_index(KEYS).sort_index()


@pytest.mark.parametrize("row", KNOWN_GAPS)
def test_gaps_match_known_figures(study, row):
    assert read_gaps(study.folder / "gaps.csv").loc[row[:6]].tolist() == pytest.approx(row[6:], abs=0.001)


@pytest.mark.skipif(not REFERENCE.exists(), reason="the reference file is not beside this checkout")
def test_gaps_match_the_whole_reference(study):
    pd.testing.assert_frame_equal(read_gaps(study.folder / "gaps.csv"), read_gaps(REFERENCE), rtol=0, atol=0.001)


def test_the_folder_holds_every_table_and_figure(study):
    tables = [f"table-{number:02}.csv" for number in range(2, 23)]
    figures = [f"figure-{number:02}.png" for number in range(1, 12)]
    assert sorted(file.name for file in study.folder.iterdir()) == [*figures, "gaps.csv", "index.html", *tables]
    assert list(pd.read_csv(study.folder / "gaps.csv")) == [*KEYS, *GAPS]
    for name in tables:
        table = pd.read_csv(study.folder / name)
        assert table.notna().all(axis=None)
        assert table.columns[-1] == f"printed_{table.columns[-2]}"


def test_printed_figures_stand_beside_ours(study):
    assert len(GRID) == 43
    costs = study.tables[16].iloc[0], study.tables[21].iloc[0]
    assert [row["printed_cost"] for row in costs] == [10.209, 9.830]
    assert [row["cost"] for row in costs] == pytest.approx([10.2510498] * 2)  # by the same enumeration
    level = study.tables[4].query("holding == 0.1 and outdating == 20").iloc[0]
    assert (level["level"], level["printed_level"]) == (pytest.approx(7.896, abs=0.001), 7.48)


@pytest.mark.parametrize("number", [15, 17, 20])
def test_groups_of_costs_share_the_first_level_that_the_thesis_gives_them(study, number):
    first = study.tables[number].query("period == 1")
    assert first["min_level"].tolist() == first["max_level"].tolist() == first["printed_min_level"].tolist()


def test_marginal_costs_are_those_worked_by_hand(study):
    dear = study.curves[5]
    assert dear.shortage == pytest.approx([10 * sum(range(9 - order)) / 8 for order in range(9)])
    # Of two units, one is left after period 1 if demand is 1, and none after period 2.
    assert dear.leftover[:3] == pytest.approx([0, 0, 10 / 8])
    assert (dear.look_ahead, study.curves[6].look_ahead) == (4, 8)  # as the thesis says


@pytest.mark.parametrize(
    ("lows", "ties", "verdict"),
    [
        ([0, 0, 0, 0], False, "holds"),
        ([0, 0, 0, 1], True, "holds"),
        ([0, 0, 0, 1], False, "holds in most cases"),
        ([0, 0, 2, 2], True, "does not hold"),
    ],
)
def test_a_verdict_follows_from_the_numbers(lows, ties, verdict):
    finding = Finding.of("Below one.", "", (Inequality("it is {low}", low, 1) for low in lows), ties)
    assert finding.verdict == verdict
    assert finding.evidence.endswith(f"it is {max(lows)}.")


def test_the_page_sorts_the_findings(study):
    page = (study.folder / "index.html").read_text(encoding="utf-8")
    parts = dict(re.findall(r"<h2>(.*?)</h2>(.*?)(?=<h2>)", page, re.DOTALL))
    assert "twice the optimum" in parts["What holds"]
    assert "Look-Ahead beats Dual-Balancing on average" in parts["What holds"]
    assert "binomial demand, Dual-Balancing beats Look-Ahead" in parts["What does not hold"]
    assert "Of the 48 optimal costs that the thesis prints, 40 are below" in parts["The printed figures"]
    assert (parts["Figures"].count("<img"), parts["Tables"].count("<table")) == (11, 21)


def test_the_command_prints_text_or_json(study, monkeypatch):
    monkeypatch.setattr(module, "reproduce", lambda out: study)
    assert "does not hold" in CliRunner().invoke(app, ["reproduce"]).stdout
    document = json.loads(CliRunner().invoke(app, ["reproduce", "--json"]).stdout)
    assert (document["format"], len(document["gaps"]), document["gaps"][0]["capacity"]) == (1, 108, None)
    assert all(Path(file).is_file() for file in document["files"])


@pytest.mark.parametrize(
    ("out", "cause"), [("file", "it is not a folder"), ("file/below", "can't make the folder"), (".", "it is a folder")]
)
def test_a_bad_folder_is_refused_before_the_work(tmp_path, monkeypatch, out, cause):
    monkeypatch.setattr("perishable.analysis.experiments.thesis.study.Study", None)
    (tmp_path / "file").touch()
    (tmp_path / "table-22.csv").mkdir()
    outcome = CliRunner().invoke(app, ["reproduce", "--out", str(tmp_path / out)])
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_the_released_keys_and_attributes_are_still_there(study):
    assert broken_promises("study", promises.study(study)) == []
