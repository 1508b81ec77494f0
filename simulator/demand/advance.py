"""Demand that is partly known ahead: announced orders, or forecasts that are revised."""

import math
from functools import cached_property, lru_cache, reduce
from itertools import accumulate
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...support import limits
from ...support.errors import InputError, TooLargeError
from ...support.settings import real, within
from ..effort import NANOSECOND
from ..streams import SCALE, Source, Streams
from . import pmf as pmfs
from .base import Demand, Entry, Moments, Outlook, Signals, numbered_entries
from .chain import Chain, check_chain_size
from .independent import Amount, Distribution, Units, as_distribution, distribution_list
from .variants import WIDER_SD, Change, scaled_max

FURTHEST_REVISION = 6.4  # standard deviations: no 32-bit draw gives more
EFFORT_PER_SD = 250 * NANOSECOND  # the mean of a rounded forecast is a sum over its tail


def _accumulated(signal: Signals, news: list[NDArray[Any]], start: float) -> tuple[NDArray[Any], Signals]:
    """Add `news[k]` to what is known of the period k ahead. Gives each period's final figure, and the signals."""
    known = np.empty((len(news[0]) + 1, *signal.shape), signal.dtype)
    known[0] = signal
    known[1:, -1] = start
    for ahead in range(len(news) - 1, 0, -1):
        known[1:, ahead - 1] = known[:-1, ahead] + news[ahead]
    return known[:-1, 0] + news[0], known


def _padded(values: tuple[float, ...], first_signal: Signals) -> Signals:
    if len(values) > len(first_signal):
        raise InputError(
            f"this demand looks {len(first_signal)} periods ahead, today included, not {len(values)}", "signal"
        )
    return np.concatenate([values, first_signal[len(values) :]]).astype(first_signal.dtype)


class Advance(Demand):
    """Demand that is announced ahead. Nothing is announced before period 1.

    Parameters
    ----------
    ahead : list of distributions
        After ordering in period t, `ahead[k]` is drawn, becomes known and adds to the demand of period t + k.
    """

    kind: ClassVar[str] = "advance"
    signal_name: ClassVar[str] = "the announced demand"
    ahead: Annotated[tuple[Distribution, ...], distribution_list(as_distribution)] = Field(
        max_length=limits.PERIODS_AHEAD
    )

    @model_validator(mode="after")
    def _stays_in_limits(self) -> Self:
        if self.largest > limits.DEMAND:
            raise InputError(f"together these can pass the limit of {limits.DEMAND:,} a period", "ahead")
        return self

    @property
    def memory(self) -> float:
        return len(self.ahead) - 1

    @property
    def moments(self) -> Moments:
        return Moments(*np.sum([part.moments for part in self.ahead], axis=0).tolist())

    @property
    def largest(self) -> int:
        return sum(part.largest for part in self.ahead)

    def first_signal(self) -> Signals:
        return np.zeros(len(self.ahead), np.int32)

    def mean_signal(self) -> Signals:
        """To the nearest unit, since announcements are whole."""
        means = [part.moments.mean for part in self.ahead]
        announced = [sum(means[ahead + 1 :]) for ahead in range(len(means))]
        return np.floor(np.array(announced) + 0.5).astype(np.int32)

    def sample(self, streams: Streams, first: int, periods: int, signal: Signals) -> tuple[NDArray[np.int32], Signals]:
        news = [
            part.sampler.in_turn(streams.draws(Source.DEMAND, first, periods, index))
            for index, part in enumerate(self.ahead)
        ]
        return _accumulated(signal, news, 0)

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(pmfs.stacked(list(accumulate((part.pmf for part in self.ahead), pmfs.added))))

    def outlook(self, covering: tuple[int, ...] = ()) -> Outlook:
        return self._outlook

    def means(self, period: int, signals: Signals, ahead: int) -> NDArray[np.float64]:
        unannounced = np.cumsum([part.moments.mean for part in self.ahead])
        means = np.full((ahead, signals.shape[1]), unannounced[-1])
        means[: len(signals)] = (signals + unannounced[:, None])[:ahead]
        return means

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        tops = [int(top) for top in covering] or [0] * len(self.ahead)
        for index in range(len(tops) - 2, -1, -1):
            tops[index] = max(tops[index], tops[index + 1] + self.ahead[index + 1].largest)
        return _chain(self, tuple(top + 1 for top in tops))

    def shown_signal(self, period: int, signal: tuple[Any, ...]) -> tuple[int, ...]:
        return signal

    def read_signal(self, values: tuple[float, ...]) -> Signals:
        return _padded(tuple(within(value, 0, limits.DEMAND, "signal") for value in values), self.first_signal())

    def observed_entries(self) -> list[Entry]:
        return numbered_entries("announced", len(self.ahead), 0, self.largest)

    def with_laws_changed(self, change: Change) -> Self:
        return self.replace(ahead=[part.with_laws_changed(change) for part in self.ahead])


