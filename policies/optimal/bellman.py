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
from ...simulator.model import TIE
from ...support.jit import kernel
from .space import EVERY_ORDER, Links, Receipts, Space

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
            _choose(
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
            _sell_from_one_end(pmf, after, ahead, self.links.less_newest, self._layers, self._spare)
        elif self._share < 1:
            reach = np.empty((len(pmf) + 1, len(pmf) if self._share else 1), np.uint32)
            emptied = np.empty(len(pmf), np.uint32)
            _sell_from_both_ends(
                pmf, after, ahead, self.links, self._splits, self.space.bounds.position, reach, emptied, self._layers
            )
        else:
            _sell_from_one_end(pmf, after, ahead, self.links.less_oldest, self._layers, self._spare)
            if self.space.model.demand.signal_is_last_demand:
                _add_small_demands(pmf, after, ahead, self._layers, self._spare[0])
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


def _left_after(pmf: NDArray[Any], most: int) -> NDArray[np.float64]:
    """The mean of (n - D)+ for n = 0..`most`."""
    chances = np.concatenate([[0.0], pmf, np.zeros(most)])[: most + 1]
    return np.cumsum(np.cumsum(chances))


@kernel
def _sell_from_one_end(pmf: Any, after: Any, ahead: Any, less: Any, layers: Any, spare: Any) -> None:
    later = spare[0]
    for demand in range(len(pmf) - 1, -1, -1):
        layer = layers[demand] if demand < len(layers) else spare[demand % 2]
        chance, values = pmf[demand], ahead[after[demand]]
        if demand == len(pmf) - 1:
            for rest in range(len(less)):
                layer[rest] = chance * values[rest]
        else:
            for rest in range(len(less)):
                layer[rest] = chance * values[rest] + later[less[rest]]
        later = layer


@kernel
def _add_small_demands(pmf: Any, after: Any, ahead: Any, layers: Any, running: Any) -> None:
    """The term P(D < x) V(r), where the next signal, and so V, depends on the demand."""
    for rest in range(len(running)):
        running[rest] = 0.0
    for oldest in range(1, len(layers)):
        layer = layers[oldest]
        if oldest <= len(pmf):
            chance, values = pmf[oldest - 1], ahead[after[oldest - 1]]
            for rest in range(len(running)):
                running[rest] += chance * values[rest]
        for rest in range(len(running)):
            layer[rest] = running[rest] + (layer[rest] if oldest < len(pmf) else 0.0)


@kernel
def _sell_from_both_ends(
    pmf: Any, after: Any, ahead: Any, links: Links, splits: Any, position: int, reach: Any, emptied: Any, layers: Any
) -> None:
    for rest in range(layers.shape[1]):
        level = max(links.level[rest], 0)
        # reach[j, i] is the rest less its j newest and i oldest units; emptied[n] is it less all, with n more waiting.
        state = np.uint32(rest)
        for newest in range(min(level, len(pmf))):
            reach[newest, 0] = state
            for oldest in range(1, min(level - newest, reach.shape[1] - newest)):
                reach[newest, oldest] = links.less_oldest[reach[newest, oldest - 1]]
            state = links.less_newest[state]
        for waiting in range(len(pmf) - level):
            emptied[waiting], state = state, links.less_oldest[state]
        most = 0 if links.level[rest] < 0 else min(len(layers) - 1, position - links.position[rest])
        for batch in range(most + 1):
            total = 0.0
            for demand in range(len(pmf)):
                values = ahead[after[demand]]
                if demand >= batch + level:
                    total += pmf[demand] * values[emptied[demand - batch - level]]
                elif pmf[demand] != 0.0:
                    expected = 0.0
                    for takers in range(min(demand + 1, len(splits))):
                        newest, oldest = demand - takers, max(takers - batch, 0)
                        state = reach[newest, oldest] if newest + oldest < level else emptied[0]
                        expected += splits[min(demand, len(splits) - 1), takers] * values[state]
                    total += pmf[demand] * expected
            layers[batch, rest] = total


@kernel
def _choose(
    receipts: Receipts, links: Links, future: Any, prices: Any, limits: Any, totals: Any, out: Any, orders: Any
) -> None:
    layers, untouched, values = future
    shelf_costs, order_costs, arrives_now = prices
    capacity, position, pack, backlog = limits
    for state in range(len(out)):
        count = min(capacity, position - links.position[state]) + 1
        for order in range(count):
            totals[order] = order_costs[order]
        for entry in range(receipts.starts[state], receipts.starts[state + 1]):
            oldest, rest, chance = receipts.oldest[entry], receipts.rest[entry], receipts.chance[entry]
            layer, kept, weight = (layers[min(oldest, len(layers) - 1), rest:], values[rest:], untouched[oldest])
            now = shelf_costs[oldest, links.level[rest] + backlog :]
            if receipts.order[entry] == EVERY_ORDER:
                for order in range(count):
                    totals[order] += chance * (
                        now[np.uint64(order * arrives_now)] + layer[order] + weight * kept[order]
                    )
            elif receipts.order[entry] < count:
                totals[receipts.order[entry]] += chance * (now[0] + layer[0] + weight * kept[0])
        best = totals[0]
        for order in range(pack, count, pack):
            best = min(best, totals[order])
        out[state] = best
        if len(orders):
            order = 0
            while totals[order] > best + TIE:
                order += pack
            orders[state] = order
