"""The demand that a scenario can name. A new kind needs its line here."""

from collections.abc import Mapping
from typing import Any

from ..simulator.demand.adaptive.demand import Adaptive
from ..simulator.demand.advance import Advance, ForecastEvolution
from ..simulator.demand.autoregressive import Autoregressive
from ..simulator.demand.base import Demand
from ..simulator.demand.from_scipy import is_scipy_distribution
from ..simulator.demand.independent import DISTRIBUTIONS, Seasonal, as_distribution
from ..simulator.demand.markov import Markov
from ..simulator.demand.paths import Paths, Process
from ..support.settings import from_kind
from .forecast import Forecast
from .history.demand import History

_PROCESSES: tuple[type[Demand], ...] = (
    Seasonal,
    Markov,
    Autoregressive,
    Advance,
    ForecastEvolution,
    History,
    Adaptive,
    Forecast,
)
DEMAND_KINDS: dict[str, type[Demand]] = {**DISTRIBUTIONS, **{process.kind: process for process in _PROCESSES}}


def as_demand(value: Any) -> Demand:
    """Demand from one of ours, a table, a scipy.stats distribution, an array of paths or a generator function."""
    if isinstance(value, Demand):
        return value
    if is_scipy_distribution(value):
        return as_distribution(value)
    if callable(value):
        return Process(draw=value)
    if hasattr(value, "__len__") and not isinstance(value, str | Mapping):
        return Paths(paths=value)
    return from_kind(value, DEMAND_KINDS)
