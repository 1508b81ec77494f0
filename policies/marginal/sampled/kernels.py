"""Marginal costs along paths of demand.

Under FIFO, the demand that has reached an order by the end of its s-th period, T_s, does not depend on its size q.
So (q - T_s)^+ of its units are left then. With C_s the capacity of the s orders after it, a backlog of
(T_s - C_s - q)^+ is forced in that period; with lost sales, the most of those over s is lost in all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.demand.adaptive.law import Floats, Laws, count_of_none, count_ratio, is_smooth, smooth_count
from ....simulator.model import TIE
from ....simulator.state import States
from ....support.jit import kernel, subroutine, summation, u64
from ..terms import FAR, Terms


class SampledPaths(NamedTuple):
    """Each period's law is cut into as many slices of equal chance as there are paths, and each path gets one."""

    slices: NDArray[np.int32]  # by [periods ahead, path]
    normals: Floats  # a standard normal's quantiles, evenly spaced in chance


class PathScratch(NamedTuple):
    """Scratch space. The last axis is the path."""

    demands: Floats  # by slice
    gone: Floats  # units sold or expired, counted along the line of all units
    reached: Floats  # T_s, but at least zero
    wanted: Floats  # the order that would leave no shortage, for each term of shortage
    prices: Floats  # of each such term

    @classmethod
    def of(cls, periods: int, paths: int) -> "PathScratch":
        rows = (periods, paths)
        return cls(np.empty(paths), np.empty(paths), np.empty(rows), np.empty(rows), np.empty(periods))


class Filled(NamedTuple):
    """How much of the scratch space one state has used."""

    periods: int
    shortages: int
    most_wanted: float


@subroutine
def _slice_law(mean: float, variance: float, closed: float, normals: Floats, demands: Floats) -> None:
    """The demand in the middle of each slice."""
    count = len(demands)
    first_open = min(int(closed * count + 0.5), count)
    for index in range(first_open):
        demands[index] = 0.0
    step = 1 / max(count - first_open, 1)
    if is_smooth(mean, variance):
        for index in range(first_open, count):
            normal = normals[u64((index - first_open + 0.5) * step * len(normals))]
            demands[index] = smooth_count(mean, variance, normal)
        return
    units = 0.0
    mass = count_of_none(mean, variance)
    total = mass
    for index in range(first_open, count):
        while total < (index - first_open + 0.5) * step:
            mass *= count_ratio(mean, variance, units)
            total += mass
            units += 1
        demands[index] = units


@subroutine
def _through(states: States, lane: int, last: int) -> float:
    """The units in the batches up to and including `last`."""
    units = 0.0
    for place in range(last + 1):
        units += states[place, lane]
    return units


@subroutine
def _play(terms: Terms, paths: SampledPaths, laws: Laws, states: States, lane: int, work: PathScratch) -> Filled:
    layout = terms.layout
    gone = work.gone
    position = _through(states, lane, layout.backlog_at - 1)
    for path in range(len(gone)):
        gone[path] = states[layout.backlog_at, lane]
    later_capacity = 0.0
    most_wanted = 0.0
    periods = 0
    shortages = 0
    for ahead in range(len(laws.closed)):
        mean = laws.open_mean[ahead, lane]
        _slice_law(mean, laws.open_variance[ahead, lane], laws.closed[ahead, lane], paths.normals, work.demands)
        slices = paths.slices[ahead]
        for path in range(len(gone)):
            gone[path] += work.demands[u64(slices[path])]
        if ahead >= terms.lead_time:
            reached = work.reached[periods]
            for path in range(len(gone)):
                reached[path] = max(gone[path] - position, 0.0)
            if later_capacity < FAR:
                shortages += terms.backlogs or periods == 0
                most_wanted = max(most_wanted, _add_shortage(terms, work, periods, shortages - 1, later_capacity))
            periods += 1
            later_capacity += terms.capacities[(terms.phase + periods) % len(terms.capacities)]
            if later_capacity >= FAR and _excess_over(most_wanted + terms.pack, reached) == 0:
                break  # any order worth weighing is sold by now
        elif not terms.backlogs:
            arrived = _through(states, lane, layout.transit_at + ahead)
            for path in range(len(gone)):
                gone[path] = min(gone[path], arrived)
        expired = _through(states, lane, min(ahead, layout.backlog_at - 1))
        for path in range(len(gone)):
            gone[path] = max(gone[path], expired)
    return Filled(periods, shortages, most_wanted)


