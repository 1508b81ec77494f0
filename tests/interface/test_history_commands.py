import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import perishable as pr
from helpers import command
from perishable.cli.main import app
from released.promises import STORED, dairy_files

HISTORIES = Path(__file__).parents[3] / "shared" / "histories"
needs_real_files = pytest.mark.skipif(not HISTORIES.is_dir(), reason="the real histories are not shipped")
ONE_RULE = ("--set", 'policies=[{kind="base-stock"}]', "--set", "system.lifetime=2")


def run(*words, status=0):
    result = CliRunner().invoke(app, [str(word) for word in words])
    assert result.exit_code == status, result.output
    return result


def as_json(*words):
    return json.loads(run(*words, "--json").stdout)


@pytest.fixture
def sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(run("examples", "sample-history").stdout)
    return "sales.csv"


def test_from_the_sample_to_an_order(sales):
    fitted = run("fit", sales, "--out", "shop.toml")
    replay = run("backtest", "shop.toml", sales, "--orders-column", "ordered", "--csv", "replay.csv", *ONE_RULE)
    assert max(map(len, (fitted.stdout + replay.stdout).splitlines())) <= 80
    assert "2024-01-01 to 2024-12-29: 364 days" in fitted.stdout
    assert pd.read_csv("replay.csv").policy.tolist() == ["base-stock", "your orders"]
    saturday, sunday = (as_json("order", "shop.toml", "--date", day) for day in ("2025-01-04", "2025-01-05"))
    assert (saturday["period"], sunday["period"]) == (6, 7)
    assert saturday["order"] > sunday["order"]


def test_no_file_is_replaced_unasked(sales):
    before = Path(sales).read_text()
    Path("shop.toml").write_text("mine")
    assert "--force" in run("fit", sales, "--out", "shop.toml", status=2).stderr
    assert Path("shop.toml").read_text() == "mine"
    run("fit", sales, "--out", "shop.toml", "--force")
    assert "is an input" in run("fit", sales, "--out", sales, "--force", status=2).stderr
    assert "is an input" in run("backtest", "shop.toml", sales, "--csv", sales, status=2).stderr
    assert Path(sales).read_text() == before


def test_a_file_saved_another_way_fits_the_same(sales):
    table = pd.read_csv(sales, comment="#", parse_dates=["date"])
    table[::-1].to_csv("excel.txt", sep=";", encoding="utf-16", date_format="%d.%m.%Y", index=False)
    table.to_excel("book.xlsx", index=False)
    clean, *others = (as_json("fit", file) | {"notes": None} for file in (sales, "excel.txt", "book.xlsx"))
    assert others == [clean, clean]


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(512 * 2**20 + 1)
    assert "512" in run("fit", tmp_path / "huge.csv", status=2).stderr


@pytest.mark.slow
@needs_real_files
@pytest.mark.parametrize(
    ("file", "column", "figures"),
    [
        ("aachen_platelets_2008.csv", "Transfused", ["2008-01-01", "2008-12-31", 366, 366, 2566]),
        ("yaz_steak.csv", "STEAK", ["2013-10-04", "2015-11-07", 765, 760, 17085]),
        ("tulips.csv", "SoldTulips", ["2020-02-07", "2020-05-11", 95, 78, 11338]),
    ],
)
def test_real_files_go_through_every_command(tmp_path, file, column, figures):
    history, scenario = (HISTORIES / file, "--column", column), tmp_path / "fitted.toml"
    assert list(as_json("fit", *history, "--out", scenario)["history"].values()) == figures
    assert as_json("compare", scenario, "--no-exact", *ONE_RULE)["policies"][0]["simulated"]["fill_rate"]["mean"] > 0.8
    assert as_json("backtest", scenario, *history, *ONE_RULE)["policies"][0]["cost_per_period"]["stderr"] > 0
    assert as_json("order", scenario, "--date", figures[1], "--policy", "base-stock", *ONE_RULE)["order"] > 0


@needs_real_files
def test_money_needs_a_unit_size():
    history = (HISTORIES / "florist.csv", "--column", "CutFlowers")
    assert "--unit-size" in run("fit", *history, status=2).stderr
    assert as_json("fit", *history, "--unit-size", 25)["history"]["total"] == pytest.approx(331_591.57 / 25, rel=0.005)


@pytest.mark.slow
def test_a_shops_backtest_is_the_same_from_the_command_line_and_from_python():
    """The command does not go through `backtest`, since it has more outputs to keep apart."""
    dairy, sales, _, items = dairy_files(STORED)
    printed = json.loads(command("backtest", dairy, sales, "--each-item", "--items", items, "--json").stdout)
    returned = json.loads(json.dumps(pr.backtest(dairy, sales, each_item=True, items=items).to_dict()))
    assert len(printed["items"]) == 3
    assert printed | {"notes": []} == returned | {"notes": []}  # one names flags, and the other arguments
