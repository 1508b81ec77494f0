"""The distribution of z, the units gone, and what demand, expiry and lost sales do to it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.state import Layout
from ...support.jit import i64, subroutine, summation, u64
from .law import ANNOUNCED, FORECAST, LAST_DEMAND, NORMAL_REACH, REGIMES, Law

Chances = NDArray[np.float64]

NO_ROOM = -1  # in place of a width
NO_CHANCE = 1e-20
NO_END = i64(2**62)
BLOCK = 8  # numbers in a vector register
MARGIN = 2 * BLOCK  # of zeros around what is convolved


class Window(NamedTuple):
    """`Workspace.rows[signal, :width]` holds the chances of z = `low`, `low` + 1, ..."""

    low: int
    width: int


class Workspace(NamedTuple):
    """One thread's scratch space."""

    rows: Chances
    spare: Chances
    padded: Chances
    pmf: Chances
    ends: NDArray[np.int64]  # z once each older batch has gone

    @classmethod
    def of(cls, law: Law, layout: Layout, width: int) -> "Workspace":
        return cls(
            rows=np.zeros((law.signals, width)),
            spare=np.zeros((law.signals, width + BLOCK)),
            padded=np.zeros(width + 2 * MARGIN),
            pmf=np.zeros(law.span),
            ends=np.zeros(layout.size, np.int64),
        )


@subroutine
def in_blocks(count: int) -> int:
    """Rounded up, so that a vectorised loop has no remainder."""
    return (count + BLOCK - 1) & -BLOCK


@subroutine
def add_scaled(target: Chances, scale: float, source: Chances, count: int) -> None:
    for index in range(count):
        target[index] += scale * source[index]


@summation
def _convolve(short: Chances, long: Chances, padded: Chances, out: Chances, width: int) -> None:
    """Add the convolution to `out`, through `width` and up to a BLOCK beyond.

    Four shifts at a time, in whole blocks: a processor stalls on stores that overlap the last pass's by a part.
    """
    length = min(len(long), width)
    for index in range(length):
        padded[u64(MARGIN + index)] = long[u64(index)]
    for index in range(length, length + MARGIN):
        padded[u64(MARGIN + index)] = 0.0
    for shift in range(0, min(len(short), width), 4):
        scale0 = short[shift]
        scale1 = short[shift + 1] if shift + 1 < len(short) else 0.0
        scale2 = short[shift + 2] if shift + 2 < len(short) else 0.0
        scale3 = short[shift + 3] if shift + 3 < len(short) else 0.0
        begin = shift - shift % BLOCK
        target = out[begin:]
        source = padded[MARGIN + begin - shift - 3 :]
        for index in range(in_blocks(min(width, shift + 3 + length) - begin)):
            later = scale0 * source[index + 3] + scale1 * source[index + 2]
            target[index] += later + scale2 * source[index + 1] + scale3 * source[index]


@subroutine
def _normal_pmf(mean: float, sd: float, top: int, out: Chances) -> tuple[int, int]:
    """Gives the least and the most demand."""
    least = min(max(math.floor(mean - NORMAL_REACH * sd + 0.5), 0), top)
    most = min(max(math.floor(mean + NORMAL_REACH * sd + 0.5), 0), top)
    above = 1.0
    for index in range(most - least):
        tail = 0.5 * math.erfc((least + index + 0.5 - mean) / (sd * math.sqrt(2.0)))
        out[index] = above - tail
        above = tail
    out[most - least] = above
    return least, most


@subroutine
def _clear(rows: Chances, width: int) -> None:
    for signal in range(len(rows)):
        for index in range(width):
            rows[signal, index] = 0.0


@subroutine
def chance_at(rows: Chances, index: int) -> float:
    total = 0.0
    for signal in range(len(rows)):
        total += rows[signal, index]
    return total


@subroutine
def _shift_left(source: Chances, skip: int, target: Chances, width: int) -> None:
    for signal in range(len(source)):
        row = source[signal, skip:]
        out = target[signal]
        for index in range(width):
            out[index] = row[index]


