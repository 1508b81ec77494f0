"""The marginal costs of an order.

Under FIFO with fresh deliveries, line up all units by expiry: on hand, in transit, this order, later orders.
The future of the shelf is then one number, z: how many have gone, sold or expired, counted from this order's
first unit. Demand adds to z; lost sales cap it at what has arrived; expiry lifts it to what has expired. An
order of q leaves (q - z+)+ of its units and is (z - q)+ short. So every cost comes from the distribution of z,
at one convolution a period. Only forced shortage needs a pass for each order tried.

A distribution is a window: `rows[signal, :width]` holds the chances of z = `low`, `low` + 1, ...
Calls are kept shallow, because numba optimises a callee again at every level above it.
"""

import math
from typing import Any

from ...simulator.model import TIE
from ...support.jit import i64, kernel, subroutine
from .terms import ANNOUNCED, FAR, FORECAST, LAST_DEMAND, LOOK_AHEAD, REGIMES, Law, Terms, Work

NO_ROOM = -1  # in place of a width
NO_CHANCE = 1e-20
NO_SHORTAGE = 1e-14
NO_END = i64(2**62)


@subroutine
def _add_scaled(target: Any, scale: float, source: Any, count: int) -> None:
    for index in range(count):
        target[index] += scale * source[index]


@subroutine
def _convolve(short: Any, long: Any, out: Any, width: int) -> None:
    for shift in range(min(len(short), width)):
        scale, target = short[shift], out[shift:]
        for index in range(min(len(long), width - shift)):
            target[index] += scale * long[index]


@subroutine
def _normal_pmf(mean: float, sd: float, top: int, out: Any) -> tuple[int, int]:
    low = min(max(math.floor(mean - 8.5 * sd + 0.5), 0), top)
    high = min(max(math.floor(mean + 8.5 * sd + 0.5), 0), top)
    above = 1.0
    for index in range(high - low):
        tail = 0.5 * math.erfc((low + index + 0.5 - mean) / (sd * math.sqrt(2.0)))
        out[index], above = above - tail, tail
    out[high - low] = above
    return low, high


@subroutine
def _clear(rows: Any, width: int) -> None:
    for signal in range(rows.shape[0]):
        for index in range(width):
            rows[signal, index] = 0.0


@subroutine
def _chance(rows: Any, index: int) -> float:
    total = 0.0
    for signal in range(rows.shape[0]):
        total += rows[signal, index]
    return total


@subroutine
def _shift_left(source: Any, skip: int, target: Any, width: int) -> None:
    for signal in range(source.shape[0]):
        row, out = source[signal, skip:], target[signal]
        for index in range(width):
            out[index] = row[index]


@subroutine
def _start(work: Work, state: Any, signal: Any) -> int:
    """Set up the window, one wide, for the moment of ordering. Gives its z."""
    older = 0
    for index in range(len(state) - 2, -1, -1):
        work.ends[index] = -older
        older += state[index]
    for row in range(len(work.rows)):
        work.rows[row, 0] = len(work.rows) == 1 or row == signal[0]
    return state[-1] - older


@subroutine
def _meet_demand(
    law: Law, work: Work, signal: Any, phase: int, ahead: int, low: int, width: int, end: int
) -> tuple[int, int]:
    """Add a period's demand to z, forgetting the chances of z >= `end`."""
    rows, spare, signals = work.rows, work.spare, len(work.rows)
    first = min(ahead, len(law.pmfs) - 1) if law.form == ANNOUNCED else (phase + ahead) * signals % len(law.pmfs)
    least, most = law.supports[first, 0], law.supports[first, 1]
    if law.form == FORECAST:
        mean = signal[ahead] if ahead < len(signal) else law.level
        least, most = _normal_pmf(mean, law.spreads[min(ahead, len(law.spreads) - 1)], law.top, work.pmf)
    low += least + (int(signal[ahead]) if law.form == ANNOUNCED and ahead < len(signal) else 0)
    wider = max(min(width + most - least, end - low), 0)
    if wider > rows.shape[1]:
        return low, NO_ROOM
    _clear(spare, wider)
    for now in range(signals):
        row = rows[now, :width]
        pmf = work.pmf[: most - least + 1] if law.form == FORECAST else law.pmfs[first + now, least : most + 1]
        if law.form != LAST_DEMAND:
            short, long = (row, pmf) if width < len(pmf) else (pmf, row)
            _convolve(short, long, spare[now], wider)
            continue
        chance = 0.0
        for value in row:
            chance += value
        for index in range(min(len(pmf), wider)):
            if chance * pmf[index] > NO_CHANCE:
                _add_scaled(spare[least + index, index:], pmf[index], row, min(width, wider - index))
    if law.form == REGIMES:
        _clear(rows, wider)
        for now in range(signals):
            for following in range(signals):
                _add_scaled(rows[following], law.mixing[now, following], spare[now], wider)
        spare = rows
    skip = i64(0)
    while wider > 0 and _chance(spare, wider - 1) < NO_CHANCE:
        wider -= 1
    while skip < wider and _chance(spare, skip) < NO_CHANCE:
        skip += 1
    _shift_left(spare, skip, rows, wider - skip)
    return low + skip, wider - skip


@subroutine
def _clamp(rows: Any, low: int, width: int, floor: int, ceiling: int) -> tuple[int, int]:
    """Move the chances below `floor` up to it, and those above `ceiling` down."""
    keep = min(max(ceiling - low, 0), width - 1)
    skip = min(max(floor - low, 0), keep)
    for signal in range(rows.shape[0]):
        row, above, below = rows[signal], 0.0, 0.0
        for value in row[keep:width]:
            above += value
        row[keep] = above
        for value in row[: skip + 1]:
            below += value
        row[skip] = below
    if skip > 0:
        _shift_left(rows, skip, rows, keep + 1 - skip)
    return min(max(low, floor), ceiling), keep + 1 - skip


