"""What true demand might be, when all that is known is an estimate from a short history.

A sample is drawn from the estimate and estimated again. Its error is then taken the other way: if a sample's variance
comes out at half of the truth, the truth may as well be twice what the history showed. Errors are mirrored on a scale
on which their size hardly depends on the truth (the basic bootstrap, after a variance-stabilising transformation).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support import limits
from ...support.likelihood import Values
from ..effort import MICROSECOND, MILLISECOND, NANOSECOND, affordable
from ..streams import SCALE, Source, Streams
from .estimators import LEAST_SD, Autoregression, GroupMoments, Sales
from .pmf import check_table_size
from .sampler import Sampler

MOST_MIRRORED = 25.0  # times the variance: a sample with hardly any would give no end of it
ROUNDS = 2
WIDEST_TABLE = 2_000  # values; larger demand is drawn in steps of several units
NARROWEST_TABLE = 1_024  # a sampler takes as much room for fewer values
SDS_IN_A_TABLE = 7
TAILS_IN_A_TABLE = 16  # a count's tail falls by a factor of e within about variance / mean units

FITTING = 2 * MILLISECOND  # an autoregression
FITTING_A_PERIOD = 4 * MICROSECOND
FITTING_BUDGET = 400 * MILLISECOND
FEWEST_FITS = 59

Members = NDArray[np.int32]  # for each replication, the alternative that it meets
Stretches = Callable[[int, int], tuple[NDArray[np.int32], NDArray[Any]]]


class Alternatives(ABC):
    """Some demands with one form of signal. The first is the estimate itself.

    `means` has each one's mean demand a period, and `effort` is that of drawing a period, beyond the usual.
    """

    means: Values
    largest = limits.DEMAND
    effort = 0.0

    @abstractmethod
    def follow(self, streams: Streams, signal: NDArray[Any], members: Members) -> Stretches:
        """As `Demand.follow`, where each replication has a demand of its own."""


def corrected_means(means: Values, again: Values, wanted: Values) -> Values:
    """The means whose samples would give `wanted`, where these gave `again`. Errors are those of square roots."""
    return np.maximum(np.sqrt(means) + np.sqrt(wanted) - np.sqrt(again), 0) ** 2


def mirrored_spreads(again: Values) -> Values:
    """On the scale of logs. Both are multiples of the estimate's variance."""
    return 1 / np.maximum(again, 1 / MOST_MIRRORED)


class _Tabled(Alternatives):
    """Independent periods. `chances` is by [alternative, phase, column], and `units` by [phase, column]."""

    effort = 15 * NANOSECOND

    def __init__(self, chances: Values, units: NDArray[Any]) -> None:
        self._units = np.minimum(units, limits.DEMAND).astype(np.int32)
        self._sampler = Sampler(chances.reshape(-1, units.shape[1]))
        self.means = ((chances * units).sum(axis=2) / chances.sum(axis=2)).mean(axis=1)
        self.largest = int(self._units.max())

    def follow(self, streams: Streams, signal: NDArray[Any], members: Members) -> Stretches:
        season, width = self._units.shape

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], NDArray[Any]]:
            phases = (np.arange(first - 1, first - 1 + periods) % season).astype(np.int32)[:, None]
            columns = self._sampler.from_rows(streams.draws(Source.DEMAND, first, periods), members * season + phases)
            return self._units.take(columns + phases * width), np.zeros((periods + 1, 0, len(streams)), np.int32)

        return next_stretch


def by_frequencies(by_phase: Values, samples: NDArray[np.int32]) -> Alternatives:
    """Each value is as likely as it was frequent in a sample. `samples` is by [period, sample]."""
    season = len(by_phase)
    count = samples.shape[1]
    units = np.unique(samples)
    check_table_size((count + 1) * season, max(len(units), NARROWEST_TABLE))
    chances = np.zeros((count + 1, season, len(units)))
    phases = np.arange(len(samples))[:, None] % season
    np.add.at(chances, (np.arange(1, count + 1), phases, np.searchsorted(units, samples)), 1)
    chances[0] = by_phase[:, units]
    return _Tabled(chances, np.tile(units, (season, 1)))


class CountLaw(NamedTuple):
    """A Poisson or a negative binomial."""

    mean: float
    ratio: float  # of the variance to the mean
    is_poisson: bool


