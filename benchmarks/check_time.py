"""The share of each job's CPU time that its cross-checks take, in one process with warm kernels.

Usage: python benchmarks/check_time.py
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from common import JOBS, print_table

import perishable as pr
from perishable.analysis.evaluation import simulation
from perishable.analysis.evaluation.checks.logs import PathLogs
from perishable.analysis.evaluation.checks.recount import Recount
from perishable.analysis.experiments.compare import compare

CHECKS = {
    "Chance": [(simulation, "failures_of_chance")],
    "Figures": [
        (PathLogs, "failures"),
        (simulation, "failures_of_orders"),
        (Recount, "add"),
        (Recount, "failures"),
        (compare, "failures_of_results"),
        (compare, "failures_of_advice"),
    ],
    "By period": [(simulation, "check_periods")],
    "Replay": [(simulation, "replay_in_simpy")],
}


def row(name: str) -> list[str]:
    seconds: Counter[str] = Counter()

    def timed(check: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            answer = function(*arguments)
            if isinstance(answer, Iterator):
                answer = list(answer)
            seconds[check] += time.process_time() - start
            return answer

        return call

    pr.compare(JOBS[name], threads=1, replications=30, exact=False)  # loads the kernels
    with ExitStack() as stack:
        for check, places in CHECKS.items():
            for owner, function in places:
                stack.enter_context(patch.object(owner, function, timed(check, getattr(owner, function))))
        start = time.process_time()
        result = pr.compare(JOBS[name], threads=1)
        whole = time.process_time() - start
    assert not result.failures, result.failures
    return [name, f"{whole:.1f}", *(f"{seconds[check] / whole:.1%}" for check in CHECKS)]


if __name__ == "__main__":
    print_table(["Job", "CPU s", *CHECKS], map(row, JOBS))
