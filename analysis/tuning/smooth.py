"""Searches over real numbers, for a loss that is smooth from afar and may be a staircase from close by."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...simulator.streams import SCALE, Purpose, Source, Streams

Vector = NDArray[np.float64]
Loss = Callable[[Vector], float]

LEAST_BEND = 0.1  # times the largest curvature: measured ones are noisy, and some are nil
STEP_SHARES = (0.5, 0.9, 1.4)
LONGEST_STEP = 6  # probes

# Of differential evolution (Storn and Price's DE/best/1/bin).
MUTATION = (0.5, 1.0)
CROSSOVER = 0.7


class Uniforms:
    """Call it for so many uniform numbers, new each time."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._calls = 0

    def __call__(self, count: int) -> Vector:
        self._calls += 1
        return Streams(self._seed, range(count), Purpose.TUNING).draws(Source.SEARCH, self._calls, 1)[0] / SCALE


def newton_step(loss: Loss, point: Vector, probe: float) -> Vector:
    """A better point, or the same. The axes must act nearly independently.

    Probes either way along each give its slope g and its curvature h. The step is a multiple of -g / h.
    """
    steps = probe * np.eye(len(point))
    up = np.array([loss(point + step) for step in steps])
    down = np.array([loss(point - step) for step in steps])
    candidates = [point, point + steps[up.argmin()], point - steps[down.argmin()]]
    bends = np.abs(up + down - 2 * loss(point))
    if bends.max() > 0:
        step = -probe * (up - down) / 2 / np.maximum(bends, LEAST_BEND * bends.max())
        step /= max(np.abs(step).max() / (LONGEST_STEP * probe), 1)
        candidates += [point + share * step for share in STEP_SHARES]
    return min(candidates, key=loss)


def evolve(loss: Loss, members: Vector, generations: int, draw: Uniforms) -> Vector:
    """The best that differential evolution makes of the rows of `members`."""
    members = members.copy()
    count, size = members.shape
    losses = np.array([loss(member) for member in members])
    for _ in range(generations):
        draws = draw(count * (size + 4)).reshape(count, size + 4)
        for index, (first, second, always, strength, *crossing) in enumerate(draws):
            one = int(first * count)
            another = (one + 1 + int(second * (count - 1))) % count
            mutant = members[losses.argmin()] + np.interp(strength, (0, 1), MUTATION) * (
                members[one] - members[another]
            )
            is_taken = np.array(crossing) < CROSSOVER
            is_taken[int(always * size)] = True
            trial = np.where(is_taken, mutant, members[index])
            trial_loss = loss(trial)
            if trial_loss <= losses[index]:
                members[index] = trial
                losses[index] = trial_loss
    return members[losses.argmin()]
