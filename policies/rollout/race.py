"""Choose among orders by simulation, spending samples where the choice is close."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

BEATEN = 3.0  # standard errors behind the leader at which an order drops out
CONVINCING = 1.0  # standard errors by which an order must beat the base policy's


class Race:
    """Orders are counted in cases. `costs(cases, block)` gives a block of costs, on futures that all orders share."""

    def __init__(self, costs: Callable[[int, int], NDArray[np.float64]], base: int, most: int) -> None:
        self._costs, self._base, self._most = costs, base, most
        self._samples: dict[int, NDArray[np.float64]] = {}
        self._tried: set[int] = set()
        self._blocks = 1

    def winner(self, entrants: Iterable[int], most_blocks: int, immaterial: float) -> int:
        for cases in {self._base, *entrants}:
            self._enter(cases)
        while True:
            leader = self._leader()
            if self._explore_around(leader):
                continue
            behind = {cases: self._behind(cases, leader) for cases in self._samples if cases != leader}
            rivals = {cases for cases, (lag, error) in behind.items() if BEATEN * error - lag > immaterial}
            if not rivals or self._blocks >= most_blocks:
                lag, error = behind.get(self._base, (math.inf, 0.0))
                return leader if lag > CONVINCING * error + 1e-9 else self._base
            # Far from zero, neighbours differ little; the closest few stand for the rest.
            closest = sorted(rivals - {self._base}, key=lambda cases: behind[cases][0])[:3]
            kept = {leader, *closest} | ({self._base} & rivals)
            blocks = range(self._blocks, min(2 * self._blocks, most_blocks))
            self._samples = {cases: np.append(self._samples[cases], self._drawn(cases, blocks)) for cases in kept}
            self._blocks = blocks.stop

    def _drawn(self, cases: int, blocks: range) -> NDArray[np.float64]:
        return np.concatenate([self._costs(cases, block) for block in blocks])

    def _enter(self, cases: int) -> bool:
        if not 0 <= cases <= self._most or cases in self._tried:
            return False
        self._tried.add(cases)
        self._samples[cases] = self._drawn(cases, range(self._blocks))
        return True

    def _leader(self) -> int:
        means = {cases: sample.mean() for cases, sample in self._samples.items()}
        best = min(means.values())
        return min(cases for cases, mean in means.items() if mean <= best + 1e-9)

    def _explore_around(self, leader: int) -> bool:
        """Halve the gaps beside the leader, or step out where it is at the edge."""
        stride = max(abs(leader - self._base), 1)
        below = max((cases for cases in self._tried if cases < leader), default=max(leader - 2 * stride, -1))
        above = min(
            (cases for cases in self._tried if cases > leader), default=min(leader + 2 * stride, self._most + 1)
        )
        entered_below = self._enter((below + leader + 1) // 2)
        return self._enter((leader + above) // 2) or entered_below

    def _behind(self, cases: int, leader: int) -> tuple[float, float]:
        lags = self._samples[cases] - self._samples[leader]
        lag = float(lags.mean())
        return lag, math.sqrt(max(float(np.einsum("i,i", lags, lags)) / len(lags) - lag**2, 0) / len(lags))
