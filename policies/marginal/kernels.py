"""Marginal costs of an order, and the orders that Look-Ahead and Dual-Balancing choose from them.

Under FIFO with fresh deliveries, line up all units by expiry: on hand, in transit, this order, later orders.
The future of the shelf is then one number, z: how many have gone, sold or expired, counted from this order's
first unit. Demand adds to z; lost sales cap it at what has arrived; expiry lifts it to what has expired. An
order of q leaves (q - z+)+ of its units and is (z - q)+ short. So every cost comes from the distribution of z,
at one convolution a period. Only forced shortage needs a pass for each order tried.

A distribution is a window: `rows[signal, :width]` holds the chances of z = `low`, `low` + 1, ...
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.model import TIE, UNLIMITED
from ...support.jit import kernel, subroutine

SEASON, REGIMES, LAST_DEMAND, ANNOUNCED, FORECAST = range(5)  # how demand depends on the signal
LOOK_AHEAD, DUAL_BALANCING, CURVES = range(3)
NO_CAPACITY, SLACK, AVOIDABLE = range(3)
NEEDS_ROOM, ENDLESS = -1, -2  # failures, in place of a width or a number of periods

FAR = 2**40  # more units than any demand takes
NO_CHANCE = 1e-20
NO_SHORTAGE = 1e-14
COUPLED = 1e-10
MOST_PERIODS = 2**17
NOW, START, SPARE, MIXED = range(4)  # the windows of `Work.rows`
OVER, UNDER, TOTAL = range(3)  # the rows of `Work.curves`


class Law(NamedTuple):
    """Demand in the coming periods."""

    form: int
    pmfs: NDArray[np.float64]
    lows: NDArray[np.int64]  # the support of each pmf
    highs: NDArray[np.int64]
    mixing: NDArray[np.float64]
    spreads: NDArray[np.float64]
    level: float
    top: int


class Terms(NamedTuple):
    """The decision of one period. Times count from the order's arrival."""

    method: int
    forced: int
    phase: int
    lifetime: int
    lead_time: int
    backlogs: bool
    pack: int
    capacities: NDArray[np.int64]
    periods_left: int
    quiet: int  # after this many periods without shortage, no more is to come
    discount: float
    leftover: NDArray[np.float64]  # the discounted cost of a unit left, by period
    shortage: float
    last_shortage: float
    fixed: float


class Work(NamedTuple):
    rows: NDArray[np.float64]
    curves: NDArray[np.float64]
    pmf: NDArray[np.float64]
    ends: NDArray[np.int64]  # z once each older batch has gone
    signal: NDArray[np.float64]


@subroutine
def _add_scaled(target: Any, scale: float, source: Any, count: int) -> None:
    for index in range(count):
        target[index] += scale * source[index]


@subroutine
def _clear(rows: Any, width: int) -> None:
    for signal in range(rows.shape[0]):
        row = rows[signal]
        for index in range(width):
            row[index] = 0.0


@subroutine
def _copy(source: Any, skip: int, target: Any, width: int) -> None:
    for signal in range(source.shape[0]):
        row, out = source[signal, skip:], target[signal]
        for index in range(width):
            out[index] = row[index]


@subroutine
def _convolve(short: Any, long: Any, out: Any, width: int) -> None:
    for shift in range(min(len(short), width)):
        if short[shift] != 0.0:
            _add_scaled(out[shift:], short[shift], long, min(len(long), width - shift))


@subroutine
def _normal_pmf(mean: float, sd: float, top: int, out: Any) -> tuple[int, int]:
    low = min(max(int(math.floor(mean - 8.5 * sd + 0.5)), 0), top)
    high = min(max(int(math.floor(mean + 8.5 * sd + 0.5)), 0), top)
    above = 1.0
    for index in range(high - low):
        tail = 0.5 * math.erfc((low + index + 0.5 - mean) / (sd * math.sqrt(2.0)))
        out[index], above = above - tail, tail
    out[high - low] = above
    return low, high


