"""The numbers behind Figures 1 to 11, from what the thesis's text says of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....policies.marginal.plan import marginal_plan
from ....policies.marginal.policy import DualBalancing, LookAhead
from ....policies.marginal.terms import UNWEIGHTED
from .study import (
    BACKLOG,
    BACKLOG_CAPACITY,
    DUAL_BALANCING,
    GRID,
    HOLDING,
    LOST,
    OUTDATING,
    SHORTAGE,
    Study,
    UnitCosts,
    Variant,
    model_of,
)

DEAR_STOCK = UnitCosts(holding=10, shortage=10, outdating=5)
CHEAP_STOCK = UnitCosts(holding=0.1, shortage=10, outdating=1)
LARGEST_ORDER = 8  # the largest demand

VARIED: dict[str, tuple[float, ...]] = {"shortage": SHORTAGE, "outdating": OUTDATING}
HELD_STILL = 10  # the one of shortage and outdating that a figure does not vary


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
        plan = marginal_plan(LookAhead.kind, model, LookAhead().charges(model), UNWEIGHTED)
        leftover, shortage = plan.curves(1, state, model.demand.first_signal(), LARGEST_ORDER)
        look_ahead, _ = plan.decide_one(1, tuple(state), ())
        lower, chance = DualBalancing().plan(model).decide_one(1, tuple(state), ())
        return cls(variant, costs, leftover, shortage, look_ahead, lower + chance)


@dataclass(frozen=True)
class GapCurves:
    """Dual-Balancing's gap against the holding cost, with a curve for each value of another cost.

    Attributes
    ----------
    variant : Variant
        The shelf and the horizon.
    demand : str
        "uniform" or "binomial".
    varied : str
        "shortage" or "outdating".
    holding : tuple of float
        The holding costs.
    gaps : dict of float to list of float
        For each value of the varied cost, the percent over the optimum at each holding cost. NaN is off the grid.
    """

    variant: Variant
    demand: str
    varied: str
    holding: tuple[float, ...]
    gaps: dict[float, list[float]]


def numbered_curves(study: Study) -> dict[int, GapCurves | FirstOrder]:
    """By the thesis's numbers."""
    return {
        1: _gap_curves(study, BACKLOG, "uniform", "shortage"),
        2: _gap_curves(study, BACKLOG, "binomial", "shortage"),
        3: _gap_curves(study, BACKLOG, "uniform", "outdating"),
        4: _gap_curves(study, BACKLOG, "binomial", "outdating"),
        5: FirstOrder.of(BACKLOG, DEAR_STOCK),
        6: FirstOrder.of(BACKLOG, CHEAP_STOCK),
        7: _gap_curves(study, LOST, "uniform", "shortage"),
        8: _gap_curves(study, LOST, "binomial", "shortage"),
        9: _gap_curves(study, LOST, "uniform", "outdating"),
        10: _gap_curves(study, LOST, "binomial", "outdating"),
        11: FirstOrder.of(BACKLOG_CAPACITY, DEAR_STOCK),
    }


def _gap_curves(study: Study, variant: Variant, demand: str, varied: str) -> GapCurves:
    def gap(holding: float, value: float) -> float:
        costs = UnitCosts(holding, HELD_STILL, HELD_STILL)._replace(**{varied: value})
        if costs not in GRID:
            return math.nan
        return study.gap(variant, demand, costs, DUAL_BALANCING)

    gaps = {value: [gap(holding, value) for holding in HOLDING] for value in VARIED[varied]}
    return GapCurves(variant, demand, varied, HOLDING, gaps)
