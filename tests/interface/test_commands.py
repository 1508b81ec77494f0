import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import perishable as pr
from helpers import command

PROGRAM = [sys.executable, "-m", "perishable"]
ESTIMATE = {"mean", "stderr", "low", "high"}


def as_json(*words):
    result = command(*words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_compare_json_keeps_the_contract():
    found = as_json("compare", "thesis-backlog", "--seed", 3, "--replications", 2000)
    head = {"format": 1, "objective": "total", "seed": 3, "replications": 2000, "engine": "compiled", "replayed": 20}
    assert head.items() <= found.items()
    policy = found["policies"][1]
    assert set(policy) == {
        "name",
        "kind",
        "parameters",
        "exact",
        "simulated",
        "versus_best",
        "gap_percent",
        "agrees",
        "period_check",
        "with_estimation",
    }
    assert (policy["kind"], policy["parameters"], policy["agrees"]) == ("look-ahead", {"holding_periods": 3}, True)
    assert policy["exact"]["cost_per_period"] == pytest.approx(policy["exact"]["cost"] / 6)
    assert len(policy["exact"]["level_after_ordering"]) == 6
    for key in ("cost", "cost_per_period", "fill_rate", "waste_rate", "life_at_issue"):
        assert set(policy["simulated"][key]) == set(policy["versus_best"]) == ESTIMATE


def test_the_other_commands_keep_the_contract(tmp_path):
    solved = as_json("solve", "de-moor", "--out", tmp_path / "table.csv")
    assert (solved["format"], solved["states"], len(pd.read_csv(tmp_path / "table.csv"))) == (1, 121, 121)
    advice = as_json("order", "de-moor", "--stock", 0, "--in-transit", 3)
    assert {"format": 1, "policy": "optimal", "order": 3}.items() <= advice.items()
    assert len(as_json("trace", "thesis-backlog", "--policy", "look-ahead", "--replication", 4)["periods"]) == 6
    cases = as_json("stress", "thesis-backlog", "--no-exact")["cases"]
    assert [[policy["exact"] for policy in case["policies"]] for case in cases] == [[None] * 3] * 5


def test_both_engines_print_the_same_figures():
    fast, plain = (
        as_json("compare", "thesis-lost-sales-capacity", "--replications", 200, "--engine", each)
        for each in ("compiled", "simpy")
    )
    assert (fast["engine"], plain["engine"], fast["policies"]) == ("compiled", "simpy", plain["policies"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["compare", "thesis-backlog", "--set", "policies.0.name=" + "long name " * 12, "--set", "costs.holding=1e7"],
        ["stress", "thesis-backlog-capacity"],
        [
            "trace",
            "thesis-backlog",
            "--policy",
            "look-ahead",
            "--set",
            "system.lifetime=35",
            "--set",
            "system.lead_time=3",
        ],
        ["order", "grocery", "--stock", "1,0,2", "--in-transit", "4"],
        ["solve", "de-moor"],
        ["examples"],
    ],
)
def test_output_fits_80_columns(words):
    result = command(*words)
    assert result.exit_code == 0
    assert 40 < max(map(len, result.stdout.splitlines())) <= 80


def test_a_users_text_stays_text(tmp_path):
    name = "=[bold]x[/red]\x1b[2J"
    result = command(
        "compare", "thesis-backlog", "--set", f"policies.0.name={json.dumps(name)}", "--csv", tmp_path / "out.csv"
    )
    assert "=[bold]x[/red]\\x1b[2J" in result.stdout
    assert "\x1b" not in result.stdout
    assert pd.read_csv(tmp_path / "out.csv")["policy"][0] == "'=[bold]x[/red]\\x1b[2J"


def test_python_does_not_overwrite_its_scenario_either(tmp_path):
    (file := tmp_path / "mine.toml").write_text(pr.examples("de-moor"))
    with pytest.raises(pr.InputError, match="is an input"):
        pr.solve(file, file)


def test_an_unknown_example_gets_a_suggestion():
    assert "Did you mean 'thesis-backlog'?" in command("compare", "thesis-baklog").stderr


def test_help_loads_no_heavy_library():
    code = (
        "import sys, perishable.cli.main; print({'numpy', 'numba', 'pandas', 'pydantic', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([*PROGRAM, "examples"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_threaded_run():
    code = """
import signal, sys
from perishable.cli.main import main
from perishable.simulator.compiled.fleet import Fleet
signal.signal(signal.SIGINT, signal.default_int_handler)
run = Fleet.run
def announcing(*arguments, **keys):
    run(*arguments, **keys)
    print("running", flush=True)
    Fleet.run = run
Fleet.run = announcing
main()
"""
    words = [
        "compare",
        "thesis-backlog",
        "--set",
        "run.horizon=90000000",
        "--set",
        "policies=[{kind='base-stock', level=7}]",
    ]
    with subprocess.Popen(
        [sys.executable, "-c", code, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=120) == 130
        assert "Traceback" not in process.stderr.read()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_work_that_does_not_stop_by_itself():
    code = """
import signal, time
from perishable.cli.interrupt import stop_soon_after_ctrl_c
signal.signal(signal.SIGINT, lambda *heard: None)
stop_soon_after_ctrl_c()
signal.raise_signal(signal.SIGINT)
time.sleep(100)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 130


def test_every_public_name_loads():
    assert all(getattr(pr, name) for name in pr.__all__)
    assert {"compare", "trace", "solve", "stress", "order", "fit", "backtest", "sweep", "reproduce", "examples"} <= set(
        dir(pr)
    )
