"""Text and tables for a terminal of 80 columns. A user's text is never read as markup or as control codes."""

import sys
import textwrap
from collections.abc import Iterable, Sequence

from ..support.output import printable

WIDTH = 80


def say(text: str = "", indent: str = "") -> None:
    """A paragraph of the result."""
    glued = printable(text).replace(" ± ", "\0±\0")
    print(
        textwrap.fill(
            glued, WIDTH, initial_indent=indent, subsequent_indent=indent * 2, break_on_hyphens=False
        ).replace("\0", " ")
    )


def tell(text: str) -> None:
    """A warning or an error. It is not wrapped, so that it can be searched for."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are text, and give way first; the others are figures."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    figures = [max((cell_len(row[index]) for row in cells), default=0) for index in range(left, len(headers))]
    roomy = sum(figures) + 2 * len(headers) + 12 * left <= WIDTH
    for index, header in enumerate(headers):
        longest_word = max(map(cell_len, printable(header).split() or [""]))
        width = max(figures[index - left], min(longest_word, 12)) if index >= left and roomy else None
        table.add_column(
            Text(printable(header)), justify="left" if index < left else "right", overflow="fold", width=width
        )
    for row in cells:
        table.add_row(*map(Text, row))
    console = Console(width=WIDTH, highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
