"""Choose among orders by simulation, spending samples where the choice is close."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.model import TIE

BEATEN = 3.0  # standard errors behind the leader at which an order drops out
CONVINCING = 1.0  # standard errors by which an order must beat the base policy's


class Deficit(NamedTuple):
    """How much dearer than the leader an order is."""

    mean: float
    stderr: float


class Race:
    """Orders go by their rank among those allowed. `costs(rank, block)` gives costs on futures that all share."""

    def __init__(self, costs: Callable[[int, int], NDArray[np.float64]], base: int, most: int) -> None:
        self._costs = costs
        self._base = base
        self._most = most
        self._samples: dict[int, NDArray[np.float64]] = {}
        self._tried: set[int] = set()
        self._blocks = 1

    def winner(self, candidates: Iterable[int], most_blocks: int, immaterial: float) -> int:
        for rank in {self._base, *candidates}:
            self._enter(rank)
        while True:
            leader = self._leader()
            if self._explore_around(leader):
                continue
            behind = {rank: self._behind(rank, leader) for rank in self._samples if rank != leader}
            rivals = {rank for rank, deficit in behind.items() if BEATEN * deficit.stderr - deficit.mean > immaterial}
            if not rivals or self._blocks >= most_blocks:
                deficit = behind.get(self._base, Deficit(math.inf, 0.0))
                if deficit.mean > CONVINCING * deficit.stderr + TIE:
                    return leader
                return self._base
            # Far from zero, neighbours differ little; the closest few stand for the rest.
            closest = sorted(rivals - {self._base}, key=lambda rank: behind[rank].mean)[:3]
            kept = {leader, *closest} | ({self._base} & rivals)
            blocks = range(self._blocks, min(2 * self._blocks, most_blocks))
            self._samples = {rank: np.append(self._samples[rank], self._drawn(rank, blocks)) for rank in kept}
            self._blocks = blocks.stop

    def _drawn(self, rank: int, blocks: range) -> NDArray[np.float64]:
        return np.concatenate([self._costs(rank, block) for block in blocks])

    def _enter(self, rank: int) -> bool:
        if not 0 <= rank <= self._most or rank in self._tried:
            return False
        self._tried.add(rank)
        self._samples[rank] = self._drawn(rank, range(self._blocks))
        return True

    def _leader(self) -> int:
        means = {rank: sample.mean() for rank, sample in self._samples.items()}
        best = min(means.values())
        return min(rank for rank, mean in means.items() if mean <= best + TIE)

    def _explore_around(self, leader: int) -> bool:
        """Halve the gaps beside the leader, or step out where it is at the edge."""
        stride = max(abs(leader - self._base), 1)
        below = max((rank for rank in self._tried if rank < leader), default=max(leader - 2 * stride, -1))
        above = min((rank for rank in self._tried if rank > leader), default=min(leader + 2 * stride, self._most + 1))
        entered_below = self._enter((below + leader + 1) // 2)
        return self._enter((leader + above) // 2) or entered_below

    def _behind(self, rank: int, leader: int) -> Deficit:
        deficits = self._samples[rank] - self._samples[leader]
        mean = float(deficits.mean())
        variance = max(float(np.einsum("i,i", deficits, deficits)) / len(deficits) - mean**2, 0)
        return Deficit(mean, math.sqrt(variance / len(deficits)))
