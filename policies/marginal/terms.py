"""What the marginal-cost kernels are told: the law of demand, and the terms of one period's decision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.demand.base import Demand, Outlook
from ...simulator.model import UNLIMITED, Model

SEASON, REGIMES, LAST_DEMAND, ANNOUNCED, FORECAST = range(5)  # how demand depends on the signal
LOOK_AHEAD, DUAL_BALANCING = range(2)
FAR = 2**40  # more units than any demand takes, and more periods than any horizon has


class Law(NamedTuple):
    """Demand in the coming periods."""

    form: int
    pmfs: NDArray[np.float64]
    supports: NDArray[np.int64]  # the least and the most demand, over all signals of each row's period
    mixing: NDArray[np.float64]
    spreads: NDArray[np.float64]
    level: float
    top: int

    @property
    def signals(self) -> int:
        return self.mixing.shape[1]

    @property
    def span(self) -> int:
        """The width of the widest distribution of one period's demand."""
        return int(max(np.ptp(self.supports, axis=1).max(), 17 * self.spreads.max())) + 3


class Terms(NamedTuple):
    """Times count from the order's arrival."""

    method: int
    counts_slack: bool
    phase: int
    lifetime: int
    lead_time: int
    backlogs: bool
    pack: int
    capacities: NDArray[np.int64]
    periods_left: int
    discount: float
    leftover: NDArray[np.float64]  # the discounted cost of a unit that is left, by period
    least_holding: float  # what a unit left after the first period costs at the very least
    shortage: float
    last_shortage: float
    fixed: float


class Work(NamedTuple):
    """One thread's scratch space."""

    rows: NDArray[np.float64]
    spare: NDArray[np.float64]
    slopes: NDArray[np.float64]
    pmf: NDArray[np.float64]
    ends: NDArray[np.int64]  # z once each older batch has gone


def law_of(demand: Demand, covering: tuple[int, ...] = ()) -> Law:
    outlook = demand.outlook(covering)
    mixing, spreads, level, top = np.ones((1, 1)), np.zeros(1), 0.0, 0
    if isinstance(outlook, Outlook):
        form, by_period = ANNOUNCED, outlook.pmfs[:, None]
        if outlook.spreads is not None:
            form, spreads, level, top = FORECAST, outlook.spreads, float(outlook.level), outlook.top
    else:
        form = LAST_DEMAND if demand.signal_is_last_demand else REGIMES if outlook.size > 1 else SEASON
        by_period, mixing = outlook.pmfs, outlook.mixing
    possible = by_period.sum(axis=1) > 0
    supports = np.column_stack([possible.argmax(axis=1), possible.shape[1] - 1 - possible[:, ::-1].argmax(axis=1)])
    pmfs = np.ascontiguousarray(by_period.reshape(-1, possible.shape[1]))
    return Law(form, pmfs, np.repeat(supports, by_period.shape[1], axis=0), mixing, spreads, level, top)


def terms_of(model: Model, period: int, method: int, holding_periods: int, counts_slack: bool, weight: float) -> Terms:
    """The ordering cost moves into the other costs, as docs/policies.md sets out."""
    system, costs = model.system, model.costs
    discount, lifetime = float(costs.discount), system.lifetime
    left = FAR if model.horizon is None else model.horizon - period - system.lead_time + 1
    at_arrival = max(discount**system.lead_time, 1e-200)
    unit = costs.ordering / at_arrival
    outliving = discount * (unit - costs.salvage)

    leftover = np.zeros(lifetime)
    leftover[:holding_periods] = costs.holding + (1 - discount) * unit
    if costs.hold_expiring:
        leftover[-1] += costs.outdating + discount * unit
    else:
        leftover[-1] = costs.outdating + unit
    if 0 < left < lifetime:
        leftover[left - 1] += outliving
    leftover = (leftover * discount ** np.arange(lifetime))[: max(left, 1)]

    shortage = costs.shortage - ((1 - discount) * unit if system.backlogs else unit)
    last_shortage = shortage - outliving if system.backlogs else shortage
    return Terms(
        method=method,
        counts_slack=counts_slack,
        phase=period - 1,
        lifetime=lifetime,
        lead_time=system.lead_time,
        backlogs=system.backlogs,
        pack=system.case_pack,
        capacities=np.where(model.capacities == UNLIMITED, FAR, model.capacities),
        periods_left=left,
        discount=discount,
        leftover=leftover,
        least_holding=float(leftover[0] + np.minimum(leftover[1:], 0).sum()),
        shortage=weight * max(shortage, 0.0),
        last_shortage=weight * max(last_shortage, 0.0),
        fixed=costs.fixed_order / at_arrival,
    )