@subroutine
def _add_shortage(terms: Terms, work: PathScratch, period: int, term: int, later_capacity: float) -> float:
    """Gives the largest order that this term wants."""
    wanted = work.wanted[term]
    reached = work.reached[period]
    if term == period:
        price = terms.last_shortage if period == terms.periods_left - 1 else terms.shortage
        work.prices[term] = price * terms.discount**period
        for path in range(len(wanted)):
            wanted[path] = 0.0
    most = 0.0
    for path in range(len(wanted)):
        wanted[path] = max(wanted[path], reached[path] - later_capacity)
        most = max(most, wanted[path])
    return most


@summation
def _excess_over(order: float, units: Floats) -> float:
    """The sum of (order - units)^+."""
    total = 0.0
    for path in range(len(units)):
        total += max(order - units[path], 0.0)
    return total


@summation
def _lack_under(order: float, units: Floats) -> float:
    """The sum of (units - order)^+."""
    total = 0.0
    for path in range(len(units)):
        total += max(units[path] - order, 0.0)
    return total


@kernel
def _over(terms: Terms, work: PathScratch, filled: Filled, packs: int) -> float:
    """Holding and outdating."""
    cost = 0.0
    for period in range(filled.periods):
        cost += terms.leftover[period] * _excess_over(float(packs * terms.pack), work.reached[period])
    return cost / len(work.gone)


@kernel
def _under(terms: Terms, work: PathScratch, filled: Filled, packs: int) -> float:
    """Shortage."""
    cost = 0.0
    for term in range(filled.shortages):
        cost += work.prices[term] * _lack_under(float(packs * terms.pack), work.wanted[term])
    return cost / len(work.gone)


@subroutine
def _total(terms: Terms, work: PathScratch, filled: Filled, packs: int) -> float:
    return _over(terms, work, filled, packs) + _under(terms, work, filled, packs)


@subroutine
def _cheapest(terms: Terms, work: PathScratch, filled: Filled, most: int) -> int:
    """The total is convex, but for the fixed cost."""
    low = most * 0
    high = most
    while low < high:
        middle = (low + high) // 2
        if _total(terms, work, filled, middle + 1) < _total(terms, work, filled, middle) - TIE:
            low = middle + 1
        else:
            high = middle
    if terms.fixed and _total(terms, work, filled, low) + terms.fixed >= _total(terms, work, filled, low * 0) - TIE:
        return 0
    return low


@subroutine
def _balanced(terms: Terms, work: PathScratch, filled: Filled, most: int) -> float:
    """The mean of the packs ordered."""
    unavoidable = 0.0 if terms.counts_slack else _under(terms, work, filled, most)
    low = most * 0 - 1
    high = most
    low_gap = 0.0
    high_gap = _over(terms, work, filled, most) - _under(terms, work, filled, most) + unavoidable
    while high - low > 1:
        middle = (low + high) // 2
        gap = _over(terms, work, filled, middle) - _under(terms, work, filled, middle) + unavoidable
        if gap >= -TIE:
            high = middle
            high_gap = gap
        else:
            low = middle
            low_gap = gap
    return low + low_gap / (low_gap - high_gap) if low >= 0 and high_gap > TIE else float(high)


@kernel
def decide(
    terms: Terms, paths: SampledPaths, laws: Laws, states: States, work: PathScratch, mean_packs: Floats
) -> None:
    """`laws` is by [periods ahead, state], through the order's last period that counts."""
    for lane in range(states.shape[1]):
        filled = _play(terms, paths, laws, states, lane, work)
        most = min(int(np.ceil(filled.most_wanted / terms.pack)), terms.full_order // terms.pack)
        if terms.balances:
            mean_packs[lane] = _balanced(terms, work, filled, most)
        else:
            mean_packs[lane] = _cheapest(terms, work, filled, most)
