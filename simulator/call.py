"""What a plan hands the compiled engine, so that it can call a user's compiled function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .memory import Memory
from .order_limits import OrderLimits


class Call(NamedTuple):
    """A function of (call, states, period, row), and what it reads and writes.

    It fills in `wanted`. Where it has no sound answer it puts NaN, and leaves that lane's memory as it was.
    """

    address: int
    numbers: NDArray[np.float64]  # the policy's settings
    limits: OrderLimits
    min_order: int
    most: int  # the largest order that can be simulated
    whole_signals: NDArray[np.int32]  # by [row, entry, lane], as the function sees them. One of the two is empty
    real_signals: NDArray[np.float64]
    memory: Memory
    backup: NDArray[np.float64]  # of one lane's memory
    positions: NDArray[np.int32]
    largest: NDArray[np.int32]  # order allowed
    wanted: NDArray[np.float64]
