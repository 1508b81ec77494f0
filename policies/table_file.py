"""The stored format of a lookup table.

It is a CSV file with a row for each period and state. Its columns are `format`, `cycle` (the periods after
which it repeats, or 0), `period`, `stock_1`..., `in_transit_1`..., `backlog`, `outage` if supply has
them, `signal_1`... and `order`.
"""

import io
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..simulator.model import Model
from ..support import limits
from ..support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Rows(NamedTuple):
    """A lookup table's columns."""

    lines: NDArray[np.int64]  # in the file
    cycles: NDArray[np.int64]
    periods: NDArray[np.int64]
    states: NDArray[np.int64]  # one a column, with its signal below
    orders: NDArray[np.int64]
    has_outage: bool  # whether the states say if there is one


def state_columns(model: Model) -> list[str]:
    signals = [f"signal_{entry}" for entry in range(1, len(model.demand.first_signal()) + 1)]
    return [*model.layout.names, *signals]


def as_stored(table: "pd.DataFrame", cycle: int) -> "pd.DataFrame":
    return table.assign(format=FORMAT, cycle=cycle)[["format", "cycle", *table.columns]]


def parse_rows(text: str, model: Model) -> Rows:
    import pandas as pd

    frame = _read(text)
    version = pd.to_numeric(frame.iloc[:, 0], errors="coerce").max()
    if version > FORMAT:
        raise InputError(
            f"this table has format {version:g}, and this release reads up to {FORMAT}. Upgrade perishable"
        )
    columns = ["format", "cycle", "period", *state_columns(model), "order"]
    has_outage = "outage" in frame.columns
    if not has_outage:  # it was solved for a supply that has none
        columns = [column for column in columns if column != "outage"]
    if sorted(frame.columns) != sorted(columns):
        raise InputError(
            f"this scenario needs the columns {', '.join(columns)}, but the table has {', '.join(frame.columns)}"
        )
    _, cycles, periods, *states, orders = _whole_numbers(frame[columns]).T
    return Rows(frame.index.to_numpy(), cycles, periods, np.array(states), orders, has_outage)


def _read(text: str) -> "pd.DataFrame":
    """The cells, by line of the file, without what a spreadsheet leaves around them."""
    import pandas as pd

    header = re.search(r'^[ \t"]*format[ "]*([,;\t])', text, re.IGNORECASE | re.MULTILINE)
    if header is None:
        raise InputError("this is not a lookup table: no header starts with `format`. `solve` writes one")
    try:
        body = io.StringIO(text[header.start() :])
        frame = pd.read_csv(body, sep=header[1], skip_blank_lines=False, skipinitialspace=True, low_memory=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"can't be read as CSV: {str(error).strip()}") from None
    if not isinstance(frame.index, pd.RangeIndex):
        raise InputError("its rows have more cells than its header")
    frame.index += text.count("\n", 0, header.start()) + 2
    frame = frame.rename(columns=lambda name: name.strip().lower()).dropna(how="all")
    frame = frame.loc[:, ~(frame.columns.str.startswith("unnamed") & frame.isna().all())]
    if frame.empty:
        raise InputError("the table has no rows")
    return frame


def _whole_numbers(frame: "pd.DataFrame") -> NDArray[np.int64]:
    import pandas as pd

    numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    least = frame.columns.isin(["format", "period"]).astype(int)
    bad = ~((numbers >= least) & (numbers <= limits.PERIODS) & (numbers == np.floor(numbers)))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"line {frame.index[row]}: `{frame.columns[column]}` must be a whole number from {least[column]}, "
            f"not '{frame.iloc[row, column]}'"
        )
    return numbers.astype(np.int64)
