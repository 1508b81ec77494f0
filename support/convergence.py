"""How fast an iteration closes in on its limit."""

import math

from .progress import Advance

RATE_STEPS = 8  # over which the rate is measured
FREE_STEPS = 2  # the first changes only show how far off the start was


def digits_of(tolerance: float) -> int:
    """The decimal places that are settled once a change is this small: a total for a progress bar."""
    return max(round(-math.log10(min(tolerance, 1))), 1)


class Convergence:
    """The sizes of an iteration's changes, and what they foretell. It reports the digits gained to `advance`.

    An iteration that may be periodic takes only the share `damping` of each change, and then its changes can't
    shrink by a factor below 1 - `damping`. So it is worth going without for as long as they shrink faster.
    """

    def __init__(self, tolerance: float, damping: float, advance: Advance) -> None:
        self._tolerance = tolerance
        self._damping = damping
        self._advance = advance
        self._changes: list[float] = []
        self._is_brisk = True
        self._digits = 0

    def record(self, change: float) -> None:
        """Note the size of one more change."""
        if self.steps >= FREE_STEPS and change > (1 - self._damping) * self._changes[-1]:
            self._is_brisk = False
        self._changes.append(change)
        digits = digits_of(self._tolerance) if change <= self._tolerance else math.floor(-math.log10(change))
        self._advance(max(digits - self._digits, 0))
        self._digits = max(digits, self._digits)

    @property
    def steps(self) -> int:
        return len(self._changes)

    @property
    def share_to_take(self) -> float:
        """How much of the latest change to apply: all of it, until damping is needed."""
        return 1.0 if self._is_brisk else self._damping

    @property
    def rate(self) -> float:
        """The factor by which a change has lately been smaller than the one before; 1 until that is known."""
        if self.steps <= RATE_STEPS:
            return 1.0
        return (self._changes[-1] / self._changes[-1 - RATE_STEPS]) ** (1 / RATE_STEPS)

    @property
    def steps_left(self) -> float:
        """How many more it would take, at that rate, for a change to be within the tolerance; 0 until that is known."""
        if self.steps <= RATE_STEPS or self._changes[-1] <= self._tolerance:
            return 0.0
        if self.rate < 1:
            return math.log(self._tolerance / self._changes[-1]) / math.log(self.rate)
        return math.inf
