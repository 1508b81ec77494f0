"""Which of a scenario's policies get a curve, and which a single point."""

from typing import NamedTuple

from ....policies.base import Policy
from ....policies.marginal.policy import MarginalPolicy
from ....policies.optimal.budget import UNASKED
from ....policies.priced import PricedPolicy
from ....policies.rules import LevelRule
from ....scenarios.scenario import Scenario
from ...tuning.lineup import default_policies, optimum_out_of_reach, uniquely_named

SOLVES = 30  # of the dynamic program, roughly, for a whole curve
OPTIMUM_BUDGET = UNASKED._replace(effort=UNASKED.effort / SOLVES)


class Roles(NamedTuple):
    """All have names of their own."""

    to_tune: list[Policy]
    fixed: list[Policy]
    notes: list[str]


def roles_in(scenario: Scenario, highest_fill_rate: float) -> Roles:
    """If no listed policy has anything to tune, the default ones are tuned beside them."""
    saved = (*scenario.saved.defaults, *scenario.saved.tuned) if scenario.saved else ()
    to_tune = []
    fixed = []
    for policy in uniquely_named(scenario.policies or ()):
        if tunable := _tunable(_untuned(policy) if policy.name in saved else policy):
            to_tune.append(tunable)
        else:
            fixed.append(policy)
    if to_tune:
        return Roles(to_tune, fixed, [])

    model = scenario.model.as_planned
    without_optimum = optimum_out_of_reach(model, OPTIMUM_BUDGET, highest_fill_rate)
    defaults, notes = default_policies(model, without_optimum, highest_fill_rate)
    taken = {policy.name for policy in fixed}
    for policy in defaults:
        if not isinstance(policy, MarginalPolicy) or policy.shortage_weight == "tuned":
            to_tune.append(policy.replace(name=f"tuned {policy.label}") if policy.label in taken else policy)
    return Roles(uniquely_named([*fixed, *to_tune])[len(fixed) :], fixed, notes)


def _tunable(policy: Policy) -> Policy | None:
    """The policy as it is to be tuned, if it leaves anything to choose. Each fill rate takes the place of its own."""
    if isinstance(policy, LevelRule):
        return policy.replace(min_fill_rate=None) if policy.left_out else None
    if isinstance(policy, MarginalPolicy):
        is_open = policy.shortage_weight == "tuned" or "shortage_weight" not in policy.model_fields_set
        return policy.replace(shortage_weight="tuned") if is_open else None
    return policy if isinstance(policy, PricedPolicy) and policy.shortage_price is None else None


def _untuned(policy: Policy) -> Policy:
    """Without the numbers that `compare --save` filled in."""
    return type(policy)(name=policy.name)
