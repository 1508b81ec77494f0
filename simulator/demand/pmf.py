"""Distributions on the whole numbers, as arrays of chances from zero up."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support import limits
from ...support.errors import DemandLimitError, InputError

Chances = NDArray[np.float64]
Tail = Callable[[NDArray[Any]], NDArray[np.float64]]

DEFAULT_CUT = 1e-9
SDS_TO_THE_CUT = 6.2  # a normal has less than that beyond this
BELOW_ROUNDING = 1e-17  # adds nothing to a sum of chances
ORDINARY_SKEW = 8.0  # at most; an exponential has 2
SHORT_TAIL = 20  # units: demand that stays below this is skewed only by being rare


class Moments(NamedTuple):
    """Of one period's demand in the long run."""

    mean: float
    variance: float


def from_tail(above: Tail, top: int | None, bounded: bool = False) -> Chances:
    """The distribution with P(D > k) = `above(k)`. Mass beyond `top` or the default cut joins the last value."""
    cut = DEFAULT_CUT if top is None and not bounded else BELOW_ROUNDING
    last = limits.DEMAND if top is None else top
    if top is None and not above(np.array([last]))[0] < DEFAULT_CUT:
        raise DemandLimitError(
            f"demand can pass the limit of {limits.DEMAND:,} a period", "count in larger units, or set `max`"
        )
    end = 16
    while end < last and above(np.array([end]))[0] >= cut:
        end *= 2
    tail = above(np.arange(min(end, last)))
    if not np.isfinite(tail).all():
        raise InputError("these figures are too extreme to give a distribution")
    return np.maximum(-np.diff(np.concatenate([[1.0], tail[tail >= cut], [0.0]])), 0.0)


def capped(pmf: Chances, top: int | None) -> Chances:
    if top is not None and top + 1 < len(pmf):
        pmf = np.append(pmf[:top], pmf[top:].sum())
    return np.trim_zeros(pmf / pmf.sum(), "b")


def rounded_normal(mean: float, sd: float, top: int | None) -> Chances:
    from scipy.special import ndtr

    if sd == 0:
        return from_tail(lambda k: (mean >= k + 0.5).astype(float), top)
    return from_tail(lambda k: ndtr((mean - k - 0.5) / sd), top)


def stacked(pmfs: Sequence[Chances]) -> NDArray[np.float64]:
    """One distribution a row."""
    width = max(map(len, pmfs))
    check_table_size(len(pmfs), width)
    table = np.zeros((len(pmfs), width))
    for row, pmf in zip(table, pmfs, strict=True):
        row[: len(pmf)] = pmf
    return table


def check_table_size(distributions: int, width: int) -> None:
    if distributions * width > limits.DEMAND_TABLE_CELLS:
        raise DemandLimitError(
            f"{distributions:,} distributions of up to {width - 1:,} units pass the limit of "
            f"{limits.DEMAND_TABLE_CELLS:,} chances in all",
            "count in larger units",
        )


def moments_of(pmf: Chances) -> Moments:
    values = np.arange(len(pmf))
    mean = float((pmf * values).sum())
    return Moments(mean, float((pmf * (values - mean) ** 2).sum()))


def tail_skew(pmf: Chances, draws: int) -> float:
    """The skewness of the mean of so many draws, or zero if the tail is an ordinary one."""
    mean, variance = moments_of(pmf)
    third_moment = float((pmf * (np.arange(len(pmf)) - mean) ** 3).sum())
    is_long = len(pmf) > SHORT_TAIL and third_moment > ORDINARY_SKEW * variance**1.5 > 0
    if not is_long:
        return 0.0
    return third_moment / variance**1.5 / draws**0.5


def added(first: Chances, second: Chances) -> Chances:
    """The distribution of the sum of two independent draws."""
    if len(first) * len(second) < 10**8:
        return np.convolve(first, second)
    from scipy.signal import fftconvolve

    return np.maximum(fftconvolve(first, second), 0.0)
