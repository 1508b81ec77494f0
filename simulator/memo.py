"""A bounded hash table of a plan's answers, which the compiled engine reads without leaving its loop."""

import numpy as np
from numpy.typing import NDArray

from .kernels import EMPTY, remember
from .plan import Plan

FIRST_SLOTS = 2**13
MOST_SLOTS = 2**21  # 32 MB
CHEAP = 500  # operations a decision: hardly more than a miss in a large table
SPARSENESS = 4  # slots an entry, so that a search seldom takes a second step


class Memo:
    """One thread's own. A key holds the stage and each number of the state, so keys never clash."""

    def __init__(self, plan: Plan) -> None:
        system, signal = plan.model.system, plan.model.demand.first_signal()
        signal = signal if plan.reads_signal else signal[:0].astype(np.int32)
        stages = plan.cycle + min(plan.ending, plan.model.horizon or 0)
        fields = system.batches + system.backlogs + len(signal)
        self.bits = min((63 - stages.bit_length()) // max(fields, 1), 31)
        self.in_use = self.bits >= 3 and signal.dtype == np.int32 and not plan.is_python
        self.table = np.full((FIRST_SLOTS, 2), EMPTY, np.int64)
        self.lookups = 0
        self._entries = 0
        self._most_slots = MOST_SLOTS // 32 if 0 < plan.effort < CHEAP else MOST_SLOTS

    def add(self, keys: NDArray[np.int64], answers: NDArray[np.int64]) -> None:
        if (self._entries + len(keys)) * SPARSENESS > len(self.table):
            self._make_room(len(keys))
        self._entries += remember(self.table, keys, answers)

    def _make_room(self, more: int) -> None:
        slots = 2 ** ((self._entries + more) * SPARSENESS).bit_length()
        old = self.table
        self.table = np.full(
            (min(slots, max(self._most_slots, 2 ** (more * SPARSENESS).bit_length())), 2), EMPTY, np.int64
        )
        if slots <= len(self.table):
            remember(self.table, old[:, 0].copy(), old[:, 1].copy())
        else:
            self.in_use = self.lookups > 2 * self._entries  # else states hardly ever come back
            self.lookups = self._entries = 0
