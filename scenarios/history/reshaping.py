"""Layouts that are first turned into a row for each date: days across the page, and a date in several columns."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np

from ...support.dates import WEEK
from ...support.notes import Note
from ...support.settings import shown
from ...support.tables import Column, DataTable
from ...support.tables.cells import Cell, as_text, folded, has_no_value
from ...support.tables.dates import is_date
from ...support.tables.kinds import column_kind
from ...support.tables.table import check_size
from ...support.words import counted, listing
from . import names
from .options import HistoryOptions
from .timeline import Timeline

_NUMBERED = re.compile(rf"(?:(?P<week>w|{names.WEEK})|d|t|period|{names.DAY})[ .-]?(?P<number>\d{{1,5}})")
_ISO_WEEK = re.compile(r"(?P<year>\d{4})[-/ ]?k?w ?(?P<week>\d\d?)", re.IGNORECASE)
_FEWEST_ACROSS = 2


@dataclass(frozen=True, eq=False)
class SalesLayout:
    """A table with a row for each date, and the parts that its reshaping has settled."""

    table: DataTable
    dates: Column | None = None
    quantities: Column | None = None
    numbered: Timeline | None = None  # where periods have numbers in place of dates


def reshaped(table: DataTable, options: HistoryOptions) -> SalesLayout:
    """The table as it stands, unless its dates are in the header or in parts. Its notes then say so."""
    return _from_across(table, options) or _from_parts(table, options) or SalesLayout(table)


def _from_across(table: DataTable, options: HistoryOptions) -> SalesLayout | None:
    dated = [column for column in table.columns if is_date(_week_as_date(column.name))]
    numbered = [column for column in table.columns if _NUMBERED.fullmatch(folded(column.name))]
    across = dated if len(dated) >= _FEWEST_ACROSS else numbered
    if len(across) < _FEWEST_ACROSS or folded(options.column or "") in {folded(column.name) for column in across}:
        return None
    labels = [column for column in table.columns if column not in across]
    if across is numbered and any(column_kind(column) == "date" for column in labels):
        return None
    check_size(table.source, len(table) * len(across), len(labels) + 2)
    text = f"Read {counted(len(across), 'column')} as periods: {across[0].name} to {across[-1].name}."
    table = replace(table, notes=(*table.notes, Note("periods-across", text)))

    repeated = np.tile(np.arange(len(table)), len(across))
    which = np.repeat(np.arange(len(across), dtype=np.int32), len(table))
    quantities = _stacked(across)
    columns = (*(column.take(repeated) for column in labels), quantities)
    if across is numbered:
        return SalesLayout(replace(table, columns=columns), quantities=quantities, numbered=_numbered(across, which))
    headings = [_week_as_date(column.name) for column in across]
    dates = replace(quantities, name="the header", distinct=headings, codes=which)
    return SalesLayout(replace(table, columns=(*columns, dates)), dates, quantities)


def _stacked(columns: list[Column]) -> Column:
    code_of: dict[Cell, int] = {}
    pieces = []
    for column in columns:
        once = column.unmerged()
        codes = np.array([code_of.setdefault(cell, len(code_of)) for cell in once.distinct], dtype=np.int32)
        pieces.append(codes[once.codes])
        if column.errors:  # these cells are empty, but no zeros
            pieces[-1][list(column.errors_by_row())] = code_of.setdefault("#N/A", len(code_of))
    name = f"{columns[0].name} to {columns[-1].name}"
    lines = np.tile(columns[0].lines, len(columns))
    return Column(name, list(code_of), np.concatenate(pieces), lines, columns[0].origin)


def _numbered(across: list[Column], which: np.ndarray) -> Timeline:
    headings = [match for column in across if (match := _NUMBERED.fullmatch(folded(column.name)))]
    numbers = np.array([int(heading["number"]) for heading in headings])
    if not headings[0]["week"]:
        return Timeline(numbers[which], origin=None)
    if (np.diff(numbers) < 0).any() and (np.diff(numbers) > 0).any():
        numbers = np.arange(len(across))  # weeks of the year start again
    return Timeline(numbers[which], step_days=WEEK, origin=None)


def _from_parts(table: DataTable, options: HistoryOptions) -> SalesLayout | None:
    def part(name: str) -> list[Column]:
        return [column for column in table.columns if names.is_named(column, name)]

    year = part(names.YEAR)[:1]
    day = [column for column in part(names.DAY) if column_kind(column) == "number"][:1]
    calendar_parts = year + part(names.MONTH)[:1] + day
    week_parts = year + part(names.WEEK)[:1]
    iso_weeks = [column for column in table.columns if _holds_iso_weeks(column)][:1]
    if len(calendar_parts) == 3:
        parts = calendar_parts
    elif iso_weeks or len(week_parts) == 2:
        parts = iso_weeks or week_parts
    else:
        return None
    if options.date_column is not None:
        if table.column(options.date_column) not in parts:
            return None
    elif any(column_kind(column) == "date" for column in table.columns):
        return None
    dates = _joined(parts)
    if parts is calendar_parts:
        note = Note("dates-joined", f"Made the dates from {listing([column.name for column in parts])}.")
    else:
        note = Note("iso-weeks", f"Read {shown(dates.name)} as ISO weeks, which start on Monday.")
    others = [column for column in table.columns if column not in parts]
    return SalesLayout(DataTable(table.source, (dates, *others), (*table.notes, note)), dates)


def _holds_iso_weeks(column: Column) -> bool:
    cells = column.sample()
    return bool(cells) and all(_ISO_WEEK.fullmatch(as_text(cell)) for cell in cells)


def _joined(parts: list[Column]) -> Column:
    key = np.zeros(len(parts[0]), dtype=np.int64)
    for column in parts:
        combined = key * len(column.distinct) + column.codes
        _, first_rows, key = np.unique(combined, return_index=True, return_inverse=True)
    distinct = [_date_of([column[row] for column in parts]) for row in first_rows.tolist()]
    name = "-".join(column.name for column in parts)
    return replace(parts[0], name=name, distinct=distinct, codes=key.astype(np.int32))


def _date_of(parts: list[Cell]) -> Cell:
    """From a year, month and day; a year and week; or an ISO week. What is no date stays text, for the error."""
    if all(map(has_no_value, parts)):
        return ""
    year, *rest = (as_text(cell).removesuffix(".0") for cell in parts)
    if len(year) == 2:
        year = f"20{year}"
    if len(rest) == 2:
        return "-".join([year, *rest])
    return _week_as_date("-W".join([year, *(week.lstrip("KWkw ") for week in rest)]))


def _week_as_date(text: str) -> Cell:
    """The Monday of a week such as 2024-W10. Other text stays as it is."""
    week = _ISO_WEEK.fullmatch(text)
    if week is None:
        return text
    try:
        return datetime.date.fromisocalendar(int(week["year"]), int(week["week"]), 1)
    except ValueError:
        return text
