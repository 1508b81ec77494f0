"""Means, ratios and tail risk of independent samples, each with an interval."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import NDArray

Sample = NDArray[np.float64]
CHUNK = 2**16  # samples that are copied at once
LEAST_IN_TAIL = 5  # samples; the mean of fewer gets no interval


@dataclass(frozen=True)
class Estimate:
    """A figure and its confidence interval. With too few samples there is only the figure.

    Attributes
    ----------
    mean : float
        The figure.
    stderr : float or None
        Its standard error.
    low, high : float or None
        The ends of the interval, at the scenario's `run.confidence`.
    """

    mean: float
    stderr: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def half_width(self) -> float | None:
        """Half the length of the interval, if there is one."""
        if self.low is None or self.high is None:
            return None
        return (self.high - self.low) / 2

    def to_dict(self) -> dict[str, float | None]:
        """The four attributes, as JSON holds them."""
        return asdict(self)


def bounded(estimate: Estimate, least: float = 0.0, most: float = math.inf) -> Estimate:
    """The estimate with its interval cut to the values that its measure can take."""
    if estimate.low is None or estimate.high is None:
        return estimate
    # Rounding can leave the mean itself just outside.
    low = max(estimate.low, min(least, estimate.mean))
    high = min(estimate.high, max(most, estimate.mean))
    return replace(estimate, low=float(low), high=float(high))


def t_factor(confidence: float, samples: int) -> float:
    """The standard errors on each side of a mean: the (1 + confidence) / 2 point of Student's t(samples - 1)."""
    from scipy.special import stdtrit

    return float(stdtrit(samples - 1, (1 + confidence) / 2))


def t_interval(mean: float, squares: float, samples: int, confidence: float) -> Estimate:
    """Student's interval, mean ± t sqrt(squares / (n (n - 1))), from the sum of squared deviations of n samples."""
    if samples < 2:
        return Estimate(float(mean))
    stderr = math.sqrt(max(squares, 0.0) / (samples - 1) / samples)
    if stderr <= 1e-14 * abs(mean) / math.sqrt(samples):  # it is only rounding
        stderr = 0.0
    margin = t_factor(confidence, samples) * stderr
    return Estimate(float(mean), stderr, float(mean - margin), float(mean + margin))


def mean_of(sample: Sample, confidence: float, less: Sample | None = None) -> Estimate:
    """The mean with Student's interval; with `less`, that of the paired differences."""
    means = RunningMeans(1)
    for start in range(0, len(sample), CHUNK):
        chunk = slice(start, start + CHUNK)
        values = sample[None, chunk].astype(float)  # a copy, which `add` overwrites
        if less is not None:
            values -= less[chunk]
        means.add(values)
    return means.mean(0, confidence)


def quantile_of(sample: Sample, share: float, confidence: float) -> Estimate:
    """The `share` point of a sample, with an interval that holds for any distribution.

    The number of samples below the true point is Binomial(n, share). So the interval lies between the order
    statistics whose ranks are that law's (1 - confidence) / 2 and (1 + confidence) / 2 points, as in SciPy's
    `quantile_test`.
    """
    from scipy.special import bdtrik, ndtri

    count = len(sample)
    middle = max(math.ceil(share * count) - 1, 0)
    outside = (1 - confidence) / 2
    if max(share, 1 - share) ** count > outside:  # even the outermost sample is too likely to fall short
        return Estimate(float(np.partition(sample, middle)[middle]))
    lowest = math.floor(bdtrik(outside, count, share))
    highest = min(math.ceil(bdtrik(1 - outside, count, share)), count - 1)
    ranks = [lowest, middle, highest]
    low, value, high = np.partition(sample, ranks)[ranks].tolist()
    return Estimate(value, (high - low) / (2 * float(ndtri(1 - outside))), low, high)


def worst_mean_of(sample: Sample, share: float, confidence: float) -> Estimate | None:
    """The mean of the highest `share` of a sample: its conditional value at risk.

    With q the 1 - share point, that is q + E[max(X - q, 0)] / share (Rockafellar and Uryasev, 2000). An error in q
    changes this only to second order, so the interval is Student's, on the excess.
    """
    count = len(sample)
    if count * share < 1:
        return None
    rank = math.ceil((1 - share) * count - 1e-9) - 1
    tail = np.partition(sample, rank)[rank:]
    excess = (tail - tail[0]) / share  # zero for the rest of the sample
    mean_excess = excess.sum() / count
    squares = float(np.square(excess).sum()) - count * mean_excess**2
    estimate = t_interval(tail[0] + mean_excess, squares, count, confidence)
    if count * share < LEAST_IN_TAIL:
        return Estimate(estimate.mean)
    return estimate


def unseen_chance(trials: int, confidence: float) -> float:
    """The largest chance p of an event that independent trials can all miss: (1 - p)^trials = 1 - confidence."""
    return -math.expm1(math.log(1 - confidence) / trials)


class RunningMeans:
    """The means of some quantities and the sums of products of their deviations, gathered a chunk at a time.

    Samples of sizes n and m, whose means differ by dx and dy, have together the sum of their own two sums of
    products plus dx dy n m / (n + m).

    Parameters
    ----------
    quantities : int
        How many each sample has.
    ratios : sequence of (int, int)
        The pairs of quantities that `ratio` or `difference` will be asked for.
    """

    def __init__(self, quantities: int, ratios: Sequence[tuple[int, int]] = ()) -> None:
        self._pairs = [*((index, index) for index in range(quantities)), *ratios]
        self._products = np.zeros(len(self._pairs))
        self.count = 0
        self.means = np.zeros(quantities)

    def add(self, chunk: NDArray[np.float64]) -> None:
        """Take in more samples. `chunk` is by [quantity, sample], and is overwritten."""
        count = chunk.shape[1]
        means = chunk.mean(axis=1)
        chunk -= means[:, None]
        shift = means - self.means
        share = count / (self.count + count)
        for index, (first, second) in enumerate(self._pairs):
            between = shift[first] * shift[second] * self.count * share
            self._products[index] += np.einsum("i,i", chunk[first], chunk[second]) + between
        self.means += shift * share
        self.count += count

    def mean(self, quantity: int, confidence: float, scale: float = 1.0) -> Estimate:
        """The mean of `scale` times a quantity."""
        return t_interval(scale * self.means[quantity], scale**2 * self._products[quantity], self.count, confidence)

    def difference(self, first: int, second: int, confidence: float, scale: float) -> Estimate:
        """The mean of `scale` times one quantity, less another. The two must be a pair of `ratios`."""
        together = self._products[self._pairs.index((first, second))]
        squares = scale**2 * self._products[first] - 2 * scale * together + self._products[second]
        if squares <= 1e-13 * self._products[second]:  # it is only rounding
            squares = 0.0
        return t_interval(scale * self.means[first] - self.means[second], squares, self.count, confidence)

    def ratio(self, top: int, bottom: int, confidence: float) -> Estimate | None:
        """A ratio of totals, r = mean(X) / mean(Y). By the delta method, its error is that of (X - r Y) / mean(Y)."""
        if self.means[bottom] == 0:
            return None
        ratio = self.means[top] / self.means[bottom]
        together = self._products[self._pairs.index((top, bottom))]
        squares = self._products[top] - 2 * ratio * together + ratio**2 * self._products[bottom]
        if squares <= 1e-13 * self._products[top]:  # it is only rounding
            squares = 0.0
        return t_interval(ratio, squares / self.means[bottom] ** 2, self.count, confidence)