def by_moments(laws: Sequence[CountLaw], streams: Streams, periods: int, spread: float | None) -> Alternatives:
    """Each period of the season has its mean estimated, and all have one factor on their variance.

    Poissons keep their variance at their mean, unless `spread` says what the history showed. A count's errors grow
    with its variance, so each alternative then draws the same sample itself, and is corrected once more.
    """
    means = np.array([law.mean for law in laws])
    ratios = np.array([law.ratio for law in laws])
    shown = ratios if spread is None else ratios * spread
    is_held = spread is None and all(law.is_poisson for law in laws)
    other_means = means[None]
    other_ratios = shown[None]
    for _ in range(ROUNDS):
        members = np.arange(len(streams), dtype=np.int32) % len(other_means)
        samples, _ = _counts(other_means, other_ratios).follow(streams, np.zeros(0), members)(1, periods)
        again = GroupMoments.by_phase(samples, len(laws))
        other_means = corrected_means(other_means, again.means, wanted=means)
        factors = np.ones(len(streams))
        if not is_held:
            factors = mirrored_spreads(again.spread(again.means * shown))
        other_ratios = np.minimum(other_ratios * factors[:, None], MOST_MIRRORED * shown)
    return _counts(np.vstack([means, other_means]), np.vstack([ratios, other_ratios]))


def _counts(means: Values, ratios: Values) -> _Tabled:
    """Counts with these means and ratios of variance to mean, by [alternative, phase].

    They are Katz's family, which runs from the binomial through the Poisson to the negative binomial:
    P(k + 1) / P(k) = (mean + (ratio - 1) k) / (ratio (k + 1)).
    """
    tops = (means + SDS_IN_A_TABLE * np.sqrt(means * ratios) + TAILS_IN_A_TABLE * ratios).max(axis=0)
    steps = np.ceil(tops / WIDEST_TABLE).clip(1)
    columns = np.arange(np.ceil((tops / steps).max()) + 2)
    check_table_size(means.size, max(len(columns), NARROWEST_TABLE))
    means = (means / steps)[..., None]
    ratios = (ratios / steps)[..., None]
    ratios = np.maximum(ratios, (1 - means).clip(1e-6))  # a rare count can't vary less than a coin does
    rises = (means + (ratios - 1) * columns[:-1]) / (ratios * columns[1:])
    logs = np.insert(np.log(rises.clip(1e-300)).cumsum(axis=2), 0, 0, axis=2)
    return _Tabled(np.exp(logs - logs.max(axis=2, keepdims=True)), np.outer(steps, columns))


class _Leaning(Alternatives):
    """Autoregressive demands, cut at `top`."""

    effort = 60 * NANOSECOND

    def __init__(self, means: Values, sds: Values, correlations: Values, top: int) -> None:
        self.means = means
        self.largest = top
        self._correlations = correlations
        self._noise_sds = sds * np.sqrt(1 - correlations**2)

    def follow(self, streams: Streams, signal: NDArray[Any], members: Members) -> Stretches:
        from scipy.special import ndtri

        last = signal[0]
        leans = self._correlations[members]

        def next_stretch(first: int, periods: int) -> tuple[NDArray[np.int32], NDArray[Any]]:
            nonlocal last
            noise = ndtri((streams.draws(Source.DEMAND, first, periods) + 0.5) / SCALE) * self._noise_sds[members]
            fresh = noise + self.means[members] * (1 - leans) + 0.5
            path = np.empty((periods + 1, len(streams)), np.int32)
            path[0] = last
            for period in range(periods):
                path[period + 1] = (fresh[period] + leans * path[period]).clip(0, self.largest)
            last = path[-1]
            return path[1:], path[:, None, :]

        return next_stretch


def by_autoregression(law: Autoregression, samples: NDArray[np.int32], top: int) -> Alternatives:
    """The sd is mirrored on the scale of logs, and the correlation on Fisher's. `samples` is by [period, sample]."""
    never_sold_out = np.zeros(len(samples), bool)
    fits = [law]
    count = affordable(FITTING_BUDGET, FITTING + FITTING_A_PERIOD * len(samples), least=FEWEST_FITS)
    for sample in samples.T[:count].astype(float):
        fits.append(Autoregression.of(Sales(sample, never_sold_out), np.append(np.nan, sample[:-1])))
    means, sds, correlations = np.array([(fit.mean, fit.sd, fit.correlation) for fit in fits]).T
    stretches = np.sqrt(mirrored_spreads((sds.clip(LEAST_SD) / max(law.sd, LEAST_SD)) ** 2))
    return _Leaning(
        means=(law.mean - (means - law.mean) * stretches).clip(0),
        sds=law.sd * stretches,
        correlations=np.tanh(2 * np.arctanh(law.correlation) - np.arctanh(correlations)),
        top=top,
    )
