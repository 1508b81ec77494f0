"""What an unsure supplier does to the compiled engine's deliveries. Sure supply never compiles any of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.jit import i64, subroutine
from ..binomial import Splits, split_lanes
from ..state import Layout, States
from ..supply import SupplyDraws
from .ordering import Lanes

MISSED, LATE, DELIVERED_SHARE, OUTAGE = range(len(SupplyDraws._fields))


class SupplyLanes(NamedTuple):
    """A `Supply`, with a tile's draws for it. Something happens when its draw is below its threshold."""

    missed: int
    late: int
    outage_starts: int
    outage_ends: int
    delivered_share: Splits  # with no chance, if deliveries are whole
    draws: NDArray[np.uint32]  # by [period, draw, lane]
    # This period's delivery, by lane:
    due: Lanes
    undelivered: Lanes
    late_units: Lanes
    late_expiring: Lanes  # those of the late units that are in their last period
    unsorted: Lanes  # those whose life is yet to be drawn


@subroutine
def settle_delivery(supplier: SupplyLanes, row: int, arriving: Lanes) -> None:
    """Take out of `arriving` what never comes, and what comes after the customers."""
    draws = supplier.draws[row]
    for lane in range(len(arriving)):
        supplier.due[lane] = arriving[lane]
    if len(supplier.delivered_share.chances):
        split_lanes(supplier.delivered_share, i64(0), supplier.due, draws[DELIVERED_SHARE], arriving)
    for lane in range(len(arriving)):
        units = arriving[lane] * (draws[MISSED, lane] >= supplier.missed)
        late = units * (draws[LATE, lane] < supplier.late)
        arriving[lane] = units - late
        supplier.late_units[lane] = late
    for lane in range(len(arriving)):
        supplier.undelivered[lane] = supplier.due[lane] - arriving[lane] - supplier.late_units[lane]
        supplier.unsorted[lane] = supplier.late_units[lane]


@subroutine
def take_late_batch(supplier: SupplyLanes, lives: Splits, place: int, draws: NDArray[np.uint32], units: Lanes) -> None:
    """Put in `units` the late units that belong in a place of the shelf. The last place gets all that are left."""
    if place < len(lives.chances):
        split_lanes(lives, place, supplier.unsorted, draws[place], units)
    else:
        for lane in range(len(units)):
            units[lane] = supplier.unsorted[lane]
    for lane in range(len(units)):
        supplier.unsorted[lane] -= units[lane]
        if place == 0:
            supplier.late_expiring[lane] = units[lane]


@subroutine
def move_outages_on(supplier: SupplyLanes, row: int, layout: Layout, states: States) -> None:
    """Say whether the next period has an outage."""
    if layout.outage_at < layout.size:
        outages = states[layout.outage_at]
        draws = supplier.draws[row, OUTAGE]
        for lane in range(len(outages)):
            outages[lane] ^= draws[lane] < (supplier.outage_ends if outages[lane] else supplier.outage_starts)