@subroutine
def _excess(rows: Any, low: int, width: int, over: int, most: int) -> float:
    """The mean of (z - `over`)+, counting at most `most`."""
    total = 0.0
    for signal in range(rows.shape[0]):
        for index in range(max(over + 1 - low, 0), width):
            total += rows[signal, index] * min(low + index - over, most)
    return total


@subroutine
def _first_shortage(terms: Terms, work: Work, low: int, width: int, under: Any) -> int:
    """Fill in the cost of shortage on arrival, up to the order at which that period alone rules out a larger one."""
    price, shorts, last = (
        terms.last_shortage if terms.periods_left == 1 else terms.shortage,
        work.slopes,
        max(low + width - 1, 0),
    )
    if last + terms.pack + 1 >= len(shorts):
        return NO_ROOM
    beyond, short = 0.0, 0.0
    for units in range(last + terms.pack + 1, -1, -1):
        short += beyond
        shorts[units] = short
        beyond += _chance(work.rows, units - low) if low <= units < low + width else 0.0
    for case in range(len(under)):
        units = case * terms.pack
        under[case], beyond = price * shorts[units], shorts[units] - shorts[units + 1]
        if terms.method == LOOK_AHEAD:
            enough = terms.least_holding * (1 - beyond) >= price * beyond
        else:
            enough = terms.least_holding * (units - shorts[0] + shorts[units]) >= under[case] + TIE
        if enough or units >= last:
            return case
    return NO_ROOM


@kernel
def cost_curves(law: Law, terms: Terms, work: Work, states: Any, signals: Any, over: Any, under: Any) -> bool:
    """Fill in holding + outdating by [state, cases ordered]. False if there is too little room.

    If `under` has rows, fill in the shortage on arrival too; orders that can't win then get an infinite `over`.
    """
    rows, slopes = work.rows, work.slopes
    for lane in range(len(states)):
        low, width, cases, top = (_start(work, states[lane], signals[lane]), i64(1), over.shape[1] - 1, NO_END)
        for ahead in range(terms.lead_time + len(terms.leftover)):
            later = ahead - terms.lead_time
            if ahead > 0:
                arrived = NO_END if later > 0 or terms.backlogs else work.ends[terms.lifetime + ahead - 2]
                low, width = _clamp(rows, low, width, work.ends[ahead - 1], arrived)
            low, width = _meet_demand(law, work, signals[lane], terms.phase, ahead, low, width, top)
            if width != NO_ROOM and later == 0:
                cases = _first_shortage(terms, work, low, width, under[lane]) if len(under) else cases
                top = cases * terms.pack
                for units in range(min(top, len(slopes))):
                    slopes[units] = 0.0
            if width == NO_ROOM or cases == NO_ROOM or (later == 0 and top > len(slopes)):
                return False
            if width == 0 or top == 0:
                break
            for signal in range(len(rows) if later >= 0 else 0):
                skip, untouched = max(-low, 0), 0.0
                for value in rows[signal, : min(skip, width)]:
                    untouched += value
                slopes[0] += terms.leftover[later] * untouched
                _add_scaled(
                    slopes[low + skip :], terms.leftover[later], rows[signal, skip:], min(width, top - low) - skip
                )
        slope, cost = 0.0, 0.0
        for case in range(over.shape[1]):
            over[lane, case] = cost if case <= cases else math.inf
            for units in range(case * terms.pack, min((case + 1) * terms.pack, top)):
                slope += slopes[units]
                cost += slope
    return True


@kernel
def forced_shortage(
    law: Law, terms: Terms, work: Work, states: Any, signals: Any, trials: Any, bare: bool, out: Any
) -> bool:
    """Shortage from arrival on, with every later order at capacity. False if there is too little room.

    A trial is a state's row, an order and a number of periods. It gives the cost; the discounted mean of the
    units gone beyond those expired, at the end; and the number of periods through the last with a shortage.
    `bare` discards the older stock after the arrival period, which no order can do worse than.
    """
    rows, capacities = work.rows, terms.capacities
    for trial in range(len(trials)):
        lane, order, periods = trials[trial, 0], trials[trial, 1], trials[trial, 2]
        low, width, floor = _start(work, states[lane], signals[lane]), i64(1), i64(0)
        capacity = capacities[terms.phase % len(capacities)]
        most = capacity - order if terms.counts_slack and capacity < FAR else NO_END
        arrived, expired, cost, weight, last = order, order, 0.0, 1.0, 0
        for ahead in range(terms.lead_time + periods):
            later = ahead - terms.lead_time
            low, width = _meet_demand(law, work, signals[lane], terms.phase, ahead, low, width, NO_END)
            if width == NO_ROOM:
                return False
            if later > 0:
                arrived += capacities[(terms.phase + later) % len(capacities)]
            if later >= terms.lifetime:
                expired += capacities[(terms.phase + later - terms.lifetime + 1) % len(capacities)]
            if later >= 0:
                short = _excess(rows, low, width, arrived, most)
                cost += weight * short * (terms.last_shortage if later == terms.periods_left - 1 else terms.shortage)
                weight, last = weight * terms.discount, later + 1 if short > NO_SHORTAGE else last
            floor = expired if later >= terms.lifetime - 1 else 0 if bare and later >= 0 else work.ends[ahead]
            ceiling = NO_END if terms.backlogs else arrived if later >= 0 else work.ends[terms.lifetime - 1 + ahead]
            low, width = _clamp(rows, low, width, floor, ceiling)
        out[0, trial], out[1, trial], out[2, trial] = (cost, weight * _excess(rows, low, width, floor, NO_END), last)
    return True
