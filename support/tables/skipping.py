"""What stands among the data and is not data: totals, repeated headers, remarks, and a second table at the side."""

import re
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..notes import Note, Weight
from ..settings import shown
from ..words import counted, first_few
from .cells import Cell, as_text, folded, is_filled
from .dates import is_date
from .kinds import CellKind, kind_of
from .table import Column, DataTable, Mask

_LONGEST_FOOTER = 100  # rows
_TOTAL_WORD = (
    r"(?:grand |sub-? ?|sous-)?(?:totals?|totale|totaal|sum)|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?"
    r"|insgesamt|somme|suma|razem|итого|всего|合计|合計|总计|합계"
)
_TOTAL = re.compile(rf"(?:{_TOTAL_WORD}) ?:?", re.IGNORECASE)
_SUMMARY = re.compile(rf"\b(?:{_TOTAL_WORD}|average|mean|ergebnis|mittelwert)\b", re.IGNORECASE)


class RowSort(NamedTuple):
    """A sort of row that is left out, as its note describes it."""

    code: str
    weight: Weight
    noun: str
    qualifier: str = ""


TITLES = RowSort("title-skipped", Weight.DETAIL, "title row")
UNITS = RowSort("units-row-skipped", Weight.DETAIL, "row", " of units")
REPEATED_HEADERS = RowSort("header-skipped", Weight.DETAIL, "repeated header")
EMPTY_ROWS = RowSort("empty-row-skipped", Weight.DETAIL, "empty row")
# A row of these sorts could be data after all.
TOTALS = RowSort("total-skipped", Weight.CAUTION, "total row")
FOOTERS = RowSort("footer-skipped", Weight.CAUTION, "footer row")


def skip_notes(table: DataTable, skipped: dict[RowSort, Mask]) -> list[Note]:
    """A note for each sort that has rows, which quotes the first."""
    notes = []
    for sort, rows in skipped.items():
        if not rows.any():
            continue
        text = f"Skipped {counted(int(rows.sum()), sort.noun)}{sort.qualifier} ({table.mention(rows)})"
        if words := [cell for cell in table.row(int(np.argmax(rows))) if kind_of(cell) == "text"]:
            text += f": {shown(words[0])}"
        notes.append(Note(sort.code, f"{text}.", sort.weight))
    return notes


def total_rows(table: DataTable, dates: list[Column]) -> Mask:
    """Rows labelled "Total". A longer label, which may name a product, counts only on a row with no date."""
    totals = np.zeros(len(table), dtype=bool)
    for column in table.columns:
        labelled = column.where(_is_total_label)
        if 2 * labelled.sum() <= len(table):  # or else it is just what the rows are called
            totals |= labelled
    if dates:
        undated = np.logical_and.reduce([~column.where(_looks_dated) for column in dates])
        for column in table.take(undated).columns:
            totals[undated] |= column.where(lambda cell: isinstance(cell, str) and _SUMMARY.search(cell))
    return totals


def _is_total_label(cell: Cell) -> bool:
    # Its last character spares a million numbers the pattern.
    return isinstance(cell, str) and cell[-1:] > "9" and _TOTAL.fullmatch(cell) is not None


def _looks_dated(cell: Cell) -> bool:
    # The first test spares a million timestamps a full parse.
    return (isinstance(cell, str) and cell[:1].isdigit() and cell[-2:-1].isdigit()) or is_date(cell)


def rows_equal_to(cells: list[Cell], table: DataTable) -> Mask:
    """The rows that repeat `cells`, which is one of them."""
    equal = np.ones(len(table), dtype=bool)
    for column, name in zip(table.columns, cells, strict=True):
        equal &= np.array([cell == name for cell in column.distinct], dtype=bool)[column.codes]
        if equal.sum() <= 1:
            break
    return equal


def footer_rows(table: DataTable, body: Mask, filled_cells: NDArray[np.int64], kinds: list[CellKind]) -> Mask:
    """Remarks below the data: one cell of text each, where that can't be a row with its values left out."""
    footer = np.zeros(len(table), dtype=bool)
    for row in np.flatnonzero(body)[::-1][:_LONGEST_FOOTER]:
        cell = next(filter(is_filled, table.row(row)))
        if filled_cells[row] > 1 or not isinstance(cell, str) or kind_of(cell) != "text" or cell[0].isdigit():
            break
        set_apart = row > 0 and filled_cells[row - 1] == 0
        if "date" in kinds or set_apart or cell.startswith(("```", "# ")):
            footer[row:] = body[row:]
    return footer


def without_side_tables(table: DataTable, header: int, kinds: list[CellKind]) -> DataTable | None:
    """The table with what stands beside its dated rows left empty, or None if nothing does."""
    kind_in = dict(zip(table.columns, kinds, strict=True))
    runs = groupby(table.columns, lambda column: any(map(is_filled, column.distinct)))
    blocks = [list(columns) for in_use, columns in runs if in_use]
    dated = [block for block in blocks if any(kind_in[column] == "date" for column in block)]
    if len(blocks) < 2 or not dated:
        return None
    main = max(dated, key=lambda block: _rows_in_use(block, header).sum())
    side = [column for block in blocks if _stands_apart(block, main, header, kind_in) for column in block]
    if not side:
        return None
    emptied = {column: replace(column, distinct=[""] * len(column.distinct)) for column in side}
    columns = tuple(emptied.get(column, column) for column in table.columns)
    names = [as_text(column[header]) or column.name for column in side]
    note = Note("side-table-skipped", f"Skipped a table at the side: {first_few(names)}.", Weight.CAUTION)
    return DataTable(table.source, columns, (*table.notes, note))


def _rows_in_use(block: list[Column], header: int) -> Mask:
    return np.logical_or.reduce([column.where(is_filled) for column in block])[header + 1 :]


def _stands_apart(block: list[Column], main: list[Column], header: int, kind_in: dict[Column, CellKind]) -> bool:
    """An empty column may also be a mere gap in one table, so there must be a second sign."""
    if block is main:
        return False
    rows = _rows_in_use(block, header)
    main_rows = _rows_in_use(main, header)
    names = {folded(column[header]) for column in block} - {""}
    if names & {folded(column[header]) for column in main}:
        has_dates = any(kind_in[column] == "date" for column in block)
        return not has_dates or 2 * rows.sum() <= main_rows.sum()  # or else it is as much the table as the other
    is_short = not rows[np.count_nonzero(main_rows) // 2 + 1 :].any()
    has_labels = any(kind_in[column] == "text" for column in block[:1]) and len(block) > 1
    return is_short and has_labels
