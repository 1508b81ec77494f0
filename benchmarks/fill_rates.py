"""Waste when tuned to a fill rate, beside the least that tuning to any shortage price gives at that fill rate.

The cost is the units outdated. Each kind of policy is also tuned for cost on a ladder of shortage prices, refined
around each target. All settings are measured on one long run with another seed, and the rival is the least wasteful
that reaches the target there, with no margin. A second run, of the usual length, judges the promise.
"""

import argparse
import math
import time
from typing import Any, NamedTuple

from common import negative_binomial_week

import perishable as pr
from perishable.analysis.evaluation.simulation import Engines, unchecked_tallies
from perishable.analysis.evaluation.stats.schedule import schedule_for
from perishable.analysis.evaluation.stats.tally import Simulated
from perishable.analysis.tuning.tuner import Tuner

FILL_RATES = (0.9, 0.95, 0.99, 0.999)
LADDER = (0.03, 0.3, 3.0, 30.0, 300.0)  # shortage prices, in units outdated
REFINEMENTS = 5  # for each fill rate
LONG_RUN = 1600  # replications: four million periods
RULES = (pr.BaseStock(), pr.WeightedStock())
LOOK_AHEAD = pr.LookAhead(shortage_weight="tuned")


class Problem(NamedTuple):
    system: dict[str, Any]
    demand: dict[str, Any]
    policies: tuple[pr.Policy, ...]


PROBLEMS = {
    "Ward, three deliveries": Problem(
        {"lifetime": 4, "lead_time": 1, "delivery_days": ["Mon", "Wed", "Fri"]},
        negative_binomial_week((9, 11, 10, 9, 12, 5, 4), [8] * 7),
        (*RULES, LOOK_AHEAD),
    ),
    "Shop, mixed issuing": Problem(
        {"lifetime": 3, "lead_time": 1, "issuing": 0.6, "delivery_days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]},
        negative_binomial_week((30, 26, 28, 34, 48, 60, 22), [14] * 7),
        RULES,
    ),
    "Clinic, two deliveries": Problem(
        {"lifetime": 4, "delivery_days": ["Tue", "Fri"]},
        negative_binomial_week((2, 3, 2, 2, 3, 1, 1), [10] * 7),
        (pr.BaseStock(), pr.Optimal()),
    ),
}


def scenario_of(problem: Problem, shortage: float = 0.0, **run: int) -> pr.Scenario:
    costs = {"holding": 0, "shortage": shortage, "outdating": 1}
    system = {"unmet": "lost"} | problem.system
    return pr.load({"system": system, "costs": costs, "demand": problem.demand, "run": {"horizon": "long-run", **run}})


def measured(problem: Problem, policy: pr.Policy, **run: int) -> Simulated:
    scenario = scenario_of(problem, **run)
    model = scenario.model
    schedule = schedule_for(model, scenario.run, model.cycle)
    [tally] = unchecked_tallies(model, [policy.plan(model)], schedule, scenario.run.seed, Engines("compiled", 1))
    return tally.estimates(scenario.run.confidence)


def at_price(problem: Problem, policy: pr.Policy, price: float) -> pr.Policy:
    """Look-Ahead's weight only multiplies the price, so the ladder covers it."""
    if isinstance(policy, pr.LookAhead | pr.Optimal):
        return type(policy)(shortage_price=price)
    return Tuner(scenario_of(problem, price).model, seed=0, threads=1)(policy)


def least_waste_by_price(problem: Problem, policy: pr.Policy) -> dict[float, float | None]:
    """For each fill rate. None if no price reaches it."""
    runs: dict[pr.Policy, tuple[float, float]] = {}
    fill_rates: dict[float, float] = {}

    def try_price(price: float) -> None:
        tuned = at_price(problem, policy, price)
        if tuned not in runs:
            run = measured(problem, tuned, seed=1, replications=LONG_RUN)
            runs[tuned] = (run.fill_rate.mean, run.cost.mean)
        fill_rates[price] = runs[tuned][0]

    for price in LADDER:
        try_price(price)
    for target in FILL_RATES:
        for _ in range(REFINEMENTS):
            high = min((price for price, rate in fill_rates.items() if rate >= target), default=None)
            low = max((price for price in fill_rates if high is None or price < high), default=None)
            if low is None or high is None:
                try_price(min(fill_rates) / 10 if low is None else max(fill_rates) * 10)
                continue
            excess = [math.log(max(1 - fill_rates[price], 1e-9) / (1 - target)) for price in (low, high)]
            try_price(low * (high / low) ** min(max(excess[0] / (excess[0] - excess[1]), 0.15), 0.85))
    return {
        target: min((waste for rate, waste in runs.values() if rate >= target), default=None) for target in FILL_RATES
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=int, help="their numbers, from 0; by default all")
    chosen = parser.parse_args().problems or range(len(PROBLEMS))
    print("| Problem | Policy | Target | Waste over the best price's | Fresh run over the target, in standard errors |")
    print("|---|---|---|---|---|")
    for name, problem in (list(PROBLEMS.items())[number] for number in chosen):
        tuner = Tuner(scenario_of(problem).model, seed=0, threads=1)
        for policy in problem.policies:
            for target, least in least_waste_by_price(problem, policy).items():
                tuned = tuner.tuning(policy, target).policy
                waste = measured(problem, tuned, seed=1, replications=LONG_RUN).cost.mean
                fresh = measured(problem, tuned, seed=2).fill_rate
                excess = f"{waste / least - 1:+.1%}" if least else "no price reaches it"
                margin = (fresh.mean - target) / fresh.stderr
                print(f"| {name} | `{policy.kind}` | {100 * target:g}% | {excess} | {margin:+.1f} |", flush=True)
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
