"""The tails of each recorded period's demand, from the law that its demand states. Nothing here draws a number."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.demand.base import Demand, Signals
from ....simulator.demand.period_laws import LawTable, RoundedNormals
from ....support.errors import TooLargeError

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]

MOST_CELLS = 2_000_000  # of tabled laws: a tenth of a second, and 100 MB
FEW_LAWS = 32  # a sample of any use meets this many, so a shorter one would save nothing
NORMAL_REACH = 6.5  # sd on each side of a forecast; 32 bits draw no further out
WIDE = 8  # sd: from here on the formula for a rounded normal is right to 1e-6 units
MOST_NORMAL_PERIODS = 25_000  # that formula is slower than a table


class Excess(NamedTuple):
    """A number of units X that is often zero, by period: P(X > 0), E[X] and E[X^2]."""

    chance: Floats
    mean: Floats
    square: Floats

    def plus(self, units: Wholes) -> "Excess":
        """With some more units for certain."""
        square = self.square + units * (2 * self.mean + units)
        return Excess(np.where(units > 0, 1.0, self.chance), self.mean + units, square)


class TabledLaws:
    """Period i's demand is `shifts[i]` plus a draw from row `rows[i]` of `pmfs`.

    `above` and `below` take a level for each of the first periods.
    """

    def __init__(self, pmfs: Floats, rows: Wholes, shifts: Wholes) -> None:
        possible = np.flatnonzero(pmfs.any(axis=0))
        self.pmfs = np.ascontiguousarray(pmfs[:, possible[0] : possible[-1] + 1])
        self.rows = rows
        self.shifts = shifts + possible[0]
        self._tops = self.shifts + self.pmfs.shape[1] - 1
        self.largest = int(self._tops.max())
        # Each tail is summed from its own end, so that a small chance is not the difference of large ones.
        self._from_below = _partial_sums(self.pmfs)
        self._from_above = _partial_sums(self.pmfs[:, ::-1])

    def above(self, levels: Wholes) -> Excess:
        """Of max(demand - level, 0)."""
        return self._look_up(self._from_above, self._tops[: len(levels)] - levels)

    def below(self, levels: Wholes) -> Excess:
        """Of max(level - demand, 0)."""
        return self._look_up(self._from_below, levels - self.shifts[: len(levels)])

    def _look_up(self, sums: Excess, depths: Wholes) -> Excess:
        width = self.pmfs.shape[1]
        cells = self.rows[: len(depths)] * (width + 1) + depths.clip(0, width)
        return Excess(*(table.take(cells) for table in sums)).plus(np.maximum(depths - width, 0))


def _partial_sums(pmfs: Floats) -> Excess:
    """Of max(n - D, 0), by [law, n]. From n - 1 to n, it grows by one wherever D < n."""
    chance = np.pad(pmfs, ((0, 0), (1, 0))).cumsum(axis=1)
    mean = chance.cumsum(axis=1)
    return Excess(chance, mean, (2 * mean - chance).cumsum(axis=1))


class NormalLaws:
    """Period i's demand is a normal about `centres[i]`, rounded into 0..`largest`. It has the methods of `TabledLaws`.

    The mean of max(R - n, 0), for a rounded normal R, is the sum of the normal's tail Q at n + 1/2, n + 3/2, ...
    That is the midpoint rule for an integral, so by Euler and Maclaurin's formula, with z = (n - centre) / sd,

        E[max(R - n, 0)]   = sd (phi(z) - z Q(z)) - phi(z) / (24 sd),
        E[max(R - n, 0)^2] = sd^2 ((1 + z^2) Q(z) - z phi(z)) + Q(z) / 12.
    """

    def __init__(self, centres: Floats, sd: float, top: int) -> None:
        self._centres = centres
        self._sd = sd
        self.largest = int(np.clip(math.ceil(centres.max() + NORMAL_REACH * sd), 0, top))

    def above(self, levels: Wholes) -> Excess:
        """Of max(demand - level, 0)."""
        return self._clipped(self._centres[: len(levels)], levels)

    def below(self, levels: Wholes) -> Excess:
        """Of max(level - demand, 0)."""
        return self._clipped(self.largest - self._centres[: len(levels)], self.largest - levels)

    def _clipped(self, centres: Floats, levels: Wholes) -> Excess:
        within = levels.clip(0, self.largest)
        room = self.largest - within
        whole = self._unclipped(within - centres)
        cut = self._unclipped(self.largest - centres)
        square = whole.square - cut.square - 2 * room * cut.mean
        excess = Excess(np.where(room > 0, whole.chance, 0.0), (whole.mean - cut.mean).clip(0), square.clip(0))
        return excess.plus(np.maximum(-levels, 0))

    def _unclipped(self, distances: Floats) -> Excess:
        from scipy.special import ndtr

        sd = self._sd
        z = distances / sd
        tail = ndtr(-z)
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        mean = sd * (density - z * tail) - density / (24 * sd)
        square = sd**2 * ((1 + z * z) * tail - z * density) + tail / 12
        return Excess(ndtr(-z - 0.5 / sd), mean, square)


Laws = TabledLaws | NormalLaws


def checkable_periods(demand: Demand, needs_tables: bool) -> float:
    """The most periods whose laws can be worked out in a moment; none if the law is not known."""
    try:
        size = demand.law_size()
    except TooLargeError:
        return 0
    if size.normal_sd is None:
        affordable = max(MOST_CELLS // size.width, FEW_LAWS)
        if size.distinct <= affordable:
            return math.inf
        return affordable
    if _has_formula(size.normal_sd, needs_tables):
        return MOST_NORMAL_PERIODS
    return max(MOST_CELLS // (2 * _reach(size.normal_sd) + 1), 1)


def laws_of(demand: Demand, periods: Wholes, signals: Signals, needs_tables: bool) -> Laws:
    """The laws of some periods, each with its signal as a column."""
    laws = demand.period_laws(periods, signals)
    if isinstance(laws, LawTable):
        return TabledLaws(*laws)
    if _has_formula(laws.sd, needs_tables):
        return NormalLaws(*laws)
    return _tabled(laws)


def _has_formula(sd: float, needs_tables: bool) -> bool:
    return sd >= WIDE and not needs_tables


def _reach(sd: float) -> int:
    """The units on each side of a normal's centre that its table holds."""
    return math.ceil(NORMAL_REACH * sd) + 1


def _tabled(normals: RoundedNormals) -> TabledLaws:
    from scipy.special import ndtr

    centres, sd, top = normals
    reach = _reach(sd)
    width = min(2 * reach + 1, top + 1)
    shifts = (np.floor(centres) - reach).clip(0, top + 1 - width).astype(np.int64)
    margins = shifts[:, None] + np.arange(width - 1) + 0.5 - centres[:, None]
    cdfs = ndtr(margins / sd) if sd else (margins > 0).astype(float)
    return TabledLaws(np.diff(cdfs, prepend=0.0, append=1.0), np.arange(len(centres)), shifts)
