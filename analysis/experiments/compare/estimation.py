"""A comparison's intervals that allow for demand being an estimate."""

from dataclasses import replace

from ...evaluation.checks.failures import warned_of
from ...evaluation.estimation import estimation_error
from .policy_result import outcomes_of
from .result import Comparison


def with_estimation(comparison: Comparison) -> Comparison:
    """The comparison with each policy's `with_estimation`, if the scenario says what demand was estimated from."""
    simulated = {policy.name: policy.simulated for policy in comparison.policies}
    run = comparison.scenario.run
    error = estimation_error(comparison._met, run, comparison._plans, simulated, comparison._options.engines)
    comparison = replace(comparison, notes=(*comparison.notes, *error.notes))
    if not error.shifts:
        return comparison
    policies = []
    for policy, outcome in zip(comparison.policies, outcomes_of(comparison.policies), strict=True):
        shifts = error.shifts[policy.name]
        intervals = shifts.with_estimation(outcome.cost_per_period, outcome.fill_rate, outcome.waste_rate)
        policies.append(replace(policy, with_estimation=intervals, _shifts=shifts))
    verdict = comparison.verdict
    if len(policies) > 1:
        verdict += " That takes the estimate of demand as true."
    failures = (*comparison.failures, *warned_of(error.failures))
    return replace(comparison, policies=tuple(policies), verdict=verdict, failures=failures)
