"""How fast base stock simulates in each form that a user can write it, beside the built-in rule.

Usage: python benchmarks/own_policy.py
"""

import time
from typing import Any

import numpy as np
from common import blood_product, print_machine, print_table

import perishable as pr
from perishable.analysis.evaluation.simulation import Engines, unchecked_tallies
from perishable.analysis.evaluation.stats.schedule import Schedule
from perishable.policies.kinds import as_policy

PERIODS, LEVEL, TURNS = 1000, 145, 5
FLOOR = {"units": 0}  # numba compiles no function that reads a dict
MODEL = pr.load(blood_product(8, {"kind": "poisson", "mean": 60}), {"run.horizon": PERIODS}).model


@pr.policy(level=(0, 400))
def compiled(state: pr.State, level: int) -> int:
    return max(level - state.position, 0)


@pr.policy(level=(0, 400), memory=1)
def with_memory(state: Any, level: int) -> int:
    state.memory[0] += state.last_sales
    return max(level - state.position, 0)


@pr.policy(level=(0, 400))
def not_compiled(state: pr.State, level: int) -> int:
    return max(level - state.position, FLOOR["units"])


def plain(state: pr.State) -> int:
    return max(LEVEL - state.position, 0)


FORMS = [  # with the paths of a turn
    ("`BaseStock`", pr.BaseStock(level=LEVEL), 8192),
    ("`@pr.policy`", compiled.replace(level=LEVEL), 8192),
    ("With memory", with_memory.replace(level=LEVEL), 8192),
    ("Not compiled", not_compiled.replace(level=LEVEL), 64),
    ("A plain function", as_policy(plain), 16),
]


def turn(policy: Any, paths: int) -> tuple[float, Any]:
    """Periods a second of processor time, on one thread, and the costs of the first paths."""
    plan = policy.plan(MODEL)
    start = time.process_time()
    [tally] = unchecked_tallies(MODEL, [plan], Schedule(paths, PERIODS), 0, Engines("auto", 1))
    return paths * PERIODS / (time.process_time() - start), tally.costs[:16]


def main() -> None:
    print_machine()
    turns = [[turn(policy, paths) for _, policy, paths in FORMS] for _ in range(TURNS)]
    speeds = np.max([[speed for speed, _ in each] for each in turns], axis=0)
    if not all(np.array_equal(costs, turns[0][0][1]) for _, costs in turns[0]):
        raise SystemExit("the forms give different costs")
    rows = [
        (name, f"{speed / 1e6:.3g}", f"{speed / speeds[0]:.2g}")
        for (name, _, _), speed in zip(FORMS, speeds, strict=True)
    ]
    print_table(["Form", "Million periods a second", "Over the built-in rule"], rows)


if __name__ == "__main__":
    main()
