"""The dynamic program against exact evaluation: its cost is its own policy's, and no policy costs less."""

from collections.abc import Mapping

from ....policies.optimal.policy import OptimalPlan
from ....simulator.model import TIE
from ..exact.values import Exact

EVALUATION_ERROR = 1e-6  # relative: exact evaluation may leave out a tenth of this share of the chance
LEAST_CHANCE = 1e-12  # of being charged the dearest price: the two methods cut off such tails differently


def failures_of_optimum(plan: OptimalPlan, own: Exact | None, others: Mapping[str, Exact]) -> list[str]:
    """`own` is the evaluation of `plan`, if that is in reach, and `others` those of any policies on its model."""
    claimed = plan.optimum.cost
    failures = []
    # Orders that are best for values within the error bound may cost up to that much more again.
    if own is not None and abs(own.cost - claimed) > _allowed(plan, own) + plan.optimum.error_bound:
        failures.append(f"The dynamic program gives a cost of {claimed:.6g}, but its own policy costs {own.cost:.6g}.")
    least = claimed if own is None else max(claimed, own.cost - 2 * plan.optimum.error_bound)
    for name, exact in others.items():
        if exact.cost < least - _allowed(plan, exact):
            failures.append(f"The exact cost of '{name}', {exact.cost:.6g}, is below the optimum, {least:.6g}.")
    return failures


def _allowed(plan: OptimalPlan, exact: Exact) -> float:
    model = plan.model
    periods = 1 / (1 - model.costs.discount) if model.objective == "discounted" else model.horizon or 1
    size = sum(abs(cost) for cost in exact.parts.values())
    return plan.optimum.error_bound + EVALUATION_ERROR * size + periods * (TIE + LEAST_CHANCE * max(model.costs.prices))
