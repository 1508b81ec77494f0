"""Bounds on what chance can do to a sum of periods, each of whose laws is known once the ones before have passed.

A bound's *surprise* is minus the log of the chance that it leaves.
"""

import math

import numpy as np

from .demand_laws import Excess, Floats

STANDARD_ERRORS = 5  # a test at 95% would fail many correct runs
MOST_SURPRISE = -math.log(math.erfc(STANDARD_ERRORS / math.sqrt(2)) / 2)  # that of a normal beyond five: about 15
ROUNDING = 1e-9  # relative
EVALUATION_ERROR = 1e-6  # relative: exact evaluation may leave out a tenth of this share of the chance


def rounding_of(value: float) -> float:
    """How far floating point may leave a figure of this size."""
    return ROUNDING * (1 + abs(value))


def variance_of_sum(differences: Floats, variances: Floats) -> float:
    """Of a sum of differences from conditional means, which are uncorrelated: by the law, or as seen if that is more.

    The law's variance covers a rare cost that did not come, and the seen one a rare cost that did. With the larger,
    five standard errors fail a correct sample no more often for its being skewed.
    """
    return max(float(variances.sum()), float(np.square(differences).sum()))


def count_is_likely(count: int, expected: float) -> bool:
    """Chernoff's bound, both ways: k events where m are expected have a surprise of k log(k / m) - k + m."""
    if count == 0:
        return expected <= MOST_SURPRISE
    return expected > 0 and count * math.log(count / expected) - count + expected <= MOST_SURPRISE


def total_is_likely(units: Floats, law: Excess, largest: float) -> bool:
    """Whether these units add up to what their law allows. No period can bring more than `largest`.

    A miss t of either sign has a surprise of about t^2 / (2 variance). An excess also has Bennett's bound, which
    a few events that are too large break: (v / b^2) h(b t / v), with h(u) = (1 + u) log(1 + u) - u, b the largest,
    and v the sum of the mean squares.
    """
    differences = units - law.mean
    excess = float(differences.sum())
    miss = abs(excess) - len(units) * rounding_of(float(law.mean.mean()))
    if miss <= 0:
        return True
    if miss**2 > 2 * MOST_SURPRISE * variance_of_sum(differences, law.square - law.mean**2):
        return False
    if excess < 0:
        return True
    squares = float(law.square.sum())
    if squares <= 0 or largest <= 0:
        return False
    surprise = ((squares / largest + miss) * math.log1p(largest * miss / squares) - miss) / largest
    return surprise <= MOST_SURPRISE
