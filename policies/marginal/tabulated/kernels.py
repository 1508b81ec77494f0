"""From a state to its cost curves, and on to its order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....support.jit import i64, inlined, kernel, subroutine, summation, u64
from ..law import REGIMES, Law
from ..terms import FAR, Terms
from ..window import NO_END, Window, Workspace, clamp, in_blocks, meet_demand, start
from .search import (
    COLUMN,
    STEP,
    UNDECIDED,
    WIDTH,
    Curves,
    Floats,
    Scales,
    balanced,
    cheapest_of_all,
    cheapest_of_convex,
    weighed,
)

# To count work by, in multiplications.
STEP_OPERATIONS = 600  # beside a convolution's own
SPAN_OPERATIONS = 20
SUMS_A_SEARCH = 20


class Tables(NamedTuple):
    """The costs of one period's decision. Step k is `first` + k periods ahead; column c is a cover of c - `depth`."""

    first: int
    depth: int
    over: Floats  # by [step, signal, column]
    under: Floats  # by [channel, step, signal, column]
    plenty: int  # the cover from which there is no shortage to avoid
    top: int  # the largest cover; a BLOCK of spare columns follows
    surely_sold: NDArray[np.int64]  # by batch: it can't expire if it and the older ones hold no more than this
    demand_sums: Floats  # by [periods ahead, units]: the chance of that demand through then. Empty with signals
    lead_demand_from: Floats  # by units: the chance of at least that demand before the tables start


class LookupScratch(NamedTuple):
    """One thread's own."""

    work: Workspace
    weights: Floats  # these two are as in `Curves`
    spans: NDArray[np.int64]
    totals: Floats


class Risk(NamedTuple):
    """The oldest and the youngest batch that might expire. With none, `youngest` is -1."""

    oldest: int
    youngest: int


class Outset(NamedTuple):
    """A state at the moment of ordering."""

    z: int
    risk: Risk
    starts_plainly: bool  # the periods before the tables start see no expiry, and no delivery after today's


@subroutine
def _batches_at_risk(surely_sold: NDArray[np.int64], ends: NDArray[np.int64], z: int) -> Risk:
    oldest = FAR
    youngest = -1
    for place in range(len(surely_sold)):
        is_stocked = place == 0 or ends[place] > ends[place - 1]
        if is_stocked and ends[place] - z > surely_sold[place]:
            oldest = min(oldest, place)
            youngest = place
    return Risk(oldest, youngest)


@subroutine
def _jump(sums: Floats, z: int, end: int, row: Floats) -> Window:
    """From a sure z, meet the demand of several periods at once, forgetting the chances of z > `end`."""
    least = 0
    while least < end - z and sums[least] == 0:
        least += 1
    width = end - z - least + 1
    for index in range(u64(width)):
        row[index] = sums[u64(least) + index]
    return Window(z + least, width)


@summation
def _record(rows: Floats, held: int, width: int, expires: bool, weights: Floats) -> None:
    """The chances of the lowest `width` values of z, by rising cover. `rows` has the first `held`; the rest are zero.

    With `expires`, the change that expiry makes to them instead: they all move to the highest z.
    """
    sign = -1.0 if expires else 1.0
    last = u64(width - 1)
    for signal in range(len(rows)):
        for index in range(u64(in_blocks(width))):
            weights[signal, index] = 0.0
        moved = 0.0
        for index in range(u64(min(held, width - expires))):
            weights[signal, last - index] = sign * rows[signal, index]
            moved += rows[signal, index]
        if expires:
            weights[signal, 0] = moved


