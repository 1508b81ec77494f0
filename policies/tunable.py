"""How a policy declares the numbers that it may leave out, for the tuner to fill in."""

from enum import Enum, auto
from typing import NamedTuple


class Role(Enum):
    """What a number does. The more the tuner knows of that, the fewer candidates it needs."""

    UNKNOWN = auto()  # only its range is known
    LEVEL = auto()  # units to order up to: one number, or one for each period of the cycle
    REORDER_POINT = auto()  # units at or below which to order, likewise
    BATCH_WEIGHTS = auto()  # what a unit of each batch counts for, against a level
    SHORTAGE_WEIGHT = auto()  # multiplies what the policy takes a shortage to cost
    SHORTAGE_PRICE = auto()  # the shortage cost to plan on; tuned only to reach a fill rate


class Tunable(NamedTuple):
    """A setting that is tuned where it is None or "tuned". It is a whole number if both ends of its range are."""

    key: str
    low: float
    high: float
    role: Role = Role.UNKNOWN
    start: float | None = None  # a good guess
    step: float | None = None  # the least change that matters, where the number is not whole
    safety_key: str | None = None  # of the safety that takes its place, to follow a moving forecast

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def first_guess(self) -> float:
        """The start that was declared, or else the middle of the range."""
        if self.start is not None:
            return self.start
        if self.is_whole:
            return (self.low + self.high) // 2
        return (self.low + self.high) / 2
