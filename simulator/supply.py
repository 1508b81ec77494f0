"""What can go wrong between an order and the shelf."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..support.settings import Probability, Settings
from .system import Quantity


class Outage(Settings):
    """Spells in which the supplier takes smaller orders, or none: the `outage` of `Supply`.

    An outage is known before ordering, limits only new orders, and is independent of demand. Period 1 has none.

    Parameters
    ----------
    starts : float
        The chance that a period without an outage is followed by one with.
    ends : float
        The chance that a period with an outage is followed by one without. An outage lasts 1 / `ends` on average.
    capacity : int, default 0
        The largest order while it lasts.
    """

    starts: Probability = Field(description="The chance that an outage starts, from one period to the next.")
    ends: Probability = Field(description="The chance that an outage ends, from one period to the next.")
    capacity: Quantity = Field(0, description="The largest order during an outage.")

    @property
    def share_of_periods(self) -> float:
        """The share of periods that have an outage, in the long run."""
        if self.starts == 0:
            return 0.0
        return self.starts / (self.starts + self.ends)

    @property
    def memory(self) -> float:
        """Roughly how many periods it takes to forget whether there was an outage."""
        if self.starts == 0:
            return 0.0
        return 1 / (self.starts + self.ends)


class Supply(Settings):
    """How far the supplier can be relied on: the `[supply]` table.

    A delivery's fate is learnt when it is due. Units that don't come leave the position, and their `ordering` cost
    is credited in that period. The fixed cost is not.

    Parameters
    ----------
    missed : float, default 0
        The chance that a whole delivery never comes.
    late : float, default 0
        The chance that one that does come arrives after the period's customers. It is as old as a punctual one.
    delivered_share : float, default 1
        The chance that each of its units is in it.
    outage : Outage or dict, optional
        Spells in which the supplier takes smaller orders, or none.
    """

    missed: Probability = Field(0, description="The chance that a whole delivery never comes.")
    late: Probability = Field(0, description="The chance that a delivery arrives after the period's customers.")
    delivered_share: Probability = Field(1, description="The chance that each unit of a delivery is in it.")
    outage: Outage | None = Field(None, description="Spells in which the supplier takes smaller orders, or none.")

    @property
    def arriving_share(self) -> float:
        """The chance that a unit that is ordered ever comes."""
        return (1 - self.missed) * self.delivered_share

    @cached_property
    def loses_units(self) -> bool:
        """Whether some units that are ordered never come."""
        return self.arriving_share < 1

    @property
    def delivers_as_ordered(self) -> bool:
        """Whether every order that is placed comes whole and on time."""
        return not (self.loses_units or self.late)

    @cached_property
    def is_sure(self) -> bool:
        """Whether nothing can go wrong."""
        return self.delivers_as_ordered and self.outage is None

    @property
    def outage_transitions(self) -> NDArray[np.float64]:
        """The chances by [outage now, outage in the next period]. One cell, where there are no outages."""
        if self.outage is None:
            return np.ones((1, 1))
        return np.array([[1 - self.outage.starts, self.outage.starts], [self.outage.ends, 1 - self.outage.ends]])


SURE = Supply()


class SupplyDraws(NamedTuple):
    """A period's draws for the supplier, in the order of a tile's."""

    missed: int
    late: int
    delivered_share: int
    outage: int  # settles whether the next period has one
