"""One period of the dynamic program.

The expectation over demand is taken once for each shelf after ordering, not once for each state and order.
Write r for a rest (see `space`), r' for the same after one more customer, x for the oldest batch, and V for
the next period's values. With H(d, r) = p(d) V(r) + H(d + 1, r'):

- under FIFO, the expectation is P(D < x) V(r) + H(x, r), so one term a shelf;
- under LIFO with lost sales it is H(0, r), whatever x is;
- otherwise it is summed over the ways in which customers split between the two ends of the shelf.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...simulator.deliveries import customer_splits
from . import kernels
from .space import Space

Values = NDArray[np.float64]  # by [signal, state]
NO_ORDERS = np.zeros(0, np.int32)


class Bellman:
    def __init__(self, space: Space) -> None:
        self.space, model = space, space.model
        self.chain = model.demand.chain(space.bounds.signals)
        self.links, self._receipts = space.connections()
        self._share = model.system.share_taking_oldest if model.system.lifetime > 1 else 1
        self._ignores_oldest = self._share == 0 and not model.system.backlogs
        self._splits = customer_splits(self._share, self.chain.pmfs.shape[2] - 1)
        self._layers = np.zeros((1 if self._ignores_oldest else space.largest_oldest + 1, space.size))
        self._less = _with_runs(self.links.less_newest if self._ignores_oldest else self.links.less_oldest)
        self._needed = _needed_rests(self._less[0], len(self._layers), self.chain.pmfs.shape[2])
        self._spare = np.empty((2, space.size))
        self._order_costs = model.costs.ordering * np.arange(space.bounds.batch + 1.0)
        self._order_costs[1:] += model.costs.fixed_order
        self._shelf_costs = [[self._expected_costs(pmf) for pmf in phase] for phase in self.chain.pmfs]
        self._is_mixed = self.chain.size > 1 and not model.demand.signal_is_last_demand

    def step(self, period: int, following: Values, out: Values, orders: NDArray[np.int32] | None = None) -> None:
        """The values of `period` from those of the next, and the best orders if there is a place for them."""
        model, bounds = self.space.model, self.space.bounds
        ahead = self.chain.mixing @ following if self._is_mixed else following
        phase = (period - 1) % len(self.chain.pmfs)
        limits = (min(model.capacity(period), bounds.batch), bounds.position, model.system.case_pack, bounds.backlog)
        for signal in range(self.chain.size):
            after = self.chain.after[signal]
            untouched = self._expect(self.chain.pmfs[phase, signal] * model.costs.discount, after, ahead)
            kernels.choose(
                self._receipts,
                self.links,
                (self._layers, untouched, ahead[after[0]]),
                (self._shelf_costs[phase][signal], self._order_costs, int(model.system.lead_time == 0)),
                limits,
                np.empty(bounds.batch + 1),
                out[signal],
                NO_ORDERS if orders is None else orders[signal],
            )

    def _expect(self, pmf: NDArray[np.float64], after: NDArray[np.int64], ahead: Values) -> NDArray[np.float64]:
        """Fill in the layers. A shelf's expectation is its layer's, plus the weight given here times V(r)."""
        untouched = np.zeros(self.space.largest_oldest + 1)
        if self._ignores_oldest:
            kernels.sell_from_one_end(pmf, after, ahead, *self._less, self._needed, self._layers, self._spare)
        elif self._share < 1:
            reach = np.empty((len(pmf) + 1, len(pmf) if self._share else 1), np.uint32)
            emptied = np.empty(len(pmf), np.uint32)
            kernels.sell_from_both_ends(
                pmf, after, ahead, self.links, self._splits, self.space.bounds.position, reach, emptied, self._layers
            )
        else:
            kernels.sell_from_one_end(pmf, after, ahead, *self._less, self._needed, self._layers, self._spare)
            if self.space.model.demand.signal_is_last_demand:
                kernels.add_small_demands(pmf, after, ahead, self._layers, self._spare[0])
            else:
                untouched[1:] = np.cumsum(pmf)[np.minimum(np.arange(len(untouched) - 1), len(pmf) - 1)]
        return untouched

    def _expected_costs(self, pmf: NDArray[np.float64]) -> NDArray[np.float64]:
        """Holding, shortage and outdating in the period, by [oldest batch, the rest's level + the largest backlog]."""
        costs, bounds = self.space.model.costs, self.space.bounds
        oldest = np.arange(self.space.largest_oldest + 1)
        levels = np.arange(-bounds.backlog, int(self.links.level.max()) + 1)
        on_hand = oldest[:, None] + levels
        left = _left_after(pmf, int(on_hand.max()))[np.maximum(on_hand, 0)]
        short = left - on_hand + pmf @ np.arange(len(pmf))
        if self._share == 1:
            waste = _left_after(pmf, oldest[-1])[:, None]
        else:
            # Of d customers, k take the oldest; those who take the newest reach it once the rest has gone.
            demands, oldest_takers = np.indices((len(pmf), len(self._splits) if self._share else 1))
            chances = (pmf[:, None] * self._splits).ravel()
            by_level = [
                _left_after(np.bincount(np.maximum(oldest_takers, demands - level).ravel(), chances), oldest[-1])
                for level in range(min(levels[-1], len(pmf)) + 1)
            ]
            waste = np.array(by_level)[np.clip(levels, 0, len(by_level) - 1)].T
        wasting = costs.outdating - (0 if costs.hold_expiring else costs.holding)
        return np.ascontiguousarray(costs.holding * left + costs.shortage * short + wasting * waste)


def _with_runs(links: NDArray[np.uint32]) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
    """Where neighbours link to neighbours for long stretches, also the starts of those, which then vectorise."""
    starts = np.flatnonzero(np.diff(links) != 1) + 1
    is_worth_it = len(starts) * 16 < len(links)
    return links, np.concatenate([[0], starts, [len(links)]]) if is_worth_it else starts[:0]


def _needed_rests(links: NDArray[np.uint32], kept: int, demands: int) -> NDArray[np.int64]:
    """By demand: a layer that is not kept is needed only as far as the one below it links."""
    furthest, needed = np.maximum.accumulate(links), np.full(demands, len(links))
    for demand in range(kept, demands):
        needed[demand] = furthest[needed[demand - 1] - 1] + 1
    return needed


def _left_after(pmf: NDArray[Any], most: int) -> NDArray[np.float64]:
    """The mean of (n - D)+ for n = 0..`most`."""
    chances = np.concatenate([[0.0], pmf, np.zeros(most)])[: most + 1]
    return np.cumsum(np.cumsum(chances))
