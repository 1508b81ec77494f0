"""The rollout that `order` follows where the optimum is out of reach and no policy is named."""

from ....policies.base import Policy
from ....policies.rollout.policy import Rollout
from ....policies.rules import LevelRule
from ....scenarios.scenario import Scenario
from ....support.errors import InputError
from ...tuning.lineup import uniquely_named
from ...tuning.tuner import Tuner


def default_rollout(scenario: Scenario, notes: list[str]) -> Policy:
    """The saved one; or one on the best of the scenario's rules, if they are complete and no fill rate is asked for."""
    usual = scenario.usual_rollout
    rules = [policy for policy in uniquely_named(scenario.policies or ()) if isinstance(policy, LevelRule)]
    if usual != Rollout() or scenario.asks_for_a_fill_rate or not rules or any(rule.left_out for rule in rules):
        return usual
    try:
        for rule in rules:
            rule.check(scenario.model.as_planned)
        base = Tuner(scenario.model, scenario.run.seed).best_of(rules)
    except InputError:  # no one asked to follow that rule, so its fault need not stop the order
        return usual
    which = "only rule" if len(rules) == 1 else "cheapest rule"
    notes.append(
        f"The rollout builds on '{base.label}', the scenario's {which}, and tunes nothing. "
        "If that rule is far from the best, give --policy rollout to build on a tuned one."
    )
    return Rollout(base=base.replace(name=None))