@subroutine
def _meet_demand(law: Law, work: Work, phase: int, ahead: int, low: int, width: int, end: int) -> tuple[int, int]:
    """Add a period's demand to z, forgetting the chances of z >= `end`."""
    rows, spare, signals = work.rows[NOW], work.rows[SPARE], work.rows.shape[1]
    first, shift = (phase + ahead) * signals % len(law.pmfs), 0
    if law.form == ANNOUNCED:
        first = min(ahead, len(law.pmfs) - 1)
        shift = int(work.signal[ahead]) if ahead < len(work.signal) else 0
    least, most = law.lows[first], law.highs[first]
    for signal in range(1, signals):
        least, most = min(least, law.lows[first + signal]), max(most, law.highs[first + signal])
    if law.form == FORECAST:
        mean = work.signal[ahead] if ahead < len(work.signal) else law.level
        least, most = _normal_pmf(mean, law.spreads[min(ahead, len(law.spreads) - 1)], law.top, work.pmf)
    low += least + shift
    wider = max(min(width + most - least, end - low), 0)
    if wider > rows.shape[1]:
        return low, NEEDS_ROOM
    _clear(spare, wider)
    for signal in range(signals):
        row = rows[signal, :width]
        pmf = work.pmf[: most - least + 1] if law.form == FORECAST else law.pmfs[first + signal, least : most + 1]
        if law.form == LAST_DEMAND:
            if _largest(row) > NO_CHANCE:
                for index in range(min(len(pmf), wider)):
                    if pmf[index] != 0.0:
                        _add_scaled(spare[least + index, index:], pmf[index], row, min(width, wider - index))
        elif width < len(pmf):
            _convolve(row, pmf, spare[signal], wider)
        else:
            _convolve(pmf, row, spare[signal], wider)
    if law.form == REGIMES:
        _clear(work.rows[MIXED], wider)
        for signal in range(signals):
            for following in range(signals):
                _add_scaled(work.rows[MIXED, following], law.mixing[signal, following], spare[signal], wider)
        spare = work.rows[MIXED]
    skip = 0
    while wider > 0 and _chance(spare, wider - 1) < NO_CHANCE:
        wider -= 1
    while skip < wider and _chance(spare, skip) < NO_CHANCE:
        skip += 1
    _copy(spare, skip, rows, wider - skip)
    return low + skip, wider - skip


@subroutine
def _largest(row: Any) -> float:
    largest = 0.0
    for value in row:
        largest = max(largest, value)
    return largest


@subroutine
def _chance(rows: Any, index: int) -> float:
    total = 0.0
    for signal in range(rows.shape[0]):
        total += rows[signal, index]
    return total


@subroutine
def _clamp(rows: Any, low: int, width: int, floor: int, ceiling: int) -> tuple[int, int]:
    """Move the chances below `floor` up to it, and those above `ceiling` down."""
    keep = min(max(ceiling - low, 0), width - 1)
    skip = min(max(floor - low, 0), keep)
    for signal in range(rows.shape[0]):
        row = rows[signal]
        for index in range(keep + 1, width):
            row[keep] += row[index]
        for index in range(skip):
            row[skip] += row[index]
    if skip > 0:
        _copy(rows, skip, rows, keep + 1 - skip)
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
def _capacity(terms: Terms, later: int) -> int:
    capacity = terms.capacities[(terms.phase + later) % len(terms.capacities)]
    return FAR if capacity == UNLIMITED else capacity


@subroutine
def _shortage_price(terms: Terms, later: int) -> float:
    return terms.last_shortage if later == terms.periods_left - 1 else terms.shortage


