"""The problems that the benchmarks share, and how they time and print."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does


def blood_product(lifetime: int, demand: dict[str, Any]) -> dict[str, Any]:
    return {
        "system": {"lifetime": lifetime, "unmet": "lost", "lead_time": 1},
        "costs": {"holding": 0.1, "shortage": 20, "outdating": 5},
        "demand": demand,
        "run": {"horizon": "long-run"},
    }


def negative_binomial(mean: float, size: float) -> dict[str, Any]:
    return {"kind": "negative-binomial", "mean": mean, "size": size}


# Invented figures, of the size that blood banks have.
WEEK = [negative_binomial(mean, 10 if mean > 20 else 6) for mean in (28, 31, 29, 28, 30, 15, 14)]
JOBS = {
    "Hospital platelets": blood_product(5, {"kind": "seasonal", "cycle": WEEK}),
    "Red cells": blood_product(35, negative_binomial(100, 25)),
}


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_command(command: str, scenario: dict[str, Any], *words: str) -> Finished:
    """Run `perishable` in a process of its own, for its wall time and peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "scenario.toml")).write_text(tomli_w.dumps(scenario))
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-m", "perishable", command, file, "--json", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            output = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"`perishable {command} {' '.join(words)}` failed")
        return Finished(
            time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output
        )


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(": ")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    print(f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
