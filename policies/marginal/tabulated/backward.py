"""The backward passes that give the cost from each coming period on, as a function of the stock then."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.effort import SECOND
from ....simulator.model import Model
from ..law import LAST_DEMAND, REGIMES, Law
from ..terms import FAR, Terms

Values = NDArray[np.float64]  # by [channel, signal, stock]; they stay as they are beyond the last stock listed

OPERATIONS_A_NANOSECOND = 3  # multiplications in a convolution
MOST_OPERATIONS = 10 * SECOND * OPERATIONS_A_NANOSECOND  # for one table
MOST_CELLS = 2**23  # 64 MB
STEP_OPERATIONS = 4e5  # what Python spends on a period
ROW_OPERATIONS = 2e4  # and on a convolution
BY_TRANSFORM = 1e8  # multiplications, from which a convolution is worth the rounding noise of a Fourier transform
SETTLED = 1e-13  # relative change over a cycle
ROUNDING = 1e-15  # relative
NO_UNITS = 1e-18  # a shortage that is not worth a place in a table


class NotWorthTabulating(Exception):
    """The tables would take more time or memory than they could save."""


def convolved(values: NDArray[np.float64], pmf: NDArray[np.float64]) -> NDArray[np.float64]:
    """Entry u is the mean of `values[u + largest demand - D]`."""
    if (len(values) - len(pmf) + 1) * len(pmf) < BY_TRANSFORM:
        return np.convolve(values, pmf, "valid")
    size = 2 ** (len(values) - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(pmf, size), size)[len(pmf) - 1 : len(values)]


class BackwardStep:
    """Takes the mean over a period's demand and the next signal, within a budget."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self._operations = 0.0

    def stocks_after(self, period: int, lowest: int, highest: int) -> NDArray[np.int64]:
        """What a period's demand can leave of a stock from `lowest` to `highest`."""
        if highest - lowest > MOST_CELLS:
            raise NotWorthTabulating
        return np.arange(lowest - self.law.pmfs_in(period).shape[1] + 1, highest + 1)

    def before_demand(self, period: int, after: Values) -> Values:
        """`after` is by the stock of `stocks_after` and the next signal. Gives values by the stock before."""
        law = self.law
        pmfs = law.pmfs_in(period)
        demands = pmfs.shape[1]
        stocks = after.shape[2] - demands + 1
        rows = len(after) * law.signals
        mixing = stocks * law.signals if law.form == REGIMES else 0
        self._operations += STEP_OPERATIONS + rows * (ROW_OPERATIONS + min(stocks * demands, BY_TRANSFORM) + mixing)
        if self._operations > MOST_OPERATIONS or after.size > MOST_CELLS:
            raise NotWorthTabulating
        if law.form == LAST_DEMAND:
            demand = np.arange(demands)[:, None]
            return pmfs @ after[:, demand, np.arange(stocks) + demands - 1 - demand]
        if law.form == REGIMES:
            after = law.mixing @ after
        return np.array([[convolved(row, pmf) for row, pmf in zip(rows, pmfs, strict=True)] for rows in after])


def leftover_costs(law: Law, terms: Terms, first: int, stop: int, top: int) -> list[Values]:
    """Holding and outdating from `first`, ... `stop` - 1 periods ahead on, for a cover of 0 to `top`."""
    backward = BackwardStep(law)
    values = np.zeros((1, law.signals, top + 1))
    steps: list[Values] = []
    for ahead in range(stop - 1, first - 1, -1):
        period = terms.phase + 1 + ahead
        price = 0.0
        if ahead >= terms.lead_time:
            price = terms.leftover[ahead - terms.lead_time]
        left = np.maximum(backward.stocks_after(period, 0, top), 0)
        values = backward.before_demand(period, price * left + values[:, :, left])
        steps.append(values)
    return steps[::-1]


class Start(NamedTuple):
    """Where the table of one period's decision starts, and how far it goes."""

    period: int
    first: int  # periods ahead
    stop: int


