"""Choosing how to read a source, by what it holds and not by what it is called."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from .. import limits
from ..errors import InputError
from ..output import PathLike
from ..text import read_bytes
from ..words import ignored_option, option
from .delimited import read_delimited
from .header import IsHeading
from .layout import find_table
from .table import DataTable

if TYPE_CHECKING:
    import pandas as pd

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(
    source: "PathLike | pd.DataFrame | pd.Series",
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    is_heading: IsHeading | None = None,
) -> DataTable:
    """Read a CSV, TSV, xlsx, xls or ods file, or a pandas table. Titles, totals and remarks are left out, with a note.

    Parameters
    ----------
    source : path, DataFrame or Series
        A file is known by its content, whatever its extension.
    encoding : str, optional
        A text file's encoding, such as "cp1250". By default it is detected. A byte-order mark outranks it.
    sheet : str, optional
        The sheet of a workbook. By default, the only visible one that holds a table.
    is_heading : callable, optional
        Whether a text names a column that the table must have. A table with such a header may have no rows.

    Returns
    -------
    DataTable
        Its ``names``, each ``column(name)``, and ``notes`` on what was skipped or assumed.

    Raises
    ------
    InputError
        If the source can't be read, is damaged or has no rows of data.

    Examples
    --------
    >>> from pathlib import Path
    >>> from perishable.scenarios.tables import read_table
    >>> _ = Path("stock.csv").write_text("item;units\\nMilk;4\\nBread;7\\nTotal;11\\n")
    >>> table = read_table("stock.csv")
    >>> table.column("item").cells()
    ['Milk', 'Bread']
    >>> table.notes
    ("Skipped 1 total row (line 4): 'Total'.",)
    """
    if not isinstance(source, str | os.PathLike):
        table = _read_object(source, is_heading)
        return _noting_ignored(table, f"{table.source} is not a file", encoding=encoding, sheet=sheet)
    name = os.fspath(source)
    data = read_bytes(source, limits.TABLE_BYTES)
    if data.startswith((_ZIP, _OLD_OFFICE)):
        from .workbook import read_workbook

        table = find_table(read_workbook(data, name, sheet), is_heading)
        return _noting_ignored(table, "a workbook states its own encoding", encoding=encoding)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so {option('sheet')} does not apply")
    return find_table(read_delimited(data, name, encoding), is_heading)


def _noting_ignored(table: DataTable, reason: str, **options: str | None) -> DataTable:
    notes = [ignored_option(key, reason) for key, value in options.items() if value is not None]
    return replace(table, notes=(*table.notes, *notes))


def _read_object(source: object, is_heading: IsHeading | None) -> DataTable:
    import pandas as pd

    from .frames import read_frame

    if not isinstance(source, pd.DataFrame | pd.Series):
        raise InputError(f"a table must be a path, a DataFrame or a Series, not {type(source).__name__}")
    return read_frame(source, is_heading)
