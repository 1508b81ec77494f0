"""The simplest policy that is within a margin of the best, among those that meet the targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...policies.base import Policy
from ...policies.kinds import POLICY_KINDS
from ...scenarios.prices import Targets
from ...scenarios.scenario import Scenario
from ...simulator.model import Model
from ..evaluation.stats.doubt import Shifts

MARGIN = 0.01  # of what is at stake: less than an error in the user's own figures would change
DOUBTFUL_MARGIN = 0.05  # of the same, for a difference that could be chance, as in a short replay
NEGLIGIBLE = 0.001  # of the same
AS_NEAR = 0.001  # policies that miss the targets by rates this close are equally near


@dataclass(frozen=True)
class Outcome:
    """What a recommendation needs to know of one policy. Units are by the period.

    `cost` is the objective, and `doubt` the half-width of its difference from the cheapest: zero if it is exact, and
    None if it is not known.
    """

    name: str
    kind: str
    parameters: dict[str, Any]
    cost: float
    doubt: float | None
    cost_per_period: float
    demand: float
    wasted: float
    fill_rate: float | None
    waste_rate: float | None
    shifts: Shifts | None = None  # where demand is an estimate

    @property
    def short(self) -> float:
        """Units not served in their own period."""
        return self.demand * (1 - (self.fill_rate or 0))


class Stake(NamedTuple):
    """What margins are shares of, in the objective's units, and its name."""

    amount: float
    name: str


def stake_of(best: Outcome, scenario: Scenario, model: Model) -> Stake:
    """The profit; or else the cost, less the purchase of what is used, which no policy avoids."""
    demand = best.demand * _periods_weighed(model)
    if scenario.selling and scenario.selling * demand > best.cost:
        return Stake(scenario.selling * demand - best.cost, "profit")
    used = demand if model.system.backlogs else demand * (best.fill_rate or 0)
    if 0 < model.costs.ordering * used < best.cost:
        return Stake(best.cost - model.costs.ordering * used, "cost (leaving out the purchase of what is used)")
    return Stake(abs(best.cost), "waste" if scenario.cost_is_waste else "cost")


def _periods_weighed(model: Model) -> float:
    discount = model.costs.discount
    if discount == 1:
        return model.horizon or 1
    return (1 - (discount**model.horizon if model.horizon else 0)) / (1 - discount)


def nearest_to(targets: Targets | None, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Those that meet the targets or, if none does, come nearest. The fill rate goes before the waste rate."""
    if targets is None:
        return list(outcomes)
    filling = _least_missing(outcomes, [targets.fill_rate_missed_by(each.fill_rate) for each in outcomes])
    return _least_missing(filling, [targets.waste_rate_missed_by(each.waste_rate) for each in filling])


def _least_missing(outcomes: Sequence[Outcome], misses: Sequence[float]) -> list[Outcome]:
    allowed = min(misses)
    if allowed > 0:
        allowed += AS_NEAR
    return [each for each, miss in zip(outcomes, misses, strict=True) if miss <= allowed]


def policy_class(scenario: Scenario, kind: str) -> type[Policy]:
    """The class that describes a kind: a listed policy's, or one of ours. What is no policy gets the bare base."""
    listed = {policy.kind: type(policy) for policy in scenario.policies or ()}
    return (POLICY_KINDS | listed).get(kind, Policy)


def simplicity(scenario: Scenario, name: str, kind: str, own: str | None) -> int:
    """Lower is simpler, and nothing is simpler than to carry on."""
    if name == own:
        return -1
    return policy_class(scenario, kind).simplicity


def is_real(one: Outcome, other: Outcome) -> bool:
    """Each is known beside the cheapest, so their own difference is known to within the sum of the two margins."""
    return one.doubt is not None and other.doubt is not None and abs(one.cost - other.cost) > one.doubt + other.doubt


def simplest_near(
    scenario: Scenario, best: Outcome, stake: Stake, outcomes: Sequence[Outcome], own: str | None
) -> Outcome:
    """Of equally simple ones, the cheapest."""

    def margin(outcome: Outcome) -> float:
        return stake.amount * (MARGIN if is_real(outcome, best) else DOUBTFUL_MARGIN)

    close = [each for each in outcomes if each.cost <= best.cost + margin(each)]
    return min(close, key=lambda each: (simplicity(scenario, each.name, each.kind, own), each.cost))
