"""Demand that moves between regimes."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from ...support import limits
from ...support.errors import InputError
from ...support.settings import Probability, Whole, from_kind, summing_to_one, within
from ..streams import Source, Streams
from . import pmf as pmfs
from .base import Demand, Entry, Moments, Signals
from .chain import Chain
from .independent import DISTRIBUTIONS, Independent, Seasonal, as_distribution, distribution_list
from .sampler import Sampler
from .variants import Change


def _as_regime(value: Any) -> Independent:
    if isinstance(value, Mapping):
        kinds: dict[str, type[Independent]] = {**DISTRIBUTIONS, Seasonal.kind: Seasonal}
        return from_kind(value, kinds)
    if isinstance(value, Seasonal):
        return value
    return as_distribution(value)


class Markov(Demand):
    """Demand that moves between regimes. The regime is known before ordering.

    Parameters
    ----------
    states : list of distributions
        The demand in each regime, which may be seasonal.
    transitions : list of list of float
        Row i holds the chance of each regime after regime i.
    start : int, default 0
        The regime of period 1, from 0.
    """

    kind: ClassVar[str] = "markov"
    signal_name: ClassVar[str] = "the regime"
    states: Annotated[tuple[Independent, ...], distribution_list(_as_regime)] = Field(
        description="The demand in each regime."
    )
    transitions: tuple[Annotated[tuple[Probability, ...], AfterValidator(summing_to_one)], ...] = Field(
        description="Row i holds the chance of each regime after regime i."
    )
    start: Whole = Field(0, description="The regime of period 1, from 0.")

    @model_validator(mode="after")
    def _fits_the_regimes(self) -> Self:
        count = len(self.states)
        if count > limits.REGIMES:
            raise InputError(f"may list at most {limits.REGIMES} regimes", "states")
        if len(self.transitions) != count or any(len(row) != count for row in self.transitions):
            raise InputError(f"needs {count} rows of {count} chances, one for each of `states`", "transitions")
        within(self.start, 0, count - 1, "start")
        pmfs.check_table_size(count * self.season, self.largest + 1)
        return self

    @property
    def season(self) -> int:
        return math.lcm(*(regime.season for regime in self.states))

    @property
    def largest(self) -> int:
        return max(regime.largest for regime in self.states)

    @cached_property
    def _chain(self) -> Chain:
        count = len(self.states)
        rows = [regime.by_phase[phase % regime.season] for phase in range(self.season) for regime in self.states]
        mixing = np.array(self.transitions)
        return Chain(
            pmfs=pmfs.stacked(rows).reshape(self.season, count, -1),
            after=np.repeat(np.arange(count)[:, None], self.largest + 1, axis=1),
            mixing=mixing / mixing.sum(axis=1, keepdims=True),
            shape=(count,),
            start=self.start,
        )

    def chain(self, covering: tuple[int, ...] = ()) -> Chain:
        return self._chain

    @cached_property
    def memory(self) -> float:
        sizes = np.abs(np.linalg.eigvals(self._chain.mixing))
        slowest = max(sizes[sizes < 1 - 1e-12], default=0.0)
        return float(slowest / (1 - slowest))

    @cached_property
    def moments(self) -> Moments:
        shares = long_run_shares(self._chain.mixing, self.start)
        return pmfs.moments_of(shares @ self._chain.pmfs.mean(axis=0))

    def first_signal(self) -> Signals:
        return np.array([self.start], np.int32)

    @cached_property
    def _regime_sampler(self) -> Sampler:
        return Sampler(self._chain.mixing)

    @cached_property
    def _demand_sampler(self) -> Sampler:
        return Sampler(self._chain.pmfs.reshape(-1, self.largest + 1))

    def sample(self, streams: Streams, first: int, periods: int, signal: Signals) -> tuple[NDArray[np.int32], Signals]:
        regimes = self._regime_sampler.walk(streams.draws(Source.REGIME, first, periods), signal[0])
        phases = (np.arange(first - 1, first - 1 + periods) % self.season).astype(np.int32)
        rows = regimes[:-1] + phases[:, None] * len(self.states)
        demand = self._demand_sampler.from_rows(streams.draws(Source.DEMAND, first, periods), rows)
        return demand, regimes[:, None, :]

    def reveals_signal_of(self, planned: Demand) -> bool:
        return isinstance(planned, Markov) and len(planned.states) == len(self.states)

    def shown_signal(self, period: int, signal: tuple[Any, ...]) -> int:
        return signal[0]

    def read_signal(self, values: tuple[float, ...]) -> Signals:
        if len(values) != 1:
            raise InputError("must be one number: the regime's index, from 0", "signal")
        return np.array([within(values[0], 0, len(self.states) - 1, "signal")], np.int32)

    def observed_entries(self) -> list[Entry]:
        return [Entry("regime", 0, len(self.states) - 1)]

    def with_laws_changed(self, change: Change) -> Self:
        return self.replace(states=[regime.with_laws_changed(change) for regime in self.states])

    def with_longer_spells(self) -> Self:
        """Regimes last three times as long."""
        transitions = (np.array(self.transitions) + 2 * np.eye(len(self.states))) / 3
        return self.replace(transitions=transitions.tolist())


def long_run_shares(transitions: NDArray[np.float64], start: int) -> NDArray[np.float64]:
    """The share of time in each state of a chain, which may be periodic or have several closed classes."""
    lazy = (transitions + np.eye(len(transitions))) / 2
    for _ in range(64):
        before = lazy
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=1, keepdims=True)
        if np.abs(lazy - before).max() < 1e-15:
            break
    return lazy[start]
