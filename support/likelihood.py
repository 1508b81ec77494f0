"""The most probable parameters, by Gauss and Newton's method with the outer product of the days' scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

NUDGE = 1e-5  # of a parameter, to find a slope
MOST_STEPS = 40
LONGEST_STEP = 1.5  # in any parameter: all are logs, log odds, or scaled alike
SETTLED = 0.1  # a gain in log likelihood that changes no forecast
STEP_SHARES = (1, 0.4, 0.15, 0.04)


class Normals(NamedTuple):
    """What is believed of each parameter before the data. One with no spread is held at its start."""

    centres: Values
    sds: Values


class Peak(NamedTuple):
    """The most probable parameters, and the log of their posterior density but for a constant."""

    point: Values
    height: float


def most_probable(log_chances: Callable[[Values], Values], start: Values, prior: Normals) -> Peak:
    """Maximise the sum of `log_chances`, which gives each day's log likelihood, plus the log of the prior.

    With S the days' slopes and P the prior's precision, a step is (S'S + P)^-1 times the whole slope.
    """
    free = np.flatnonzero(prior.sds > 0)
    precisions = prior.sds[free] ** -2.0

    def height_of(point: Values, daily: Values) -> float:
        return float(daily.sum() - precisions @ (point - prior.centres)[free] ** 2 / 2)

    point = start
    daily = log_chances(point)
    height = height_of(point, daily)
    directions = np.eye(len(start))[free]
    for _ in range(MOST_STEPS):
        slopes = (np.array([log_chances(point + NUDGE * direction) for direction in directions]) - daily) / NUDGE
        slope = slopes.sum(axis=1) - precisions * (point - prior.centres)[free]
        step = np.linalg.solve(np.einsum("id,jd->ij", slopes, slopes) + np.diag(precisions), slope)
        step *= min(LONGEST_STEP / (np.abs(step).max() + 1e-300), 1)
        for share in STEP_SHARES:
            tried = point + share * step @ directions
            tried_daily = log_chances(tried)
            gain = height_of(tried, tried_daily) - height
            if gain > 0:
                point = tried
                daily = tried_daily
                height += gain
                break
        if not gain > SETTLED:
            break
    return Peak(point, height)
