"""The thesis's problems, and the exact values of its policies on them."""

from functools import cache
from itertools import product
from statistics import fmean
from typing import NamedTuple

from ...policies.marginal.policy import DualBalancing, LookAhead
from ...policies.optimal.policy import Optimal
from ...simulator.demand.independent import Binomial, Pmf, Uniform
from ...simulator.model import Model
from ...simulator.system import Costs, System
from ...support import progress
from ..exact.evaluation import THOROUGH, Evaluation, Exact, graph_for
from ..exact.graph import Graph

LIFETIME = 3
CAPACITY = (8, 4, 6, 5, 8, 5)
HOLDING, SHORTAGE, OUTDATING = (0.1, 0.5, 1, 2, 5), (2, 5, 10, 20), (1, 5, 10, 20)
DEMANDS = ("uniform", "binomial", "distribution-3")
OPTIMAL, LOOK_AHEAD, DUAL_BALANCING = Optimal.kind, LookAhead.kind, DualBalancing.kind
HEURISTICS = {LOOK_AHEAD: LookAhead, DUAL_BALANCING: DualBalancing}
HOLDING_PERIODS = range(1, LIFETIME + 1)


class Prices(NamedTuple):
    holding: float
    shortage: float
    outdating: float

    def __str__(self) -> str:
        return f"h = {self.holding:g}, b = {self.shortage:g}, o = {self.outdating:g}"


class Variant(NamedTuple):
    unmet: str
    has_capacity: bool
    horizon: int

    @property
    def unmet_in_words(self) -> str:
        return "backlog" if self.unmet == "backlog" else "lost sales"

    def __str__(self) -> str:
        return f"{self.unmet_in_words}, {'with a' if self.has_capacity else 'no'} capacity, T = {self.horizon}"


VARIANTS = BACKLOG, BACKLOG_8, LOST, LOST_8, BACKLOG_CAPACITY, LOST_CAPACITY = (
    Variant("backlog", False, 6),
    Variant("backlog", False, 8),
    Variant("lost", False, 6),
    Variant("lost", False, 8),
    Variant("backlog", True, 6),
    Variant("lost", True, 6),
)
# Table 1 holds one cost still and varies the other two. Its 56 entries are 43 distinct ones with h <= b.
_TABLE_1 = [*product(HOLDING, [10], OUTDATING), *product([2], SHORTAGE, OUTDATING), *product(HOLDING, SHORTAGE, [10])]
GRID = sorted({Prices(*entry) for entry in _TABLE_1 if entry[0] <= entry[1]})


def model_of(variant: Variant, demand: str, prices: Prices) -> Model:
    system = System(lifetime=LIFETIME, unmet=variant.unmet, capacity=CAPACITY if variant.has_capacity else None)
    return Model(system, Costs(**prices._asdict()), _demand(demand), variant.horizon)


@cache
def _demand(name: str) -> Uniform | Binomial | Pmf:
    if name == "distribution-3":
        return Pmf(values=[1, 2, 4, 8], probabilities=[1 / 8, 2 / 8, 3 / 8, 2 / 8])
    return Uniform(low=1, high=8) if name == "uniform" else Binomial(n=8, p=0.5)


class Study:
    """Works each value out once, when it is first asked for."""

    def __init__(self) -> None:
        self._graphs: dict[tuple[Variant, str], Graph] = {}
        self._known: dict[tuple[Variant, str, Prices, str, int], Exact] = {}

    def exact(
        self, variant: Variant, demand: str, prices: Prices, policy: str, holding_periods: int = LIFETIME
    ) -> Exact:
        key = (variant, demand, prices, policy, holding_periods)
        if key not in self._known:
            model = model_of(variant, demand, prices)
            chosen = Optimal() if policy == OPTIMAL else HEURISTICS[policy](holding_periods=holding_periods)
            with progress.hidden():
                plan = chosen.plan(model)
                if (variant, demand) not in self._graphs:
                    self._graphs[variant, demand] = graph_for(model, plan, THOROUGH)
                graph = self._graphs[variant, demand]
                graph.model = model  # prices change no move, and the evaluation reads them from here
                self._known[key] = Evaluation(graph, plan).exact()
        return self._known[key]

    def levels(self, variant: Variant, demand: str, prices: Prices, policy: str) -> tuple[float, ...]:
        return self.exact(variant, demand, prices, policy).level_after_ordering

    def gap(self, variant: Variant, demand: str, prices: Prices, policy: str, holding_periods: int = LIFETIME) -> float:
        """In percent over the optimum."""
        optimum = self.exact(variant, demand, prices, OPTIMAL).cost
        excess = self.exact(variant, demand, prices, policy, holding_periods).cost / optimum - 1
        return 0.0 if abs(excess) < 1e-9 else 100 * excess

    def gaps(self, variant: Variant, demand: str, policy: str, holding_periods: int = LIFETIME) -> list[float]:
        return [self.gap(variant, demand, prices, policy, holding_periods) for prices in GRID]

    def mean_gap(self, variant: Variant, demand: str, policy: str, holding_periods: int = LIFETIME) -> float:
        return fmean(self.gaps(variant, demand, policy, holding_periods))
