"""The `[sweep]` table: a base scenario, and the cases that a grid and a catalogue make of it."""

import math
import os
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass
from itertools import groupby, product
from pathlib import Path
from typing import Any

from ...policies.kinds import listed
from ...support import limits
from ...support.errors import InputError, TooLargeError, suggestion
from ...support.notes import Note, Weight
from ...support.settings import shown
from ..loading import TOO_DEEP, Document, ScenarioLike, document_of, dotted, overridden, own_files
from ..scenario import Scenario, check_format
from .catalogue import Catalogue, CatalogueOptions, read_catalogue
from .keys import check_key, keys_in, plain, with_files

Grid = dict[str, list[Any]]  # the values to try, by dotted key


@dataclass(frozen=True)
class SweepCase:
    """One item at one point of the grid."""

    number: int  # from 1
    item: str | None
    changes: dict[str, Any]  # to the base scenario, by dotted key
    error: InputError | None = None  # in the item's row of the catalogue


@dataclass(frozen=True)
class SweepCases:
    """Every item at every point of the grid, made one at a time. A `file` is relative to `folder`."""

    base: Document
    grid: Grid
    catalogue: Catalogue | None
    overrides: dict[str, Any]
    folder: Path
    inputs: list[Path]  # the scenario and the catalogue
    notes: list[Note]

    @property
    def keys(self) -> list[str]:
        """The keys that vary."""
        if self.catalogue is None:
            return list(self.grid)
        return [*self.catalogue.values, *self.grid]

    def __len__(self) -> int:
        return _count(self.grid, self.catalogue)

    def __iter__(self) -> Iterator[SweepCase]:
        number = 0
        for item, cells, error in self._items():
            for values in product(*self.grid.values()):
                point = dict(zip(self.grid, values, strict=True))
                number += 1
                yield SweepCase(number, item, cells | point | self.overrides, error)

    def _items(self) -> Iterator[tuple[str | None, dict[str, Any], InputError | None]]:
        """Each item's name, its changes, and the first error in its row that no override makes good."""
        if self.catalogue is None:
            yield None, {}, None
            return
        for row, item in enumerate(self.catalogue.names):
            errors = (error for error in self.catalogue.errors.get(row, []) if error.key not in self.overrides)
            yield item, self.catalogue.changes_in(row), next(errors, None)

    def document(self, case: SweepCase) -> Document:
        """The case's scenario, not yet checked. Raises InputError if its keys can't be set."""
        if case.error:
            raise InputError(case.error.cause, case.error.key)
        return with_changes(self.base, case.changes)


def with_changes(document: Document, changes: Mapping[str, Any]) -> Document:
    """A copy with some dotted keys set: a whole table first, so that it does not undo a change to one of its keys."""
    for _, keys in groupby(sorted(changes, key=_depth), key=_depth):
        document = overridden(document, {key: changes[key] for key in keys})
    return document


def read_cases(scenario: ScenarioLike, overrides: Mapping[str, Any]) -> SweepCases:
    """Read a sweep. `overrides` outrank its grid and catalogue; those that start with `sweep.` change the table."""
    document = document_of(scenario)
    inputs = [file.absolute() for file in own_files(scenario)]
    folder = inputs[0].parent if inputs else Path.cwd()
    check_format(document)
    document.pop("history", None)  # no case reads it, and its file may have gone

    given = {dotted(key): value for key, value in overrides.items()}
    for holder in (document, given):
        if "policies" in holder:
            holder["policies"] = _listed(holder["policies"])
    settings = _flattened(document.pop("sweep", {}))
    if isinstance(settings.get("items"), str | os.PathLike):
        settings["items"] = folder / settings["items"]
    settings |= _take_sweep_keys(given)
    options = _take_options(settings)
    base = _relative_to(folder, document)
    for key, value in given.items():
        from_working_folder = with_files(plain(value), os.path.abspath, key)
        given[key] = _relative_to(folder, from_working_folder, key)
    grid = _as_grid(settings, folder)

    catalogue = None
    columns = []
    notes = []
    if options.items is not None:
        catalogue = read_catalogue(options, lambda key, keys: check_key(key, base | given, [*keys, *grid, *given]))
        if isinstance(options.items, str | os.PathLike):
            inputs.append(Path(options.items))
        _check_size(grid, catalogue)
        columns = list(catalogue.values)
        notes = list(catalogue.notes)
    _check_keys(base, columns, grid, given)

    for key in given:
        if key in grid or key in columns:
            notes.append(
                Note("sweep-key-overridden", f"{key} is overridden, so it does not vary.", Weight.CAUTION, key)
            )
    grid |= {key: [value] for key, value in given.items() if key in grid}
    return SweepCases(base, grid, catalogue, given, folder, inputs, notes)


