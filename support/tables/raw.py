"""A file's cells as they stand, before anything is known about its header."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..notes import Note
from .cells import as_cell
from .table import Column, DataTable, Origin, check_size

_BATCH = 500  # small enough that rows are freed before the garbage collector walks them


class MergedRange(NamedTuple):
    """Cells that a workbook shows as one, by their places in the table. The first holds the value."""

    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class RawTable:
    table: DataTable  # every row, under names such as "column 2"
    lengths: NDArray[np.int64]  # the cells that each row had before it was padded
    merged: Sequence[MergedRange] = ()


class _ColumnBuilder:
    """Numbers each distinct value as it first turns up."""

    def __init__(self, empty_rows: int) -> None:
        self._code_of: defaultdict[Any, int] = defaultdict(count(1).__next__, {"": 0})
        self._pieces = [np.zeros(empty_rows, np.int32)]

    def extend(self, values: Sequence[Any]) -> None:
        self._pieces.append(np.fromiter(map(self._code_of.__getitem__, values), np.int32, len(values)))

    def column(self, name: str, lines: NDArray[np.int64], origin: Origin) -> Column:
        distinct = [as_cell(value) for value in self._code_of]
        return Column(name, distinct, np.concatenate(self._pieces), lines, origin)


def gather_rows(rows: Iterable[tuple[int, Sequence[Any]]], origin: Origin, notes: Sequence[Note]) -> RawTable:
    """Store numbered rows by column, a batch at a time."""
    builders: list[_ColumnBuilder] = []
    lines = array("q")  # not lists, which the garbage collector would walk again and again
    lengths = array("q")
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        numbers, cells = zip(*batch, strict=True)
        width = max(len(builders), *map(len, cells))
        check_size(origin.source, len(lines) + len(batch), width)
        while len(builders) < width:
            builders.append(_ColumnBuilder(empty_rows=len(lines)))
        by_column = zip_longest(*cells, fillvalue="")
        for builder in builders:
            builder.extend(next(by_column, [""] * len(batch)))
        lines.extend(numbers)
        lengths.extend(map(len, cells))
    if not builders:
        raise InputError(f"{origin.source} is empty")
    line_array = np.array(lines, dtype=np.int64)
    columns = [builder.column(f"column {number}", line_array, origin) for number, builder in enumerate(builders, 1)]
    table = DataTable(origin.source, tuple(columns), tuple(notes))
    return RawTable(table, np.array(lengths, dtype=np.int64))


def spread_merged(raw: RawTable, first_row: int) -> list[Column]:
    """The table's columns, with the ranges that start at `first_row` or below filled in.

    Titles and headers are left as they are, and the table is found before this is done: spread out, a title would
    pass for a header, and a remark for a row of data.
    """
    columns = raw.table.columns
    spread = list(columns)
    crossing = defaultdict(list)
    for merged in raw.merged:
        if first_row <= merged.rows.start < len(raw.table) and merged.columns.start >= 0:
            for index in range(merged.columns.start, min(merged.columns.stop, len(columns))):
                crossing[index].append(merged)
    for index, ranges in crossing.items():
        spread[index] = _spread(columns, index, ranges)
    return spread


def _spread(columns: tuple[Column, ...], index: int, ranges: list[MergedRange]) -> Column:
    column = columns[index]
    distinct = list(column.distinct)
    code_of = {cell: code for code, cell in enumerate(distinct)}
    codes = column.codes.copy()
    errors = dict(column.errors)
    repeats = np.zeros(len(column), dtype=bool)
    for merged in ranges:
        holder = columns[merged.columns.start]
        top = merged.rows.start
        rows = slice(top, merged.rows.stop)
        cell = holder[top]
        if cell not in code_of:
            code_of[cell] = len(distinct)
            distinct.append(cell)
        codes[rows] = code_of[cell]
        repeats[rows] = True
        repeats[top] = holder is not column
        error = holder.errors.get(int(holder.lines[top]))
        if error:
            errors.update(dict.fromkeys(column.lines[rows].tolist(), error))
    return replace(column, distinct=distinct, codes=codes, errors=errors, merged=repeats)
