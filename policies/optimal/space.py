"""The states of the dynamic program, numbered, and the links between them.

States with no backlog come first, in lexicographic order, so the states that differ only in the newest order
are neighbours. After ordering and receiving, a shelf is its oldest batch x and a *rest*: the state that it
becomes if demand takes nothing from the younger batches.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.deliveries import deliveries
from ...simulator.model import Model
from ...simulator.plan import States
from ...support.jit import i64, kernel, subroutine
from .bounds import Bounds, largest_oldest, tops, ways

EVERY_ORDER = -1


class Numbering(NamedTuple):
    before: NDArray[np.int64]  # running sums of `ways`
    backlog_starts: NDArray[np.int64]
    tops: NDArray[np.int64]
    position: int
    on_hand: int  # places of the line that are on the shelf


class Links(NamedTuple):
    """By state."""

    less_oldest: NDArray[np.uint32]  # the state after one more customer
    less_newest: NDArray[np.uint32]
    level: NDArray[np.int32]  # on hand less backlog
    position: NDArray[np.int32]


class Receipts(NamedTuple):
    """Entries `starts[state]` to `starts[state + 1]` say which shelves an order leads to, and how likely each is.

    An entry for EVERY_ORDER gives the rest for an order of zero; each unit more is the next state.
    """

    starts: NDArray[np.int64]
    order: NDArray[np.int32]
    oldest: NDArray[np.uint32]
    rest: NDArray[np.uint32]
    chance: NDArray[np.float64]


class Space:
    def __init__(self, model: Model, bounds: Bounds) -> None:
        self.model, self.bounds = model, bounds
        line, on_hand = tops(model, bounds.batch), model.system.lifetime - 1
        table = ways(line[:-1], bounds.position + bounds.backlog, np.int64)
        sizes = [0, table[0, bounds.position], *table[on_hand, bounds.position + 1 :]]
        starts = np.cumsum(sizes)
        self.size = int(starts[-1])
        self.largest_oldest = largest_oldest(model, bounds)
        self._numbering = Numbering(np.cumsum(table, axis=1), starts, line, bounds.position, on_hand)

    def states(self) -> NDArray[np.int32]:
        """One a row."""
        rows = np.zeros((self.size, self.model.system.batches + 1), np.int32)
        _list_states(self._numbering, rows)
        return rows

    def find(self, states: States) -> NDArray[np.int64]:
        """The numbers of states that are within the bounds."""
        numbers = np.empty(states.shape[1], np.int64)
        _find_all(self._numbering, np.ascontiguousarray(states.T), numbers)
        return numbers

    def connections(self) -> tuple[Links, Receipts]:
        system, rows = self.model.system, self.states()
        links = Links(*np.empty((2, self.size), np.uint32), *np.empty((2, self.size), np.int32))
        _link(self._numbering, rows, links, system.backlogs, system.share_taking_oldest < 1)
        largest = min(self.bounds.batch, self.bounds.position + self.bounds.backlog)
        splits, line = deliveries(system, largest), np.zeros(system.batches + 2, np.int32)
        entries = self.size
        while True:
            columns = (np.empty(entries, kind) for kind in (np.int32, np.uint32, np.uint32, float))
            receipts = Receipts(np.empty(self.size + 1, np.int64), *columns)
            _receive(
                self._numbering, rows, links.position, splits, system.case_pack, system.arrives_fresh, line, receipts
            )
            if receipts.starts[-1] <= entries:
                return links, receipts
            entries = receipts.starts[-1]


@subroutine
def _number(numbering: Numbering, state: Any) -> int:
    backlog = state[-1]
    number, budget = numbering.backlog_starts[backlog], numbering.position + backlog
    for place in range(numbering.on_hand if backlog else 0, len(state) - 1):
        number += numbering.before[place + 1, np.uint64(budget)]
        budget -= state[place]
        number -= numbering.before[place + 1, np.uint64(budget)]
    return number


@kernel
def _find_all(numbering: Numbering, rows: Any, numbers: Any) -> None:
    for index in range(len(rows)):
        numbers[index] = _number(numbering, rows[index])


@kernel
def _list_states(numbering: Numbering, rows: Any) -> None:
    batches = rows.shape[1] - 1
    for backlog in range(len(numbering.backlog_starts) - 1):
        start, room = numbering.backlog_starts[backlog], numbering.position + backlog
        rows[start, batches] = backlog
        for number in range(start + 1, numbering.backlog_starts[backlog + 1]):
            state, before = rows[number], rows[number - 1]
            for place in range(batches + 1):
                state[place] = before[place]
            place = batches - 1
            while room == 0 or state[place] == numbering.tops[place]:
                room += state[place]
                state[place] = 0
                place -= 1
            state[place] += 1
            room -= 1


@subroutine
def _changed(numbering: Numbering, state: Any, place: int, change: int) -> int:
    state[place] += change
    number = _number(numbering, state)
    state[place] -= change
    return number


@kernel
def _link(numbering: Numbering, rows: Any, links: Links, backlogs: bool, takes_newest: bool) -> None:
    batches = rows.shape[1] - 1
    for number in range(len(rows)):
        state, oldest, newest, level, in_transit = rows[number], -1, -1, 0, 0
        for place in range(numbering.on_hand):
            if state[place]:
                oldest, newest, level = oldest if level else place, place, level + state[place]
        for place in range(numbering.on_hand, batches):
            in_transit += state[place]
        links.level[number], links.position[number] = (level - state[batches], level - state[batches] + in_transit)
        if level:
            links.less_oldest[number] = _changed(numbering, state, oldest, i64(-1))
            links.less_newest[number] = _changed(numbering, state, newest, i64(-1)) if takes_newest else number
        else:
            # At the bound the backlog stops growing. The solver widens the bound until that does not matter.
            grows = backlogs and state[batches] + 2 < len(numbering.backlog_starts)
            following = _changed(numbering, state, batches, i64(1)) if grows else number
            links.less_oldest[number] = links.less_newest[number] = following


@kernel
def _receive(
    numbering: Numbering, rows: Any, positions: Any, splits: Any, pack: int, fresh: bool, line: Any, out: Receipts
) -> None:
    """Fill in as many entries as there is room for, and count them all."""
    batches, on_hand, entry = rows.shape[1] - 1, numbering.on_hand, 0
    for number in range(len(rows)):
        state = rows[number]
        out.starts[number] = entry
        has_lead_time = batches > on_hand
        together = has_lead_time or (fresh and on_hand > 0 and state[batches] == 0)
        room = 0 if together else min(numbering.tops[batches], numbering.position - positions[number])
        for order in range(0, room + 1, pack):
            delivered = state[on_hand] if has_lead_time else order
            for split in range(splits.starts[delivered], splits.starts[delivered + 1]):
                if entry < len(out.order):
                    waiting = i64(state[batches])
                    for place in range(on_hand + 1):
                        units = splits.splits[split, place] + (state[place] if place < on_hand else 0)
                        served = min(units, waiting)
                        line[place], waiting = units - served, waiting - served
                    for place in range(on_hand + 1, batches + 1):
                        line[place] = state[place] if place < batches else 0
                    line[batches + 1] = waiting
                    out.order[entry], out.chance[entry] = (EVERY_ORDER if together else order, splits.chances[split])
                    out.oldest[entry], out.rest[entry] = line[0], _number(numbering, line[1:])
                entry += 1
    out.starts[len(rows)] = entry
