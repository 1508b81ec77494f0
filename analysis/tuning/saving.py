"""A scenario with its tuned policies filled in, so that later commands need not tune again."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...policies.base import Policy
from ...policies.kinds import POLICY_KINDS
from ...policies.marginal.policy import MarginalPolicy
from ...policies.rollout.policy import Rollout
from ...policies.rules import LevelRule
from ...scenarios.scenario import Saved, Scenario
from ...scenarios.writing import as_toml, fits_a_file
from ...simulator.model import Model
from ...support import notices
from ...support.errors import InputError
from ...support.notes import Note
from ...support.output import PathLike, check_writable, printable, write_text
from .following import tuner_for
from .lineup import PlannedPolicy, optimum_out_of_reach, uniquely_named
from .tuner import suitable_rules

MANY_NUMBERS = 12  # to tune: the levels of two weekly rules have more, and a textbook problem's policies fewer
HEADING = "Saved by `perishable compare`. Tuned numbers suit this problem alone: delete one to tune it again."


def check_savable(scenario: Scenario, file: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse what a file can't hold, and a path that can't be written or is an input."""
    parts = {"the demand": fits_a_file(scenario.demand.as_table())}
    parts |= {f"the policy '{policy.label}'": _fits(policy) for policy in uniquely_named(scenario.policies or ())}
    parts |= {f"the stress case '{each.name}'": fits_a_file(each.as_table()) for each in scenario.stress or ()}
    for part, fits in parts.items():
        if not fits:
            raise InputError(f"a scenario file can't hold {part}, which is a Python function, array or class", "save")
    check_writable(file, inputs)


def _fits(policy: Policy) -> bool:
    if isinstance(policy, Rollout) and policy.base and not _fits(policy.base):
        return False
    return type(policy) is POLICY_KINDS.get(policy.kind)


def save_scenario(
    scenario: Scenario, lineup: Sequence[PlannedPolicy], file: PathLike, lengths: Mapping[str, int]
) -> None:
    """Write the scenario with the policies of `lineup`. `lengths` go into `[run]`."""
    saved = scenario.saved or Saved()
    if not scenario.policies:
        saved = saved.replace(defaults=[planned.name for planned in lineup])
    elif tuned := [planned.name for planned in lineup if getattr(planned.asked, "left_out", None)]:
        saved = saved.replace(tuned=list(dict.fromkeys([*saved.tuned, *tuned])))
    if optimum_out_of_reach(scenario.model.as_planned, fill_rate=scenario.target_fill_rate):
        saved = saved.replace(rollout=_filled_in(_rollout_for_order(scenario, lineup)))

    tables = scenario.as_table()
    tables["run"] |= {"seed": scenario.run.seed, **lengths}
    tables["policies"] = [_filled_in(planned.policy).as_table() for planned in lineup]
    tables["saved"] = saved.as_table() or None
    comments = [HEADING]
    if scenario.target_fill_rate and any(planned.policy != planned.asked for planned in lineup):
        comments.append(f"They were tuned to targets.fill_rate = {scenario.target_fill_rate}, and follow no other.")
    for planned in lineup:
        rule = planned.policy.base if isinstance(planned.policy, Rollout) else planned.policy
        if isinstance(rule, LevelRule) and rule.min_fill_rate:
            comments.append(f"'{planned.name}' was tuned with min_fill_rate = {rule.min_fill_rate}.")
    heading = "".join(f"# {printable(comment)}\n" for comment in comments)
    write_text(file, f"{heading}\n{as_toml(tables, Path(file).parent)}")


def _rollout_for_order(scenario: Scenario, lineup: Sequence[PlannedPolicy]) -> Policy:
    """What `order` would tune, without tuning again what the lineup has."""
    tuner = tuner_for(scenario.model, scenario.run.seed)
    if scenario.target_fill_rate is None:  # else the rollout needs the price that tuning a rule finds
        for planned in lineup:
            tuner.remember(planned.asked, planned.policy)
    return tuner.tuning(scenario.usual_rollout, scenario.target_fill_rate).policy


def _filled_in(tuned: Policy) -> Policy:
    """`min_fill_rate` only guides tuning, and is refused on a rule with nothing left out."""
    if isinstance(tuned, Rollout) and tuned.base:
        return tuned.replace(base=_filled_in(tuned.base))
    return tuned.replace(min_fill_rate=None) if isinstance(tuned, LevelRule) else tuned


def suggest_saving(lineup: Sequence[PlannedPolicy]) -> None:
    """Mention `--save`, if there was much to tune."""
    numbers = sum(_numbers_to_tune(planned.asked, planned.plan.model) for planned in lineup)
    if numbers >= MANY_NUMBERS:
        advice = "`compare --save FILE` keeps the tuned policies, so that commands on FILE need not tune again."
        notices.give(Note("saving", advice))


def _numbers_to_tune(policy: Any, model: Model) -> int:
    if isinstance(policy, Rollout):
        return sum(_numbers_to_tune(base, model) for base in ([policy.base] if policy.base else suitable_rules(model)))
    if isinstance(policy, LevelRule) and policy.follows(model):
        return len(policy.left_out)
    if isinstance(policy, LevelRule):
        return sum(model.system.batches if key == "weights" else model.cycle for key in policy.left_out)
    return int(isinstance(policy, MarginalPolicy) and policy.shortage_weight == "tuned")
