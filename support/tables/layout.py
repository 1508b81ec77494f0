"""Finding the table among a file's cells: its header, and the rows that are data."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..notes import Note, Weight
from . import skipping
from .cells import as_text, is_filled
from .header import (
    HEADINGS,
    Head,
    IsHeading,
    Top,
    dates_across,
    find_top,
    first_without_header,
    top_by_heading,
    unit_rows,
)
from .kinds import CellKind, column_kind
from .raw import RawTable, spread_merged
from .table import Column, DataTable, Mask

_HEAD = 100  # the header is among this many rows that are not empty


def find_table(raw: RawTable, is_heading: IsHeading | None = None) -> DataTable:
    """The data rows under their header, with a note for each kind of row left out.

    Where a cell `is_heading`, the header is known. No row is then judged by its dates, and there may be no rows.
    """
    table = raw.table
    filled_cells = np.zeros(len(table), dtype=np.int64)
    for column in table.columns:
        filled_cells += column.where(is_filled)
    filled = filled_cells > 0
    if not filled.any():
        raise InputError(f"{table.source} is empty")
    head = {int(row): table.row(row) for row in np.flatnonzero(filled)[:_HEAD]}
    top, kinds = _top_and_kinds(table, head)
    known = is_heading and top_by_heading(head, is_heading)
    if known:
        top = known
        kinds = ["text" if kind == "date" else kind for kind in kinds]
    elif top.header is not None and (alone := skipping.without_side_tables(table, top.header, kinds)):
        return find_table(replace(raw, table=alone))

    rows = np.arange(len(table))
    if top.header is None:
        start = first_without_header(head)
        skipped = {skipping.TITLES: filled & (rows < start)}
    else:
        start = top.header + 1
        skipped = {
            skipping.TITLES: filled & (rows < top.header),
            skipping.UNITS: np.isin(rows, unit_rows(head, top, kinds)),
            skipping.REPEATED_HEADERS: (rows >= start) & skipping.rows_equal_to(head[top.header], table),
        }
    body = filled & (rows >= start)
    dates = [column for column, kind in zip(table.columns, kinds, strict=True) if kind == "date"]
    skipped[skipping.TOTALS] = body & skipping.total_rows(table, dates)
    body &= ~np.logical_or.reduce(list(skipped.values()))
    skipped[skipping.FOOTERS] = skipping.footer_rows(table, body, filled_cells, kinds)
    body &= ~skipped[skipping.FOOTERS]

    notes = list(table.notes)
    columns = _named_columns(raw, top.header, start, body)
    if body.any():
        notes += _check_lengths(raw, top.header, body)
        gaps = ~filled & (rows >= start) & (rows < np.flatnonzero(body)[-1])
        if len(columns) == 1 and not known:
            body |= gaps  # in a lone column, an empty row is an empty cell
        else:
            skipped[skipping.EMPTY_ROWS] = gaps
    elif not known:
        raise InputError(f"{table.source} has no rows of data")
    if top.header is None:
        notes.append(Note("no-header", "Found no header row, so the columns are named by number."))
    notes += skipping.skip_notes(table, skipped)
    return DataTable(table.source, tuple(columns), tuple(notes)).take(body)


def _top_and_kinds(table: DataTable, head: Head) -> tuple[Top, list[CellKind]]:
    """Where the table starts, and what each column mostly holds."""
    across = dates_across(head)
    if across is None:
        kinds = [column_kind(column, HEADINGS) for column in table.columns]
        return find_top(head, kinds), kinds
    kinds = ["number"] * len(table.columns)
    for place in set(range(len(kinds))) - set(across.columns):
        kinds[place] = column_kind(table.columns[place], HEADINGS)
    return Top(across.header, first_data=None), kinds


def _named_columns(raw: RawTable, header: int | None, start: int, body: Mask) -> list[Column]:
    """The columns that have a name or any data. One without a name keeps its number."""
    columns = []
    for column, spread in zip(raw.table.columns, spread_merged(raw, start), strict=True):
        heading = "" if header is None else column[header]
        if is_filled(heading) or column.where(is_filled)[body].any():
            name = " ".join(as_text(heading).split())
            columns.append(replace(spread, name=name or column.name))
    return columns


def _check_lengths(raw: RawTable, header: int | None, body: Mask) -> list[Note]:
    """Refuse rows that an unquoted separator has shifted, as in 2024-01-31,1,234."""
    table = raw.table
    lengths = raw.lengths
    usual = int(np.bincount(lengths[body]).argmax())
    width = int(lengths[header]) if header is not None else usual
    shifted = np.zeros(len(table), dtype=bool)
    for column in table.columns[width:]:
        shifted |= column.where(is_filled)
    last_filled = table.columns[width - 1].where(is_filled)
    if not last_filled[body].all():  # the shift may have pushed out only an empty cell
        shifted |= last_filled & (lengths > max(width, lengths[body].min()))
    shifted &= body
    if shifted.any():
        row = int(np.argmax(shifted))
        raise InputError(
            f"{table.columns[0].place} {table.lines[row]}: has {lengths[row]} cells where the table has "
            f"{width}. Put quotation marks around a cell that holds the separator."
        )
    short = body & (lengths < min(width, usual))
    if not short.any():
        return []
    text = f"Took the cells that are missing from {table.mention(short)} as empty."
    return [Note("short-rows", text, Weight.CAUTION)]