class Shortages:
    """The shortage to come when every later order is at capacity, by net stock from -`depth` up.

    With the reading "slack", channel c counts at most c packs of each period's shortage, and the last counts all.
    Otherwise there is one channel, which leaves out the shortage that plenty of stock would not avoid.
    A backlog stops growing at `depth`, so the values are right only well above that.
    """

    def __init__(self, model: Model, law: Law, terms: Terms, depth: int) -> None:
        self._model = model
        self._law = law
        self._terms = terms
        self.depth = depth
        self.channels = slack_channels(law, terms, depth)
        self._none = np.zeros((len(self.channels), law.signals, 1))
        # Deliveries are numbered by the period in which they were ordered.
        self._last = model.cycle * FAR if model.horizon is None else model.horizon - terms.lead_time
        self._tail: list[Values] = []  # from the last delivery backwards
        self.has_settled = False
        if model.system.has_capacity or terms.lifetime == 1:  # else the next delivery ends all that matters
            self._work_back()

    @property
    def tail_periods(self) -> int:
        return len(self._tail)

    def by_cover(self, start: Start, top: int) -> list[Values]:
        """The discounted shortage from each period of `start` on, for a cover of -`depth` to `top`."""
        terms = self._terms
        backward = BackwardStep(self._law)
        expiry = start.period + terms.lifetime - 1  # the delivery with which the order has its last period
        later = range(start.period + 1, expiry + 1)
        unlimited = None  # the first later delivery that can make up for anything
        if not terms.counts_slack:
            unlimited = next((each for each in later if self._capacity(each) == FAR), None)
        values = self._none
        if unlimited is None:
            values = self._after_expiry(expiry)
        by_delivery = {expiry: values}
        for delivery in range(min(unlimited or expiry, self._last + 1) - 1, start.period - 1, -1):
            values = self._one_delivery_back(backward, delivery, values, FAR)
            if delivery - start.period + terms.lead_time < start.stop:
                by_delivery[delivery] = values

        covers = np.arange(top + self.depth + 1)
        steps: deque[Values] = deque()
        delivered = 0
        for wait in range(start.stop - terms.lead_time):
            if wait:
                delivered += self._capacity(start.period + wait)
            step = by_delivery.get(start.period + wait, self._none)
            steps.append(terms.discount**wait * step.take(covers + delivered, axis=2, mode="clip"))
        for ahead in range(terms.lead_time - 1, start.first - 1, -1):
            after = backward.stocks_after(start.period + ahead, 0, top + self.depth)
            steps.appendleft(backward.before_demand(start.period + ahead, steps[0].take(after, axis=2, mode="clip")))
        return list(steps)

    def _capacity(self, period: int) -> int:
        return int(self._terms.capacities[(period - 1) % len(self._terms.capacities)])

    def _after_expiry(self, delivery: int) -> Values:
        index = self._last - delivery
        if index < 0 or not self._tail:
            return self._none
        if index >= len(self._tail):
            index -= math.ceil((index + 1 - len(self._tail)) / self._model.cycle) * self._model.cycle
        return self._tail[index]

    def _work_back(self) -> None:
        """Once the order has expired, only later orders are left. Far from the horizon, their values repeat."""
        terms = self._terms
        cycle = self._model.cycle
        backward = BackwardStep(self._law)
        fresh = [sum(self._capacity(period - age) for age in range(terms.lifetime - 1)) for period in range(cycle)]
        values = self._none
        cells = 0
        for delivery in range(self._last, terms.lifetime - 1, -1):
            values = self._one_delivery_back(backward, delivery, values, fresh[delivery % cycle])
            self._tail.append(values)
            cells += values.size
            if cells > MOST_CELLS:
                raise NotWorthTabulating
            if len(self._tail) % cycle == 0 and len(self._tail) > cycle:
                self.has_settled = all(map(self._are_alike, self._tail[-cycle:], self._tail[-2 * cycle : -cycle]))
                if self.has_settled:
                    return
                if self._model.horizon is None:  # only the last cycle is wanted
                    del self._tail[:cycle]
                    cells = 0

    def _are_alike(self, first: Values, second: Values) -> bool:
        stocks = np.arange(max(first.shape[2], second.shape[2]))
        first, second = (each.take(stocks, axis=2, mode="clip") for each in (first, second))
        return bool((np.abs(first - second) <= SETTLED * (self._terms.shortage + np.abs(first))).all())

    def _one_delivery_back(self, backward: BackwardStep, delivery: int, following: Values, kept: int) -> Values:
        """By the stock just after a delivery. At most `kept` units outlive that period."""
        terms = self._terms
        period = delivery + terms.lead_time
        arriving = self._capacity(delivery + 1)
        largest_demand = self._law.pmfs_in(period).shape[1] - 1
        plenty = max(min(kept, following.shape[2] - 1 - self.depth - arriving), 0) + largest_demand
        left = backward.stocks_after(period, -self.depth, plenty)
        if len(left) * len(following) * self._law.signals > MOST_CELLS:
            raise NotWorthTabulating
        price = terms.last_shortage if period == self._model.horizon else terms.shortage
        now = price * np.minimum(np.maximum(-left, 0), self.channels[:, None, None])
        next_stock = left.clip(-self.depth, kept) + arriving
        then = following.take(next_stock + self.depth, axis=2, mode="clip")
        values = backward.before_demand(period, now + terms.discount * then)

        with_plenty = values[:, :, -1:].copy()
        differs = (np.abs(values - with_plenty) > ROUNDING * with_plenty + NO_UNITS * terms.shortage).any(axis=(0, 1))
        stocks = np.flatnonzero(differs).max(initial=-1) + 1
        values = np.concatenate([values[:, :, :stocks], with_plenty], axis=2)
        if terms.counts_slack:
            return values
        return values - with_plenty


def slack_channels(law: Law, terms: Terms, depth: int) -> NDArray[np.int64]:
    """The most shortage that each channel counts in a period."""
    if not terms.counts_slack:
        return np.array([FAR])
    most_slack = terms.capacities.max(where=terms.capacities < FAR, initial=0)
    return np.append(np.arange(0, min(most_slack, depth + law.most.max()) + 1, terms.pack), FAR)
