"""How often `with_estimation` covers a policy's true cost and rates, after `fit` has chosen a model from a history.

Usage: python benchmarks/estimation_coverage.py [HISTORIES] [FIRST_SEED]

Each history has a truth of its own, from which NumPy draws it. Base stock is set from the fit, by a newsvendor's
rule, and its true figures are its exact ones under the truth. A policy with no interval counts as a miss.
"""

import sys
import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import print_table

import perishable as pr
from perishable.analysis.evaluation.exact.reach import evaluate
from perishable.analysis.evaluation.simulation import Engines, simulate
from perishable.analysis.evaluation.stats.schedule import Schedule
from perishable.analysis.tuning.lineup import pick

SHELF = {"system.lifetime": 2, "costs": {"holding": 0.1, "shortage": 5, "outdating": 2}}
WEEK = np.array([0.8, 0.7, 0.85, 1.0, 1.3, 1.55, 0.8])
SAFETY = 1.0
MEASURES = ("cost_per_period", "fill_rate", "waste_rate")


class Trial(NamedTuple):
    kind: str  # of the demand that `fit` chose
    is_poisson: bool  # the truth
    covers: list[bool]
    plain_covers: bool  # the interval of the cost that takes the fit as true


def trial(days: int, by_weekday: bool, seed: int) -> Trial:
    """The mean is from 2 to 10. One truth in three is a Poisson, and the others have 1.2 to 3 times its variance."""
    rng = np.random.default_rng([seed, days, by_weekday])
    mean = rng.uniform(2, 10)
    means = mean * (WEEK if by_weekday else np.ones(1))
    daily = np.resize(means, days)
    is_poisson = seed % 3 == 0
    if is_poisson:
        laws: list[Any] = [pr.Poisson(mean=each) for each in means]
        sales = rng.poisson(daily)
    else:
        size = mean / rng.uniform(0.2, 2)
        laws = [pr.NegativeBinomial(mean=each, size=size) for each in means]
        sales = rng.negative_binomial(size, size / (size + daily))
    fit = pr.fit(pd.Series(sales, pd.date_range("2023-01-02", periods=days), name="sold"))
    scenario = pr.load(fit.scenario, SHELF)
    rule = rule_for(scenario.demand)
    [policy] = pr.compare(scenario, [rule], seed=seed, exact=False, engine="compiled", threads=1).policies
    truth = true_figures(scenario, rule, pr.Seasonal(cycle=laws))
    intervals = [getattr(policy.with_estimation, measure, None) for measure in MEASURES]
    covers = [bool(each and each.low <= true <= each.high) for each, true in zip(intervals, truth, strict=True)]
    plain = policy.simulated.cost_per_period
    return Trial(fit.chosen["kind"], is_poisson, covers, plain.low <= truth[0] <= plain.high)


def rule_for(demand: pr.Demand) -> pr.BaseStock:
    """Each day's mean and `SAFETY` standard deviations, which is near the cheapest here."""
    if demand.has_moving_forecast:
        return pr.BaseStock(safety=SAFETY)
    days = getattr(demand, "cycle", [demand])
    return pr.BaseStock(level=[round(day.moments.mean + SAFETY * day.moments.variance**0.5) for day in days])


def true_figures(scenario: pr.Scenario, policy: pr.BaseStock, truth: pr.Seasonal) -> list[float]:
    """Exact, but for a rule that follows a forecast: that is simulated, and its forecast learns from the truth."""
    case = pr.StressCase(name="truth", demand=truth)
    met = case.applied_to(scenario.model)
    plan = pick(scenario, policy).plan
    if scenario.demand.has_moving_forecast:
        schedule = Schedule(replications=400, periods=364, warm_up=14)
        simulated = simulate(met, [plan], schedule, 0, Engines(threads=1)).tallies[0].estimates(0.95)
        return [getattr(simulated, measure).mean for measure in MEASURES]
    exact = evaluate(met, plan)
    return [getattr(exact, measure) for measure in MEASURES]


def row(name: str, trials: list[Trial]) -> list[str]:
    shares = [*np.mean([each.covers for each in trials], axis=0), np.mean([each.plain_covers for each in trials])]
    return [name, str(len(trials)), *(f"{100 * share:.1f}" for share in shares)]


if __name__ == "__main__":
    histories = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    rows = []
    every: list[Trial] = []
    for by_weekday in (False, True):
        for days in (60, 180, 730):
            trials = [trial(days, by_weekday, seed) for seed in range(first, first + histories)]
            rows.append(row(f"{days} days, {'by weekday' if by_weekday else 'independent'}", trials))
            print(*rows[-1], f"{time.process_time():.0f} s", file=sys.stderr)
            every += trials
    rows.append(row("Poisson truths", [each for each in every if each.is_poisson]))
    rows.append(row("Negative binomial truths", [each for each in every if not each.is_poisson]))
    for kind in sorted({each.kind for each in every}):
        rows.append(row(f"Fitted as `{kind}`", [each for each in every if each.kind == kind]))
    print_table(["Case", "Histories", "Cost", "Fill rate", "Waste rate", "Cost, without estimation"], rows)
