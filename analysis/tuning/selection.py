"""The policy to order by, where the user names none."""

import numpy as np

from ...policies.base import Policy
from ...policies.levels import periods_to_cover
from ...policies.marginal.policy import LookAhead
from ...policies.rollout.policy import Rollout
from ...policies.rules import SS, BaseStock, LevelRule, WeightedStock
from ...scenarios.scenario import Scenario
from ...simulator.demand.adaptive.demand import Adaptive
from ...simulator.model import Model
from ...simulator.system import System
from ...support.errors import InputError
from .following import FollowingTuner
from .lineup import uniquely_named
from .quick import QuickTuner
from .tuner import Tuner

ROLLOUT_PATHS = 512
ROLLOUT_BATCHES = 10  # with more, its futures are long, and a rule loses little by ignoring ages
BRISK = 4  # least orders sold within a life. Below that, Look-Ahead overrates the waste of an order


def policy_for_item(scenario: Scenario, model: Model, notes: list[str]) -> Policy:
    """For one item of a shop, tuned on a small budget: the cheapest that is listed, or the one that suits its shelf."""
    if scenario.policies:
        return _listed(scenario, model, notes)
    return best_suited(scenario, model, notes)


def best_suited(scenario: Scenario, model: Model, notes: list[str]) -> Policy:
    """Look-Ahead where the shelf is as it supposes; else the cheapest of the tuned rules, or a rollout on that."""
    system = model.system
    fill_rate = scenario.target_fill_rate
    if _suits_look_ahead(model) and (not fill_rate or _expires_soon_after_the_wait(system)):
        # A unit that is left takes the place of one of the next delivery, so it pays holding only until then.
        covers = [periods_to_cover(model, period + 1) for period in np.flatnonzero(model.capacities).tolist()]
        policy = LookAhead(holding_periods=max(covers, default=system.lead_time + 1) - system.lead_time)
        if fill_rate:
            policy, missed = QuickTuner(model, scenario.run.seed, fill_rate).priced_to_fill(policy)
            notes += _missing(fill_rate, missed)
        return policy
    rules: list[LevelRule] = [BaseStock()]
    rules += [SS()] if model.orders_in_batches else []
    rules += [WeightedStock()] if system.batches or system.case_pack > 1 else []
    if fill_rate or not _rollout_gains(model):
        return _cheapest_rule(QuickTuner(model, scenario.run.seed, fill_rate), rules, notes)
    tuner = QuickTuner(model, scenario.run.seed, None, is_rough=True)
    rules += tuner.discounting_transit() if _expires_soon_after_the_wait(system) else []
    return Rollout(base=tuner.as_listed(_cheapest_rule(tuner, rules, notes)), paths=ROLLOUT_PATHS, steps=1)


def _expires_soon_after_the_wait(system: System) -> bool:
    """Whether nothing now on hand lasts until an order arrives. A rule's position then misleads it."""
    return not system.backlogs and system.lead_time >= max(system.lifetime - 1, 1)


def _rollout_gains(model: Model) -> bool:
    """Rules fall short where the ages of the stock matter, and orders are not free to follow them."""
    system = model.system
    is_in_line = system.share_taking_oldest == 1 and system.arrives_fresh
    is_free = system.case_pack == 1 and not model.orders_in_batches and model.capacities.all() and model.supply.is_sure
    return 0 < system.batches <= ROLLOUT_BATCHES and not (is_in_line and is_free)


def _suits_look_ahead(model: Model) -> bool:
    system = model.system
    if not model.supply.is_sure or system.least_order > system.case_pack:
        return False
    if system.lifetime == 1:
        return not system.backlogs
    if system.share_taking_oldest < 1 or not system.arrives_fresh or model.costs.fixed_order:
        return False
    assert isinstance(model.demand, Adaptive)
    in_a_life = model.demand.laws_ahead(system.lifetime).open_mean.sum()
    return bool(in_a_life >= BRISK * system.least_order)


def _cheapest_rule(tuner: QuickTuner, rules: list[LevelRule], notes: list[str]) -> LevelRule:
    best = min(map(tuner, rules), key=tuner.score)
    notes += _missing(best.min_fill_rate or tuner.fill_rate or 0, tuner.score(best).missed)
    return best


def _missing(fill_rate: float, missed: float) -> list[str]:
    note = f"No setting that was tried reaches a fill rate of {fill_rate:.1%}; this has {fill_rate - missed:.1%}."
    return [note] if missed else []


def _listed(scenario: Scenario, model: Model, notes: list[str]) -> Policy:
    """The cheapest of the scenario's policies. Any but a rule is tuned as `compare` would, which takes far longer."""
    policies = uniquely_named(scenario.policies or ())
    for policy in policies:
        policy.check(model)
    rules = [each for each in policies if isinstance(each, LevelRule) and (each.follows(model) or not each.left_out)]
    if len(policies) == len(rules) == 1 and not rules[0].left_out:
        return rules[0]
    rivals: list[Policy] = []
    if rules:
        rivals.append(_cheapest_rule(QuickTuner(model, scenario.run.seed, scenario.target_fill_rate), rules, notes))
    others = [policy for policy in policies if policy not in rules]
    if not others:
        return rivals[0]
    tuner = FollowingTuner(model, scenario.run.seed, threads=1)
    return tuner.best_of(rivals + [tuner.tuning(policy, scenario.target_fill_rate).policy for policy in others])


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
