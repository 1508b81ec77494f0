"""The optimal policy: the dynamic program's lookup table, solved further out whenever a state calls for it."""

import threading
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...simulator.demand.base import Signals
from ...simulator.model import Model, positions
from ...simulator.plan import Decisions, Plan, States, certain
from ...support.errors import TooLargeError
from ..base import Policy
from .bounds import (
    ASKED,
    BACKLOG_GROWTH,
    BATCH_GROWTH,
    POSITION_GROWTH,
    Bounds,
    Reach,
    check_reach,
    demand_reach,
    first_bounds,
    fullest,
    grown,
    next_bounds,
    tops,
)
from .solver import SPAN, Solution, solve_within

SAME_COST = 1e-9  # relative: the cost has stopped moving
ADVICE = "Try 'look-ahead', 'weighted-stock' or 'rollout', or count demand in larger units"


def _out_of_reach(name: str, cause: TooLargeError, where: str = "") -> TooLargeError:
    return TooLargeError(f"'{name}' is out of reach{where}: {cause}. {ADVICE}")


class Optimal(Policy):
    """The order that minimises the expected cost, by dynamic programming."""

    kind: ClassVar[str] = "optimal"

    def check(self, model: Model) -> None:
        try:
            check_reach(model, next_bounds(model, first_bounds(model)), ASKED)
        except TooLargeError as error:
            raise _out_of_reach(self.label, error) from None

    def plan(self, model: Model, seed: int = 0, span: float = SPAN) -> "OptimalPlan":
        try:
            return OptimalPlan(self.label, model, *settle(model, ASKED, span))
        except TooLargeError as error:
            raise _out_of_reach(self.label, error) from None


@lru_cache(maxsize=4)
def _solved(model: Model, span: float) -> dict[Bounds, Solution]:
    return {}


def solution_within(model: Model, bounds: Bounds, reach: Reach, span: float = SPAN) -> Solution:
    check_reach(model, bounds, reach)
    known = _solved(model, span)
    if bounds not in known:
        known[bounds] = solve_within(model, bounds, reach, span)
    return known[bounds]


def settle(model: Model, reach: Reach, span: float = SPAN) -> tuple[Bounds, Solution]:
    """Widen the bounds until the cost stops moving. Gives bounds that suffice, and the solution a step beyond them."""
    inner = first_bounds(model)
    while True:
        outer = next_bounds(model, inner)
        wide = solution_within(model, outer, reach, span)
        narrow = solution_within(model, inner, reach, span)
        if abs(wide.cost - narrow.cost) <= SAME_COST * abs(wide.cost) + wide.error_bound + narrow.error_bound + 1e-12:
            return inner, wide
        inner = outer


class OptimalPlan(Plan):
    """An order is trusted only a step inside the bounds that it was solved with, where they do not bend it."""

    reads_signal = True

    def __init__(self, name: str, model: Model, inner: Bounds, solution: Solution) -> None:
        super().__init__(name, model)
        self.inner, self.solution = inner, solution
        self.ending = len(solution.ending)
        self._demand_reach = demand_reach(model)
        self._lock = threading.Lock()

    def trusts(self, states: States, orders: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Whether the first solution's orders stand in these states."""
        inner = self.inner
        return (self._needs(states, orders).T - [inner.position, inner.batch, inner.backlog]).max(axis=1) <= 0

    def _needs(self, states: States, orders: NDArray[np.int32]) -> NDArray[np.int64]:
        """The position, batch and backlog bounds that these decisions must lie within."""
        system = self.model.system
        backlog = np.zeros(len(orders), np.int64)
        if system.backlogs:
            # The backlog that may build up before the order arrives, and just after.
            arrivals = np.cumsum(np.vstack([states[system.lifetime - 1 : -1], orders]), axis=0)
            backlog = states[-1] + np.maximum(self._demand_reach[:, None] - arrivals, 0).max(axis=0)
        fills = tops(self.model, 1)[:-1]  # the deliveries that may add to each batch
        batch = np.vstack([-(-states[:-1] // fills[:, None]), orders]).max(axis=0)
        return np.vstack([positions(states) + orders, batch, backlog])

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        orders = np.zeros(states.shape[1], np.int32)
        # Until the order is known, suppose that it covers what it can: this picks the bounds to try first.
        needs = self._needs(states, orders)
        needs[2] = states[-1]
        if self.model.system.backlogs:  # a signal beyond the plan's brings more demand, too
            beyond = np.maximum(signals.T + 1 - np.array(self.solution.chain.shape, int), 0).sum(axis=1)
            needs[2] += (beyond > 0) * self._demand_reach[-1] + beyond * len(self._demand_reach)
        open_lanes = np.arange(len(orders))
        while len(open_lanes):
            rungs = self._rungs(needs[:, open_lanes], signals[:, open_lanes])
            for rung in np.unique(rungs, axis=1).T if np.ptp(rungs, axis=1).any() else rungs.T[:1]:
                lanes = open_lanes[(rungs == rung[:, None]).all(axis=0)]
                orders[lanes] = self._solution(rung, period, states[:, lanes[0]], signals[:, lanes[0]]).orders(
                    period, states[:, lanes], signals[:, lanes]
                )
            needs[:, open_lanes] = np.maximum(
                needs[:, open_lanes], self._needs(states[:, open_lanes], orders[open_lanes])
            )
            open_lanes = open_lanes[(needs[:, open_lanes] > rungs[:3]).any(axis=0)]
        return certain(orders)

    def _rungs(self, needs: NDArray[np.int64], signals: Signals) -> NDArray[np.int64]:
        """Round needs up to a ladder of bounds, so that few solutions serve many states."""
        inner, pack = self.inner, self.model.system.case_pack
        steps = [
            (inner.position, pack, POSITION_GROWTH),
            (inner.batch, pack, BATCH_GROWTH),
            (inner.backlog, 1, BACKLOG_GROWTH),
        ]
        steps += [(side - 1, 1, 1 / 2) for side in self.solution.chain.shape]
        rungs = np.vstack([needs, signals])
        for row, (first, least, share) in zip(rungs, steps, strict=True):
            ladder = [first]
            while ladder[-1] < row.max():
                ladder.append(grown(ladder[-1], least, share))
            row[:] = np.array(ladder)[np.searchsorted(ladder, row)]
        return rungs

    def _solution(self, rung: NDArray[np.int64], period: int, state: States, signal: Signals) -> Solution:
        position, batch, backlog, *signals = rung.tolist()
        beyond = tuple(signals) if [side - 1 for side in self.solution.chain.shape] != signals else ()
        inner = Bounds(position, batch, backlog, beyond)
        if inner == self.inner:
            return self.solution
        outer = next_bounds(self.model, inner)
        outer = replace(outer, position=min(outer.position, fullest(self.model, outer.batch)))
        try:
            with self._lock:
                return solution_within(self.model, outer, ASKED)
        except TooLargeError as error:
            where = self.describe(period, state, signal)
            raise _out_of_reach(self.name, error, f" from {where}") from None
