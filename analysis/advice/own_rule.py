"""Which of a scenario's policies is the one that the user follows today."""

from ...policies.base import Policy
from ...policies.batched import Batched
from ...policies.marginal.policy import MarginalPolicy
from ...policies.optimal.policy import Optimal
from ...policies.rollout.policy import Rollout
from ...policies.rules import LevelRule
from ...scenarios.scenario import Scenario
from ..tuning.lineup import uniquely_named


def own_rule(scenario: Scenario) -> str | None:
    """The name of the first listed policy that the user spelt out, if there is one.

    That is a rule with all its numbers, a lookup table, a function or a class of the user's; but not one whose numbers
    `compare --save` filled in, nor an agent, which is a candidate.
    """
    saved = (*scenario.saved.defaults, *scenario.saved.tuned) if scenario.saved else ()
    listed = uniquely_named(scenario.policies or ())
    return next((policy.label for policy in listed if _is_spelt_out(policy) and policy.label not in saved), None)


def _is_spelt_out(policy: Policy) -> bool:
    if isinstance(policy, LevelRule):
        return not policy.left_out
    return not isinstance(policy, Optimal | MarginalPolicy | Rollout | Batched)