def _listed(policies: Any) -> Any:
    try:
        return listed(policies)
    except InputError as error:
        raise error.under("policies") from None


def _depth(key: str) -> int:
    return key.count(".")


def _relative_to(folder: Path, value: Any, key: str = "") -> Any:
    """The plain value of `key`, with its files named as a scenario in `folder` would name them."""
    prefix = os.path.join(folder, "")
    return with_files(plain(value), lambda file: file.removeprefix(prefix), key)


def _take_sweep_keys(overrides: dict[str, Any]) -> dict[str, Any]:
    """Remove the overrides of the `[sweep]` table, and give them as its keys."""
    settings: dict[str, Any] = {}
    for key in list(overrides):
        if key == "sweep":
            settings |= _flattened(overrides.pop(key))
        elif key.startswith("sweep."):
            settings |= _flattened({key.removeprefix("sweep."): overrides.pop(key)})
    return settings


def _as_grid(settings: dict[str, Any], folder: Path) -> Grid:
    for key, values in settings.items():
        _check_axis(key, values)
    _check_size(settings, None)  # before a range is spelt out
    return {key: [_relative_to(folder, value, key) for value in values] for key, values in settings.items()}


def _check_keys(base: Document, columns: list[str], grid: Grid, overrides: dict[str, Any]) -> None:
    for key in columns:
        if key in grid:
            raise InputError("is both in the grid and a column of the catalogue. Remove one.", key)
    changed = [*columns, *grid, *overrides]
    for key in (*grid, *overrides):
        check_key(key, base | overrides, changed)  # the policies that are given may have keys of their own
    for key in keys_in(base):
        check_key(key, base, changed)


def _flattened(table: Any, prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `costs.holding` as a table within a table."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table, not {shown(table)}", "sweep")
    if _depth(prefix) > limits.NESTING:
        raise InputError(TOO_DEEP, "sweep")
    flat: dict[str, Any] = {}
    for step, value in table.items():
        key = prefix + dotted(step)
        entries = {key: value}
        if isinstance(value, Mapping) and value:
            entries = _flattened(value, f"{key}.")
        for entry in entries:
            if entry in flat:
                raise InputError("is given twice", f"sweep.{entry}")
        flat |= entries
    return flat


def _take_options(settings: dict[str, Any]) -> CatalogueOptions:
    """Remove the catalogue's keys from `settings`, which leaves the grid."""
    if not settings:
        raise InputError(
            'needs a [sweep] table with a grid, such as "costs.holding" = [1, 2], or with items = "catalogue.csv"',
            "sweep",
        )
    taken = {key: settings.pop(key) for key in CatalogueOptions.model_fields if key in settings}
    for key, values in settings.items():
        if "." not in key and key not in Scenario.model_fields and not _is_list(values):
            raise InputError(f"unknown key. {suggestion(key, CatalogueOptions.model_fields)}", f"sweep.{key}")
    if taken and taken.get("items") is None:
        raise InputError("is about a catalogue, so it needs `items`", f"sweep.{next(iter(taken))}")
    try:
        return CatalogueOptions(**taken)
    except InputError as error:
        raise error.under("sweep") from None


def _is_list(values: Any) -> bool:
    return isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0


def _check_axis(key: str, values: Any) -> None:
    if not _is_list(values) or not len(values[:1]):
        raise InputError(f"must be a list of one or more values to try, not {shown(values)}", f"sweep.{key}")


def _count(grid: Mapping[str, Sized], catalogue: Catalogue | None) -> int:
    points = math.prod(map(len, grid.values()))
    if catalogue is None:
        return points
    return points * len(catalogue.names)


def _check_size(grid: Mapping[str, Sized], catalogue: Catalogue | None) -> None:
    count = _count(grid, catalogue)
    if count > limits.SWEEP_CASES:
        size = f"{count:,}" if count < 10**18 else "over 10^18"
        raise TooLargeError(
            f"has {size} cases, and the limit is {limits.SWEEP_CASES:,}. Split it into several.", "sweep"
        )
