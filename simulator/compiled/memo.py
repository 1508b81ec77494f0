"""A bounded table of a plan's answers, which the compiled engine reads without leaving its loop."""

import numpy as np
from numpy.typing import NDArray

from ..effort import NANOSECOND
from ..plan import Plan
from ..state import States
from .ordering import EMPTY, Lookup, copy_answers, remember

KEY_BITS = 63
FIRST_BITS = 4  # for each entry of a state
LEAST_BITS = 3  # with fewer, hardly a state would fit
MOST_DIRECT_BITS = 19  # 4 MB, which stays in a cache
FIRST_SLOTS = 2**13
MOST_SLOTS = 2**21  # 32 MB
CHEAP = 300 * NANOSECOND  # a decision: hardly more than a miss in a large table
SPARSENESS = 4  # slots an answer, so that a search seldom takes a second step


class Memo:
    """The answers that one thread has had from a plan.

    A key holds the stage and `bits` for each entry of the state, so keys never clash.

    While keys are short, `table` has a row for each. When a state no longer fits, it starts again with wider
    keys, and in the end as a hash table, whose rows hold a key and its answer.
    """

    def __init__(self, plan: Plan) -> None:
        model = plan.model
        signal = model.demand.first_signal() if plan.reads_signal else np.zeros(0, np.int32)
        has_only_batches = not model.system.backlogs and not model.layout.has_outages
        self.entries = max(model.layout.backlog_at, 1) if has_only_batches else model.layout.size
        self._key_entries = self.entries + len(signal)
        self._stage_bits = plan.stage_count.bit_length()
        self._most_bits = min((KEY_BITS - self._stage_bits) // self._key_entries, 30)
        self._most_slots = MOST_SLOTS // 32 if 0 < plan.effort < CHEAP else MOST_SLOTS
        has_keys = self._most_bits >= LEAST_BITS and signal.dtype == np.int32
        self.in_use = has_keys and plan.is_remembered and not plan.rule
        self._start(FIRST_BITS if self.in_use else 0)

    def _start(self, bits: int) -> None:
        key_bits = self._stage_bits + bits * self._key_entries
        self._is_direct = key_bits <= MOST_DIRECT_BITS and bits <= self._most_bits
        if self._is_direct:
            self.bits = bits
            self.table = np.full((2**key_bits, 1), EMPTY, np.int64)
        else:
            self.bits = self._most_bits
            self.table = np.full((FIRST_SLOTS, 2), EMPTY, np.int64)
        self.lookups = 0
        self._known = 0

    def add(self, lookup: Lookup, states: States, row: int, lanes: NDArray[np.int64]) -> None:
        """The answers that `lookup` now has for these lanes, which it had just sought in this row of its tile."""
        if not self._is_direct and (self._known + len(lanes)) * SPARSENESS > len(self.table):
            self._make_room(len(lanes))
        added, largest = remember(self.table, lookup, states, row, lanes)
        self._known += added
        if self._is_direct and largest >= 2**self.bits - 1:
            self._start((largest + 1).bit_length())

    def _make_room(self, more: int) -> None:
        """Grow or, at the limit, start afresh."""
        old = self.table
        wanted = _slots_for(self._known + more)
        self.table = np.full((min(wanted, max(self._most_slots, _slots_for(more))), 2), EMPTY, np.int64)
        if wanted <= len(self.table):
            copy_answers(old, self.table)
        else:
            self.in_use = self.lookups > 2 * self._known  # else states hardly ever come back
            self.lookups = 0
            self._known = 0


def _slots_for(answers: int) -> int:
    return 2 ** (answers * SPARSENESS).bit_length()
