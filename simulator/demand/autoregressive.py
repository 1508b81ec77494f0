"""Demand that leans on the last period's."""

import math
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...support import limits
from ...support.errors import InputError
from ...support.settings import Real, within
from ..streams import Source, Streams
from . import pmf as pmfs
from .alternatives import Alternatives, by_autoregression
from .base import Demand, Entry, Moments, Signals
from .chain import Chain, check_chain_size
from .estimators import Autoregression
from .independent import Amount, Pmf, Units
from .pmf import SDS_TO_THE_CUT
from .sampler import Sampler
from .variants import WIDER_SD, scaled_max


class Autoregressive(Demand):
    """Demand that leans on the last period's, which is known before ordering.

    It is a rounded normal with mean `mean + correlation * (last demand - mean)` and standard deviation
    `sd * sqrt(1 - correlation^2)`. Before period 1 the last demand is `mean`, rounded.

    Parameters
    ----------
    mean : float
        Units a period, in the long run.
    sd : float
        The standard deviation of demand in the long run.
    correlation : float
        Between one period's demand and the next; above -1 and below 1.
    max : int, optional
        Mass above this joins this value. Without it, an endless tail is cut where less than 1e-9 is left.
    """

    kind: ClassVar[str] = "autoregressive"
    signal_name: ClassVar[str] = "the last demand"
    signal_is_last_demand: ClassVar[bool] = True
    mean: Amount
    sd: Amount = Field(description="The standard deviation of demand in the long run.")
    correlation: Real = Field(gt=-1, lt=1, description="Between one period's demand and the next.")
    max: Units | None = Field(None, description="Mass above this joins this value.")

    @model_validator(mode="after")
    def _fits_a_table(self) -> Self:
        try:
            pmfs.check_table_size(max(self.largest, self._first_demand) + 1, self.largest + 1)
        except InputError as error:
            raise error.under("mean") from None
        return self

    @property
    def _first_demand(self) -> int:
        return math.floor(self.mean + 0.5)

    @property
    def largest(self) -> int:
        # Far above the default cut, `max` only costs room.
        sds = SDS_TO_THE_CUT if self.max is None else 3 * SDS_TO_THE_CUT
        after_none = max(-self.correlation, 0) * self.mean
        return min(math.ceil(self.mean + after_none + sds * self.sd) + 1, self._top)

    @property
    def _top(self) -> int:
        return limits.DEMAND if self.max is None else self.max

    @property
    def memory(self) -> float:
        return abs(self.correlation) / (1 - abs(self.correlation))

    @cached_property
    def moments(self) -> Moments:
        chain = self.chain()
        rows = chain.pmfs[0]
        pmf = rows[chain.start]
        for _ in range(min(math.ceil(60 * (1 + self.memory)), 100_000)):
            pmf = (pmf + pmf @ rows[: len(pmf)]) / 2
        return pmfs.moments_of(pmf)

    def first_signal(self) -> Signals:
        return np.array([self._first_demand], np.int32)

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        own = max(self.largest, self._first_demand)
        # Other demand can leave a last demand that this process never gives.
        beyond = max(int(max(covering, default=0)) - own, 0)
        if not beyond:
            return self._chain_of(own + 1)
        room = 2 ** (beyond + math.ceil(SDS_TO_THE_CUT * self.sd)).bit_length()
        return self._chain_of(own + 1 + room)

    @lru_cache(maxsize=8)  # noqa: B019 - a few processes are kept on purpose, since equal ones share a chain
    def _chain_of(self, signals: int) -> Chain:
        usual = max(self.largest, self._first_demand)
        top = self.largest if signals == usual + 1 else min(signals - 1, self._top)
        check_chain_size(signals, top + 1)
        sd = self.sd * math.sqrt(1 - self.correlation**2)
        table = np.zeros((signals, top + 1))
        for last, row in enumerate(table):
            mean = self.mean + self.correlation * (last - self.mean)
            pmf = pmfs.rounded_normal(mean, sd, self.largest if last <= usual else top)
            row[: len(pmf)] = pmf
        return Chain(
            pmfs=table[None],
            after=np.tile(np.arange(top + 1), (signals, 1)),
            mixing=np.eye(top + 1, signals),
            shape=(signals,),
            start=self._first_demand,
        )

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.chain().pmfs[0])

    def sample(self, streams: Streams, first: int, periods: int, signal: Signals) -> tuple[NDArray[np.int32], Signals]:
        chain = self.chain((signal.max(),))
        sampler = self._sampler if chain.size == self._sampler.rows else Sampler(chain.pmfs[0])
        path = sampler.walk(streams.draws(Source.DEMAND, first, periods), signal[0])
        return path[1:], path[:, None, :]

    def shown_signal(self, period: int, signal: tuple[Any, ...]) -> int:
        return signal[0]

    def read_signal(self, values: tuple[float, ...]) -> Signals:
        if len(values) != 1:
            raise InputError("must be one number: the last period's demand", "signal")
        return np.array([within(values[0], 0, limits.DEMAND, "signal")], np.int32)

    def observed_entries(self) -> list[Entry]:
        return [Entry("last_demand", 0, max(self.largest, self._first_demand))]

    def estimated_again(self, streams: Streams, periods: int, spread: float | None) -> Alternatives:
        samples, _ = self.sample(streams, 1, periods, np.full((1, len(streams)), self._first_demand, np.int32))
        return by_autoregression(Autoregression(self.mean, self.sd, self.correlation), samples, self._top)

    def with_mean_times(self, factor: float) -> Self:
        return self.replace(mean=self.mean * factor, sd=self.sd * factor, max=scaled_max(self.max, factor))

    def with_spread_times(self, factor: float) -> Self:
        return self.replace(sd=self.sd * factor, max=scaled_max(self.max, max(factor, 1)))

    def with_more_spread(self) -> Self:
        return self.with_spread_times(WIDER_SD)

    def with_longer_spells(self) -> Self:
        return self.replace(correlation=(1 + max(self.correlation, 0)) / 2)

    def with_surges(self) -> Demand | None:
        """Periods become independent, with the same mean and sd. Policies still see the last demand."""
        return Pmf.of(pmfs.rounded_normal(self.mean, self.sd, self.max)).with_surges()
