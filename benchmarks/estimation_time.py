"""The CPU time that `run.estimated_from` adds to a comparison of the default policies, with 180 periods of data.

Usage: python benchmarks/estimation_time.py [SCENARIO ...]
"""

import sys
import time
from dataclasses import replace

from common import print_table

import perishable as pr
from perishable.analysis.experiments.compare.estimation import with_estimation

WEEK = (0.8, 0.7, 0.85, 1.0, 1.3, 1.55, 0.8)
SHELF = {"system": {"lifetime": 4, "lead_time": 1, "unmet": "lost"}, "run": {"horizon": "long-run"}}
SHELF |= {"costs": {"holding": 0.1, "shortage": 5, "outdating": 2}}
DEMANDS = {
    "By weekday, 400 a day": pr.Seasonal(cycle=[pr.NegativeBinomial(mean=400 * day, size=20) for day in WEEK]),
    "Autoregressive": pr.Autoregressive(mean=12, sd=4, correlation=0.5),
    "Adaptive": pr.Adaptive(level=12, weekly=WEEK),
}


def row(name: str, scenario: object) -> list[str]:
    plain = pr.compare(scenario, exact=False)
    asked = replace(plain, scenario=pr.load(plain.scenario, {"run.estimated_from": 180}))
    start = time.process_time()
    result = with_estimation(asked)
    seconds = time.process_time() - start
    notes = [note.code for note in result.notes[len(plain.notes) :]]
    return [name, str(len(result.policies)), f"{seconds:.2f}", ", ".join(notes)]


if __name__ == "__main__":
    cases = {name: name for name in sys.argv[1:]}
    if not cases:
        cases = {name: name for name in ("grocery", "platelets", "blood-bank", "thesis-backlog")}
        cases |= {name: SHELF | {"demand": demand} for name, demand in DEMANDS.items()}
    print_table(["Case", "Policies", "CPU seconds added", "Notes"], [row(*case) for case in cases.items()])
