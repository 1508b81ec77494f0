"""What the compiled engine counts: one period's flows, their sums, and the sample that a `Record` wants."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.jit import i32, inlined, subroutine
from ..flows import Flow
from ..record import RECORDED_FLOWS, Before
from ..state import Layout, States
from .ordering import Lanes
from .supplier import SupplyLanes

ORDERED, ORDERS, HELD, SHORT, OUTDATED, DEMAND, ON_TIME, ISSUED, LIFE_AT_ISSUE, SHORT_PERIODS = map(int, Flow)
ORDER, BACKLOG, ON_HAND, EXPIRING, DUE, UNDELIVERED, LATE, LATE_EXPIRING = map(int, Before)
NO_LIMIT = 2**31 - 1


class PeriodLanes(NamedTuple):
    """One period's figures, by lane."""

    orders: Lanes
    waiting: Lanes  # the backlog that the period began with
    short: Lanes  # while serving: what is still wanted
    life: Lanes  # summed over the units issued
    held: Lanes
    outdated: Lanes
    spare: Lanes
    spare_real: NDArray[np.float64]


class Sums(NamedTuple):
    """By [flow, lane]. Stores bound a period's time, so flows are summed in 32 bits and moved to 64 now and then."""

    counts: NDArray[np.int64]
    recent: NDArray[np.uint32]
    discounted: NDArray[np.float64]
    discounts: NDArray[np.float64]  # by period of the tile; empty where there are none
    largest_order: NDArray[np.int32]  # one number
    recorded: NDArray[np.int32]  # by [row, figure, lane], for the first lanes; empty unless a `Record` wants them


@subroutine
def _add(units: Lanes, total: NDArray[np.uint32]) -> int:
    """Gives a number that is at least the largest of `units`."""
    bits = i32(0)
    for lane in range(len(units)):
        bits = i32(bits | units[lane])
        total[lane] += units[lane]
    return bits


@subroutine
def _add_and_count(units: Lanes, total: NDArray[np.uint32], times: NDArray[np.uint32]) -> int:
    bits = i32(0)
    for lane in range(len(units)):
        amount = units[lane]
        bits = i32(bits | amount)
        total[lane] += amount
        times[lane] += amount > 0
    return bits


@inlined
def add_flows(today: PeriodLanes, demand: Lanes, backlogs: bool, recent: NDArray[np.uint32]) -> int:
    """Add up the period's flows. Gives a number that is at least the largest."""
    bits = _add_and_count(today.orders, recent[ORDERED], recent[ORDERS])
    bits |= _add_and_count(today.short, recent[SHORT], recent[SHORT_PERIODS])
    bits |= _add(today.held, recent[HELD])
    bits |= _add(today.outdated, recent[OUTDATED])
    bits |= _add(today.life, recent[LIFE_AT_ISSUE])
    bits |= _add(demand, recent[DEMAND])
    if backlogs:
        on_time = recent[ON_TIME]
        issued = recent[ISSUED]
        for lane in range(len(demand)):
            served = i32(demand[lane] - today.short[lane])
            on_time[lane] += max(served, i32(0))
            issued[lane] += i32(served + today.waiting[lane])
    return bits


@subroutine
def _empty_into(recent: NDArray[np.uint32], total: NDArray[np.int64]) -> None:
    for lane in range(len(recent)):
        total[lane] += recent[lane]
        recent[lane] = 0


@subroutine
def _subtract(first: NDArray[np.uint32], second: NDArray[np.uint32], out: NDArray[np.uint32]) -> None:
    for lane in range(len(out)):
        out[lane] = first[lane] - second[lane]


@subroutine
def empty_recent(sums: Sums, backlogs: bool) -> None:
    recent = sums.recent
    if not backlogs:  # whoever is not lost is served at once
        _subtract(recent[DEMAND], recent[SHORT], recent[ON_TIME])
        _subtract(recent[DEMAND], recent[SHORT], recent[ISSUED])
    for flow in range(len(recent)):
        _empty_into(recent[flow], sums.counts[flow])


@subroutine
def _add_weighted(units: Lanes, most: int, weight: float, total: NDArray[np.float64]) -> None:
    for lane in range(len(units)):
        total[lane] += weight * min(units[lane], most)


@inlined
def add_discounted(today: PeriodLanes, weight: float, discounted: NDArray[np.float64]) -> None:
    _add_weighted(today.orders, i32(NO_LIMIT), weight, discounted[ORDERED])
    _add_weighted(today.orders, i32(1), weight, discounted[ORDERS])
    _add_weighted(today.held, i32(NO_LIMIT), weight, discounted[HELD])
    _add_weighted(today.short, i32(NO_LIMIT), weight, discounted[SHORT])
    _add_weighted(today.outdated, i32(NO_LIMIT), weight, discounted[OUTDATED])


@subroutine
def credit_undelivered(supplier: SupplyLanes, sums: Sums, row: int) -> None:
    """The recent sums have no sign, so it goes straight to the totals."""
    paid_for = sums.counts[ORDERED]
    for lane in range(len(paid_for)):
        paid_for[lane] -= supplier.undelivered[lane]
    if len(sums.discounts):
        _add_weighted(supplier.undelivered, i32(NO_LIMIT), -sums.discounts[row], sums.discounted[ORDERED])
    if len(sums.recorded):
        figures = sums.recorded[row]
        for lane in range(figures.shape[1]):
            figures[DUE, lane] = supplier.due[lane]
            figures[UNDELIVERED, lane] = supplier.undelivered[lane]
            figures[LATE, lane] = supplier.late_units[lane]
            figures[LATE_EXPIRING, lane] = supplier.late_expiring[lane]


@subroutine
def record_shelf(layout: Layout, states: States, today: PeriodLanes, sums: Sums, row: int) -> None:
    """Write down how things stand before the customers come, and the sums that the period will add to."""
    figures = sums.recorded[row]
    for lane in range(figures.shape[1]):
        on_hand = 0
        for place in range(layout.transit_at + 1):
            on_hand += states[place, lane]
        figures[ORDER, lane] = today.orders[lane]
        figures[BACKLOG, lane] = today.waiting[lane]
        figures[ON_HAND, lane] = on_hand
        figures[EXPIRING, lane] = states[0, lane]
        for flow in range(RECORDED_FLOWS):
            figures[flow, lane] = sums.counts[flow, lane] + sums.recent[flow, lane]


@inlined
def record_flows(sums: Sums, row: int) -> None:
    """A period's flows are read off the sums themselves, so that what is checked is what was charged."""
    figures = sums.recorded[row]
    for lane in range(figures.shape[1]):
        for flow in range(RECORDED_FLOWS):
            figures[flow, lane] = sums.counts[flow, lane] + sums.recent[flow, lane] - figures[flow, lane]
