"""What every command does around its work: loading, progress, errors and the exit status."""

import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..support import notices, progress
from ..support.errors import CrossCheckWarning, InputError, InputWarning
from ..support.notes import with_flags
from ..support.output import check_writable, write_csv
from ..support.words import ignored
from . import progress_line
from .status import CHECK_FAILED, errors_as_statuses
from .terminal import tell

if TYPE_CHECKING:
    from ..scenarios.scenario import Scenario


@contextmanager
def running(compiles: bool = True) -> Iterator[None]:
    """Around all of a command's work, its imports and its output too."""
    with (
        errors_as_statuses(deliberate_exit=typer.Exit),
        progress_line.shown(),
        notices.told_to(lambda text: tell(f"Note: {text}")),
        _warnings_as_notes(),
        _announcing_compiles(compiles),
    ):
        yield
        sys.stdout.flush()


def note_ignored(context: typer.Context, parameter: str, reason: str) -> None:
    """Say that a flag has no effect, if it was given."""
    source = context.get_parameter_source(parameter)
    if source is not None and source.name == "COMMANDLINE":  # by name: typer's releases keep this enum in two places
        flag = "--" + parameter.replace("_", "-")
        tell(f"Note: {ignored(flag, reason)}")


def replications_unless_precision(context: typer.Context) -> int | None:
    """The value of `--replications`, which `--precision` outranks."""
    if context.params["precision"] is None:
        return context.params["replications"]
    note_ignored(context, "replications", "--precision sets their number")
    return None


def note_idle_threads(context: typer.Context) -> None:
    """For the commands that have both `--engine` and `--threads`."""
    if context.params["engine"] == "simpy":
        note_ignored(context, "threads", "the SimPy engine runs on one thread, and only tuning uses more")


def note_idle_wait(context: typer.Context) -> None:
    """For the commands that have both `--scheduler` and `--wait`."""
    if context.params["scheduler"] is None:
        note_ignored(context, "wait", "it is for a cluster, and there is no --scheduler")


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CrossCheckWarning)  # `finish` prints the failures
        warnings.simplefilter("default", InputWarning)
        show_others = warnings.showwarning

        def show(message: Any, category: Any, *place: Any, **keys: Any) -> None:
            if issubclass(category, InputWarning):
                tell(f"Note: {message}")
            else:
                show_others(message, category, *place, **keys)

        warnings.showwarning = show
        yield


@contextmanager
def _announcing_compiles(wanted: bool) -> Iterator[None]:
    if not wanted:
        yield
        return
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said:
                self.said = True
                tell("Compiling, which takes some seconds. Later runs start at once.")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def overrides_of(assignments: list[str] | None, shorthands: dict[str, Any]) -> dict[str, Any]:
    """The keys that `--set` gives, and those that flags of their own do, which outrank it."""
    from ..scenarios.loading import parse_overrides

    overrides = parse_overrides(assignments or ())
    for key, value in shorthands.items():
        if value is None:
            continue
        if key in overrides:
            _, name = key.split(".")
            tell("Note: " + ignored(f"--set {key}", f"--{name} outranks it"))
        overrides[key] = value
    return overrides


def load_scenario(source: str, assignments: list[str] | None, *outputs: Path | None, **run: int | None) -> "Scenario":
    """Load, and check before any work that the outputs can be written and are not inputs."""
    from ..scenarios.loading import inputs_of, load

    shorthands = {f"run.{key}": value for key, value in run.items()}
    scenario = load(source, overrides_of(assignments, shorthands))
    for output in distinct_outputs(*outputs):
        check_writable(output, inputs_of(source, scenario))
    return scenario


def distinct_outputs(*outputs: Path | None) -> list[Path]:
    """Those that were asked for. Refuses two that are one file."""
    wanted = [output for output in outputs if output is not None]
    if len({os.path.realpath(output) for output in wanted}) < len(wanted):
        raise InputError(f"two outputs can't both go to {wanted[0]}")
    return wanted


def _with_flags_throughout(value: Any) -> Any:
    if isinstance(value, str):
        return with_flags(value)
    if isinstance(value, dict):
        return {key: _with_flags_throughout(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_flags_throughout(each) for each in value]
    return value


def finish(
    result: Any, show: Callable[[Any], None], as_json: bool, csv: Path | None = None, report: Path | None = None
) -> None:
    """Write and print a result. Exits with 1 if a cross-check failed."""
    if csv is not None:
        table = result.summary.reset_index()
        nested = [column for column in table if table[column].map(lambda cell: isinstance(cell, dict | list)).any()]
        write_csv(csv, table.assign(**{column: table[column].map(json.dumps) for column in nested}))
    if report is not None:
        with progress.task("Writing the report"):
            result.report(report)
    document = json.dumps(_with_flags_throughout(result.to_dict()), indent=2, allow_nan=False) if as_json else None
    progress_line.end()
    if as_json:
        print(document)
    else:
        show(result)
    sys.stdout.flush()
    for note in getattr(result, "notes", ()):
        tell(f"Note: {note}")
    failures = getattr(result, "failures", ())
    for failure in failures:
        tell(f"Cross-check failed: {failure}")
    if failures:
        raise typer.Exit(CHECK_FAILED)
