"""Intervals from one path, by a circular block bootstrap."""

import math
from dataclasses import replace

import numpy as np

from ....support.dates import WEEK
from .estimates import Estimate, Sample, t_factor, unseen_chance

RESAMPLES = 2_000  # the standard error is then known to under 2%
WANTED_BLOCKS = 8  # blocks are shortened until a path holds this many
LEAST_BLOCKS = 3  # with fewer there is no interval


class BlockBootstrap:
    """Resamples blocks of days that wrap round the path's end (Politis and Romano, 1992).

    With T the total deviation from the mean in k blocks of b days, the mean of n days has the variance
    Var(T) / (k b (n - b)). It is n - b and not n since blocks vary about the path's own mean. Every series meets
    the same blocks, so differences are paired.

    Parameters
    ----------
    days : int
        The length of the path.
    memory : int
        Roughly the days for which one day's events go on mattering.
    confidence : float
        The level of the intervals.
    seed : int
        For the choice of blocks.

    Attributes
    ----------
    blocks : int
        How many fit in the path.
    length : int or None
        The days in a block; None if the path is too short for intervals.
    """

    def __init__(self, days: int, memory: int, confidence: float, seed: int) -> None:
        # Whole weeks, so that the weekday pattern does not pass for noise.
        wanted_weeks = math.ceil(max(2 * memory, days ** (1 / 3)) / WEEK)
        length = WEEK * max(min(wanted_weeks, days // (WEEK * WANTED_BLOCKS)), 1)
        self.blocks = days // length
        self.length = length if self.blocks >= LEAST_BLOCKS else None
        self._days = days
        self._memory = memory
        self._confidence = confidence
        self._starts = np.random.default_rng(seed).integers(days, size=(RESAMPLES, self.blocks))

    def mean(self, daily: Sample) -> Estimate:
        """The mean of a value for each day."""
        mean = float(daily.mean())
        if self.length is None:
            return Estimate(mean)
        deviations = daily - mean
        running = np.cumsum(np.concatenate([[0], deviations, deviations[: self.length - 1]]))
        block_totals = running[self.length :] - running[: -self.length]
        totals = block_totals[self._starts].sum(axis=1)
        variance = totals.var() / (self.blocks * self.length) / (self._days - self.length)
        stderr = math.sqrt(variance)
        if stderr <= 1e-12 * abs(mean):  # it is only rounding
            stderr = 0.0
        margin = t_factor(self._confidence, self.blocks) * stderr
        return Estimate(mean, stderr, mean - margin, mean + margin)

    def share(self, part: Sample, whole: Sample) -> Estimate | None:
        """A ratio of totals, with its error by the delta method. None if the whole is zero."""
        if not whole.any():
            return None
        share = float(part.sum() / whole.sum())
        error = self.mean((part - share * whole) / whole.mean())
        if error.half_width is None:
            return Estimate(share)
        margin = error.half_width
        if share in (0, 1):
            margin = unseen_chance(max(self._days // self._memory, 1), self._confidence)
        return replace(error, mean=share, low=max(share - margin, 0.0), high=min(share + margin, 1.0))
