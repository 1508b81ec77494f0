"""The plan, and the paths that it weighs orders on."""

from functools import lru_cache, partial

import numpy as np

from ....simulator.demand.adaptive.demand import Adaptive, moving_forecast
from ....simulator.demand.base import Signals
from ....simulator.effort import NANOSECOND
from ....simulator.model import Model
from ....simulator.plan import Decisions, Plan, certain
from ....simulator.state import States
from ....simulator.streams import SCALE, Purpose, Source, Streams
from ....support.notes import Note
from ..terms import UNWEIGHTED, Charges, Weighing, terms_of
from .kernels import PathScratch, SampledPaths, decide

LEAST_PATHS = 256  # an order then costs under 0.5% more than the one from exact sums
MOST_PATHS = 4096
PATHS_SHORT = 12  # the fewest on which a good order should fall short, or else noise would choose it
NORMAL_POINTS = 2**14
EVEN_PERIODS = (2, 3, 5, 7, 11, 13)  # whose roots spread the first periods' draws evenly; later ones are random
USUAL_PERIODS = 6  # of an order's life, before it is sure to be sold
EFFORT_A_DEMAND = 7 * NANOSECOND


def path_count(model: Model, charges: Charges) -> int:
    """How many paths an order is weighed on: more where shortage is so dear that it is rare."""
    terms = terms_of(model, 1, charges, UNWEIGHTED)
    ratio = terms.shortage / max(float(terms.leftover[:USUAL_PERIODS].mean()), 1e-9)
    return int(np.clip(PATHS_SHORT * ratio // LEAST_PATHS * LEAST_PATHS, LEAST_PATHS, MOST_PATHS))


def sampled_effort(model: Model, charges: Charges) -> float:
    """What a decision takes."""
    system = model.system
    life = system.lifetime
    if not system.has_capacity:
        life = min(life, USUAL_PERIODS)
    return EFFORT_A_DEMAND * (system.lead_time + life) * path_count(model, charges)


@lru_cache(maxsize=8)
def _paths(demand: Adaptive, periods: int, count: int) -> SampledPaths:
    """Slices are dealt to paths in the order of normals that are correlated as the periods' demands are."""
    from scipy.special import ndtri

    uniform = (Streams(0, range(count), Purpose.PROBE).draws(Source.DEMAND, 1, periods) + 0.5) / SCALE
    middles = np.arange(count) + 0.5
    even = np.vstack([middles / count, np.outer(np.sqrt(EVEN_PERIODS), middles) % 1])[:periods]
    uniform[: len(even)] = even
    normals = np.einsum("ij,jk->ik", demand.responses(periods), ndtri(uniform))
    slices = normals.argsort(axis=1).argsort(axis=1).astype(np.int32)
    return SampledPaths(slices, ndtri((np.arange(NORMAL_POINTS) + 0.5) / NORMAL_POINTS))


class SampledPlan(Plan):
    """Weighs orders on paths from a moving forecast. A decision's work does not grow with the size of demand."""

    reads_signal = True

    def __init__(self, name: str, model: Model, charges: Charges, weighing: Weighing) -> None:
        super().__init__(name, model)
        forecast = moving_forecast(model.demand)
        assert forecast is not None
        self._demand = forecast
        self._terms = lru_cache(maxsize=1024)(partial(terms_of, model, charges=charges, weighing=weighing))
        count = path_count(model, charges)
        self._paths = _paths(forecast, model.system.batches + 1, count)
        self.randomised = weighing.balances
        self.ending = model.system.batches + 1
        self.effort = sampled_effort(model, charges)
        text = (
            f"Look-Ahead and Dual-Balancing weigh each order on {count:,} paths from the forecast, not on exact sums."
        )
        if model.system.has_capacity:
            text += " They count the shortage that the capacity forces only within the order's life."
        self.notes.append(Note("sampled-marginal-costs", text))

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        terms = self._terms(period)
        if terms.periods_left <= 0 or terms.full_order == 0:
            return certain(np.zeros(states.shape[1]))
        laws = self._demand.laws(signals, terms.lead_time + len(terms.leftover))
        mean_packs = np.empty(states.shape[1])
        decide(terms, self._paths, laws, states, PathScratch.of(*self._paths.slices.shape), mean_packs)
        chances, packs = np.modf(mean_packs)
        return (packs * terms.pack).astype(np.int32), chances
