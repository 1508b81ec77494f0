"""What a plan with memory carries from one period to the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Memory(NamedTuple):
    """By replication. The plan changes `values`, and the engine fills in the rest after each period."""

    values: NDArray[np.float64]  # by [lane, entry]
    last_demand: NDArray[np.int32]
    last_sales: NDArray[np.int32]  # the units issued, to the backlog too

    @classmethod
    def blank(cls, size: int, lanes: int = 1) -> "Memory":
        return cls(np.zeros((lanes, size)), np.zeros(lanes, np.int32), np.zeros(lanes, np.int32))

    def of_lanes(self, lanes: NDArray[np.int64]) -> "Memory":
        """A copy of some lanes."""
        return Memory(self.values[lanes], self.last_demand[lanes], self.last_sales[lanes])
