"""How far the standard stress cases go, and what they do to a distribution. Each demand says how it takes them."""

import math
from collections.abc import Callable

import numpy as np

from ...support.errors import InputError
from .pmf import Chances, moments_of, stacked

WIDER_SD = 1.5  # times, where demand has a key for its spread
FURTHEST_STRETCH = 1000  # times: what this can't add to the spread, no further stretch would
STAYING = 0.95  # the chance that a spell goes on, so one lasts twenty periods

Change = Callable[[Chances], Chances]


def scaled(pmf: Chances, factor: float) -> Chances:
    """Each value times `factor`, shared between its two whole neighbours so that the mean scales exactly."""
    return _moved(pmf, factor * np.arange(len(pmf), dtype=np.float64))


def stretched(pmf: Chances, factor: float) -> Chances:
    """The distribution with the same mean and `factor` times the sd: its values move apart, and stop at zero."""
    from scipy.optimize import brentq

    mean, variance = moments_of(pmf)
    if np.count_nonzero(pmf) == 1:
        return pmf
    values = np.flatnonzero(pmf)
    chances = pmf[values]

    def by(stretch: float) -> Chances:
        places = mean + stretch * (values - mean)
        # Values that stop at zero would raise the mean, so all move down by the largest shift that a top part needs.
        shift = np.max((np.cumsum((chances * places)[::-1]) - mean) / np.cumsum(chances[::-1]))
        return _moved(chances, np.maximum(places - shift, 0))

    def excess(stretch: float) -> float:
        return moments_of(by(stretch)).variance - factor**2 * variance

    widest = factor
    while excess(widest) < 0 and widest < FURTHEST_STRETCH:
        widest *= 2
    if not excess(0) <= 0 <= excess(widest):
        raise InputError(f"a demand of whole units with this mean can't be stretched to {factor:g} times its sd")
    return by(brentq(excess, 0, widest))


def _moved(pmf: Chances, places: Chances) -> Chances:
    """Each chance goes to its place, or is shared between the whole numbers on both sides of it."""
    below, share = np.divmod(places, 1)
    values = np.append(below, below + 1).astype(int)
    chances = np.append(pmf * (1 - share), pmf * share)
    return np.bincount(values, chances).astype(float)


def _mixed(*parts: tuple[float, Chances]) -> Chances:
    """A mixture of distributions, each given after its weight."""
    weights, members = zip(*parts, strict=True)
    return (np.array(weights)[:, None] * stacked(members)).sum(axis=0)


def leaning(pmf: Chances, upper: float) -> Chances:
    """The distribution with weight `upper` on its upper half."""
    cdf = np.append(0, np.cumsum(pmf))
    return 2 * (upper * np.diff(np.maximum(cdf, 0.5)) + (1 - upper) * np.diff(np.minimum(cdf, 0.5)))


def spread_out(pmf: Chances) -> Chances:
    """Half of the periods are two fifths lower, and the others as much higher."""
    return _mixed((0.5, scaled(pmf, 0.6)), (0.5, scaled(pmf, 1.4)))


def surging(pmf: Chances) -> Chances:
    """One period in twenty doubles."""
    return _mixed((0.95, pmf), (0.05, scaled(pmf, 2)))


def scaled_max(top: int | None, factor: float) -> int | None:
    """A demand's `max`, if it has one, once its spread is `factor` times as wide."""
    if top is None:
        return None
    return math.ceil(top * factor)
