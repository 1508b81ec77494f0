"""The thesis's problems, and the exact values of its policies on them."""

from functools import cache
from itertools import product
from statistics import fmean
from typing import NamedTuple

from ....policies.marginal.policy import DualBalancing, LookAhead
from ....policies.optimal.policy import Optimal
from ....simulator.demand.independent import Binomial, Pmf, Uniform
from ....simulator.model import Model
from ....simulator.system import Costs, System
from ....support import progress
from ...evaluation.exact.budget import THOROUGH
from ...evaluation.exact.evaluation import Evaluation, graph_for
from ...evaluation.exact.graph import Graph
from ...evaluation.exact.values import Exact

LIFETIME = 3
CAPACITY = (8, 4, 6, 5, 8, 5)
HOLDING = (0.1, 0.5, 1, 2, 5)
SHORTAGE = (2, 5, 10, 20)
OUTDATING = (1, 5, 10, 20)
DEMANDS = ("uniform", "binomial", "distribution-3")
OPTIMAL = Optimal.kind
LOOK_AHEAD = LookAhead.kind
DUAL_BALANCING = DualBalancing.kind
HEURISTICS = {LOOK_AHEAD: LookAhead, DUAL_BALANCING: DualBalancing}
HOLDING_PERIODS = range(1, LIFETIME + 1)


class UnitCosts(NamedTuple):
    """The thesis's h, b and o."""

    holding: float
    shortage: float
    outdating: float

    def __str__(self) -> str:
        return f"h = {self.holding:g}, b = {self.shortage:g}, o = {self.outdating:g}"


class Variant(NamedTuple):
    """A shelf and a horizon that the thesis studies."""

    unmet: str
    has_capacity: bool
    horizon: int

    @property
    def unmet_in_words(self) -> str:
        """As the thesis says it."""
        return "backlog" if self.unmet == "backlog" else "lost sales"

    def __str__(self) -> str:
        return f"{self.unmet_in_words}, {'with a' if self.has_capacity else 'no'} capacity, T = {self.horizon}"


BACKLOG = Variant("backlog", has_capacity=False, horizon=6)
BACKLOG_8 = Variant("backlog", has_capacity=False, horizon=8)
LOST = Variant("lost", has_capacity=False, horizon=6)
LOST_8 = Variant("lost", has_capacity=False, horizon=8)
BACKLOG_CAPACITY = Variant("backlog", has_capacity=True, horizon=6)
LOST_CAPACITY = Variant("lost", has_capacity=True, horizon=6)
VARIANTS = (BACKLOG, BACKLOG_8, LOST, LOST_8, BACKLOG_CAPACITY, LOST_CAPACITY)

# Table 1 holds one cost still and varies the other two. Its 56 entries are 43 distinct ones with h <= b.
_TABLE_1 = [*product(HOLDING, [10], OUTDATING), *product([2], SHORTAGE, OUTDATING), *product(HOLDING, SHORTAGE, [10])]
GRID = sorted({costs for costs in map(UnitCosts._make, _TABLE_1) if costs.holding <= costs.shortage})


def model_of(variant: Variant, demand: str, costs: UnitCosts) -> Model:
    """One of the thesis's problems. `demand` is one of `DEMANDS`."""
    system = System(lifetime=LIFETIME, unmet=variant.unmet, capacity=CAPACITY if variant.has_capacity else None)
    return Model(system, Costs(**costs._asdict()), _demand(demand), variant.horizon)


@cache
def _demand(name: str) -> Uniform | Binomial | Pmf:
    if name == "distribution-3":
        return Pmf(values=[1, 2, 4, 8], probabilities=[1 / 8, 2 / 8, 3 / 8, 2 / 8])
    if name == "uniform":
        return Uniform(low=1, high=8)
    return Binomial(n=8, p=0.5)


class Study:
    """Works each value out once, when it is first asked for."""

    def __init__(self) -> None:
        self._graphs: dict[tuple[Variant, str], Graph] = {}
        self._known: dict[tuple[Variant, str, UnitCosts, str, int], Exact] = {}

    def exact(
        self, variant: Variant, demand: str, costs: UnitCosts, policy: str, holding_periods: int = LIFETIME
    ) -> Exact:
        """The expected values of the policy of that kind."""
        key = (variant, demand, costs, policy, holding_periods)
        if key not in self._known:
            model = model_of(variant, demand, costs)
            chosen = Optimal() if policy == OPTIMAL else HEURISTICS[policy](holding_periods=holding_periods)
            with progress.hidden():
                plan = chosen.plan(model)
                if (variant, demand) not in self._graphs:
                    self._graphs[variant, demand] = graph_for(model, plan, THOROUGH)
                graph = self._graphs[variant, demand]
                graph.model = model  # costs change no move, and the evaluation reads them from here
                self._known[key] = Evaluation(graph, plan).exact()
        return self._known[key]

    def levels(self, variant: Variant, demand: str, costs: UnitCosts, policy: str) -> tuple[float, ...]:
        """The expected position after ordering, by period."""
        return self.exact(variant, demand, costs, policy).level_after_ordering

    def gap(
        self, variant: Variant, demand: str, costs: UnitCosts, policy: str, holding_periods: int = LIFETIME
    ) -> float:
        """In percent over the optimum."""
        optimum = self.exact(variant, demand, costs, OPTIMAL).cost
        excess = self.exact(variant, demand, costs, policy, holding_periods).cost / optimum - 1
        if abs(excess) < 1e-9:
            return 0.0
        return 100 * excess

    def gaps(self, variant: Variant, demand: str, policy: str, holding_periods: int = LIFETIME) -> list[float]:
        """For all the costs of `GRID`."""
        return [self.gap(variant, demand, costs, policy, holding_periods) for costs in GRID]

    def mean_gap(self, variant: Variant, demand: str, policy: str, holding_periods: int = LIFETIME) -> float:
        """The mean of `gaps`."""
        return fmean(self.gaps(variant, demand, policy, holding_periods))
