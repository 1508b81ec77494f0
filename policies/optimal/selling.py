"""The expected value of each shelf, over the period's demand.

Write r for a rest (see `space`), r' for the same after one more customer, x for the oldest batch, p for the chances
of demand, and V for the next period's values. With H(d, r) = p(d) V(r) + H(d + 1, r'):

- under FIFO, the expectation is P(D < x) V(r) + H(x, r), so one term a shelf;
- under LIFO with lost sales it is H(0, r), whatever x is.

Otherwise, let T average a function of the shelf over one customer, who takes the oldest unit or the newest. The
expectation is the sum of p(d) T^d V, and so H_0 by Horner's rule: H_d = p(d) V + T H_{d+1}. H_d is needed only for the
shelves that d customers can have left, which are far fewer than all.
"""

import numpy as np
from numpy.typing import NDArray

from ...simulator.system import System
from . import kernels
from .kernels import BothEnds, Floats, Future, OneEnd, Prospects
from .space import Links, StateSpace

SHORTEST_USEFUL_RUN = 16  # on average; below this, starting a vectorised loop costs more than it saves
SHELVES_AT_ONCE = 2**28  # so that Ctrl-C is never far away


def share_taking_oldest(system: System) -> float:
    """Stock that lasts one period is all of one age, so any issuing is FIFO."""
    return system.share_taking_oldest if system.lifetime > 1 else 1.0


def has_one_end(system: System) -> bool:
    """Whether one of the two short cuts applies."""
    share = share_taking_oldest(system)
    return share == 1 or (share == 0 and not system.backlogs)


class Selling:
    """A way to take the expectation. What it gives lasts until it is next asked."""

    def arranged(self, values: Floats) -> Floats:
        """Values by [row, state], as `expect` wants them in its prospects."""
        return values

    def expect(self, prospects: Prospects) -> Future:
        """The expected value of each shelf."""
        raise NotImplementedError


def selling_in(space: StateSpace, links: Links, demands: int) -> Selling:
    """The quickest way that suits the model, for demand below `demands`."""
    system = space.model.system
    if not has_one_end(system):
        return FromBothEnds(space, links)
    return FromOneEnd(space, links, demands, takes_oldest=share_taking_oldest(system) == 1)


class FromOneEnd(Selling):
    """FIFO, or LIFO with lost sales."""

    def __init__(self, space: StateSpace, links: Links, demands: int, takes_oldest: bool) -> None:
        self._space = space
        self._takes_oldest = takes_oldest
        if takes_oldest:
            layers = space.largest_oldest + 1
            less_one = links.less_oldest
        else:
            layers = 1
            less_one = links.less_newest
        self._layers = np.zeros((layers, space.size))
        self._spare = np.empty((2, space.size))
        self._end = OneEnd(less_one, _runs(less_one), _needed_rests(less_one, len(self._layers), demands))

    def expect(self, prospects: Prospects) -> Future:
        kernels.sell_from_one_end(prospects, self._end, self._layers, self._spare)
        untouched = np.zeros(self._space.largest_oldest + 1)
        if self._takes_oldest and self._space.model.demand.signal_is_last_demand:
            kernels.add_small_demands(prospects, self._layers, self._spare[0])
        elif self._takes_oldest:
            below = np.cumsum(prospects.pmf)
            untouched[1:] = below[np.minimum(np.arange(len(untouched) - 1), len(below) - 1)]
        return Future(self._layers, untouched, prospects.values[prospects.after[0]])


class FromBothEnds(Selling):
    """Mixed issuing, or LIFO with a backlog."""

    def __init__(self, space: StateSpace, links: Links) -> None:
        self._ends = _both_ends(space, links)
        self._layers = np.zeros((space.largest_oldest + 1, space.size))
        self._spare = np.zeros(space.size)
        self._untouched = np.zeros(len(self._layers))

    def arranged(self, values: Floats) -> Floats:
        return values.take(self._ends.rests, axis=1)

    def expect(self, prospects: Prospects) -> Future:
        at_once = SHELVES_AT_ONCE // self._layers.size + 1
        for first in range(len(prospects.pmf) - 1, -1, -at_once):
            kernels.sell_from_both_ends(prospects, self._ends, self._layers, first, max(first - at_once, -1))
        kernels.order_by_rest(self._ends, self._layers, self._spare)
        return Future(self._layers, self._untouched, self._spare)  # no weight lies on these values


def _both_ends(space: StateSpace, links: Links) -> BothEnds:
    without_backlog = np.count_nonzero(links.level >= 0)
    # A customer who is lost changes nothing, so a rest with no stock is needed however many have come.
    is_stuck = links.less_oldest[:without_backlog] == np.arange(without_backlog)
    positions = np.where(is_stuck, -1, links.position[:without_backlog])
    rests = np.arange(space.size, dtype=np.uint32)
    rests[:without_backlog] = np.argsort(positions, kind="stable")
    places = np.empty_like(rests)
    places[rests] = np.arange(space.size)
    up_to_position = np.cumsum(np.bincount(positions + 1, minlength=space.bounds.position + 2))  # from -1
    return BothEnds(
        share_taking_oldest=float(space.model.system.share_taking_oldest),
        rests=rests,
        less_oldest=places[links.less_oldest[rests]],
        less_newest=places[links.less_newest[rests]],
        has_stock=links.level[rests] > 0,
        needed=up_to_position[::-1].copy(),
    )


def _runs(links: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Where neighbours link to neighbours for long stretches, the starts of those, which then vectorise."""
    breaks = np.flatnonzero(np.diff(links) != 1) + 1
    if len(breaks) * SHORTEST_USEFUL_RUN >= len(links):
        return np.zeros(0, np.int64)
    return np.concatenate([[0], breaks, [len(links)]])


def _needed_rests(links: NDArray[np.uint32], kept: int, demands: int) -> NDArray[np.int64]:
    """By demand: a layer that is not kept is needed only as far as the one below it links."""
    furthest = np.maximum.accumulate(links)
    needed = np.full(demands, len(links))
    for demand in range(kept, demands):
        needed[demand] = furthest[needed[demand - 1] - 1] + 1
    return needed
