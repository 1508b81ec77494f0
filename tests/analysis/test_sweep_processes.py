"""Sweeps with real processes, which get killed. Deadlines only keep a hang from lasting."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version

import psutil
import pytest

import perishable as pr
from helpers import command
from perishable.support.workers import cluster

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")]

CASES = 60
SCENARIO = f"""
system = {{ lifetime = 2, unmet = "lost" }}
costs = {{ holding = 1, shortage = 5, outdating = 3 }}
demand = {{ kind = "history", file = "sales.csv" }}
run = {{ horizon = 30, replications = 200 }}
policies = [{{ kind = "base-stock" , level = 5 }}, {{ kind = "base-stock", level = 3 }}]
sweep = {{ "run.seed" = {list(range(CASES))} }}
"""
ENDLESS = ["--set", "run.horizon=10000", "--replications", "10000000", "--no-exact"]


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "sales.csv").write_text("date,sold\n" + "".join(f"2024-01-{day:02},{day % 5}\n" for day in range(1, 29)))
    (folder / "sweep.toml").write_text(SCENARIO)
    return folder / "sweep.toml"


@pytest.fixture(scope="module")
def expected(scenario):
    result = pr.sweep(scenario, scenario.with_name("out"), workers=1)
    assert (result.cases, result.failed) == (CASES, 0), result.errors
    return result.results.read_bytes()


@pytest.fixture
def start(tmp_path):
    """Starts Python with some arguments, and ends it after the test."""
    with ExitStack() as stack:

        def started(*arguments, **options):
            command = [sys.executable, *map(str, arguments)]
            process = stack.enter_context(psutil.Popen(command, cwd=tmp_path, text=True, **options))
            stack.callback(kill, process)
            return process

        yield started


@pytest.fixture
def start_sweep(start, scenario):
    arguments = ("-m", "perishable", "sweep", scenario, "--out", "out", "--json")
    return lambda *flags: start(*arguments, *flags, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.fixture
def start_worker(start, scheduler):
    flags = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny")
    return lambda **options: start("-m", "dask", "worker", scheduler[1], *flags, "--nthreads", 1, **options)


@pytest.fixture
def scheduler(start, tmp_path):
    file = tmp_path / "scheduler.json"
    flags = ("--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    process = start("-m", "dask", "scheduler", *flags, "--scheduler-file", file)
    until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def kill(process):
    with suppress(psutil.NoSuchProcess):
        process.kill()


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


@contextmanager
def paused_part_way(sweep, out):
    until(lambda: len(list(out.glob("cases/*.json"))) >= CASES // 3)
    sweep.suspend()
    assert len(list(out.glob("cases/*.json"))) < CASES
    yield
    sweep.resume()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finished(sweep, status=0):
    output, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == status, errors
    return json.loads(output) if output else errors


def test_a_killed_sweep_resumes(start_sweep, expected, tmp_path):
    first = start_sweep("--workers", 2)
    with paused_part_way(first, tmp_path / "out"):
        for process in (*first.children(), first):
            process.kill()
    first.wait()
    assert not (tmp_path / "out/results.csv").exists()
    assert CASES // 3 <= finished(start_sweep("--workers", 2))["reused"] < CASES
    assert (tmp_path / "out/results.csv").read_bytes() == expected
    assert not list(tmp_path.rglob("*.draft"))


def test_a_killed_worker_is_replaced(start_sweep, expected, tmp_path):
    sweep = start_sweep("--workers", 1)
    with paused_part_way(sweep, tmp_path / "out"):
        sweep.children()[0].kill()
    assert finished(sweep)["failed"] == 0
    assert (tmp_path / "out/results.csv").read_bytes() == expected


def test_a_case_whose_workers_keep_dying_fails_alone(start_sweep):
    sweep = start_sweep("--workers", 1, "--set", "sweep.run.seed=[1, 2]")
    killed = []
    for _ in range(3):
        killed.append(until(lambda: [child for child in sweep.children() if child not in killed])[0])
        killed[-1].kill()
    (error,) = finished(sweep, 1)["errors"]
    assert error.startswith("Case 1: its worker died")


@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_busy_workers_end_with_the_sweep(start_sweep, sent, status):
    sweep = start_sweep("--workers", 1, *ENDLESS)
    (worker,) = until(sweep.children)
    try:
        until(lambda: worker.cpu_times().user > 2)
        sweep.send_signal(getattr(signal, sent))
        assert "Traceback" not in finished(sweep, status)
        assert until(lambda: has_ended(worker))
    finally:
        kill(worker)


def test_a_script_needs_no_main_guard(start, scenario, expected, tmp_path):
    (tmp_path / "script.py").write_text(
        f"import perishable as pr\nprint('ran')\npr.sweep({str(scenario)!r}, 'out', workers=2)"
    )
    assert start("script.py", stdout=subprocess.PIPE).communicate(timeout=120)[0] == "ran\n"
    assert (tmp_path / "out/results.csv").read_bytes() == expected


def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    start, start_worker, scheduler, scenario, expected, tmp_path
):
    from distributed import Client

    workers = [start_worker(), start_worker()]
    with Client(scheduler[1], set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    inputs = shutil.copytree(scenario.parent, tmp_path / "inputs", ignore=shutil.ignore_patterns("out"))
    arguments = ("sweep", inputs / "sweep.toml", "--out", "out", "--json", "--scheduler", scheduler[1])
    sweep = start("-m", "perishable", *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    with paused_part_way(sweep, tmp_path / "out"):
        workers[0].kill()
        shutil.rmtree(inputs)  # as on a machine that never had them
    assert finished(sweep)["failed"] == 0
    assert (tmp_path / "out/results.csv").read_bytes() == expected


def test_a_cluster_that_can_not_do_the_work_says_why(start_worker, scheduler, scenario, tmp_path, monkeypatch):
    with pytest.raises(pr.InputError, match="had no workers for 0 seconds"):
        pr.sweep(scenario, tmp_path / "out", scheduler=scheduler[1], wait=0)
    start_worker()
    monkeypatch.setattr("perishable.analysis.experiments.sweep.packing.version", lambda: "0.0.1")
    with pytest.raises(pr.InputError, match=r"a worker has perishable .*, and this sweep needs 0\.0\.1"):
        pr.sweep(scenario, tmp_path / "out", scheduler=scheduler[1], wait=120)

    both = rf"This machine has Dask 2001\.1, and the scheduler has Dask {version('distributed')}"
    monkeypatch.setattr("distributed.__version__", "2001.1")
    with pytest.warns(UserWarning, match=both), pytest.raises(pr.InputError, match=both):
        pr.sweep(scenario, tmp_path / "out", scheduler=scheduler[1], wait=120)


def test_a_cluster_whose_workers_are_paused_says_so(start_worker, scheduler, scenario, tmp_path):
    from distributed import Client

    short_of_memory = {
        "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.000001",
        "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "10ms",
    }
    start_worker(env=os.environ | short_of_memory)
    with Client(scheduler[1], set_as_default=False) as client:
        until(lambda: client.nthreads() and not client.sync(client.scheduler.ncores_running))
    with pytest.raises(pr.InputError, match=r"every worker .* was paused for 0 seconds.*--memory-limit"):
        pr.sweep(scenario, tmp_path / "out", scheduler=scheduler[1], wait=0)


def test_no_thread_of_a_worker_waits_on_standard_input(start, tmp_path):
    """On Windows, that would hang the loading of a compiled library."""
    code = """
