"""One plan's decisions from the shared tables."""

import threading

import numpy as np

from ....simulator.demand.base import Signals
from ....simulator.state import States
from ..terms import Terms
from ..window import Workspace
from .kernels import LookupScratch, Tables, decide
from .search import UNDECIDED, Floats
from .tables import TableStore


class TableLookup:
    def __init__(self, store: TableStore) -> None:
        self._store = store
        self._known: dict[tuple[int, int], Floats] = {}  # by period and size
        self._local = threading.local()
        self.operations = 0  # as `decide` counts them; exact only on one thread

    def mean_packs(self, terms: Terms, states: States, signals: Signals) -> tuple[Floats, int]:
        """By state, from the smallest table that serves it. Also the number that none does: those are UNDECIDED."""
        law = self._store.law
        period = terms.phase + 1
        rows = np.ascontiguousarray(states.T)
        signal_rows = np.ascontiguousarray(signals.T, float)
        orders = np.full(len(rows), UNDECIDED)
        unplanned = 0
        if law.signals > 1:
            unplanned = int(np.count_nonzero(signals >= law.signals))
        left_open = len(rows)
        size = 0
        while tables := self._store.tables(period, size):
            if (period, size) not in self._known:
                self._known[period, size] = np.full(tables.over.shape[1:], UNDECIDED)
            known = self._known[period, size]
            operations, left_open = decide(law, tables, terms, self._scratch(tables), known, rows, signal_rows, orders)
            self.operations += operations
            if left_open == unplanned:
                break
            size = max(size + 1, self._store.least_size(terms.layout.positions(states[:, orders == UNDECIDED])))
        return orders, left_open

    def _scratch(self, tables: Tables) -> LookupScratch:
        scratch = getattr(self._local, "scratch", None)
        shape = tables.over.shape
        if scratch is None or shape[0] > len(scratch.spans) or shape[2] > len(scratch.totals):
            if scratch is not None:
                shape = np.maximum(shape, scratch.weights.shape).tolist()
            steps, signals, columns = shape
            law = self._store.law
            scratch = self._local.scratch = LookupScratch(
                work=Workspace.of(law, self._store.model.layout, columns + law.span),
                weights=np.zeros((steps, signals, columns)),
                spans=np.zeros((steps, 3), np.int64),
                totals=np.zeros(columns),
            )
        return scratch
