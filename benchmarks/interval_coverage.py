"""How often the 95% intervals cover the exact value, at default settings.

Usage: python benchmarks/interval_coverage.py [SEEDS]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from common import print_table

import perishable as pr

THESIS = pr.load("thesis-backlog", {"policies": [pr.LookAhead(), pr.DualBalancing()]})
LONG_RUN = {"run": {"horizon": "long-run"}, "policies": [pr.BaseStock(level=7), pr.BaseStock(level=5)]}
# Nearly all of this cost comes from about one period in a hundred.
SKEWED = {
    "system": {"lifetime": 4, "unmet": "lost"},
    "costs": {"holding": 0, "shortage": 100, "outdating": 10},
    "demand": pr.Poisson(mean=4),
    "policies": [pr.BaseStock(level=9), pr.BaseStock(level=7)],
}
REGIMES = pr.Markov(states=[pr.Poisson(mean=2), pr.Poisson(mean=6)], transitions=[[0.98, 0.02], [0.02, 0.98]])
ONE_PATH = {"run": {"horizon": "long-run", "replications": 1}}
CASES: dict[str, tuple[dict[str, Any], str | None]] = {
    "Finite horizon": ({}, None),
    "Long run": (LONG_RUN, None),
    "Discounted": (LONG_RUN | {"costs.discount": 0.95}, None),
    "One long path": (LONG_RUN | ONE_PATH, None),
    "`--precision 1%`, finite": ({}, "1%"),
    "`--precision 1%`, long run": (LONG_RUN, "1%"),
    "Skewed costs, finite": (SKEWED, None),
    "Skewed costs, long run": (LONG_RUN | SKEWED, None),
    "Skewed costs, `--precision 5%`": (SKEWED, "5%"),
    "Regimes of 50 periods": (LONG_RUN | {"demand": REGIMES}, None),
    "Regimes of 50 periods, one long path": (LONG_RUN | ONE_PATH | {"demand": REGIMES}, None),
}


def coverage(name: str, seeds: int) -> list[str]:
    overrides, precision = CASES[name]
    scenario = pr.load(THESIS, overrides)
    better, worse = (policy.exact for policy in pr.compare(scenario).policies)
    hits = []
    warnings.simplefilter("error")
    for seed in range(seeds):
        first, second = pr.compare(
            scenario, seed=seed, precision=precision, exact=False, engine="compiled", threads=1
        ).policies
        # The difference is shown beside whichever policy came out dearer.
        difference = (
            (second.versus_best, worse.cost - better.cost)
            if second.versus_best.mean
            else (first.versus_best, better.cost - worse.cost)
        )
        pairs = [
            (getattr(first.simulated, measure), getattr(better, measure))
            for measure in ("cost", "fill_rate", "waste_rate")
        ]
        hits.append([estimate.low <= value <= estimate.high for estimate, value in [*pairs, difference]])
    return [name, *(f"{100 * share:.1f}" for share in np.mean(hits, axis=0))]


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    with ProcessPoolExecutor() as pool:
        print_table(
            ["Case", "Cost", "Fill rate", "Waste rate", "Paired difference"],
            pool.map(coverage, CASES, [seeds] * len(CASES)),
        )