@subroutine
def _shortage(law: Law, terms: Terms, work: Work, low: int, width: int, order: int, periods: int, bare: bool) -> tuple[float, float, int]:
    """The cost of shortage from the order's arrival on, with every later order at capacity.

    Also gives the mean of the units gone beyond those expired at the end, and the number of periods through the
    last shortage. `bare` discards the older stock after one period, which no order can do worse than.
    """
    rows, arrived, expired, cost, weight, last = work.rows[NOW], order, order, 0.0, 1.0, 0
    most = _capacity(terms, 0) - order if terms.forced == SLACK and _capacity(terms, 0) < FAR else FAR
    _copy(work.rows[START], 0, rows, width)
    floor = 0
    for later in range(periods):
        if later > 0:
            arrived += _capacity(terms, later)
            low, width = _meet_demand(law, work, terms.phase, terms.lead_time + later, low, width, np.int64(2**62))
            if width == NEEDS_ROOM:
                return 0.0, 0.0, NEEDS_ROOM
        short = _excess(rows, low, width, arrived, most)
        cost, weight = cost + weight * _shortage_price(terms, later) * short, weight * terms.discount
        last = later + 1 if short > NO_SHORTAGE else last
        if later >= terms.lifetime:
            expired += _capacity(terms, later - terms.lifetime + 1)
        floor = expired if later >= terms.lifetime - 1 else 0 if bare else work.ends[terms.lead_time + later]
        low, width = _clamp(rows, low, width, floor, 2**62 if terms.backlogs else arrived)
    return cost, weight * _excess(rows, low, width, floor, FAR), last


@subroutine
def _periods_that_matter(law: Law, terms: Terms, work: Work, low: int, width: int) -> int:
    most = terms.periods_left
    if terms.forced == AVOIDABLE:
        for later in range(1, min(most, len(terms.capacities) + 1)):
            if _capacity(terms, later) == FAR:  # it makes up for anything
                most = min(most, later)
    periods = 8
    while periods < most:
        _, worst, last = _shortage(law, terms, work, low, width, np.int64(0), periods, np.bool_(True))
        if last == NEEDS_ROOM:
            return NEEDS_ROOM
        if last + terms.quiet <= periods:
            return max(last, 1)
        if terms.forced == AVOIDABLE and periods >= terms.lifetime:
            _, best, last = _shortage(law, terms, work, low, width, _capacity(terms, 0), periods, np.bool_(False))
            if last == NEEDS_ROOM:
                return NEEDS_ROOM
            if worst - best <= COUPLED + 1e-13 * worst:
                return periods
        if periods >= MOST_PERIODS:
            return ENDLESS
        periods += periods // 2
    return most


@subroutine
def _cost_of_leftovers(law: Law, terms: Terms, work: Work, low: int, width: int, cases: int) -> bool:
    """Fill in holding + outdating for orders of 0..`cases`."""
    rows, slopes, top = work.rows[NOW], work.curves[TOTAL], cases * terms.pack
    for units in range(top):
        slopes[units] = 0.0
    _copy(work.rows[START], 0, rows, width)
    for later in range(len(terms.leftover)):
        if later > 0:
            low, width = _clamp(rows, low, width, work.ends[terms.lead_time + later - 1], FAR)
            low, width = _meet_demand(law, work, terms.phase, terms.lead_time + later, low, width, top)
        if width == NEEDS_ROOM:
            return False
        if width == 0 or top == 0:
            break
        for signal in range(rows.shape[0]):
            untouched = 0.0
            for index in range(min(-low, width)):
                untouched += rows[signal, index]
            slopes[0] += terms.leftover[later] * untouched
            skip = max(-low, 0)
            _add_scaled(slopes[low + skip :], terms.leftover[later], rows[signal, skip:], min(width, top - low) - skip)
    slope, cost = 0.0, 0.0
    work.curves[OVER, 0] = 0.0
    for case in range(cases):
        for units in range(case * terms.pack, (case + 1) * terms.pack):
            slope += slopes[units]
            cost += slope
        work.curves[OVER, case + 1] = cost
    return True


