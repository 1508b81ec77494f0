"""How a command declares what it takes, reads and writes, and what follows from that for every command alike."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..support import notices, progress
from ..support.errors import InputError
from ..support.notes import Note, Weight, argument
from ..support.output import PathLike, check_writable, write_csv
from ..support.words import ignored
from ..views import document_of
from ..views.document import Blocks, Document

if TYPE_CHECKING:
    import pandas as pd

    from ..scenarios.scenario import Scenario

REQUIRED = ...  # in place of a default


class PathRole(Enum):
    """What a command does with the path that a parameter gives."""

    INPUT = auto()
    OUTPUT = auto()
    OUTPUT_FOLDER = auto()  # which is made if need be


@dataclass(frozen=True)
class Parameter:
    """One thing that a command takes.

    Attributes
    ----------
    name : str
        That of the function's argument, where there is one.
    type : type
        Of its value: bool for a switch, and a list for one that may be repeated.
    metavar, help : str
        What stands for its value in the help, and what the help says.
    default : object
        Its value if it is not given, or `REQUIRED`.
    shows_default : bool
        The help gives that value.
    is_positional : bool
        It has no flag.
    role : PathRole or None
        For a file or a folder.
    key : str
        The scenario's key that it is short for.
    alias : str
        Its flag, where that is not its name.
    stands_for : str
        The argument and value that it means, where that is not its name, as in "exact=False".
    why_ignored : str
        Why it can have no effect, if it is given and `is_ignored` holds.
    """

    name: str
    type: Any
    metavar: str | None
    help: str
    default: Any = None
    shows_default: bool = True
    is_positional: bool = False
    role: PathRole | None = None
    key: str = ""
    alias: str = ""
    stands_for: str = ""
    why_ignored: str = ""
    is_ignored: Callable[["Given"], bool] = lambda given: False

    @property
    def spelling(self) -> str:
        """What the command line calls it."""
        if self.is_positional:
            return str(self.metavar).strip("[]")
        return self.alias or "--" + self.name.replace("_", "-")

    def ignored(self, why: str, when: Callable[["Given"], bool] = lambda given: True) -> "Parameter":
        """The same parameter for a command that accepts it, and tells the user that it has no effect."""
        return replace(self, why_ignored=why, is_ignored=when)


def switch(name: str, help: str, stands_for: str = "") -> Parameter:
    """A parameter that is off unless it is given."""
    return Parameter(name, bool, None, help, default=False, stands_for=stands_for)


def input_file(name: str, help: str, default: Any = None) -> Parameter:
    """A file that the command reads, and so must not write."""
    return Parameter(name, Path, "FILE", help, default, role=PathRole.INPUT)


def output_file(name: str, metavar: str, help: str) -> Parameter:
    """A file that the command writes."""
    return Parameter(name, Path, metavar, help, role=PathRole.OUTPUT)


@dataclass(frozen=True)
class Completed:
    """What a command did.

    Attributes
    ----------
    result : object
        What its Python function returned.
    closing : sequence of blocks
        To follow the result's document: what was written, and what to do next.
    errors : sequence of str
        On the parts of the job that failed while the others went on. Empty if none did.
    crashed : int
        How many of those met an error that nothing foresaw.
    part : str
        What one is called.
    """

    result: Any
    closing: Blocks = ()
    errors: Sequence[str] = ()
    crashed: int = 0
    part: str = "item"

    def document(self) -> Document:
        """The result's document, and then the closing."""
        document = document_of(self.result)
        return replace(document, blocks=[*document.blocks, *self.closing])


