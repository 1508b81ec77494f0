"""The inner loops of exact evaluation: numbering states as they turn up, and listing where each move leads.

A row holds a state as `Model.initial_state` lays it out, and then the number of the demand's signal.
"""

from typing import Any

import numpy as np

from ...simulator.flows import Flow
from ...support.jit import i64, kernel, subroutine

FREE = -1
ORDERED, ORDERS, HELD, SHORT, OUTDATED, DEMAND, ON_TIME, ISSUED, LIFE_AT_ISSUE, SHORT_PERIODS = map(int, Flow)


@subroutine
def _number(rows: Any, slots: Any, count: Any, row: Any) -> int:
    """A row's number, which is the next one if the row is new; FREE if there is no room for it."""
    code = np.uint64(0)
    for value in row:
        code = (code + np.uint64(value + 1)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(29)
    mask = np.uint64(len(slots) - 1)
    slot = code & mask
    while slots[slot] != FREE:
        known, same = rows[slots[slot]], True
        for index in range(len(row)):
            same &= known[index] == row[index]
        if same:
            return slots[slot]
        slot = (slot + np.uint64(1)) & mask
    if count[0] == len(rows):
        return FREE
    for index in range(len(row)):
        rows[count[0], index] = row[index]
    slots[slot] = count[0]
    count[0] += 1
    return slots[slot]


@kernel
def number_all(rows: Any, slots: Any, count: Any, wanted: Any, numbers: Any) -> None:
    for index in range(len(wanted)):
        numbers[index] = _number(rows, slots, count, wanted[index])


@subroutine
def _take(shelf: Any, wanted: int, first: int, step: int) -> tuple[int, int]:
    """Issue from one end. Gives the units not found and the life issued."""
    life, index = 0, first
    while wanted > 0 and 0 <= index < len(shelf):
        taken = min(shelf[index], wanted)
        shelf[index] -= taken
        wanted, life, index = wanted - taken, life + taken * (index + 1), index + step
    return wanted, life


@kernel
def expand(
    system: Any, demand: Any, deliveries: Any, states: Any, moves: Any, edges: Any, scratch: Any, first: int, stop: int
) -> int:
    """List the flows and successors of moves `first` to `stop`. Gives the move at which room ran out, or `stop`."""
    lifetime, backlogs, hold_expiring, share_oldest, customer_splits = system
    pmfs, after, signal_starts, next_signals, signal_chances = demand
    rows, slots, count, edge_of = states
    move_rows, flows, starts = moves
    targets, chances = edges
    received, shelf, following = scratch
    batches, ahead, behind = rows.shape[1] - 2, i64(1), i64(-1)
    for move in range(first, stop):
        state, order, pmf = (
            rows[move_rows[move, 0]],
            move_rows[move, 1],
            pmfs[move_rows[move, 2], rows[move_rows[move, 0], -1]],
        )
        totals, end = flows[move], starts[move]
        for flow in range(len(totals)):
            totals[flow] = 0.0
        totals[ORDERED], totals[ORDERS] = order, order > 0
        for place in range(lifetime, batches + 1):
            following[place - 1] = state[place] if place < batches else order
        delivered = state[lifetime - 1] if batches >= lifetime else order
        is_fresh = len(deliveries.starts) == 0
        for split in range(
            0 if is_fresh else deliveries.starts[delivered], 1 if is_fresh else deliveries.starts[delivered + 1]
        ):
            on_hand = 0
            for life in range(lifetime):
                arriving = delivered * (life == lifetime - 1) if is_fresh else deliveries.splits[split, life]
                received[life] = arriving + (state[life] if life < lifetime - 1 else 0)
                on_hand += received[life]
            waiting, life_to_backlog = _take(received, i64(state[batches]), i64(0), ahead)
            spare = max(on_hand - state[batches], 0)
            for units in range(len(pmf)):
                is_split = 0 < share_oldest < 1 and units < spare
                for takers in range(units + 1 if is_split else 1):
                    chance = pmf[units] * (customer_splits[units, takers] if is_split else 1.0)
                    chance *= 1.0 if is_fresh else deliveries.chances[split]
                    if chance == 0.0:
                        continue
                    oldest = takers if is_split else units * (share_oldest > 0)
                    for life in range(lifetime):
                        shelf[life] = received[life]
                    life_issued = life_to_backlog + _take(shelf, oldest, i64(0), ahead)[1]
                    life_issued += _take(shelf, units - oldest, lifetime - 1, behind)[1]
                    served = min(units, spare)
                    short = waiting + units - served
                    totals[HELD] += chance * (spare - served - (0 if hold_expiring else shelf[0]))
                    totals[SHORT] += chance * short
                    totals[OUTDATED] += chance * shelf[0]
                    totals[DEMAND] += chance * units
                    totals[ON_TIME] += chance * served
                    totals[ISSUED] += chance * (on_hand - spare + served)
                    totals[LIFE_AT_ISSUE] += chance * life_issued
                    totals[SHORT_PERIODS] += chance * (short > 0)
                    for life in range(1, lifetime):
                        following[life - 1] = shelf[life]
                    following[batches] = short if backlogs else 0
                    row = after[state[-1], units]
                    for entry in range(signal_starts[row], signal_starts[row + 1]):
                        following[batches + 1] = next_signals[entry]
                        target = _number(rows, slots, count, following)
                        if target == FREE or end == len(targets):
                            return move
                        edge = edge_of[target]
                        if not (starts[move] <= edge < end and targets[edge] == target):
                            edge = edge_of[target] = end
                            targets[edge], chances[edge], end = target, 0.0, end + 1
                        chances[edge] += chance * signal_chances[entry]
        starts[move + 1] = end
    return stop


@kernel
def push(
    mass: Any, choices: Any, second_chances: Any, moves: Any, edges: Any, least: float, out: Any, totals: Any
) -> float:
    """Move the distribution on by a period, and add up its flows. Gives the mass of the states that have no move."""
    flows, starts = moves
    targets, chances = edges
    dropped = 0.0
    for state in range(len(mass)):
        if choices[state, 0] == FREE or mass[state] < least:
            dropped += mass[state]
            continue
        for side in range(1 + (second_chances[state] > 0)):
            move = choices[state, side]
            weight = mass[state] * (second_chances[state] if side else 1 - second_chances[state])
            for flow in range(len(totals)):
                totals[flow] += weight * flows[move, flow]
            for edge in range(np.uint64(starts[move]), np.uint64(starts[move + 1])):
                out[targets[edge]] += weight * chances[edge]
    return dropped
