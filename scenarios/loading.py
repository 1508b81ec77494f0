"""Reading scenario files and bundled examples, and overriding their keys."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..policies.kinds import POLICY_KINDS
from ..support import limits
from ..support.errors import InputError, suggestion
from ..support.settings import shown
from ..support.text import read_text
from .bundled import example_paths
from .demand_kinds import DEMAND_KINDS
from .scenario import Scenario

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
Tables = dict[str, Any]

TOO_DEEP = f"tables and lists may nest at most {limits.NESTING} deep"
# The parser's time grows with the square of a dotted key's length, so an absurd one is refused unread.
_ENDLESS_KEY = re.compile(r"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){100}""")


def load(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a TOML file, the name of a bundled example, or a dict laid out like the file.

    `overrides` sets dotted keys, as in `{"costs.holding": 2}`.
    """
    if isinstance(scenario, Scenario) and not overrides:
        return scenario
    tables = tables_of(scenario)
    if "sweep" in tables:
        raise InputError("a scenario with a [sweep] table is run by the `sweep` command", "sweep")
    return Scenario(**overridden(tables, overrides or {}))


def tables_of(scenario: ScenarioLike) -> Tables:
    """A scenario's keys, not yet checked. The files that it names no longer depend on where it lies."""
    if isinstance(scenario, Scenario):
        return {key: getattr(scenario, key) for key in scenario.model_fields_set}
    if isinstance(scenario, Mapping):
        return {str(key): value for key, value in scenario.items()}
    path = locate(scenario)
    try:
        return _anchored(parse_toml(read_text(path, limits.SCENARIO_BYTES)), path.parent, 0)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def inputs_of(source: ScenarioLike, scenario: Scenario) -> list[Path]:
    """The files that a job on a scenario reads, and so must not write."""
    return [*([locate(source)] if isinstance(source, str | os.PathLike) else []), *scenario.files]


def locate(scenario: Any) -> Path:
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"a scenario is a Scenario, a path, the name of an example or a dict, not {shown(scenario)}")
    name, examples = os.fspath(scenario), example_paths()
    if name in examples and not os.path.isfile(name):
        return examples[name]
    if not os.path.exists(name) and re.fullmatch(r"[\w-]*", name):
        raise InputError(f"there is no file or example called {shown(name)}. {suggestion(name, examples)}")
    return Path(name)


def parse_toml(text: str) -> Tables:
    if _ENDLESS_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _anchored(value: Any, folder: Path, depth: int) -> Any:
    if depth > limits.NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, list):
        return [_anchored(entry, folder, depth + 1) for entry in value]
    if not isinstance(value, dict):
        return value
    table = {key: _anchored(entry, folder, depth + 1) for key, entry in value.items()}
    if isinstance(table.get("file"), str):
        table["file"] = str(folder.absolute() / table["file"])
    return table


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `key=value` words. A value is TOML, or else plain text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"needs KEY=VALUE, as in costs.holding=2, not {shown(assignment)}", "--set")
        overrides[key.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return parse_toml(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def overridden(tables: Tables, overrides: Mapping[str, Any]) -> Tables:
    """A copy with some dotted keys set. A list's entry goes by its index: `policies.0.level` or `policies[0].level`."""
    # A new kind comes first, since it drops the old kind's keys.
    for key, value in sorted(overrides.items(), key=lambda override: not str(override[0]).endswith(".kind")):
        path = re.split(r"[.\[]", str(key).replace("]", ""))
        if len(path) > limits.NESTING:
            raise InputError(TOO_DEEP, shown(key))
        try:
            tables = _with(tables, path, value)
        except InputError as error:
            raise InputError(error.cause, key) from None
    return tables


def _with(holder: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if hasattr(holder, "model_fields_set"):
        kind = {"kind": holder.kind} if hasattr(holder, "kind") else {}
        holder = kind | {key: getattr(holder, key) for key in holder.model_fields_set}
    if isinstance(holder, list | tuple):
        if step not in map(str, range(len(holder))):
            raise InputError(f"{shown(step)} is not an index of this list, which runs from 0 to {len(holder) - 1}")
        return [_with(entry, rest, value) if str(index) == step else entry for index, entry in enumerate(holder)]
    if holder is not None and not isinstance(holder, Mapping):
        raise InputError(f"{shown(holder)} is not a table, so it has no key {shown(step)}")
    table = dict(holder or {})
    if step == "kind" and isinstance(value, str) and (new := {**DEMAND_KINDS, **POLICY_KINDS}.get(value)):
        table = table if table.get("kind") == value else {key: table[key] for key in table if key in new.model_fields}
    return table | {step: _with(table.get(step), rest, value)}
