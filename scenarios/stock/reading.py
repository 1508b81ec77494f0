"""From a stock file to its lots. A row that can't be read is a fault of its item, and the others go on."""

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ...support.notes import Note, Weight, argument
from ...support.output import PathLike
from ...support.settings import shown
from ...support.tables import Column, DataTable, parse_dates, parse_numbers, read_table
from ...support.tables.cells import as_text, folded, is_filled
from ...support.tables.kinds import column_kind
from ...support.tables.table import Mask, Parsed, parse_leniently
from ...support.text import read_bytes
from ...support.words import IGNORED, first_few, listing, option
from ..history import names
from ..history.options import HistoryOptions
from ..item_keys import ItemKey, item_keys, matched

if TYPE_CHECKING:
    import pandas as pd

StockSource: TypeAlias = "PathLike | pd.DataFrame"

# What exports call them, where a file lacks the proper name.
_OTHER_NAMES = {
    "units": r"quantity|qty|stock|(?:(?:units|qty|quantity|stock) )?(?:on hand|in stock)",
    "expires": r"(?:expires|expiry|expiration|best before|use by)(?: date| on)?",
    "arrives": r"(?:arrives|arrival|due|eta)(?: date| on)?",
}
_DECORATION = re.compile(r" ?[(\[].*|[ :*]+$")  # as in "Units (pcs)" and "Expires:"
_MISSPELT = 0.8  # the likeness from which a name is taken for a slip of the pen


class StockLot(NamedTuple):
    """A row of the file."""

    place: str  # such as "stock.csv, line 4"
    units: int
    expires: datetime.date | None
    arrives: datetime.date | None
    fault: str = ""  # why the row can't be read
    is_bare: bool = False  # it has nothing but an item's name, as a remark under the table has


@dataclass(frozen=True)
class StockFile:
    """The lots by item, as the file spells it. Without item columns, the one item is ()."""

    source: str
    item_columns: list[str]
    lots: dict[ItemKey, list[StockLot]]
    notes: list[Note]


class _StockColumns(NamedTuple):
    """Which column of the file holds what."""

    items: list[Column]
    units: Column
    expires: Column | None
    arrives: Column | None


def read_stock(
    source: StockSource,
    item_columns: Sequence[str] | None,
    options: HistoryOptions,
    sheet: str | None = None,
    only_item: ItemKey | None = None,
) -> StockFile:
    """Read a stock file. Of the history's `options`, the conditions, date order, decimal mark and encoding hold too.

    If `item_columns` is None, any that the file has are found by their names. Where the history has an
    `only_item`, the file need not name it.
    """
    table, chosen_by = _rows_wanted(_table(source, options.encoding, sheet), options.where)
    items, item_notes = _item_columns(table, item_columns, options, is_needed=only_item is None)
    columns, column_notes = _find_columns(table, items, chosen_by)
    lots, lot_notes = _lots(columns, options)
    keys = item_keys(items) if items else [only_item or ()] * len(table)
    by_item = defaultdict(list)
    for key, lot in zip(keys, lots, strict=True):
        by_item[key].append(lot)
    notes = [*table.notes, *item_notes, *column_notes, *lot_notes]
    if options.unit_size:
        text = f"{shown(columns.units.name)} counts whole units: it is not divided by the unit size."
        notes.append(Note("stock-not-divided", text, Weight.CAUTION, "unit_size"))
    notes = [note.reworded(f"{table.source}: {note}") for note in notes]
    return StockFile(table.source, [column.name for column in items], dict(by_item), notes)


def _table(source: StockSource, encoding: str | None, sheet: str | None) -> DataTable:
    if encoding and not _needs_an_encoding(source):
        encoding = None
    try:
        return read_table(source, encoding=encoding, sheet=sheet, is_heading=_names_units)
    except InputError as error:
        raise type(error)(error.cause.replace(option("sheet"), argument("stock_sheet")), error.key) from None


