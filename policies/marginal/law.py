"""Demand in the coming periods, in the form that the marginal-cost kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.demand.base import Demand, Outlook

SEASON, REGIMES, LAST_DEMAND, ANNOUNCED, FORECAST = range(5)  # how demand depends on the signal
NORMAL_REACH = 8.5  # standard deviations: beyond, a tail is below 1e-17


class Law(NamedTuple):
    """Row `phase * signals + signal` of `pmfs` is a period's demand. Where demand is announced, rows go by period."""

    form: int
    pmfs: NDArray[np.float64]
    least: NDArray[np.int64]  # by row: the least demand of its period, over all signals
    most: NDArray[np.int64]
    mixing: NDArray[np.float64]  # between regimes
    spreads: NDArray[np.float64]  # these three are as in `Outlook`
    level: float
    top: int

    @property
    def signals(self) -> int:
        return self.mixing.shape[1]

    @property
    def span(self) -> int:
        """The width of the widest distribution of one period's demand."""
        return int(max((self.most - self.least).max(), 2 * NORMAL_REACH * self.spreads.max())) + 3

    def pmfs_in(self, period: int) -> NDArray[np.float64]:
        """By [signal, demand], up to the period's largest demand."""
        first = (period - 1) * self.signals % len(self.pmfs)
        return self.pmfs[first : first + self.signals, : self.most[first] + 1]


def law_of(demand: Demand, covering: tuple[int, ...] = ()) -> Law:
    outlook = demand.outlook(covering)
    if not isinstance(outlook, Outlook):
        if demand.signal_is_last_demand:
            form = LAST_DEMAND
        elif outlook.size > 1:
            form = REGIMES
        else:
            form = SEASON
        return _law(form, outlook.pmfs)._replace(mixing=outlook.mixing)
    announced = _law(ANNOUNCED, outlook.pmfs[:, None])
    if outlook.spreads is None:
        return announced
    return announced._replace(form=FORECAST, spreads=outlook.spreads, level=float(outlook.level), top=outlook.top)


def _law(form: int, pmfs: NDArray[np.float64]) -> Law:
    """`pmfs` is by [period, signal, demand]."""
    _, signals, demands = pmfs.shape
    possible = pmfs.sum(axis=1) > 0
    return Law(
        form=form,
        pmfs=np.ascontiguousarray(pmfs.reshape(-1, demands)),
        least=np.repeat(possible.argmax(axis=1), signals),
        most=np.repeat(demands - 1 - possible[:, ::-1].argmax(axis=1), signals),
        mixing=np.ones((1, 1)),
        spreads=np.zeros(1),
        level=0.0,
        top=0,
    )
