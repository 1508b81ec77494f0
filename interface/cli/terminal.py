"""Text and tables for a terminal of 80 columns. A user's text is never read as markup or as control codes."""

import sys
import textwrap

from ..report.text_table import TextTable
from ..support.notes import with_flags
from ..support.output import printable
from . import progress_line

WIDTH = 80
LEAST_FOR_WORDS = 12  # columns of the screen
LONGEST_HEADING = 14  # a longer word is folded


def say(text: str = "", indent: str = "") -> None:
    """A paragraph of the result."""
    glued = printable(with_flags(text)).replace(" ± ", "\0±\0")  # an estimate stays on one line
    wrapped = textwrap.fill(glued, WIDTH, initial_indent=indent, subsequent_indent=indent * 2, break_on_hyphens=False)
    print(wrapped.replace("\0", " "))


def tell(text: str) -> None:
    """A warning or an error. It is not wrapped, so that it can be searched for."""
    with progress_line.cleared():
        print("\n".join(map(printable, with_flags(text).split("\n"))), file=sys.stderr, flush=True)


def show_table(table: TextTable) -> None:
    """Where the screen is too narrow, words give way before figures do."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    rows = [[printable(with_flags(cell)) for cell in row] for row in table.rows]
    widths = [max((cell_len(row[index]) for row in rows), default=0) for index in range(len(table.columns))]
    needed = [LEAST_FOR_WORDS if each.is_words else width for each, width in zip(table.columns, widths, strict=True)]
    is_roomy = sum(needed) + 2 * len(needed) <= WIDTH

    laid_out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, width in zip(table.columns, widths, strict=True):
        heading = printable(column.heading)
        longest_word = max(map(cell_len, heading.split()), default=0)
        laid_out.add_column(
            Text(heading),
            justify="left" if column.is_words else "right",
            overflow="fold",
            width=max(width, min(longest_word, LONGEST_HEADING)) if is_roomy and not column.is_words else None,
        )
    for row in rows:
        laid_out.add_row(*map(Text, row))
    console = Console(width=WIDTH, highlight=False)
    with console.capture() as captured:
        console.print(laid_out)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
