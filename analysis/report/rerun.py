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
from ..lineup import uniquely_named
from ..schedule import schedule_for
from ..wording import listing

FILE = "scenario.toml"
KINDS_IN_FILES = {*POLICY_KINDS, *DEMAND_KINDS}
LENGTHS = {
    "total": ("replications",),
    "discounted": ("replications", "periods"),
    "average": ("replications", "periods", "warm_up"),
}


@dataclass(frozen=True)
class Rerun:
    toml: str
    command: str
    remarks: Sequence[str]
    file: str = FILE


def rerun_of(command: str, scenario: Scenario, runs: Sequence[Comparison], remarks: Sequence[str] = ()) -> Rerun:
    """For `compare` and `stress`."""
    lengths, about_lengths = _lengths(scenario, runs)
    remarks = [*remarks, *about_lengths]
    if runs and all(run.engine == "simpy" for run in runs):
        remarks = [*remarks, "If the run had SimPy processes of your own, pass them again as 'processes'."]
    table = scenario.as_table()
    table["run"] |= {"seed": scenario.run.seed} | lengths
    if command != "stress":
        table.pop("stress", None)
    if runs and not any(map(_sought_exact_values, runs)):
        return written(scenario, table, command, "--no-exact", ", exact=False", remarks)
    return written(scenario, table, command, "", "", remarks)


def written(
    scenario: Scenario, table: dict[str, Any], command: str, flags: str | None, keywords: str, remarks: Sequence[str]
) -> Rerun:
    """The command with its `flags`; or the function with its `keywords`, where only Python can say it all."""
    table, remarks, loading, changes = dict(table), list(remarks), f'"{FILE}"', {}
    if not _fits_a_file(table["demand"]):
        table["demand"], loading, flags = None, loading + ', {"demand": demand}', None
        remarks.append("A file can't hold this demand: 'demand' is the array or function that you gave.")
    listed = {
        "policies": [policy.label for policy in uniquely_named(scenario.policies or ())],
        "stress": [case.name for case in scenario.stress or ()],
    }
    for key, names in listed.items():
        if not _fits_a_file(table.get(key)):
            kept, parts = [], []
            for name, its_table in zip(names, table[key], strict=True):
                kept += [its_table] if (fits := _fits_a_file(its_table)) else []
                parts.append(f"kept.{key}[{len(kept) - 1}]" if fits else f"yours[{name!r}]")
            table[key], flags = kept or None, None
            changes[key] = "".join(f"    {part},\n" for part in parts)
    if changes:
        remarks.append("A file can't hold Python objects: 'yours' is a dict of those that you gave, by name.")
    if scenario.files:
        remarks.append(f"It reads {listing([os.path.abspath(file) for file in dict.fromkeys(scenario.files)])}.")
    lists = "".join(f"{key} = [\n{entries}]\n" for key, entries in changes.items())
    whole = f"kept.replace({', '.join(f'{key}={key}' for key in changes)})" if changes else "kept"
    python = f"import perishable as pr\n\nkept = pr.load({loading})\n{lists}result = pr.{command}({whole}{keywords})"
    line = python if flags is None else f"perishable {command} {FILE} {flags}".strip()
    return Rerun(tomli_w.dumps(_plain(table)), line, remarks)


def _sought_exact_values(run: Comparison) -> bool:
    """A policy whose exact value was sought has one, or a note that says why not."""
    return any(policy.exact for policy in run.policies) or any("exact value" in note for note in run.notes)


def _lengths(scenario: Scenario, runs: Sequence[Comparison]) -> tuple[dict[str, int], list[str]]:
    """The run's lengths, written out so that neither a default nor a pilot run has to choose them again."""
    found = {key: {getattr(run, key) for run in runs} for key in LENGTHS[scenario.model.objective]}
    if all(len(values) == 1 for values in found.values()):
        return {key: values.pop() for key, values in found.items()}, []
    if all(run.replications == schedule_for(run._met, scenario.run, run._met.cycle).replications for run in runs):
        return {}, []
    return {}, ["The cases have lengths of their own. If the run had a --precision, give it again."]


def _fits_a_file(value: Any) -> bool:
    if isinstance(value, Mapping):
        return ("kind" not in value or value["kind"] in KINDS_IN_FILES) and all(map(_fits_a_file, value.values()))
    return all(map(_fits_a_file, value)) if isinstance(value, list) else not callable(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {
            key: os.path.abspath(entry) if key == "file" else _plain(entry)
            for key, entry in value.items()
            if entry is not None
        }
    return [_plain(entry) for entry in value] if isinstance(value, list) else value
