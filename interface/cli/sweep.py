"""`perishable sweep`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import InputError
from ..support.output import check_writable, printable
from ..support.words import counted
from . import options
from .running import finish, note_idle_wait, overrides_of, replications_unless_precision, running
from .status import CHECK_FAILED, CRASHED
from .terminal import say, tell

if TYPE_CHECKING:
    from ..analysis.experiments.sweep.results import Sweep


def sweep(
    context: typer.Context,
    scenario: Annotated[str, typer.Argument(metavar="FILE", help="A scenario with a [sweep] table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.csv. The same command resumes.")],
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    wait: options.Wait = 30,
    set_: options.Set = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    precision: options.Precision = None,
    no_exact: options.NoExact = False,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The catalogue's decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The catalogue's encoding.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The catalogue's sheet in a workbook.")] = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Compare policies over a grid of settings or a catalogue of items."""
    with running(compiles=False):
        from ..analysis.experiments.sweep.sweep import sweep

        note_idle_wait(context)
        shorthands = {
            "run.replications": replications_unless_precision(context),
            "run.seed": seed,
            "sweep.decimal": decimal,
            "sweep.encoding": encoding,
            "sweep.sheet": sheet,
        }
        overrides = overrides_of(set_, shorthands)
        if report is not None:
            _check_report(report, scenario, overrides, out)
        result = sweep(
            scenario,
            out,
            workers=workers,
            scheduler=scheduler,
            wait=wait,
            overrides=overrides,
            precision=precision,
            exact=not no_exact,
        )
        for error in result.errors:
            tell(f"Failed: {error}")
        try:
            finish(result, lambda result: _show(result, out), json, report=report)
        except typer.Exit:  # a cross-check failed, which a crash outranks
            if not result.crashed:
                raise
        if result.crashed:
            tell(f"Error: {counted(result.crashed, 'case')} crashed, through no fault of the input.")
            raise typer.Exit(CRASHED)
        if result.failed:
            raise typer.Exit(CHECK_FAILED)


def _check_report(report: Path, scenario: str, overrides: dict[str, Any], out: Path) -> None:
    """Before the work. It may go into the sweep's folder, which need not exist yet."""
    from ..analysis.experiments.sweep.folder import CASES, LOCK, MARKER, RESULTS
    from ..scenarios.sweep.cases import read_cases

    folder = out.resolve()
    if report.resolve() in (folder, *(folder / name for name in (CASES, LOCK, MARKER, RESULTS))):
        raise InputError(f"won't write the report to {report}: the sweep itself writes there")
    if folder.exists() or report.resolve().parent != folder:
        check_writable(report, read_cases(scenario, overrides).inputs)


def _show(result: "Sweep", out: Path) -> None:
    say(f"Cases: {result.cases:,}, of which {result.reused:,} were stored already.")
    if result.failed or result.failed_checks:
        say(f"Failed: {result.failed:,}. Failed a cross-check: {result.failed_checks:,}. The column `error` says why.")
    print(printable(f"Wrote {out / result.results.name}"))