import os, sys, threading
from perishable.support.workers.worker import serve
def report(thread):
    print("numpy" in sys.modules, os.path.samestat(os.fstat(0), os.stat(os.devnull)), file=sys.stderr, flush=True)
    os._exit(0)
threading.Thread.start = report
serve("scratch")
"""
    assert start("-c", code, stdin=subprocess.PIPE, stderr=subprocess.PIPE).communicate(timeout=120)[1] == "True True\n"


def test_a_worker_that_can_not_start_is_a_crash(scenario, tmp_path, monkeypatch, capfd):
    (tmp_path / "numpy.py").write_text("raise ImportError('built for another machine')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("PERISHABLE_TRACEBACK")
    assert command("sweep", scenario, "--out", tmp_path / "out", "--workers", 1).exit_code == 70
    said = capfd.readouterr().err
    assert "built for another machine" in said
    assert "Traceback" not in said


def test_a_scheduler_that_dies_is_an_error(start_sweep, start_worker, scheduler, tmp_path):
    start_worker()
    sweep = start_sweep("--scheduler", scheduler[1], "--wait", 120)
    with paused_part_way(sweep, tmp_path / "out"):
        scheduler[0].kill()
    assert "stopped answering" in finished(sweep, 2)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(scenario, tmp_path, monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        with pytest.raises(pr.InputError, match="no Dask scheduler answered"):
            pr.sweep(scenario, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{server.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "odd://127.0.0.1:1", "127.0.0.1:x", "127.0.0.1:99999", 8786])
def test_a_malformed_address_is_refused(scenario, tmp_path, address):
    with pytest.raises(pr.InputError, match="must be an address such as"):
        pr.sweep(scenario, tmp_path / "out", scheduler=address)


def test_a_missing_extra_is_named(scenario, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pr.InputError, match=r"perishable\[cluster\]"):
        pr.sweep(scenario, tmp_path / "out", scheduler="tcp://127.0.0.1:1")
