"""The checks that only a comparison can make: against exact values, and of the figures that compare policies."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....simulator.plan import Plan
from ...evaluation.checks.measures import failures_of_measures
from ...evaluation.checks.recount import SAME_MEAN, expected_mean, fault_in, margin_of
from ...evaluation.simulation import Simulation
from .result import PolicyResult

SAME_GAP = 1e-6  # percent


def failures_of_results(
    results: Sequence[PolicyResult],
    plans: Sequence[Plan],
    simulation: Simulation,
    optimum: float | None,
    confidence: float,
    selling: float | None,
) -> Iterator[str]:
    """Hold each policy's result, as it will be reported, to the run and to the exact values."""
    costs = [tally.costs for tally in simulation.tallies]
    cheapest = costs[int(np.argmin([each.mean() for each in costs]))]
    for result, plan, own in zip(results, plans, costs, strict=True):
        expected = expected_mean(own - cheapest, size=float(np.abs(cheapest).mean()))
        if fault := fault_in(result.versus_best, expected, margin_of(result.versus_best, len(own), confidence)):
            yield f"The versus_best of '{result.name}' {fault}."
        if result.gap_percent is not None and optimum:
            gap = 100 * result.cost / optimum - 100
            if not math.isclose(result.gap_percent, gap, abs_tol=SAME_GAP):
                yield f"The gap of '{result.name}' is {result.gap_percent:.6g}%, where the costs give {gap:.6g}%."
        exact = result.exact
        if exact and selling and exact.profit_per_period is not None:
            revenue = exact.profit_per_period + (exact.cost_per_period or 0)
            size = SAME_MEAN * abs(exact.profit_per_period)
            if not math.isclose(revenue, selling * (exact.demand_per_period or 0), abs_tol=size):
                yield f"The exact profit of '{result.name}' is not its revenue less its cost."
        if exact and result.agrees:
            levels = simulation.logs[plan.name].levels()
            most_on_hand = simulation.sampled[plan.name].most_on_hand
            yield from failures_of_measures(
                simulation.model, plan, simulation.schedule, result.simulated, exact, levels, most_on_hand
            )
