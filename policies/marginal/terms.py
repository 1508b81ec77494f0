"""The terms of one period's decision: what an order is charged, and for how long."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.model import Model
from ...simulator.order_limits import UNLIMITED
from ...simulator.state import Layout

FAR = 2**40  # more units than any demand takes, and more periods than any horizon has

Packs = NDArray[np.int64]
Choices = tuple[Packs, NDArray[np.float64]]  # by state: the packs to order, and the chance of one more


class Charges(NamedTuple):
    """Which costs an order answers for."""

    holding_periods: int
    forced_shortage: str | None  # None without a capacity


class Weighing(NamedTuple):
    """How a policy chooses from the two cost curves."""

    balances: bool  # as Dual-Balancing does; else it minimises their sum
    shortage_weight: float


UNWEIGHTED = Weighing(balances=False, shortage_weight=1.0)


class Terms(NamedTuple):
    """Times count from the order's arrival."""

    balances: bool
    counts_slack: bool
    phase: int  # periods before the order is placed
    layout: Layout
    lifetime: int
    lead_time: int
    backlogs: bool
    pack: int
    capacities: NDArray[np.int64]
    full_order: int  # this period's capacity
    periods_left: int
    discount: float
    leftover: NDArray[np.float64]  # the discounted cost of a unit that is left, by period
    least_holding: float  # what a unit left after the first period costs at the very least
    shortage: float  # this and the next include the weight
    last_shortage: float  # in the last period of a finite horizon
    shortage_weight: float
    fixed: float


def terms_of(model: Model, period: int, charges: Charges, weighing: Weighing) -> Terms:
    """The terms of a period's decision. The ordering cost moves into the other costs, as docs/policies.md sets out."""
    system = model.system
    costs = model.costs
    discount = float(costs.discount)
    left = FAR
    if model.horizon is not None:
        left = model.horizon - period - system.lead_time + 1
    at_arrival = max(discount**system.lead_time, 1e-200)
    unit = costs.ordering / at_arrival
    outliving = discount * (unit - costs.salvage)

    leftover = np.zeros(system.lifetime)
    leftover[: charges.holding_periods] = costs.holding + (1 - discount) * unit
    if costs.hold_expiring:
        leftover[-1] += costs.outdating + discount * unit
    else:
        leftover[-1] = costs.outdating + unit
    if 0 < left < system.lifetime:
        leftover[left - 1] += outliving
    leftover = (leftover * discount ** np.arange(system.lifetime))[: max(left, 1)]

    if system.backlogs:
        shortage = costs.shortage - (1 - discount) * unit
        last_shortage = shortage - outliving
    else:
        shortage = last_shortage = costs.shortage - unit
    capacities = np.where(model.capacities == UNLIMITED, FAR, model.capacities)
    return Terms(
        balances=weighing.balances,
        counts_slack=charges.forced_shortage == "slack",
        phase=period - 1,
        layout=model.layout,
        lifetime=system.lifetime,
        lead_time=system.lead_time,
        backlogs=system.backlogs,
        pack=system.case_pack,
        capacities=capacities,
        full_order=int(capacities[(period - 1) % len(capacities)]),
        periods_left=left,
        discount=discount,
        leftover=leftover,
        least_holding=float(leftover[0] + np.minimum(leftover[1:], 0).sum()),
        shortage=weighing.shortage_weight * max(shortage, 0.0),
        last_shortage=weighing.shortage_weight * max(last_shortage, 0.0),
        shortage_weight=weighing.shortage_weight,
        fixed=costs.fixed_order / at_arrival,
    )
