"""What a policy says of itself to those who advise on it: how simple it is, and how a person would follow it."""

from enum import IntEnum
from typing import NamedTuple


class Simplicity(IntEnum):
    """The lower, the less it asks of those who follow it. Of policies that cost alike, the simplest is advised."""

    ONE_LEVEL = 0
    TWO_LEVELS = 1
    LEVEL_AND_FORESIGHT = 2
    WEIGHTED_COUNT = 3
    CALCULATED = 4
    CALCULATED_AND_RANDOM = 5
    LOOKED_UP = 6
    SOLVED = 7
    SIMULATED = 8
    UNKNOWN = 9

    @property
    def is_by_hand(self) -> bool:
        """Whether it needs no more than counting units."""
        return self < Simplicity.WEIGHTED_COUNT


class Recipe(NamedTuple):
    """Count the stock, top it up to a level, and round to cases. Its numbers give any reorder point and weights."""

    leaves_out_expiring: bool = False  # from the count: what is expected to expire before the order arrives
    rounds_up: bool = True  # or else to the nearest case
