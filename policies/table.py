"""The policy that follows a stored lookup table."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..simulator.demand.base import Signals
from ..simulator.model import Model, common_cycle
from ..simulator.plan import Decisions, Plan, certain
from ..simulator.state import States
from ..support import limits
from ..support.errors import InputError, PolicyError
from ..support.text import read_text
from .base import Policy
from .description import Simplicity
from .rules import BaseStock
from .table_file import Rows, parse_rows


class Table(Policy):
    """Order what a lookup table says. A state that it lacks is an error.

    Parameters
    ----------
    file : path
        A table written by `solve`; in a scenario file, relative to that file.
    name : str, optional
        How results call the policy; unique in a scenario. By default, its kind.
    """

    kind: ClassVar[str] = "table"
    simplicity: ClassVar[Simplicity] = Simplicity.LOOKED_UP
    file: Path = Field(description="A table written by `solve`; in a scenario file, relative to that file.")

    def as_table(self) -> dict[str, Any]:
        return super().as_table() | {"file": str(self.file)}

    def draft(self, model: Model) -> Policy:
        return BaseStock(name=self.name).draft(model)

    def plan(self, model: Model, seed: int = 0) -> Plan:
        text = read_text(self.file, limits.TABLE_BYTES)
        model = model.finite
        try:
            if model.demand.first_signal().dtype != np.int32:
                raise InputError("no table can list forecasts, which take any real value")
            return TablePlan(self.label, model, parse_rows(text, model))
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None


def _keys(periods: NDArray[Any], states: NDArray[Any]) -> NDArray[np.void]:
    """Each column's period, state and signal as one value that sorts."""
    rows = np.ascontiguousarray(np.vstack([periods, states]).T, np.int32)
    return rows.view(f"V{4 * rows.shape[1]}").ravel()


class TablePlan(Plan):
    def __init__(self, name: str, model: Model, rows: Rows) -> None:
        super().__init__(name, model)
        self.reads_signal = len(model.demand.first_signal()) > 0
        self.reads_outage = rows.has_outage
        if model.layout.has_outages and not rows.has_outage:
            self.notes.append(f"The table of '{name}' knows of no outages. During one, its order is cut to fit.")
        self._repeats = int(rows.cycles[0])
        _refuse(rows.lines[rows.cycles != self._repeats], "`cycle` must be the same in every row")
        _refuse(rows.lines[rows.orders % model.system.case_pack != 0], "the order is not a multiple of the case pack")
        if self._repeats:
            _refuse(rows.lines[rows.periods > self._repeats], "`period` must be at most `cycle`")
            self.cycle = common_cycle(model.cycle, self._repeats)
        elif model.horizon is None or model.horizon > rows.periods.max():
            raise InputError(f"the table ends with period {rows.periods.max()}, before this scenario's horizon")
        else:
            self.ending = model.horizon
        keys = _keys(rows.periods, rows.states)
        by_key = np.argsort(keys, kind="stable")
        self._keys = keys[by_key]
        self._orders = rows.orders[by_key]
        is_repeat = self._keys[1:] == self._keys[:-1]
        _refuse(rows.lines[by_key][1:][is_repeat], "this period and state have a row already")

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        listed = (period - 1) % self._repeats + 1 if self._repeats else period
        wanted = _keys(np.full(states.shape[1], listed), np.vstack([states, signals]))
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        orders = self._orders[found]
        capacity = self.model.capacity(period)
        faults = {
            "has no row for": self._keys[found] != wanted,
            f"orders more than the capacity, {capacity:,}, in": orders > capacity,
        }
        for fault, lanes in faults.items():
            if lanes.any():
                where = self.describe(period, states[:, lanes.argmax()], signals[:, lanes.argmax()])
                raise PolicyError(f"the table of policy '{self.name}' {fault} {where}")
        return certain(orders)


def _refuse(lines: NDArray[np.int64], cause: str) -> None:
    if len(lines):
        raise InputError(f"line {lines.min()}: {cause}")
