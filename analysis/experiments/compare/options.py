"""The choices that `compare` and `stress` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....simulator.store import UserProcess
from ...evaluation.bound.bound import Bound
from ...evaluation.simulation import Engines
from ...evaluation.stats.precision import as_precision


@dataclass(frozen=True)
class CompareOptions:
    """How to compare: the arguments of `compare` that are no keys of the scenario, checked."""

    engines: Engines
    precision: float | None
    exact: bool
    always_by_period: bool = False  # the check by period is made even where no exact value is wanted
    bound_effort: float | None = None  # None unless a lower bound is asked for
    bound: Bound | None = None  # once it is proved

    @property
    def by_period(self) -> bool:
        """Whether a sample of periods is held to its exact expectation."""
        return self.exact or self.always_by_period

    @classmethod
    def of(
        cls, engine: str, threads: int | None, processes: Sequence[UserProcess], precision: Any, exact: bool
    ) -> "CompareOptions":
        """Check the arguments as the user gave them."""
        engines = Engines(engine, threads, processes)
        return cls(engines, as_precision(precision), exact)