@lru_cache(maxsize=8)
def _chain(demand: Advance, shape: tuple[int, ...]) -> Chain:
    today = demand.ahead[0].pmf
    size = math.prod(shape)
    demands = shape[0] + len(today) - 1
    check_chain_size(size, demands)
    table = np.zeros((shape[0], demands))
    for announced, row in enumerate(table):
        row[announced : announced + len(today)] = today
    # The next signal depends on all of this one but today's entry.
    rests = size // shape[0]
    news = reduce(np.multiply.outer, [*(part.pmf for part in demand.ahead[1:]), np.ones(1)])
    mixing = np.zeros((rests, *shape))
    for row, rest in zip(mixing, np.ndindex(shape[1:]), strict=True):
        row[tuple(slice(known, known + span) for known, span in zip((*rest, 0), news.shape, strict=True))] = news
    after = np.repeat(np.arange(size)[:, None] % rests, demands, axis=1)
    return Chain(
        pmfs=np.repeat(table, rests, axis=0)[None], after=after, mixing=mixing.reshape(rests, size), shape=shape
    )


class ForecastEvolution(Demand):
    """Forecasts that are revised each period: the additive martingale model.

    A period's demand is its last forecast, rounded, and at least zero.

    Parameters
    ----------
    mean : float
        Where each forecast starts.
    revision_sd : list of float
        After ordering in period t, the forecast for t + k gains an independent normal with sd `revision_sd[k]`.
    max : int, optional
        Mass above this joins this value.
    """

    kind: ClassVar[str] = "forecast-evolution"
    signal_name: ClassVar[str] = "the forecasts"
    mean: Amount = Field(description="Where each forecast starts.")
    revision_sd: tuple[Amount, ...] = Field(min_length=1, max_length=limits.PERIODS_AHEAD)
    max: Units | None = Field(None, description="Mass above this joins this value.")

    @model_validator(mode="after")
    def _stays_in_limits(self) -> Self:
        if self.max is None and self.mean + pmfs.SDS_TO_THE_CUT * self._spreads[-1] > limits.DEMAND:
            raise InputError(f"demand can pass the limit of {limits.DEMAND:,} a period", "mean")
        return self

    @cached_property
    def _spreads(self) -> NDArray[np.float64]:
        """The sd of what is still unknown about demand 0, 1, ... periods ahead."""
        return np.sqrt(np.cumsum(np.square(self.revision_sd)))

    @property
    def memory(self) -> float:
        return len(self.revision_sd) - 1

    @cached_property
    def moments(self) -> Moments:
        return pmfs.moments_of(pmfs.rounded_normal(self.mean, self._spreads[-1], self.largest))

    @property
    def largest(self) -> int:
        return min(math.ceil(self.mean + FURTHEST_REVISION * sum(self.revision_sd)), self._top)

    @property
    def _top(self) -> int:
        return limits.DEMAND if self.max is None else self.max

    @property
    def means_effort(self) -> float:
        return EFFORT_PER_SD * math.sqrt(self.moments.variance)

    def first_signal(self) -> Signals:
        return np.full(len(self.revision_sd), float(self.mean))

    def mean_signal(self) -> Signals:
        return self.first_signal()

    def sample(self, streams: Streams, first: int, periods: int, signal: Signals) -> tuple[NDArray[np.int32], Signals]:
        from scipy.special import ndtri

        news = [
            sd * ndtri((streams.draws(Source.DEMAND, first, periods, index) + 0.5) / SCALE)
            for index, sd in enumerate(self.revision_sd)
        ]
        last_forecasts, signals = _accumulated(signal, news, self.mean)
        return np.clip(np.floor(last_forecasts + 0.5), 0, self._top).astype(np.int32), signals

    def outlook(self, covering: tuple[int, ...] = ()) -> Outlook:
        return Outlook(np.ones((1, 1)), spreads=self._spreads, level=self.mean, top=self._top)

    def means(self, period: int, signals: Signals, ahead: int) -> NDArray[np.float64]:
        from scipy.special import ndtr

        means = np.full((ahead, signals.shape[1]), self.moments.mean)
        for row, forecasts, sd in zip(means, signals, self._spreads, strict=False):
            # The mean of a whole number is the sum of its tail, which is 1 far below the forecast and 0 far above.
            reach = math.ceil(8 * sd) + 1
            sure = np.clip(np.floor(forecasts) - reach, 0, self._top)
            units = sure[:, None] + np.arange(1, 2 * reach + 2)
            margins = forecasts[:, None] - units + 0.5
            row[:] = sure + ((ndtr(margins / sd) if sd else margins >= 0) * (units <= self._top)).sum(axis=1)
        return means

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        raise TooLargeError("forecasts take any real value, so 'forecast-evolution' demand has endlessly many states")

    def shown_signal(self, period: int, signal: tuple[Any, ...]) -> tuple[float, ...]:
        return signal

    def read_signal(self, values: tuple[float, ...]) -> Signals:
        if any(abs(real(value)) > limits.DEMAND for value in values):
            raise InputError(f"a forecast may be at most {limits.DEMAND:,}", "signal")
        return _padded(values, self.first_signal())

    def observed_entries(self) -> list[Entry]:
        reach = FURTHEST_REVISION * sum(self.revision_sd)
        return numbered_entries("forecast", len(self.revision_sd), self.mean - reach, self.mean + reach)

    def with_mean_times(self, factor: float) -> Self:
        return self._rescaled(self.mean * factor, factor)

    def with_spread_times(self, factor: float) -> Self:
        return self._rescaled(self.mean, factor).replace(max=scaled_max(self.max, max(factor, 1)))

    def with_more_spread(self) -> Self:
        return self.with_spread_times(WIDER_SD)

    def _rescaled(self, mean: float, spread: float) -> Self:
        revision_sd = [sd * spread for sd in self.revision_sd]
        return self.replace(mean=mean, revision_sd=revision_sd, max=scaled_max(self.max, spread))