@subroutine
def start(layout: Layout, work: Workspace, state: NDArray[np.int32], signal: Chances) -> Window:
    """The window at the moment of ordering, when z is sure. It also fills in `work.ends`."""
    older = 0
    for place in range(layout.backlog_at - 1, -1, -1):
        work.ends[place] = -older
        older += state[place]
    for row in range(len(work.rows)):
        work.rows[row, 0] = len(work.rows) == 1 or row == signal[0]
    return Window(state[layout.backlog_at] - older, i64(1))


@subroutine
def _spread_by_last_demand(row: Chances, pmf: Chances, least: int, out: Chances, width: int) -> None:
    """Each demand leads to a signal of its own."""
    chance = 0.0
    for value in row:
        chance += value
    for index in range(min(len(pmf), width)):
        if chance * pmf[index] > NO_CHANCE:
            add_scaled(out[least + index, index:], pmf[index], row, min(len(row), width - index))


@subroutine
def _spread_by_regime(row: Chances, next_regimes: Chances, out: Chances, width: int) -> None:
    while width > 0 and row[width - 1] == 0:
        width -= 1
    for following in range(len(next_regimes) if width else 0):
        add_scaled(out[following], next_regimes[following], row, width)


@subroutine
def meet_demand(law: Law, work: Workspace, signal: Chances, phase: int, ahead: int, window: Window, end: int) -> Window:
    """Add the demand that lies `ahead` periods off to z, forgetting the chances of z >= `end`."""
    rows = work.rows
    signals = len(rows)
    first = min(ahead, len(law.pmfs) - 1) if law.form == ANNOUNCED else (phase + ahead) * signals % len(law.pmfs)
    least, most = law.least[first], law.most[first]
    if law.form == FORECAST:
        mean = signal[ahead] if ahead < len(signal) else law.level
        least, most = _normal_pmf(mean, law.spreads[min(ahead, len(law.spreads) - 1)], law.top, work.pmf)
    announced = int(signal[ahead]) if law.form == ANNOUNCED and ahead < len(signal) else 0
    low = window.low + least + announced
    width = max(min(window.width + most - least, end - low), 0)
    if width > rows.shape[1]:
        return Window(low, i64(NO_ROOM))

    met = work.spare
    _clear(met, in_blocks(width))
    for now in range(signals):
        row = rows[now, : window.width]
        pmf = work.pmf[: most - least + 1] if law.form == FORECAST else law.pmfs[first + now, least : most + 1]
        if law.form == LAST_DEMAND:
            _spread_by_last_demand(row, pmf, least, met, width)
        else:
            short, long = (row, pmf) if len(row) < len(pmf) else (pmf, row)
            _convolve(short, long, work.padded, met[now], width)
    if law.form == REGIMES:
        _clear(rows, width)
        for now in range(signals):
            _spread_by_regime(met[now], law.mixing[now], rows, width)
        met = rows

    skip = i64(0)
    while width > 0 and chance_at(met, width - 1) < NO_CHANCE:
        width -= 1
    while skip < width and chance_at(met, skip) < NO_CHANCE:
        skip += 1
    _shift_left(met, skip, rows, width - skip)
    return Window(low + skip, width - skip)


@summation
def _sum_of(row: Chances, start: int, stop: int) -> float:
    total = 0.0
    for index in range(u64(start), u64(stop)):
        total += row[index]
    return total


@subroutine
def clamp(rows: Chances, window: Window, floor: int, ceiling: int) -> Window:
    """Move the chances below `floor` up to it, and those above `ceiling` down."""
    last = min(max(ceiling - window.low, 0), window.width - 1)
    first = min(max(floor - window.low, 0), last)
    for signal in range(len(rows)):
        row = rows[signal]
        row[last] = _sum_of(row, last, window.width)
        row[first] = _sum_of(row, i64(0), first + 1)
    if first > 0:
        _shift_left(rows, first, rows, last + 1 - first)
    return Window(min(max(window.low, floor), ceiling), last + 1 - first)


@subroutine
def excess(rows: Chances, window: Window, level: int, most: int) -> float:
    """The mean of (z - `level`)+, counting at most `most`."""
    total = 0.0
    for signal in range(len(rows)):
        for index in range(max(level + 1 - window.low, 0), window.width):
            total += rows[signal, index] * min(window.low + index - level, most)
    return total