@inlined
def _follow(
    law: Law, tables: Tables, terms: Terms, scratch: LookupScratch, signal: Floats, outset: Outset
) -> tuple[int, int]:
    """Go forward to where the tables start, and on while a batch is at risk. Each stop there gives a span.

    Gives the number of spans, and the operations that they stand for.
    """
    work = scratch.work
    ends = work.ends
    first = tables.first
    signals = len(work.rows)
    window = Window(outset.z, i64(1))
    can_jump = outset.starts_plainly and len(tables.demand_sums) > 0
    used = operations = 0
    for ahead in range(-1, max(first, outset.risk.youngest + 1)):
        end = NO_END if ahead < first else ends[outset.risk.youngest]
        if can_jump and 0 <= ahead <= outset.risk.oldest:
            if ahead != first - 1 and ahead != outset.risk.oldest:
                continue
            window = _jump(tables.demand_sums[ahead], outset.z, min(end, 0), work.rows[0])
            if ahead < first:  # whoever comes after the last unit is lost
                work.rows[0, window.width - 1] = tables.lead_demand_from[-outset.z]
        elif ahead >= 0:
            demands = min(len(work.pmf), (end - window.low) // 2)
            mixing = signals * (window.width + demands + SPAN_OPERATIONS) if law.form == REGIMES else 0
            operations += STEP_OPERATIONS + signals * (window.width * demands + mixing)
            window = meet_demand(law, work, signal, terms.phase, ahead, window, end)
        if window.width == 0:
            break

        expires = ahead >= first and window.low < ends[ahead]
        if 0 <= ahead < first:
            window = clamp(work.rows, window, ends[ahead], ends[terms.layout.transit_at + ahead])
        if expires or ahead == first - 1:
            width = ends[ahead] - window.low + 1 if expires else window.width
            _record(work.rows, window.width, width, expires, scratch.weights[used])
            scratch.spans[used, STEP] = ahead + 1 - first
            scratch.spans[used, COLUMN] = tables.depth - (window.low + width - 1)
            scratch.spans[used, WIDTH] = width
            if expires:
                window = clamp(work.rows, window, ends[ahead], NO_END)
            used += 1
            operations += SUMS_A_SEARCH * signals * (width + SPAN_OPERATIONS)
    return used, operations


@inlined
def _choose(curves: Curves, terms: Terms, counts_full_order: bool, guess: int, totals: Floats) -> float:
    if terms.balances:
        unavoidable = weighed(curves, Scales(1.0, 0.0, 0.0), i64(0))  # the older stock's own leftovers
        if counts_full_order:
            unavoidable += weighed(curves, Scales(0.0, -terms.shortage_weight, 0.0), curves.most)
        return balanced(curves, Scales(1.0, -terms.shortage_weight, unavoidable), guess)
    total = Scales(1.0, terms.shortage_weight, 0.0)  # what is unavoidable does not move the least of a sum
    if terms.counts_slack and terms.full_order < FAR:
        return cheapest_of_all(curves, total, terms.fixed, totals)
    return cheapest_of_convex(curves, total, guess, terms.fixed, totals)


@kernel
def decide(
    law: Law,
    tables: Tables,
    terms: Terms,
    scratch: LookupScratch,
    known: Floats,
    states: NDArray[np.int32],
    signals: Floats,
    orders: Floats,
) -> tuple[int, int]:
    """Fill in each order that is UNDECIDED, as a mean number of packs. States and signals are one a row.

    `known` remembers the orders that depend on the signal and z alone, by [signal, `depth` - z]. A long run
    meets those again and again, so they are left out of the count of operations.

    Gives that count, and the number of orders that are still UNDECIDED.
    """
    ends = scratch.work.ends
    top = tables.top
    cover = 0  # of the last state, which is a good guess at the next one's
    operations = 0
    for lane in range(len(states)):
        z = start(terms.layout, scratch.work, states[lane], signals[lane]).low
        signal = int(signals[lane, 0]) if len(known) > 1 else 0
        counts_full_order = not terms.counts_slack and terms.full_order - max(z, 0) < tables.plenty
        fits = -top <= z <= tables.depth and not (counts_full_order and terms.full_order > top + z)
        if orders[lane] != UNDECIDED or not fits or signal >= len(known):
            continue
        risk = _batches_at_risk(tables.surely_sold, ends, z)
        starts_plainly = tables.first == 0 or (risk.oldest >= tables.first and ends[terms.layout.transit_at] == 0)
        is_plain = starts_plainly and risk.youngest < 0
        if is_plain and known[signal, tables.depth - z] != UNDECIDED:
            orders[lane] = known[signal, tables.depth - z]
            continue

        spans, its_operations = _follow(law, tables, terms, scratch, signals[lane], Outset(z, risk, starts_plainly))
        most = terms.full_order // terms.pack
        room = (top + z) // terms.pack
        curves = Curves(tables.over, tables.under, scratch.weights, scratch.spans[:spans], terms.pack, most, room)
        orders[lane] = _choose(curves, terms, counts_full_order, (cover + z) // terms.pack, scratch.totals)
        cover = int(orders[lane] * terms.pack) - z
        if is_plain:
            known[signal, tables.depth - z] = orders[lane]
        else:
            operations += its_operations
    left_open = 0
    for order in orders:
        left_open += order == UNDECIDED
    return operations, left_open
