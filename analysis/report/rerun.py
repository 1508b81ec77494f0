"""What a reader needs to get the same result again."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomli_w

from ...policies.kinds import POLICY_KINDS
from ...scenarios.demand_kinds import DEMAND_KINDS
from ...scenarios.scenario import Scenario
from ..comparison import Comparison
from ..schedule import schedule_for
from ..wording import listing

FILE = "scenario.toml"
NAMEABLE = {*POLICY_KINDS, *DEMAND_KINDS} - {"function"}


@dataclass(frozen=True)
class Rerun:
    toml: str
    command: str
    remarks: Sequence[str]
    file: str = FILE


def rerun_of(command: str, scenario: Scenario, comparisons: Sequence[Comparison]) -> Rerun:
    """For `compare` and `stress`."""
    lengths, remarks = _lengths(scenario, comparisons)
    engines = {each.engine for each in comparisons}
    if engines == {"simpy"}:
        remarks.append("If the run had SimPy processes of your own, pass them again as `processes`.")
    # Exact values that were wanted leave a value or a note; the flag only saves time, or keeps an optimum out.
    was_exact = any(each.exact or "exact value" in " ".join(run.notes) for run in comparisons for each in run.policies)
    skips_exact = bool(comparisons) and not was_exact
    table = scenario.as_table()
    table["run"] |= {"seed": scenario.run.seed} | lengths
    if command != "stress":
        table.pop("stress", None)
    line = f"perishable {command} {FILE}" + (" --no-exact" if skips_exact else "")
    return written(scenario, table, line, command, ", exact=False" if skips_exact else "", remarks)


def written(
    scenario: Scenario, table: dict[str, Any], line: str, function: str, arguments: str, remarks: list[str]
) -> Rerun:
    """`line` is the command. If a part of `table` exists only in Python, a call of `function` takes its place."""
    overrides, missing = {}, []
    if not _fits_a_file(table["demand"]):
        table["demand"], overrides["demand"] = None, "demand"
        missing.append("the demand")
    named = {
        "policies": [each.label for each in scenario.policies or ()],
        "stress": [c.name for c in scenario.stress or ()],
    }
    for key, names in named.items():
        entries = table.get(key, ())
        if not all(map(_fits_a_file, entries)):
            kept = iter(range(len(entries)))
            parts = [f"kept.{key}[{next(kept)}]" if _fits_a_file(each) else None for each in entries]
            overrides[key] = (
                f"[{', '.join(part or f'yours[{name!r}]' for part, name in zip(parts, names, strict=True))}]"
            )
            missing.append(listing([name for part, name in zip(parts, names, strict=True) if not part]))
            table[key] = [each for each in entries if _fits_a_file(each)] or None
    if missing:
        remarks = [f"A file can't hold what came from Python, so supply it again: {'; '.join(missing)}.", *remarks]
        first = ', {"demand": demand}' if overrides.pop("demand", None) else ""
        changes = ", ".join(f"{key}={value}" for key, value in overrides.items())
        loaded = f"kept.replace({changes})" if changes else "kept"
        line = (
            f'import perishable as pr\n\nkept = pr.load("{FILE}"{first})\nresult = pr.{function}({loaded}{arguments})'
        )
    if scenario.files:
        remarks = [*remarks, f"It reads {listing([str(file) for file in dict.fromkeys(scenario.files)])}."]
    return Rerun(tomli_w.dumps(_plain(table)), line, remarks)


def _lengths(scenario: Scenario, comparisons: Sequence[Comparison]) -> tuple[dict[str, int], list[str]]:
    """The run's lengths, written out so that neither a default nor a pilot run has to choose them again."""
    keys = {"total": 1, "discounted": 2, "average": 3}[scenario.model.objective]
    found = {key: {getattr(each, key) for each in comparisons} for key in ("replications", "periods", "warm_up")[:keys]}
    if all(len(values) == 1 for values in found.values()):
        return {key: values.pop() for key, values in found.items()}, []
    usual = (schedule_for(each._met, scenario.run, each._met.cycle).replications for each in comparisons)
    if all(count == each.replications for count, each in zip(usual, comparisons, strict=True)):
        return {}, []
    return {}, ["The cases have lengths of their own. If the run had a `--precision`, give it again."]


def _fits_a_file(value: Any) -> bool:
    if isinstance(value, Mapping):
        return value.get("kind", "uniform") in NAMEABLE and all(map(_fits_a_file, value.values()))
    return (
        all(map(_fits_a_file, value))
        if isinstance(value, list)
        else not callable(value) and not hasattr(value, "shape")
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return os.path.abspath(value) if isinstance(value, os.PathLike) else value
