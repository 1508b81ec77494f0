"""A demand process with finitely many signals, as the DP and exact evaluation need it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support import limits
from ...support.errors import TooLargeError
from .period_laws import LawSize, LawTable, Wholes


@dataclass(frozen=True, eq=False)
class Chain:
    """Under signal s, demand is d with chance `pmfs[phase, s, d]`.

    The next signal is then drawn from row `after[s, d]` of `mixing`. Signals are the points of a box whose
    sides are `shape`, numbered in C order.
    """

    pmfs: NDArray[np.float64]
    after: NDArray[np.int64]
    mixing: NDArray[np.float64]
    shape: tuple[int, ...] = ()
    start: int = 0
    _means: dict[tuple[int, int], NDArray[np.float64]] = field(default_factory=dict, repr=False)

    @classmethod
    def without_signal(cls, pmfs: NDArray[np.float64]) -> "Chain":
        return cls(pmfs[:, None, :], np.zeros((1, pmfs.shape[1]), np.int64), np.ones((1, 1)))

    @property
    def size(self) -> int:
        return self.pmfs.shape[1]

    def pmfs_in(self, period: int) -> NDArray[np.float64]:
        return self.pmfs[(period - 1) % len(self.pmfs)]

    @cached_property
    def signals(self) -> NDArray[np.int32]:
        """Every signal, one a column."""
        return np.indices(self.shape, dtype=np.int32).reshape(len(self.shape), self.size)

    def find(self, signals: NDArray[Any]) -> NDArray[np.intp]:
        if not self.shape:
            return np.zeros(signals.shape[1], np.intp)
        return np.ravel_multi_index(tuple(signals), self.shape)

    def transitions(self, period: int) -> NDArray[np.float64]:
        """The chance of each next signal, by signal."""
        rows = np.zeros((self.size, len(self.mixing)))
        np.add.at(rows, (np.arange(self.size)[:, None], self.after), self.pmfs_in(period))
        return rows @ self.mixing

    def means(self, period: int, ahead: int) -> NDArray[np.float64]:
        """Expected demand by [periods ahead, signal]."""
        key = ((period - 1) % len(self.pmfs), ahead)
        if key not in self._means:
            means = np.zeros((ahead, self.size))
            reached = np.eye(self.size)
            for step in range(ahead):
                means[step] = reached @ (self.pmfs_in(period + step) @ np.arange(self.pmfs.shape[2]))
                reached = reached @ self.transitions(period + step)
            self._means[key] = means
        return self._means[key]

    def law_size(self) -> LawSize:
        phases, signals, width = self.pmfs.shape
        return LawSize(distinct=phases * signals, width=width)

    def period_laws(self, periods: Wholes, signals: NDArray[Any]) -> LawTable:
        """The law of each period, given its column of `signals`. The table holds only the laws that are met."""
        phases, _, width = self.pmfs.shape
        numbers = (periods - 1) % phases * self.size + self.find(signals)
        is_met = np.bincount(numbers, minlength=phases * self.size) > 0
        rows = (is_met.cumsum() - 1)[numbers]
        return LawTable(self.pmfs.reshape(-1, width)[is_met], rows, np.zeros(len(periods), np.int64))

    def with_last_demand(self, first: int) -> "Chain":
        """The same process, with the last demand as a further entry of the signal."""
        demands = self.pmfs.shape[2]
        side = max(demands, first + 1)
        check_chain_size(self.size * side, demands * len(self.pmfs))
        return Chain(
            pmfs=np.repeat(self.pmfs, side, axis=1),
            after=np.repeat(self.after * side + np.arange(demands), side, axis=0),
            mixing=np.kron(self.mixing, np.eye(side)).astype(float),
            shape=(*self.shape, side),
            start=self.start * side + first,
        )


def check_chain_size(signals: int, demands: int) -> None:
    if signals * max(signals, demands) > limits.DEMAND_TABLE_CELLS:
        raise TooLargeError(f"demand has {signals:,} signals, which is too many to list")
