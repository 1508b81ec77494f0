"""No cross-check may fail on a correct run, with any source of chance, however rare. Exits with 1 if one does.

Usage: python benchmarks/false_alarms.py [SEEDS]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
from common import print_table

import perishable as pr
from perishable.analysis.evaluation.checks import agreement, measures
from perishable.analysis.experiments.compare import compare
from perishable.analysis.experiments.compare.exact_values import exact_values
from perishable.analysis.experiments.compare.options import CompareOptions
from perishable.analysis.tuning.lineup import line_up

OPTIONS = CompareOptions.of("compiled", threads=1, processes=(), precision=None, exact=True)
FINITE = {"horizon": 6, "replications": 2000}
SHORT = {"horizon": 5, "replications": 1000}
BRIEF = {"horizon": "long-run", "periods": 180, "replications": 30}
LONG_RUN = {"horizon": "long-run", "periods": 420, "replications": 40}


def problem(demand: Any, level: int, run: dict[str, Any], **keys: Any) -> pr.Scenario:
    system = {key: keys.pop(key) for key in list(keys) if key in pr.System.model_fields}
    supply = keys.pop("supply", None)
    policy = keys.pop("policy", pr.BaseStock(level=level))
    return pr.Scenario(
        system={"lifetime": 3, "unmet": "lost"} | system,
        costs={"holding": 1, "shortage": 10, "outdating": 20} | keys,
        demand=demand,
        run=run,
        policies=[policy],
        supply=supply,
    )


def spiking(values: list[int], chance: float) -> pr.Pmf:
    """The last value has this chance, and the others share the rest."""
    usual = len(values) - 1
    return pr.Pmf(values=values, probabilities=[*[(1 - chance) / usual] * usual, chance])


POISSON = pr.Poisson(mean=2)
SURGES = pr.Markov(states=[pr.Uniform(low=0, high=2), pr.Poisson(mean=6)], transitions=[[0.9998, 0.0002], [0.1, 0.9]])
FORECASTS = pr.ForecastEvolution(mean=100, revision_sd=[15, 10])
UNSURE = {"missed": 0.01, "late": 0.2, "delivered_share": 0.9, "outage": {"starts": 0.05, "ends": 0.5}}
RARE_OUTAGE = {"starts": 5e-4, "ends": 0.1}
SEASONAL_REGIMES = pr.Markov(
    states=[pr.Seasonal(cycle=[POISSON, pr.Gamma(mean=4, cv=0.5)]), pr.Normal(mean=6, sd=1)],
    transitions=[[0.9, 0.1], [0.3, 0.7]],
)
PROBLEMS = {
    "The thesis's problem": problem(pr.Uniform(low=1, high=8), 7, FINITE, unmet="backlog"),
    "A shortage at 1e6, met 0.6 times a run": problem(POISSON, 9, FINITE, lifetime=7, shortage=1e6),
    "A shortage at 1e4, met 13 times": problem(POISSON, 7, FINITE, lifetime=7, shortage=1e4),
    "A shortage at 1e3, met 76 times": problem(POISSON, 6, LONG_RUN, lifetime=4, shortage=1e3),
    "A dear backlog with a lead time": problem(
        POISSON, 11, LONG_RUN, unmet="backlog", lead_time=1, shortage=1e4, ordering=5
    ),
    "Common small shortages, and a rare huge one": problem(spiking([0, 1, 3, 2000], 1e-4), 2, FINITE, shortage=100),
    "Constant demand but for a rare surge": problem(spiking([2, 40], 5e-5), 3, LONG_RUN, unmet="backlog", ordering=2),
    "A rare regime of surges": problem(SURGES, 3, LONG_RUN | {"periods": 630}, shortage=500),
    "Rare and dear waste, discounted": problem(
        POISSON, 2, {"horizon": "long-run", "replications": 100}, lifetime=5, outdating=1e5, discount=0.8
    ),
    "Mixed issuing, random life on arrival": problem(
        POISSON, 7, FINITE, issuing=0.6, arrival_life=[0.1, 0.2, 0.7], hold_expiring=False, shortage=1e4
    ),
    "Lifetime 35, a rare and dear shortage": problem(
        pr.NegativeBinomial(mean=100, size=25), 320, LONG_RUN, lifetime=35, lead_time=1, shortage=1e5
    ),
    "Forecasts, a rare and dear shortage": problem(FORECASTS, 165, FINITE | {"replications": 800}, shortage=1e5),
    "Every failure of supply, with salvage": problem(
        POISSON, 6, SHORT, unmet="backlog", lead_time=1, ordering=2, salvage=1, discount=0.9, supply=UNSURE
    ),
    "Rare and long outages": problem(pr.Uniform(low=2, high=3), 4, BRIEF, supply={"outage": RARE_OUTAGE}),
    "Seasonal regimes, after a warm-up": problem(
        SEASONAL_REGIMES, 7, {"horizon": "long-run", "warm_up": 9, "replications": 40}, discount=0.8
    ),
    "Autoregressive, one path in batches": problem(
        pr.Autoregressive(mean=3, sd=1.5, correlation=0.7), 5, BRIEF | {"periods": 6000, "replications": 1}
    ),
    "Announcements, and orders that are rounded": problem(
        pr.Advance(ahead=[pr.Binomial(n=2, p=0.5), pr.Binomial(n=2, p=0.3)]), 0, SHORT, policy=pr.DualBalancing()
    ),
    "Adaptive, with closing": problem(
        pr.Adaptive(level=4, closing=0.02, dispersion=0.1), 8, SHORT | {"replications": 100}
    ),
}


def results(scenario: pr.Scenario, seeds: int) -> Iterator[pr.Comparison]:
    """All of `compare`, but what no seed changes is worked out once."""
    lineup, _ = line_up(scenario)
    exact = exact_values(scenario.model, [planned.plan for planned in lineup], OPTIONS, optimum_is_noted=True)

    def for_any_seed(function: Callable[..., Any]) -> Callable[..., Any]:
        once = cache(partial(function, scenario.model, lineup[0].plan))
        return lambda met, plan, *lengths: once(*lengths)

    values_of_run = for_any_seed(agreement.values_of_run)
    with (
        patch.object(compare, "exact_values", lambda *arguments, **keywords: exact),
        patch.object(agreement, "limit_again", for_any_seed(agreement.limit_again)),
        patch.object(agreement, "values_of_run", values_of_run),
        patch.object(measures, "values_of_run", values_of_run),
    ):
        for seed in range(seeds):
            yield compare.compare_planned(scenario.replace(run=scenario.run.replace(seed=seed)), lineup, OPTIONS)


def row(name: str, seeds: int, failures: list[str]) -> list[Any]:
    failed = excused = 0
    errors = []
    for result in results(PROBLEMS[name], seeds):
        (policy,) = result.policies
        check = policy.period_check
        failures += [f"{name}, seed {result.scenario.run.seed}: {failure}" for failure in result.failures]
        failed += bool(result.failures)
        excused += policy.exact is not None and policy.agrees is None
        errors.append((check.simulated - check.exact) / check.stderr)
    return [name, failed, excused if policy.exact else "", f"{np.std(errors):.2f}", f"{np.abs(errors).max():.1f}"]


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    failures: list[str] = []
    warnings.simplefilter("ignore", pr.CrossCheckWarning)
    headers = ["Problem", "Failed", "`agrees` null", "Period check's miss: sd", "Largest"]
    print_table(headers, (row(name, seeds, failures) for name in PROBLEMS))
    sys.exit("\n".join(failures) or None)
