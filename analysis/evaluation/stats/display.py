"""Estimates as text, with as many digits as their intervals deserve."""

import math

from .estimates import Estimate

MOST_DECIMALS = 9


def decimals_for(estimate: Estimate) -> int:
    """Enough decimals for two digits of the margin, or for five of a figure that has none."""
    size = estimate.half_width or abs(estimate.mean) / 1000
    if not size:
        return 0
    return min(max(1 - math.floor(math.log10(size)), 0), MOST_DECIMALS)


def rounded(value: float, decimals: int, sign: str = "") -> str:
    """With commas, and never a minus zero. A `sign` of "+" marks positive values too."""
    return f"{round(value, decimals) + 0.0:{sign},.{decimals}f}"


def rounded_down(bound: float) -> str:
    """To five digits, and so that a lower bound stays one."""
    decimals = decimals_for(Estimate(bound))
    return rounded(math.floor(bound * 10**decimals) / 10**decimals, decimals)


def with_margin(estimate: Estimate, decimals: int | None = None, sign: str = "") -> str:
    """As in "26.82 ± 0.21"; or as in "0.3 (0.0 to 0.9)", for an interval that was cut at one end."""
    if decimals is None:
        decimals = decimals_for(estimate)
    text = rounded(estimate.mean, decimals, sign)
    if estimate.low is None or estimate.high is None:
        return text
    below = estimate.mean - estimate.low
    above = estimate.high - estimate.mean
    if abs(above - below) > 1e-6 * (above + below) + 1e-12 * abs(estimate.mean):
        return f"{text} ({rounded(estimate.low, decimals)} to {rounded(estimate.high, decimals)})"
    return f"{text} ± {rounded((estimate.high - estimate.low) / 2, decimals)}"


def percent(estimate: Estimate) -> str:
    """A rate, to the first digit that is in doubt."""
    doubt = 100 * (estimate.half_width or 0.001)
    decimals = min(max(-math.floor(math.log10(doubt)), 0), 2)
    return f"{100 * estimate.mean:.{decimals}f}%"
