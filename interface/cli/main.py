"""The `perishable` command, made from the declarations in `commands/`."""

import inspect
import os
import sys
from typing import Annotated, Any

import typer

from ..commands import COMMANDS
from ..commands.declaration import Command, Parameter
from .interrupt import stop_soon_after_ctrl_c
from .running import run
from .status import CHECK_FAILED

app = typer.Typer(
    help="Simulate and solve ordering policies for stock that expires. Start with: perishable compare thesis-backlog",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _register(command: Command) -> None:
    """Give Typer a function whose signature is the command's declaration."""

    def function(context: typer.Context, **values: Any) -> None:
        run(command, {name: value for name, value in values.items() if _was_given(context, name)})

    parameters = [inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)]
    for each in command.parameters:
        parameters.append(
            inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=_for_typer(each), annotation=each.type)
        )
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command(command.name, help=command.help)(function)


def _for_typer(parameter: Parameter) -> Any:
    shown: dict[str, Any] = {"metavar": parameter.metavar, "help": parameter.help}
    if parameter.is_positional:
        return typer.Argument(parameter.default, **shown)
    return typer.Option(parameter.default, parameter.spelling, show_default=parameter.shows_default, **shown)


def _was_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"  # by name: Typer's releases keep this enum in two places


for declared in COMMANDS:
    _register(declared)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"perishable {version('perishable')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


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
