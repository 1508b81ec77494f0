"""Amounts and rates as a recommendation's sentences and tables give them."""

from collections.abc import Callable

from ...scenarios.prices import Targets
from ..evaluation.stats.display import rounded
from ..evaluation.stats.doubt import Interval

MOST_RATE_DECIMALS = 6
ROUNDING = 1e-12


def amount(value: float) -> str:
    """Whole from 100 up, and to about three digits below that."""
    size = abs(value)
    return rounded(value, 0 if size >= 100 or size < 0.005 else 1 if size >= 10 else 2)


def rate(value: float, target: float | None = None) -> str:
    """In percent, with the decimals that it takes to tell it from 100%, and from a target that it differs from."""
    decimals = 2 if 0.999 < value < 1 - ROUNDING else 1
    if target is not None and abs(value - target) > ROUNDING:
        while decimals < MOST_RATE_DECIMALS and round(100 * value, decimals) == round(100 * target, decimals):
            decimals += 1
    if round(100 * value, decimals) == 100 and value < 1 - ROUNDING:
        return f">{100 - 10**-decimals:.{decimals}f}%"
    return f"{100 * value:.{decimals}f}%"


def between(interval: Interval, show: Callable[[float], str] = amount) -> str:
    """As in "120 to 450", or one figure if both ends read alike."""
    return " to ".join(dict.fromkeys([show(interval.low), show(interval.high)]))


def targets_in_words(targets: Targets) -> str:
    """As in "fill at least 99%, waste at most 5%"."""
    parts = [] if targets.fill_rate is None else [f"fill at least {100 * targets.fill_rate:g}%"]
    parts += [] if targets.waste_rate is None else [f"waste at most {100 * targets.waste_rate:g}%"]
    return ", ".join(parts)