@dataclass(frozen=True)
class Command:
    """A command's parameters, and the function that does its work. `compiles` if that may call on numba here."""

    work: Callable[["Given"], Completed]
    parameters: Sequence[Parameter]
    compiles: bool

    @property
    def name(self) -> str:
        """That of its function, with hyphens."""
        return self.work.__name__.replace("_", "-")

    @property
    def help(self) -> str:
        """Its function's docstring."""
        return self.work.__doc__ or ""

    def run(self, values: Mapping[str, Any]) -> Completed:
        """Check the outputs, do the work, and write any table and page. `values` are those that the user gave."""
        given = Given(self.parameters, values)
        for parameter in self.parameters:
            if parameter.name in values and parameter.is_ignored(given):
                _note_ignored(parameter.name, argument(parameter.name), parameter.why_ignored)
        given.check_outputs()
        completed = self.work(given)
        if "csv" in values:
            write_csv(values["csv"], _flat(completed.result.summary))
        if "report" in values:
            with progress.task("Writing the report"):
                completed.result.report(values["report"])
        return completed


def command(*parameters: Parameter, compiles: bool = True) -> Callable[[Callable[["Given"], Completed]], Command]:
    """Declare a function as the command of its name, with these parameters in the order of its help."""
    return lambda work: Command(work, parameters, compiles)


class Given:
    """The value of each of a command's parameters, by name."""

    def __init__(self, parameters: Sequence[Parameter], values: Mapping[str, Any]) -> None:
        self._parameters = parameters
        self._stated = values
        self._values = {parameter.name: parameter.default for parameter in parameters} | dict(values)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def named(self, *names: str) -> dict[str, Any]:
        """As keyword arguments."""
        return {name: self[name] for name in names}

    def stated(self, group: Iterable[Parameter]) -> dict[str, Any]:
        """Those of a group that the user gave. Even a default says more when it is stated, as `missing` does."""
        return {each.name: self[each.name] for each in group if each.name in self._stated}

    def overrides(self) -> dict[str, Any]:
        """The scenario's keys that were set, and those that have parameters of their own, which outrank them."""
        from ..scenarios.loading import parse_overrides

        overrides = parse_overrides(self["overrides"] or ())
        for parameter in self._parameters:
            if not parameter.key or parameter.name not in self._stated:
                continue
            if parameter.name == "replications" and "precision" in self._stated:
                continue
            if parameter.key in overrides:
                setting = argument("overrides", parameter.key)
                _note_ignored(parameter.key, setting, f"{argument(parameter.name)} outranks it")
            overrides[parameter.key] = self[parameter.name]
        return overrides

    def scenario(self) -> "Scenario":
        """Load it with the overrides, and check that no output is a file that it names."""
        from ..scenarios.loading import inputs_of, load

        scenario = load(self["scenario"], self.overrides())
        self.check_outputs(inputs_of(self["scenario"], scenario))
        return scenario

    def paths(self, role: PathRole) -> list[Path]:
        """Those that were given."""
        return list(map(Path, self.stated(each for each in self._parameters if each.role is role).values()))

    def check_outputs(self, further_inputs: Iterable[PathLike] = (), further_outputs: Iterable[Path] = ()) -> None:
        """Refuse an output that can't be written, that is another output too, or that is an input.

        Every command does this before its work, and again when it has learnt of further files.
        """
        files = self.paths(PathRole.OUTPUT)
        folders = self.paths(PathRole.OUTPUT_FOLDER)
        taken = set(map(os.path.realpath, [*folders, *further_outputs]))
        for file in files:
            if os.path.realpath(file) in taken:
                raise InputError(f"two outputs can't both go to {file}")
            taken.add(os.path.realpath(file))

        inputs = [*self.paths(PathRole.INPUT), *further_inputs]
        yet_to_be_made = {os.path.realpath(folder) for folder in folders if not os.path.exists(folder)}
        for file in files:
            if os.path.dirname(os.path.realpath(file)) not in yet_to_be_made:
                check_writable(file, inputs)


def _note_ignored(key: str, setting: str, why: str) -> None:
    code = "ignored-" + key.replace("_", "-").replace(".", "-")  # a listener hears each code once
    notices.give(Note(code, ignored(setting, why), Weight.CAUTION, key))


def _flat(summary: "pd.DataFrame") -> "pd.DataFrame":
    """With the index as columns, and any table or list in a cell as JSON."""
    table = summary.reset_index()
    nested = [column for column in table if table[column].map(lambda cell: isinstance(cell, dict | list)).any()]
    return table.assign(**{column: table[column].map(json.dumps) for column in nested})
