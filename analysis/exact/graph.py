"""The states that policies reach, and where each order leads. It grows as far as it is asked to, within a budget."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.deliveries import Deliveries, count_splits, customer_splits, deliveries
from ...simulator.demand.chain import Chain
from ...simulator.flows import Flow
from ...simulator.model import Model
from ...support.errors import TooLargeError
from . import kernels
from .kernels import FREE

FRESH = Deliveries(np.zeros(0, np.int64), np.zeros((0, 0), np.int32), np.zeros(0))
OUTCOME = 30  # rough operations to work out one outcome of a move
OUTCOMES_AT_ONCE = 2**22  # so that Ctrl-C is never far away


class Budget(NamedTuple):
    states: int
    edges: int
    operations: float


def resized(array: NDArray[Any], length: int, fill: int = 0) -> NDArray[Any]:
    longer = (
        np.full((length, *array.shape[1:]), fill, array.dtype)
        if fill
        else np.zeros((length, *array.shape[1:]), array.dtype)
    )
    longer[: len(array)] = array
    return longer


class Numbered:
    """Rows of whole numbers, numbered in the order in which they first turn up."""

    def __init__(self, width: int) -> None:
        self.rows = np.zeros((0, width), np.int32)
        self.count = np.zeros(1, np.int64)
        self.reserve(256)

    def __len__(self) -> int:
        return int(self.count[0])

    def reserve(self, room: int) -> None:
        if room <= len(self.rows):
            return
        known = self.rows[: len(self)]
        self.rows = np.zeros((2 ** (room - 1).bit_length(), self.rows.shape[1]), np.int32)
        self.slots = np.full(2 * len(self.rows), FREE, np.int64)
        self.count[0] = 0
        self.numbers(known)

    def numbers(self, rows: NDArray[Any]) -> NDArray[np.int64]:
        self.reserve(len(self) + len(rows))
        numbers = np.empty(len(rows), np.int64)
        kernels.number_all(self.rows, self.slots, self.count, np.ascontiguousarray(rows, np.int32), numbers)
        return numbers


class Graph:
    """A *move* is a state, an order and a period of the season."""

    def __init__(self, model: Model, chain: Chain, budget: Budget) -> None:
        self.model, self.chain, self.budget = model, chain, budget
        self.operations = 0.0
        system = model.system
        self.states, self._moves = Numbered(system.batches + 2), Numbered(3)
        self.start = int(self.states.numbers(np.append(model.initial_state(), chain.start)[None])[0])
        self.flows, self.starts = np.zeros((0, len(Flow))), np.zeros(1, np.int64)
        self.targets, self.chances = np.zeros(4096, np.uint32), np.zeros(4096)
        self._edge_of = np.zeros(0, np.int64)
        self._deliveries = FRESH
        rows, signals = np.nonzero(chain.mixing)
        starts = np.searchsorted(rows, np.arange(len(chain.mixing) + 1))
        self._demand = (
            np.ascontiguousarray(chain.pmfs),
            chain.after,
            starts,
            signals.copy(),
            chain.mixing[rows, signals],
        )
        share = float(system.share_taking_oldest)
        splits = customer_splits(share, chain.pmfs.shape[2] - 1)
        self._system = (system.lifetime, system.backlogs, model.costs.hold_expiring, share, splits)
        self._outcomes = chain.pmfs.shape[2] * int(np.diff(starts).max()) * (len(splits) // 6 + 1)

    @property
    def edges_a_move(self) -> float:
        return float(self.starts[len(self._moves)]) / max(len(self._moves), 1)

    def spend(self, operations: float) -> None:
        self.operations += operations
        if self.operations > self.budget.operations:
            raise TooLargeError(
                f"it is too much work over the {len(self.states):,} states or more that the policy reaches"
            )

    def moves(self, period: int, states: NDArray[np.int64], orders: NDArray[np.int32]) -> NDArray[np.int64]:
        phase = (period - 1) % len(self.chain.pmfs)
        first = len(self._moves)
        numbers = self._moves.numbers(np.column_stack([states, orders, np.full(len(states), phase)]))
        if first < len(self._moves):
            self._expand(first, len(self._moves))
        return numbers

    def _expand(self, move: int, stop: int) -> None:
        system, outcomes = self.model.system, self._outcomes
        if not system.arrives_fresh:
            new = self._moves.rows[move:stop]
            delivered = self.states.rows[new[:, 0], system.lifetime - 1] if system.lead_time else new[:, 1]
            outcomes *= count_splits(system, int(delivered.mean()) + 1)
            if delivered.max() + 1 >= len(self._deliveries.starts):
                self._deliveries = deliveries(system, int(delivered.max()))
        self.spend(OUTCOME * (stop - move) * min(outcomes, 10**30))
        if len(self.flows) < stop:
            room = len(self._moves.rows)
            self.flows, self.starts = resized(self.flows, room), resized(self.starts, room + 1)
        scratch = (
            np.zeros(system.lifetime, np.int64),
            np.zeros(system.lifetime, np.int64),
            np.zeros(system.batches + 2, np.int32),
        )
        while move < stop:
            states, goal = self.states, min(stop, move + OUTCOMES_AT_ONCE // outcomes + 1)
            if len(self._edge_of) < len(states.rows):
                self._edge_of = resized(self._edge_of, len(states.rows))
            known, moves = (
                (states.rows, states.slots, states.count, self._edge_of),
                (self._moves.rows, self.flows, self.starts),
            )
            edges = (self.targets, self.chances)
            move = kernels.expand(
                self._system, self._demand, self._deliveries, known, moves, edges, scratch, move, goal
            )
            if move < goal:
                self._make_room()

    def _make_room(self) -> None:
        if len(self.states) >= self.budget.states or len(self.targets) > self.budget.edges:
            raise TooLargeError(f"the policy reaches more than {len(self.states):,} states")
        if len(self.states) == len(self.states.rows):
            self.states.reserve(2 * len(self.states))
        else:
            self.targets, self.chances = (resized(each, 2 * len(each)) for each in (self.targets, self.chances))
