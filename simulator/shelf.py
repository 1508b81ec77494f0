"""A shelf of dated lots. It is written apart from the compiled engine's vectors, so that each checks the other."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.errors import InputError
from ..support.settings import within


@dataclass(slots=True)
class Lot:
    """Units that can be issued through period `expires`."""

    expires: int
    units: int


class Shelf:
    """The stock of one replication. A user's SimPy process may read it, `discard` from it and `add` to it."""

    def __init__(self, lifetime: int, replication: int, generator: Callable[[], np.random.Generator]) -> None:
        self.replication = replication
        self.period = 1
        """The period that is open, or about to open."""
        self.lots: list[Lot] = []
        """Oldest first."""
        self.backlog = 0
        self._lifetime = lifetime
        self._generator = generator
        self._discarded = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers of this replication's own, the same under every policy."""
        return self._generator()

    @property
    def on_hand(self) -> int:
        return sum(lot.units for lot in self.lots)

    def discard(self, units: int | None = None) -> int:
        """Throw away up to `units`, oldest first, or everything. They are charged as outdated. Gives their number."""
        wanted = self.on_hand if units is None else within(units, 0, 2**62, "units")
        unmet, _ = self._take(wanted, 0)
        self._discarded += wanted - unmet
        return wanted - unmet

    def add(self, units: int, life: int) -> None:
        """Put units on the shelf, free of charge, that have `life` periods left with the current one."""
        self._stock(within(units, 0, 2**30, "units"), self.period - 1 + within(life, 1, self._lifetime, "life"))

    def _stock(self, units: int, expires: int) -> None:
        if not units:
            return
        lots, place = self.lots, len(self.lots)
        while place and lots[place - 1].expires > expires:
            place -= 1
        lots.insert(place, Lot(expires, units))

    def _take(self, wanted: int, end: int) -> tuple[int, int]:
        """Issue from the oldest end (0) or the newest (-1). Gives the units not found, and the life issued."""
        lots, yesterday, life = self.lots, self.period - 1, 0
        while wanted and lots:
            lot = lots[end]
            if lot.units > wanted:
                lot.units -= wanted
                return 0, life + wanted * (lot.expires - yesterday)
            wanted -= lot.units
            life += lot.units * (lot.expires - yesterday)
            del lots[end]
        return wanted, life

    def _by_life(self) -> list[int]:
        """Units with 1, 2, ... lifetime - 1 periods left, as the policy sees them before the delivery."""
        stock, period = [0] * (self._lifetime - 1), self.period
        try:
            for lot in self.lots:
                stock[lot.expires - period] += lot.units
        except IndexError:
            raise InputError("fresh units can be added only after the period's review, which is at time 0.25") from None
        return stock

    def _close(self) -> tuple[int, int, int]:
        """End the period. Gives the units that stay, that expired and that were discarded."""
        lots, expired, staying = self.lots, 0, 0
        while lots and lots[0].expires == self.period:
            expired += lots.pop(0).units
        for lot in lots:
            staying += lot.units
        discarded, self._discarded = self._discarded, 0
        self.period += 1
        return staying, expired, discarded
