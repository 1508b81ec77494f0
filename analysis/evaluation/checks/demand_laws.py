"""The law of each recorded period's demand, given what was known before it. Nothing here draws a number."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.adaptive.watched import Watched
from ....simulator.demand.base import Demand, Outlook, Signals
from ....simulator.demand.chain import Chain
from ....support.errors import TooLargeError

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]

MOST_CELLS = 2_000_000  # of tabled laws: a tenth of a second, and 100 MB
FEW_LAWS = 32  # a sample of any use meets this many, so a shorter one would save nothing
NORMAL_REACH = 6.5  # sd on each side of a forecast; 32 bits draw no further out
BEYOND_A_DRAW = 1e-10  # the same, as a chance
FAR_AHEAD = 28  # periods, over which a moving forecast shows how wide its laws get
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
        excess = Excess(whole.chance * (room > 0), (whole.mean - cut.mean).clip(0), square.clip(0))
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
    if isinstance(demand, Watched):
        return checkable_periods(demand.met, needs_tables)
    if isinstance(demand, Adaptive):  # each period has a law of its own
        widest = demand.laws_ahead(FAR_AHEAD).quantiles(1 - BEYOND_A_DRAW).max()
        return max(MOST_CELLS // (2 * widest + 2), FEW_LAWS)
    try:
        outlook = demand.outlook()
    except TooLargeError:
        return 0
    if isinstance(outlook, Chain):
        phases, signals, width = outlook.pmfs.shape
        affordable = max(MOST_CELLS // width, FEW_LAWS)
        return affordable if phases * signals > affordable else math.inf
    if outlook.spreads is None:
        return math.inf
    if _has_formula(outlook, needs_tables):
        return MOST_NORMAL_PERIODS
    return max(MOST_CELLS // (2 * _reach(outlook) + 1), 1)  # each period has a law of its own


def laws_of(demand: Demand, periods: Wholes, signals: Signals, needs_tables: bool) -> Laws:
    """The laws of some periods, each with its signal as a column."""
    if isinstance(demand, Watched):
        return laws_of(demand.met, periods, demand.own_signals(signals), needs_tables)
    zeros = np.zeros(len(periods), np.int64)
    if isinstance(demand, Adaptive):
        return TabledLaws(demand.laws(signals, 1).at(0).pmfs(BEYOND_A_DRAW), np.arange(len(periods)), zeros)
    outlook = demand.outlook(tuple(signals.max(axis=1)))
    if isinstance(outlook, Chain):
        phases, _, width = outlook.pmfs.shape
        numbers = (periods - 1) % phases * outlook.size + outlook.find(signals)
        is_met = np.bincount(numbers, minlength=phases * outlook.size) > 0
        return TabledLaws(outlook.pmfs.reshape(-1, width)[is_met], (is_met.cumsum() - 1)[numbers], zeros)
    known_of_today = signals[0]
    if outlook.spreads is None:
        return TabledLaws(outlook.pmfs[:1], zeros, known_of_today.astype(np.int64))
    sd = float(outlook.spreads[0])
    if _has_formula(outlook, needs_tables):
        return NormalLaws(known_of_today, sd, outlook.top)
    return _tabled_normals(known_of_today, sd, _reach(outlook), outlook.top)


def _has_formula(outlook: Outlook, needs_tables: bool) -> bool:
    return outlook.spreads is not None and outlook.spreads[0] >= WIDE and not needs_tables


def _reach(outlook: Outlook) -> int:
    assert outlook.spreads is not None
    return math.ceil(NORMAL_REACH * outlook.spreads[0]) + 1


def _tabled_normals(centres: Floats, sd: float, reach: int, top: int) -> TabledLaws:
    from scipy.special import ndtr

    width = min(2 * reach + 1, top + 1)
    shifts = (np.floor(centres) - reach).clip(0, top + 1 - width).astype(np.int64)
    margins = shifts[:, None] + np.arange(width - 1) + 0.5 - centres[:, None]
    cdfs = ndtr(margins / sd) if sd else (margins > 0).astype(float)
    return TabledLaws(np.diff(cdfs, prepend=0.0, append=1.0), np.arange(len(centres)), shifts)
