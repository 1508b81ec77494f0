"""Rows that hold a state and the number of the demand's signal, and their numbering."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.state import Layout, States
from .numbering import FREE, HashTable, number_all

FIRST_ROOM = 256

Rows = NDArray[np.int32]


class RowLayout(NamedTuple):
    """A row is a state, and then its signal's number."""

    signal_at: int
    size: int

    @classmethod
    def of(cls, layout: Layout) -> "RowLayout":
        return cls(signal_at=layout.size, size=layout.size + 1)

    def rows_of(self, states: States, signal: int) -> Rows:
        return np.column_stack([states.T, np.full(states.shape[1], signal, np.int32)])

    def states(self, rows: Rows) -> States:
        return rows[:, : self.signal_at].T

    def signals(self, rows: Rows) -> NDArray[np.int32]:
        return rows[:, self.signal_at]


class Numbered:
    """Rows of whole numbers, numbered in the order in which they first turn up."""

    def __init__(self, width: int) -> None:
        self.hashed = _empty(FIRST_ROOM, width)

    def __len__(self) -> int:
        return int(self.hashed.used[0])

    @property
    def rows(self) -> Rows:
        """By number, with room for more at the end."""
        return self.hashed.rows

    def reserve(self, room: int) -> None:
        if room <= len(self.rows):
            return
        known = self.rows[: len(self)]
        self.hashed = _empty(2 ** (room - 1).bit_length(), known.shape[1])
        self.numbers(known)

    def numbers(self, rows: NDArray[np.integer]) -> NDArray[np.int64]:
        self.reserve(len(self) + len(rows))
        numbers = np.empty(len(rows), np.int64)
        number_all(self.hashed, np.ascontiguousarray(rows, np.int32), numbers)
        return numbers


def _empty(room: int, width: int) -> HashTable:
    return HashTable(np.zeros((room, width), np.int32), np.full(2 * room, FREE, np.int64), np.zeros(1, np.int64))