def _needs_an_encoding(source: StockSource) -> bool:
    """The history's is wrong for a stock file in UTF-8, which no text in a code page is by chance."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    data = read_bytes(source, limits.TABLE_BYTES)
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return False
    return b"\0" not in data  # workbooks and UTF-16 tell their own


def _rows_wanted(table: DataTable, conditions: Sequence[str]) -> tuple[DataTable, list[Column]]:
    """The rows that meet the conditions on columns that this file has too, and those columns."""
    wanted: defaultdict[str, list[ItemKey]] = defaultdict(list)
    unwanted: defaultdict[str, list[ItemKey]] = defaultdict(list)
    for condition in conditions:
        name, _, value = condition.partition("=")
        column = _optional(table, name.removesuffix("!").strip())
        if column is None:
            continue
        if name.endswith("!"):
            unwanted[column.name].append((value.strip(),))
        else:
            wanted[column.name].append((value.strip(),))
    rows = np.ones(len(table), dtype=bool)
    for name, values in wanted.items():
        rows &= _rows_with(table.column(name), values)
    for name, values in unwanted.items():
        rows &= ~_rows_with(table.column(name), values)
    if not rows.all():
        text = f"{option('where')} keeps {int(rows.sum()):,} of its {len(rows):,} rows."
        table = replace(table, notes=(*table.notes, Note("stock-rows-chosen", text, key="where")))
    table = table.take(rows)
    return table, [table.column(name) for name in wanted | unwanted]


def _rows_with(column: Column, values: list[ItemKey]) -> Mask:
    keys = item_keys([column])
    found = matched(keys, values)
    return np.array([key in found for key in keys], dtype=bool)


def _optional(table: DataTable, name: str) -> Column | None:
    with suppress(InputError):
        return table.column(name)
    return None


def _likely_items(table: DataTable, options: HistoryOptions) -> list[Column]:
    if named := [column for name in options.item_columns if (column := _optional(table, name)) is not None]:
        return named
    found = [column for column in table.columns if names.names_items(column)]
    return found or [column for column in table.columns if names.may_name_items(column)]


def _item_columns(
    table: DataTable, wanted: Sequence[str] | None, options: HistoryOptions, is_needed: bool
) -> tuple[list[Column], list[Note]]:
    """The columns that the history names its items by. A lone one, such as `unique_id`, may have another name here."""
    likely = _likely_items(table, options)
    if wanted is None:
        return likely, []
    has_wanted = any(_optional(table, name) is not None for name in wanted)
    if not (is_needed or likely or has_wanted):
        return [], []
    if len(wanted) == 1 and not has_wanted:
        others = [column for column in table.columns if names.names_items(column)]
        if len(others) == 1:
            return others, [Note("stock-column-taken", f"Read {shown(others[0].name)} as {shown(wanted[0])}.")]
    return [table.column(name) for name in wanted], []


def _lots(columns: _StockColumns, options: HistoryOptions) -> tuple[list[StockLot], list[Note]]:
    units = _units(columns.units.unmerged(), options)
    dated = [column for column in (columns.expires, columns.arrives) if column is not None]
    dates = dict(zip(dated, _dates(dated, units.values != 0, options), strict=True))
    faults: dict[int, str] = {}
    notes = []
    for column, parsed in ((columns.units, units), *dates.items()):
        notes += parsed.notes
        for row, problem in parsed.problems.items():
            faults.setdefault(row, f"column {shown(column.name)}: {problem}")

    def days(column: Column | None) -> list[datetime.date | None]:
        if column is None:
            return [None] * len(columns.units)
        ordinals = dates[column].values.tolist()
        return [datetime.date.fromordinal(ordinal) if ordinal else None for ordinal in ordinals]

    is_bare = ~np.logical_or.reduce([column.where(is_filled) for column in (columns.units, *dated)])
    place = columns.units.place
    rows = zip(columns.units.lines, units.values, days(columns.expires), days(columns.arrives), strict=True)
    lots = [
        StockLot(f"{place} {line}", int(count), expires, arrives, faults.get(row, ""), bool(is_bare[row]))
        for row, (line, count, expires, arrives) in enumerate(rows)
    ]
    return lots, list(dict.fromkeys(notes))


def _units(column: Column, options: HistoryOptions) -> Parsed:
    units = parse_leniently(column, lambda cells: parse_numbers(cells, options.decimal))
    counts = units.values
    checks = (
        (np.isnan(counts), "is no number of units. For none, write 0."),
        (counts < 0, "is below zero. Count the stock."),
        (counts > limits.QUANTITY, f"is above the limit of {limits.QUANTITY:,}."),
        (~np.isclose(counts, np.round(counts), rtol=0, atol=1e-9), "is not a whole number of units."),
    )
    for rows, problem in checks:
        for row in np.flatnonzero(rows).tolist():
            cell = shown(as_text(column[row])) if is_filled(column[row]) else "a blank"
            units.problems.setdefault(row, f"{cell} {problem}")
    counts[list(units.problems)] = 0
    return units._replace(values=np.round(counts))


def _dates(columns: list[Column], in_use: Mask, options: HistoryOptions) -> list[Parsed]:
    """The dates of the rows `in_use`. They are read as one column, since either may show the order of day and month."""
    if not columns:
        return []
    both = _stacked([column.take(in_use) for column in columns])
    parsed = parse_leniently(both, lambda cells: parse_dates(cells, options.date_order))
    notes = [note for note in parsed.notes if note.code != IGNORED]  # the history may need the date order
    rows = np.flatnonzero(in_use).tolist()
    by_column = []
    for number, column in enumerate(columns):
        start = number * len(rows)
        values = np.zeros(len(column), np.int64)
        values[rows] = parsed.values[start : start + len(rows)]
        problems = {row: parsed.problems[at] for at, row in enumerate(rows, start) if at in parsed.problems}
        by_column.append(Parsed(values, problems, notes))
    return by_column


def _stacked(columns: list[Column]) -> Column:
    """One below the other. A workbook's errors become text, since their lines no longer tell the column."""
    cells = []
    for column in columns:
        errors = column.errors_by_row()
        cells += [errors[row].text if row in errors else cell for row, cell in enumerate(column.cells())]
    code_of = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    return Column(
        name=" or ".join(column.name for column in columns),
        distinct=list(code_of),
        codes=np.array([code_of[cell] for cell in cells], np.int32),
        lines=np.concatenate([column.lines for column in columns]),
        origin=columns[0].origin,
    )


