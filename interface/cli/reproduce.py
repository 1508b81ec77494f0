"""`perishable reproduce`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..report.text_table import TextTable
from . import options
from .running import finish, running
from .terminal import say, show_table

if TYPE_CHECKING:
    from ..analysis.experiments.thesis.reproduce import Reproduction


def reproduce(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables, the figures and index.html to this folder.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Compute the thesis's study exactly, and say which findings hold."""
    with running():
        from ..analysis.experiments.thesis.reproduce import reproduce

        finish(reproduce(out), _show, json)


def _show(result: "Reproduction") -> None:
    rows = ([each.claim, each.verdict, f"{each.true_in} of {each.cases}"] for each in result.findings)
    show_table(TextTable.of_rows(["Finding", "Verdict", "True in"], rows, words=2))
    say()
    say(result.verdict)
    if result.folder is None:
        say("Add --out DIR for the tables and figures.")
    else:
        say(f"The tables and figures are in {result.folder}; start with index.html.")
