"""Whether a cell, or most of a column, holds dates, numbers or text."""

from typing import Literal

from .cells import Cell, has_no_value
from .dates import is_date
from .numbers import is_number
from .table import Column

CellKind = Literal["blank", "date", "number", "text"]


def kind_of(cell: Cell) -> CellKind:
    if has_no_value(cell):
        return "blank"
    if is_date(cell):
        return "date"
    if is_number(cell):
        return "number"
    return "text"


def is_value(cell: Cell) -> bool:
    return kind_of(cell) in ("date", "number")


def column_kind(column: Column, headings: int = 0) -> CellKind:
    """What most of a column's cells are, but for up to `headings` cells of text above its first value."""
    kinds = [kind_of(cell) for cell in column.sample()]
    first_value = next((row for row, kind in enumerate(kinds[: headings + 1]) if kind != "text"), 0)
    kinds = kinds[first_value:]
    if not kinds:
        return "blank"
    if 3 * kinds.count("date") >= len(kinds):  # totals and remarks gather in the column of dates
        return "date"
    if kinds.count("number") >= kinds.count("text"):
        return "number"
    return "text"
