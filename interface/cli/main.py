"""The `perishable` command. Each command's module imports the library only when it runs."""

import os
import sys
from typing import Annotated, Any

import typer

from ..support.notes import spelled_with
from . import backtest, compare, examples, fit, frontier, order, replenish, reproduce, solve, stress, sweep, trace
from .interrupt import stop_soon_after_ctrl_c
from .status import CHECK_FAILED

app = typer.Typer(
    help="Simulate and solve ordering policies for stock that expires. Start with: perishable compare thesis-backlog",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    compare.compare,
    stress.stress,
    frontier.frontier,
    trace.trace,
    solve.solve,
    order.order,
    replenish.replenish,
    fit.fit,
    backtest.backtest,
    sweep.sweep,
    reproduce.reproduce,
    examples.examples,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"perishable {version('perishable')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    context.with_resource(spelled_with(_flags(context.command, context.invoked_subcommand)))


def _flags(group: Any, running: str | None) -> dict[str, str]:
    """How the command line spells each argument. A remedy may name one that only another command has."""
    flags = {"overrides": "--set", "exact=False": "--no-exact"}
    for each in group.commands.values():
        flags |= {param.name: param.opts[0] for param in each.params if param.param_type_name == "option"}
    for param in group.commands[running].params:
        if param.param_type_name == "argument":
            flags[param.name] = param.metavar.strip("[]")
    return flags


def main() -> None:
    """Set the process up, and run the command that its arguments name."""
    # Our matrices are small: BLAS threads would only fight with the engine's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    stop_soon_after_ctrl_c()
    try:
        app(prog_name="perishable")
    except SystemExit as stop:
        # Typer exits with 1 on a closed pipe or the end of input, as when it prints the help. Ours is a failed check.
        if stop.code == CHECK_FAILED and isinstance(stop.__context__, OSError | typer.Abort):
            raise stop.__context__ from None
        raise
