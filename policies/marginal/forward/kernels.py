"""The passes. Each takes one convolution a period; only forced shortage needs a pass for each order tried."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.model import TIE
from ....support.jit import i64, kernel, subroutine
from ..law import Law
from ..terms import FAR, Terms
from ..window import NO_END, NO_ROOM, Window, Workspace, add_scaled, chance_at, clamp, excess, meet_demand, start
from .choice import Curves, Indices

NO_SHORTAGE = 1e-14

Costs = NDArray[np.float64]


class StateRows(NamedTuple):
    """States and their signals, one a row."""

    states: NDArray[np.int32]
    signals: NDArray[np.float64]


class OrderTrials(NamedTuple):
    """Orders to try, each in one of the states and for some periods; and what each comes to."""

    rows: Indices
    orders: Indices
    periods: Indices
    costs: Costs
    gone: Costs  # the discounted mean of the units gone beyond those expired, at the end
    last_short: Indices  # the number of periods through the last with a shortage


@subroutine
def _first_shortage(terms: Terms, work: Workspace, window: Window, shorts: Costs, under: Costs) -> int:
    """Fill in the cost of shortage on arrival, up to the packs at which that period alone rules out more."""
    price = terms.last_shortage if terms.periods_left == 1 else terms.shortage
    last = max(window.low + window.width - 1, 0)
    if last + terms.pack + 1 >= len(shorts):
        return NO_ROOM
    beyond = short = 0.0
    for units in range(last + terms.pack + 1, -1, -1):
        short += beyond
        shorts[units] = short
        if 0 <= units - window.low < window.width:
            beyond += chance_at(work.rows, units - window.low)
    for packs in range(len(under)):
        units = packs * terms.pack
        under[packs] = price * shorts[units]
        if terms.balances:
            is_enough = terms.least_holding * (units - shorts[0] + shorts[units]) >= under[packs] + TIE
        else:
            beyond = shorts[units] - shorts[units + 1]
            is_enough = terms.least_holding * (1 - beyond) >= price * beyond
        if is_enough or units >= last:
            return packs
    return NO_ROOM


@subroutine
def _charge_leftovers(work: Workspace, window: Window, price: float, top: int, slopes: Costs) -> None:
    """The q-th unit of the order is left if z < q. So the chance of z adds to the slope of `over` from there on."""
    skip = max(-window.low, 0)
    for row in work.rows:
        untouched = 0.0
        for value in row[: min(skip, window.width)]:
            untouched += value
        slopes[0] += price * untouched
        add_scaled(slopes[window.low + skip :], price, row[skip:], min(window.width, top - window.low) - skip)


@kernel
def cost_curves(
    law: Law, terms: Terms, work: Workspace, slopes: Costs, rows: StateRows, over: Curves, under: Curves
) -> bool:
    """Fill in holding + outdating by [state, packs ordered]. False if there is too little room.

    If `under` has rows, fill in the shortage on arrival too; orders that can't win then get an infinite `over`.
    """
    for lane in range(len(rows.states)):
        window = start(terms.layout, work, rows.states[lane], rows.signals[lane])
        most_packs = over.shape[1] - 1
        top = NO_END  # the largest order that matters, once that is known
        for ahead in range(terms.lead_time + len(terms.leftover)):
            later = ahead - terms.lead_time
            if ahead > 0:
                arrived = NO_END if later > 0 or terms.backlogs else work.ends[terms.layout.transit_at + ahead - 1]
                window = clamp(work.rows, window, work.ends[ahead - 1], arrived)
            window = meet_demand(law, work, rows.signals[lane], terms.phase, ahead, window, top)
            if window.width == NO_ROOM:
                return False
            if later == 0:
                if len(under):
                    most_packs = _first_shortage(terms, work, window, slopes, under[lane])
                top = most_packs * terms.pack
                if most_packs == NO_ROOM or top > len(slopes):
                    return False
                for units in range(top):
                    slopes[units] = 0.0
            if window.width == 0 or top == 0:
                break
            if later >= 0:
                _charge_leftovers(work, window, terms.leftover[later], top, slopes)

        slope = cost = 0.0
        for packs in range(over.shape[1]):
            over[lane, packs] = cost if packs <= most_packs else math.inf
            for units in range(packs * terms.pack, min((packs + 1) * terms.pack, top)):
                slope += slopes[units]
                cost += slope
    return True


@kernel
def forced_shortage(law: Law, terms: Terms, work: Workspace, rows: StateRows, trials: OrderTrials, bare: bool) -> bool:
    """Shortage from arrival on, with every later order at capacity. False if there is too little room.

    `bare` discards the older stock after the arrival period, which no order can do worse than.
    """
    capacities = terms.capacities
    for trial in range(len(trials.rows)):
        signal = rows.signals[trials.rows[trial]]
        window = start(terms.layout, work, rows.states[trials.rows[trial]], signal)
        arrived = expired = trials.orders[trial]
        most = terms.full_order - arrived if terms.counts_slack and terms.full_order < FAR else NO_END
        floor = i64(0)
        weight = 1.0
        trials.costs[trial] = 0.0
        trials.last_short[trial] = 0
        for ahead in range(terms.lead_time + trials.periods[trial]):
            later = ahead - terms.lead_time
            window = meet_demand(law, work, signal, terms.phase, ahead, window, NO_END)
            if window.width == NO_ROOM:
                return False
            if later > 0:
                arrived += capacities[(terms.phase + later) % len(capacities)]
            if later >= terms.lifetime:
                expired += capacities[(terms.phase + later - terms.lifetime + 1) % len(capacities)]
            if later >= 0:
                short = excess(work.rows, window, arrived, most)
                price = terms.last_shortage if later == terms.periods_left - 1 else terms.shortage
                trials.costs[trial] += weight * short * price
                weight *= terms.discount
                if short > NO_SHORTAGE:
                    trials.last_short[trial] = later + 1

            if later >= terms.lifetime - 1:
                floor = expired
            elif bare and later >= 0:
                floor = 0
            else:
                floor = work.ends[ahead]
            if terms.backlogs:
                ceiling = NO_END
            else:
                ceiling = arrived if later >= 0 else work.ends[terms.layout.transit_at + ahead]
            window = clamp(work.rows, window, floor, ceiling)
        trials.gone[trial] = weight * excess(work.rows, window, floor, NO_END)
    return True
