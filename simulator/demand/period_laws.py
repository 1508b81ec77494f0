"""The forms in which a demand states the law of some periods, given each one's signal.

The period check holds the draws to these laws, so no sampler may draw from them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Wholes = NDArray[np.int64]

BEYOND_A_DRAW = 1e-10  # a tail that 32 bits never draw from


class LawSize(NamedTuple):
    """How much it takes to state the laws of many periods."""

    distinct: float  # laws that a period can have; infinite if each has its own
    width: int = 0  # values in one law's table
    normal_sd: float | None = None  # in place of `width`, for `RoundedNormals`


class LawTable(NamedTuple):
    """Period i's demand is `shifts[i]` plus a draw from row `rows[i]` of `pmfs`."""

    pmfs: NDArray[np.float64]
    rows: Wholes
    shifts: Wholes


class RoundedNormals(NamedTuple):
    """Period i's demand is a normal about `centres[i]`, rounded into 0..`top`."""

    centres: NDArray[np.float64]
    sd: float
    top: int


PeriodLaws = LawTable | RoundedNormals