def _names_units(heading: str) -> bool:
    """Whether a heading could be that of the column `units`."""
    return re.fullmatch(f"units|{_OTHER_NAMES['units']}", _bare(heading)) is not None


def _find_columns(
    table: DataTable, items: list[Column], chosen_by: Sequence[Column]
) -> tuple[_StockColumns, list[Note]]:
    """Find the units and the dates, and note what is left unread. `chosen_by` are the columns that picked the rows."""
    free = [column for column in table.columns if column not in items]
    found = {name: _column(table.source, name, free) for name in _OTHER_NAMES}
    if found["units"] is None:
        raise InputError(f"{table.source} has no column 'units'. Its columns are: {first_few(table.names)}.")
    unread = [column for column in free if column not in found.values() and column not in chosen_by]
    for name in ("expires", "arrives"):
        if found[name] is None:
            _refuse_misnamed(table.source, name, unread)
    notes = [
        Note("stock-column-taken", f"Read {shown(column.name)} as '{name}'.")
        for name, column in found.items()
        if column is not None and folded(column.name) != name
    ]
    if unread:
        text = f"Did not read {listing([column.name for column in unread])}."
        notes.append(Note("stock-columns-unread", text, Weight.CAUTION))
    for column in unread:
        if names.mentions(column, names.PLACE) and len(column.distinct) > 1:
            text = f"Added up the stock of every {shown(column.name)}. To read one, give {argument('where')}."
            notes.append(Note("stock-of-places-added", text, Weight.CAUTION, "where"))
    return _StockColumns(items, found["units"], found["expires"], found["arrives"]), notes


def _bare(heading: str) -> str:
    return _DECORATION.sub("", folded(heading)).replace("-", " ")


def _column(source: str, name: str, columns: list[Column]) -> Column | None:
    found = [column for column in columns if _bare(column.name) == name]
    found = found or [column for column in columns if re.fullmatch(_OTHER_NAMES[name], _bare(column.name))]
    if len(found) > 1:
        rivals = listing([column.name for column in found])
        raise InputError(f"{source} has {len(found)} columns that could be '{name}': {rivals}. Give one that name.")
    return next(iter(found), None)


def _refuse_misnamed(source: str, name: str, unread: list[Column]) -> None:
    """Without its dates, old stock would pass for fresh, and an order on its way for stock."""
    for column in unread:
        is_misspelt = get_close_matches(name, [_bare(column.name)], cutoff=_MISSPELT)
        if is_misspelt or (name == "expires" and column_kind(column) == "date"):
            raise InputError(
                f"{source} has no column '{name}'. If {shown(column.name)} is that, rename it; "
                f"if not, add an empty '{name}'."
            )