@subroutine
def _first_shortage(terms: Terms, work: Work, low: int, width: int, cases: int) -> int:
    """Fill in the shortage of the arrival period. Gives the cases beyond which that period alone rules an order out."""
    rows, price = work.rows[START], _shortage_price(terms, 0)
    holding = terms.leftover[0]
    for later in range(1, len(terms.leftover)):
        holding += min(terms.leftover[later], 0.0)
    mean = _excess(rows, low, width, np.int64(0), np.int64(FAR))
    beyond, short, enough = 0.0, 0.0, cases
    for index in range(max(cases * terms.pack + 1 - low, 0), width):
        beyond += _chance(rows, index)
        short += _chance(rows, index) * (low + index - cases * terms.pack)
    for case in range(cases, -1, -1):
        work.curves[UNDER, case] = price * short
        if terms.method == LOOK_AHEAD and holding * (1 - beyond) >= price * beyond:
            enough = case
        if terms.method == DUAL_BALANCING and holding * (case * terms.pack - mean + short) >= price * short + TIE:
            enough = case
        for units in range(case * terms.pack, (case - 1) * terms.pack, -1):
            beyond += _chance(rows, units - low) if 0 <= units - low < width else 0.0
            short += beyond
    return enough


@subroutine
def _under(law: Law, terms: Terms, work: Work, low: int, width: int, case: int, periods: int, unavoidable: float) -> float:
    """The marginal shortage cost of an order; nan if there is no room to work it out."""
    if terms.forced != NO_CAPACITY:
        cost, _, last = _shortage(law, terms, work, low, width, case * terms.pack, periods, np.bool_(False))
        work.curves[UNDER, case] = math.nan if last == NEEDS_ROOM else cost - unavoidable
    return work.curves[UNDER, case]


@subroutine
def _cheapest(law: Law, terms: Terms, work: Work, low: int, width: int, cases: int, periods: int, unavoidable: float) -> int:
    """Branch and bound. The total need not be convex, but leftovers rise with the order and shortage falls."""
    over, under, totals = work.curves[OVER], work.curves[UNDER], work.curves[TOTAL]
    totals[0] = _under(law, terms, work, low, width, np.int64(0), periods, unavoidable)
    best, stride = totals[0], 1
    while stride < cases:
        stride *= 2
    widest = stride
    while stride >= 1 and cases > 0:
        for case in range(min(stride, cases), cases + (stride == widest), 2 * stride):
            bound = 0.0 if stride == widest else under[min(case + stride, cases)]
            if stride < widest and terms.fixed + over[case - stride + 1] + bound > best + TIE:
                under[case], totals[case] = bound, math.inf
            else:
                totals[case] = terms.fixed + over[case] + _under(law, terms, work, low, width, case, periods, unavoidable)
                best = min(best, totals[case])
        stride //= 2
    for case in range(cases + 1):
        if math.isnan(totals[case]):
            return NEEDS_ROOM
    case = 0
    while totals[case] > best + TIE:
        case += 1
    return case


@subroutine
def _balanced(law: Law, terms: Terms, work: Work, low: int, width: int, cases: int, periods: int, unavoidable: float) -> tuple[int, float]:
    """Bisect for the first order whose leftovers cost as much as its shortage, and interpolate back."""
    below, above, gap_below, gap_above = -1, cases + 1, 0.0, 0.0
    while above - below > 1:
        case = cases if above > cases else (below + above) // 2
        gap = work.curves[OVER, case] - _under(law, terms, work, low, width, case, periods, unavoidable)
        if math.isnan(gap):
            return NEEDS_ROOM, 0.0
        if gap >= -TIE:
            above, gap_above = case, gap
        else:
            below, gap_below = case, gap
    if below < 0 or gap_above <= TIE:
        return above, 0.0
    return below, gap_below / (gap_below - gap_above)


