"""Lookup tables: the stored format, and the policy that follows one.

A table is a CSV file with a row for each period and state. Its columns are `format`, `cycle` (the periods after
which it repeats, or 0), `period`, `stock_1`..., `in_transit_1`..., `backlog`, `signal_1`... and `order`.
"""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..simulator.demand.base import Signals
from ..simulator.model import Model, common_cycle
from ..simulator.plan import Decisions, Plan, States, certain
from ..support import limits
from ..support.errors import InputError, PolicyError
from ..support.text import read_text
from .base import Policy

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def state_columns(model: Model) -> list[str]:
    system, signals = model.system, len(model.demand.first_signal())
    return [
        *(f"stock_{life}" for life in range(1, system.lifetime)),
        *(f"in_transit_{wait}" for wait in range(1, system.lead_time + 1)),
        "backlog",
        *(f"signal_{entry}" for entry in range(1, signals + 1)),
    ]


def as_stored(table: "pd.DataFrame", cycle: int) -> "pd.DataFrame":
    return table.assign(format=FORMAT, cycle=cycle)[["format", "cycle", *table.columns]]


class Table(Policy):
    """Order what a lookup table says. A state that it lacks is an error."""

    kind: ClassVar[str] = "table"
    file: Path = Field(description="A table written by `solve`; in a scenario file, relative to that file.")

    def as_table(self) -> dict[str, Any]:
        return super().as_table() | {"file": str(self.file)}

    def plan(self, model: Model, seed: int = 0) -> Plan:
        columns = ["format", "cycle", "period", *state_columns(model), "order"]
        text = read_text(self.file, limits.TABLE_BYTES)
        try:
            if model.demand.first_signal().dtype != np.int32:
                raise InputError("no table can list forecasts, which take any real value")
            return TablePlan(self.label, model, *_parse(text, columns))
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None


def _parse(text: str, columns: list[str]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The table's numbers in the order of `columns`, and each row's line in the file."""
    import pandas as pd

    header = re.search(r'^[ \t"]*format[ "]*([,;\t])', text, re.IGNORECASE | re.MULTILINE)
    if header is None:
        raise InputError("this is not a lookup table: no header starts with `format`. `solve --out` writes one")
    try:
        body = io.StringIO(text[header.start() :])
        frame = pd.read_csv(body, sep=header[1], skip_blank_lines=False, skipinitialspace=True, low_memory=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"can't be read as CSV: {str(error).strip()}") from None
    if not isinstance(frame.index, pd.RangeIndex):
        raise InputError("its rows have more cells than its header")
    frame = frame.rename(columns=lambda name: name.strip().lower()).dropna(how="all")
    frame = frame.loc[:, ~(frame.columns.str.startswith("unnamed") & frame.isna().all())]
    if frame.empty:
        raise InputError("the table has no rows")
    version = pd.to_numeric(frame.iloc[:, 0], errors="coerce").max()
    if version > FORMAT:
        raise InputError(
            f"this table has format {version:g}, and this release reads up to {FORMAT}. Upgrade perishable"
        )
    if sorted(frame.columns) != sorted(columns):
        raise InputError(
            f"this scenario needs the columns {', '.join(columns)}, but the table has {', '.join(frame.columns)}"
        )
    numbers = frame[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    lines = frame.index.to_numpy() + text.count("\n", 0, header.start()) + 2
    least = np.array([column in ("format", "period") for column in columns])
    bad = ~((numbers >= least) & (numbers <= limits.PERIODS) & (numbers == np.floor(numbers)))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        cell = frame[columns[column]].iloc[row]
        raise InputError(
            f"line {lines[row]}: `{columns[column]}` must be a whole number from {least[column]:d}, not '{cell}'"
        )
    return numbers.astype(np.int64), lines


def _keys(rows: NDArray[Any]) -> NDArray[np.void]:
    return np.ascontiguousarray(rows, np.int32).view(f"V{4 * rows.shape[1]}").ravel()


class TablePlan(Plan):
    reads_signal = True

    def __init__(self, name: str, model: Model, rows: NDArray[np.int64], lines: NDArray[np.int64]) -> None:
        super().__init__(name, model)
        self._repeats = int(rows[0, 1])
        _refuse(lines[rows[:, 1] != self._repeats], "`cycle` must be the same in every row")
        _refuse(lines[rows[:, -1] % model.system.case_pack != 0], "the order is not a multiple of the case pack")
        if self._repeats:
            _refuse(lines[rows[:, 2] > self._repeats], "`period` must be at most `cycle`")
            self.cycle = common_cycle(model.cycle, self._repeats)
        elif model.horizon is None or model.horizon > rows[:, 2].max():
            raise InputError(f"the table ends with period {rows[:, 2].max()}, before this scenario's horizon")
        else:
            self.ending = model.horizon
        keys = _keys(rows[:, 2:-1])
        by_key = np.argsort(keys, kind="stable")
        self._keys, self._orders = keys[by_key], rows[by_key, -1]
        _refuse(lines[by_key][1:][self._keys[1:] == self._keys[:-1]], "this period and state have a row already")

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        listed = (period - 1) % self._repeats + 1 if self._repeats else period
        wanted = _keys(np.vstack([np.full(states.shape[1], listed), states, signals]).T)
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        orders, capacity = self._orders[found], self.model.capacity(period)
        for lanes, fault in (
            (self._keys[found] != wanted, "has no row for"),
            (orders > capacity, f"orders more than the capacity, {capacity:,}, in"),
        ):
            if lanes.any():
                where = self.describe(period, states[:, lanes.argmax()], signals[:, lanes.argmax()])
                raise PolicyError(f"the table of policy '{self.name}' {fault} {where}")
        return certain(orders)


def _refuse(lines: NDArray[np.int64], cause: str) -> None:
    if len(lines):
        raise InputError(f"line {lines.min()}: {cause}")
