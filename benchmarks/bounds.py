"""How close the lower bound comes: to the best policy of each job, and to known optima.

python benchmarks/bounds.py jobs
python benchmarks/bounds.py optima PROBLEMS.jsonl [EFFORT]     each line has a `scenario` and its `optimum`
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from common import JOBS, print_machine, print_table

import perishable as pr


def cpu_timed(work: Callable[[], Any]) -> tuple[str, Any]:
    start = time.process_time()
    answer = work()
    return f"{time.process_time() - start:.1f}", answer


def jobs() -> Iterator[list[Any]]:
    pr.compare("grocery", bound=True, exact=False)  # compiles
    for name, job in JOBS.items():
        plain, _ = cpu_timed(partial(pr.compare, job))
        proving, bound = cpu_timed(partial(pr.solve, job, bound=True))
        bounded, result = cpu_timed(partial(pr.compare, job, bound=True))
        best = min(result.policies, key=lambda policy: policy.cost)
        top = best.cost if best.exact else best.simulated.cost.high
        gap = 100 * (1 - bound.lower_bound / top)
        advised = result[result.recommendation.policy].saving_at_most_percent
        yield [name, f"{gap:.2f}", f"{advised:.2f}", result.replications, plain, proving, bounded]


def optima(file: str, effort: float = 1) -> Iterator[list[Any]]:
    for line in Path(file).read_text().splitlines():
        problem = json.loads(line)
        seconds, bound = cpu_timed(partial(pr.solve, problem["scenario"], bound_effort=effort))
        yield [problem["scenario"]["name"], f"{100 * (1 - bound.lower_bound / problem['optimum']):.2f}", seconds]


if __name__ == "__main__":
    print_machine()
    if sys.argv[1:2] == ["optima"]:
        print_table(["Problem", "Below the optimum, %", "CPU s"], optima(sys.argv[2], *map(float, sys.argv[3:])))
    else:
        times = ["compare, CPU s", "solve --bound", "compare --bound"]
        print_table(["Job", "Below the cheapest, %", "Saving on the advice, %", "Replications", *times], jobs())