@subroutine
def _at_arrival(law: Law, terms: Terms, work: Work, state: Any) -> tuple[int, int]:
    """Put in START the distribution of z after the arrival period's demand, before any cap."""
    older = 0
    for index in range(len(state) - 2, -1, -1):
        work.ends[index] = -older
        older += state[index]
    rows, low, width = work.rows[NOW], state[-1] - older, np.int64(1)
    _clear(rows, width)
    rows[int(work.signal[0]) if rows.shape[0] > 1 else 0, 0] = 1.0
    for ahead in range(terms.lead_time + 1):
        low, width = _meet_demand(law, work, terms.phase, ahead, low, width, np.int64(FAR))
        if width == NEEDS_ROOM:
            return low, width
        if ahead < terms.lead_time:
            arrived = FAR if terms.backlogs else work.ends[terms.lifetime - 1 + ahead]
            low, width = _clamp(rows, low, width, work.ends[ahead], arrived)
    _copy(rows, np.int64(0), work.rows[START], width)
    return low, width


@subroutine
def _decide(law: Law, terms: Terms, work: Work, state: Any, least_cases: int) -> tuple[int, float, int]:
    """Gives the cases to order, the chance of one more, and the periods of shortage that counted."""
    low, width = _at_arrival(law, terms, work, state)
    if width == NEEDS_ROOM:
        return 0, 0.0, NEEDS_ROOM
    periods, unavoidable, floor, most = np.int64(1), 0.0, 0.0, _capacity(terms, 0) // terms.pack
    if terms.forced != NO_CAPACITY and most > 0:
        periods = _periods_that_matter(law, terms, work, low, width)
        if periods < 0:
            return 0, 0.0, periods
        floor, _, last = _shortage(law, terms, work, low, width, _capacity(terms, 0), periods, np.bool_(False))
        if last == NEEDS_ROOM:
            return 0, 0.0, NEEDS_ROOM
        if terms.forced == AVOIDABLE or _largest(terms.leftover) == 0:  # else nothing might ever balance
            unavoidable, floor = floor, 0.0
    cases = min(max((low + width - 2) // terms.pack + 1, least_cases), most)
    while True:
        if cases * terms.pack >= work.curves.shape[1]:
            return 0, 0.0, NEEDS_ROOM
        if terms.forced == NO_CAPACITY:
            cases = most = _first_shortage(terms, work, low, width, cases)
        if not _cost_of_leftovers(law, terms, work, low, width, cases):
            return 0, 0.0, NEEDS_ROOM
        if terms.method == CURVES:
            for case in range(cases + 1):
                if math.isnan(_under(law, terms, work, low, width, case, periods, unavoidable)):
                    return 0, 0.0, NEEDS_ROOM
            return cases, 0.0, periods
        if terms.method == LOOK_AHEAD:
            chosen, chance = _cheapest(law, terms, work, low, width, cases, periods, unavoidable), 0.0
            settled = terms.fixed + work.curves[OVER, cases] + floor >= work.curves[TOTAL, max(chosen, 0)] - TIE
        else:
            chosen, chance = _balanced(law, terms, work, low, width, cases, periods, unavoidable)
            settled = chosen <= cases
        if chosen == NEEDS_ROOM:
            return 0, 0.0, NEEDS_ROOM
        if settled or cases == most:
            return min(chosen, cases), chance, periods
        cases = min(2 * cases, most)


@kernel
def decide(law: Law, terms: Terms, work: Work, states: Any, signals: Any, least_cases: int, orders: Any, chances: Any) -> int:
    """Decide for each row of `states`. Gives the most periods of shortage that counted, or a failure."""
    longest = 0
    for lane in range(len(states)):
        for index in range(signals.shape[1]):
            work.signal[index] = signals[lane, index]
        cases, chances[lane], periods = _decide(law, terms, work, states[lane], least_cases)
        if periods < 0:
            return periods
        orders[lane], longest = cases * terms.pack, max(longest, periods)
    return longest
