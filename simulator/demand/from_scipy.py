"""A distribution of scipy.stats as chances on the whole numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...support import limits
from ...support.errors import InputError
from .pmf import DEFAULT_CUT, Chances, Tail, from_tail

USUAL_SHARE = 0.99  # of periods
LONGEST_TAIL = 200  # times the demand that those stay within
SHORT_TABLE = 50_000  # values, with which a comparison still takes seconds


def is_scipy_distribution(value: Any) -> bool:
    """Whether it is one, or a table that has one as its `kind`."""
    if isinstance(value, Mapping):
        value = value.get("kind")
    return type(value).__module__.startswith("scipy.") or callable(getattr(value, "support", None))


def chances_of(law: Any, top: int | None) -> Chances:
    """A continuous law is rounded to the nearest unit, and below zero counts as zero. Mass above `top` joins it."""
    try:
        low, high = law.support()
        above = _tail_of(law, low)
    except (AttributeError, TypeError):
        raise InputError("a scipy.stats demand must have its parameters, as in poisson(4)") from None
    is_bounded = high <= limits.DEMAND
    if top is None and not is_bounded:
        _check_tail_ends(above)
    return from_tail(above, top, bounded=is_bounded)


def _tail_of(law: Any, low: float) -> Tail:
    survival = law.sf if hasattr(law, "sf") else law.ccdf
    if np.ndim(low) or np.isnan(low):
        raise InputError("a scipy.stats demand needs one valid value for each of its parameters")
    middle = law.median()
    if not (hasattr(law, "pmf") and law.pmf(middle) > 0):
        return lambda units: survival(units + 0.5)
    if low < 0:
        raise InputError(f"a demand can't be below zero, but this distribution starts at {low}")

    def above(units: Any) -> Chances:
        """From one value of `survival`, since SciPy may add up the whole head for each."""
        if len(units) < 2:
            return survival(units)
        chances = np.append(law.pmf(units[1:]), survival(units[-1]))
        tail = chances[::-1].cumsum()[::-1]
        if abs(tail[0] + law.pmf(0) - 1) > 1e-6:
            raise InputError("a discrete scipy.stats demand must be on whole numbers")
        return tail

    return above


def _check_tail_ends(above: Tail) -> None:
    """Refuse a tail so long that results would turn on where it is cut, and every table would be slow."""
    usual = 1
    while usual < limits.DEMAND and above(np.array([usual]))[0] > 1 - USUAL_SHARE:
        usual *= 2
    far = min(max(LONGEST_TAIL * usual, SHORT_TABLE), limits.DEMAND)
    chance = above(np.array([far]))[0]
    if chance >= DEFAULT_CUT:
        raise InputError(
            f"this distribution's tail is too long: demand passes {far:,} with a chance of {chance:.2g}. "
            'Give the largest demand that can happen, as in {"kind": distribution, "max": 500}'
        )
