"""The marginal costs of the first order, which the thesis draws to explain its policies."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....policies.marginal.plan import MarginalPlan
from ....policies.marginal.policy import DualBalancing, LookAhead
from .study import UnitCosts, Variant, model_of

DEAR_STOCK = UnitCosts(holding=10, shortage=10, outdating=5)
CHEAP_STOCK = UnitCosts(holding=0.1, shortage=10, outdating=1)
LARGEST_ORDER = 8  # the largest demand


@dataclass(frozen=True)
class FirstOrder:
    """Period 1 under uniform demand: the marginal costs of each order, and what the two policies make of them.

    Attributes
    ----------
    variant : Variant
        The shelf and the horizon.
    costs : UnitCosts
        The costs of a unit.
    leftover, shortage : ndarray
        The expected marginal cost of holding and outdating, and of shortage, for orders of 0, 1, 2, ...
    look_ahead : int
        Look-Ahead's order.
    dual_balancing : float
        The mean of Dual-Balancing's two roundings.
    """

    variant: Variant
    costs: UnitCosts
    leftover: NDArray[np.float64]
    shortage: NDArray[np.float64]
    look_ahead: int
    dual_balancing: float

    @classmethod
    def of(cls, variant: Variant, costs: UnitCosts) -> "FirstOrder":
        """Work it out for one of the thesis's problems."""
        model = model_of(variant, "uniform", costs)
        state = model.initial_state()
        plan = LookAhead().plan(model)
        assert isinstance(plan, MarginalPlan)
        leftover, shortage = plan.curves(1, state, model.demand.first_signal(), LARGEST_ORDER)
        look_ahead, _ = plan.decide_one(1, tuple(state), ())
        lower, chance = DualBalancing().plan(model).decide_one(1, tuple(state), ())
        return cls(variant, costs, leftover, shortage, look_ahead, lower + chance)
