"""The limits of an order that go by the state. Every plan's orders pass through `keep_within`, in every engine.

The largest order is the least of the period's capacity, the outage's while one lasts, and the storage less the
position, rounded down to a case pack. It is zero if that is below the least order. An order above zero is raised to
the least, and then cut to the largest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.jit import kernel
from .state import Layout, States
from .supply import Supply
from .system import System

UNLIMITED = 2**31 - 1  # stands for an infinite capacity in arrays of whole numbers


class OrderLimits(NamedTuple):
    """All but the capacity, which goes by the period."""

    layout: Layout
    pack: int
    least: int  # above zero, in whole packs
    storage: int
    in_outage: int  # the capacity then

    @classmethod
    def of(cls, system: System, supply: Supply) -> "OrderLimits":
        return cls(
            layout=Layout.of(system, has_outages=supply.outage is not None),
            pack=system.case_pack,
            least=system.least_order,
            storage=UNLIMITED if system.storage is None else system.storage,
            in_outage=system.largest_within(supply.outage.capacity) if supply.outage else UNLIMITED,
        )

    @property
    def exist(self) -> bool:
        """Whether some whole packs within the capacity may not be ordered."""
        return self.least > self.pack or min(self.storage, self.in_outage) < UNLIMITED

    def rank_of(self, units: int) -> int:
        """The place among all orders, from zero, of the largest that is at most `units`."""
        return max((units - self.least) // self.pack + 1, 0)

    def order_of(self, rank: int) -> int:
        """The order with this place: nothing, the least order, and then a pack more each."""
        if rank == 0:
            return 0
        return self.least + (rank - 1) * self.pack

    def applied(self, capacity: int, states: States, orders: NDArray[Any]) -> NDArray[np.int32]:
        """Orders of whole packs, each moved to the nearest that its column of `states` allows."""
        allowed = orders.astype(np.int32)
        keep_within(self, capacity, np.ascontiguousarray(states, np.int32), allowed, np.empty_like(allowed))
        return allowed

    def largest(self, capacity: int, states: States) -> NDArray[np.int32]:
        """The largest order in each column of `states`, or UNLIMITED."""
        return self.applied(capacity, states, np.full(states.shape[1], UNLIMITED))


@kernel
def keep_within(
    limits: OrderLimits, capacity: int, states: States, orders: NDArray[np.int32], largest: NDArray[np.int32]
) -> None:
    """Change `orders` in place. `largest` is scratch space."""
    layout = limits.layout
    if limits.storage < UNLIMITED:
        for lane in range(len(orders)):
            largest[lane] = limits.storage + states[layout.backlog_at, lane]
        for place in range(layout.backlog_at):
            for lane in range(len(orders)):
                largest[lane] -= states[place, lane]
        for lane in range(len(orders)):
            largest[lane] = min(np.floor(largest[lane] / limits.pack) * limits.pack, capacity)
    else:
        for lane in range(len(orders)):
            largest[lane] = capacity
    if layout.outage_at < layout.size:
        for lane in range(len(orders)):
            largest[lane] = min(largest[lane], limits.in_outage if states[layout.outage_at, lane] else UNLIMITED)
    for lane in range(len(orders)):
        is_placed = orders[lane] > 0 and largest[lane] >= limits.least
        orders[lane] = min(max(orders[lane], limits.least), largest[lane]) if is_placed else 0
