"""The inner loops of a sweep. `bellman` gives the mathematics."""

from typing import Any

import numpy as np

from ...simulator.model import TIE
from ...support.jit import kernel, u64
from .space import EVERY_ORDER, Links, Receipts


@kernel
def sell_from_one_end(
    pmf: Any, after: Any, ahead: Any, less: Any, runs: Any, needed: Any, layers: Any, spare: Any
) -> None:
    later = spare[0]
    for demand in range(len(pmf) - 1, -1, -1):
        layer = layers[demand] if demand < len(layers) else spare[demand % 2]
        chance, values, rests = pmf[demand], ahead[after[demand]], needed[demand]
        if demand == len(pmf) - 1:
            for rest in range(rests):
                layer[rest] = chance * values[rest]
        elif len(runs):
            run = 0
            while runs[run] < rests:
                start, length = u64(runs[run]), u64(min(runs[run + 1], rests) - runs[run])
                linked, run = u64(less[start]), run + 1
                for index in range(length):
                    layer[start + index] = chance * values[start + index] + later[linked + index]
        else:
            for rest in range(rests):
                layer[rest] = chance * values[rest] + later[less[rest]]
        later = layer


@kernel
def add_small_demands(pmf: Any, after: Any, ahead: Any, layers: Any, running: Any) -> None:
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
def sell_from_both_ends(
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
def choose(
    receipts: Receipts, links: Links, future: Any, prices: Any, limits: Any, totals: Any, out: Any, orders: Any
) -> None:
    layers, untouched, values = future
    shelf_costs, order_costs, arrives_now = prices
    capacity, position, pack, backlog = limits
    last_layer, step = u64(len(layers) - 1), u64(pack)
    for state in range(len(out)):
        count = u64(min(capacity, position - links.position[state]) + 1)
        first, stop = u64(receipts.starts[state]), u64(receipts.starts[state + 1])
        if stop == first + u64(1) and receipts.order[first] == EVERY_ORDER and not arrives_now:
            # Most states: one shelf, whose cost today no order changes.
            oldest, rest = u64(receipts.oldest[first]), u64(receipts.rest[first])
            layer, weight, best, order = layers[min(oldest, last_layer)], untouched[oldest], np.inf, u64(0)
            while order < count:
                total = order_costs[order] + layer[rest + order] + weight * values[rest + order]
                best = total if total < best else best
                order += step
            out[state] = best + shelf_costs[oldest, u64(links.level[rest] + backlog)]
            if len(orders):
                order = u64(0)
                while order_costs[order] + layer[rest + order] + weight * values[rest + order] > best + TIE:
                    order += step
                orders[state] = order
            continue
        for order in range(count):
            totals[order] = order_costs[order]
        for entry in range(first, stop):
            oldest, rest, chance = u64(receipts.oldest[entry]), u64(receipts.rest[entry]), receipts.chance[entry]
            row, weight, level = min(oldest, last_layer), untouched[oldest], u64(links.level[rest] + backlog)
            is_for_all = receipts.order[entry] == EVERY_ORDER
            least = u64(max(receipts.order[entry], 0))
            more = u64(0)
            while least + more < count and (is_for_all or more == u64(0)):
                now = shelf_costs[oldest, level + more * u64(arrives_now)]
                totals[least + more] += chance * (now + layers[row, rest + more] + weight * values[rest + more])
                more += step
        best, order = np.inf, u64(0)
        while order < count:
            best = totals[order] if totals[order] < best else best
            order += step
        out[state] = best
        if len(orders):
            order = u64(0)
            while totals[order] > best + TIE:
                order += step
            orders[state] = order
