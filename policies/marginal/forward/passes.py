"""Choosing orders from forward passes: which to try, for how many periods, and with how much room."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....simulator.demand.base import Signals
from ....simulator.effort import NANOSECOND
from ....simulator.model import TIE, Model
from ....simulator.state import States
from ....support.errors import TooLargeError
from ..law import LAST_DEMAND, REGIMES, Law, law_of
from ..terms import FAR, Choices, Terms
from ..window import Workspace
from . import choice, kernels
from .choice import Curves, Indices
from .kernels import Costs, OrderTrials, StateRows

ORDERS_TRIED = 40  # roughly, under a capacity
MOST_CELLS = 2**24  # 128 MB of scratch space
MOST_PERIODS = 2**17  # of forced shortage
COUPLED = 1e-10  # units: the order no longer makes a difference
NO_CURVES = np.zeros((0, 0))


def forward_effort(model: Model, forced: str | None) -> float:
    """What a decision takes."""
    law = law_of(model.demand)
    system = model.system
    convolutions: float = system.lead_time + min(system.lifetime, 8)
    if forced == "avoidable" and math.inf in system.capacities:
        convolutions += ORDERS_TRIED * len(system.capacities) / 3
    elif forced:
        convolutions += ORDERS_TRIED * min(max(40, 4 * model.memory), model.horizon or math.inf)
    a_convolution = law.signals * (law.span**2 / 30 + 100)
    if law.signals > 1:
        a_convolution *= 3
    if law.form == REGIMES:
        a_convolution += np.count_nonzero(law.mixing) * (law.span / 4 + 5)
    return convolutions * a_convolution * NANOSECOND


class Shortage(NamedTuple):
    """The marginal cost of shortage in some states."""

    of: choice.Shortage
    at_capacity: Costs


class ForwardPasses:
    """Decides states by passing their demand forward. `forced` is the reading of forced shortage, under a capacity."""

    def __init__(self, name: str, model: Model, forced: str | None) -> None:
        self._name = name
        self._model = model
        self._forced = forced
        self._planned_law = law_of(model.demand)
        self._local = threading.local()
        mean, variance = model.demand.moments
        self._usual_packs = math.ceil((mean + 3 * math.sqrt(variance)) / model.system.case_pack) + 1

    def decide(self, terms: Terms, states: States, signals: Signals) -> Choices:
        rows = self._rows(states, signals)
        if self._forced:
            return self._under_capacity(terms, rows)
        return self._without_capacity(terms, rows)

    def curves(self, terms: Terms, state: States, signal: Signals, packs: int) -> tuple[Curves, Curves]:
        """One state's holding + outdating, and its shortage, for orders of 0..`packs` packs within capacity."""
        rows = self._rows(state[:, None], signal[:, None])
        tried = np.arange(min(packs, terms.full_order // terms.pack) + 1)
        return self._over(terms, rows, tried[-1])[0], self._shortage(terms, rows).of(0 * tried, tried)

    def periods_from_empty(self, terms: Terms) -> int:
        """How far ahead forced shortage looks from an empty shelf."""
        empty = np.zeros((terms.layout.size, 1), np.int32)
        return int(self._periods_that_matter(terms, self._rows(empty, self._model.demand.first_signal()[:, None]))[0])

    def run_trials(
        self,
        terms: Terms,
        rows: StateRows,
        lanes: Indices,
        orders: Indices | int,
        periods: Indices | int,
        bare: bool = False,
    ) -> OrderTrials:
        count = len(lanes)
        trials = OrderTrials(
            rows=lanes.astype(np.int64),
            orders=np.full(count, orders, np.int64),
            periods=np.full(count, periods, np.int64),
            costs=np.empty(count),
            gone=np.empty(count),
            last_short=np.empty(count, np.int64),
        )
        self._with_room(lambda work: kernels.forced_shortage(self._law, terms, work, rows, trials, bare))
        return trials

    def _without_capacity(self, terms: Terms, rows: StateRows) -> Choices:
        columns = 2 * self._usual_packs + int(terms.layout.backlog(rows.states.T).max()) // terms.pack
        while True:
            over = self._new_curves(len(rows.states), columns)
            under = np.zeros_like(over)
            work = self._work()
            if kernels.cost_curves(self._law, terms, work, np.empty(work.rows.shape[1]), rows, over, under):
                break
            columns *= 2
            self._work(columns * terms.pack + (terms.lead_time + 2) * self._law.span)
        if terms.balances:
            return choice.balanced(over, under)
        packs, _ = choice.cheapest(over, under, terms.fixed)
        return packs, np.zeros(len(over))

    def _under_capacity(self, terms: Terms, rows: StateRows) -> Choices:
        """Try the usual orders first, and larger ones only in the states where one of those could win."""
        shortage = self._shortage(terms, rows)
        lanes = np.arange(len(rows.states))
        packs = np.zeros(len(lanes), np.int64)
        chances = np.zeros(len(lanes))
        most = terms.full_order // terms.pack
        top = min(self._usual_packs, most)
        while len(lanes):
            over = self._over(terms, StateRows(rows.states[lanes], rows.signals[lanes]), top)

            def of_lanes(which: Indices, tried: Indices, lanes: Indices = lanes) -> Costs:
                return shortage.of(lanes[which], tried)

            if terms.balances:
                under = choice.shortage_near_balance(over, of_lanes)
                packs[lanes], chances[lanes] = choice.balanced(over, under)
                is_settled = (over - under >= -TIE).any(axis=1)
            else:
                under = choice.shortage_near_cheapest(over, of_lanes, terms.fixed)
                packs[lanes], best = choice.cheapest(over, under, terms.fixed)
                is_settled = terms.fixed + over[:, -1] + shortage.at_capacity[lanes] >= best - TIE
            lanes = lanes[~is_settled & (top < most)]
            top = min(2 * top, most)
        return packs, chances

    def _shortage(self, terms: Terms, rows: StateRows) -> Shortage:
        lanes = np.arange(len(rows.states))
        periods = np.ones_like(lanes)
        if self._forced:
            periods = self._periods_that_matter(terms, rows)
        floor = self.run_trials(terms, rows, lanes, terms.full_order, periods).costs
        # If leftovers cost nothing, shortage that no order avoids would never be balanced.
        unavoidable = np.zeros_like(floor)
        if self._forced == "avoidable" or not terms.leftover.any():
            unavoidable = floor

        def shortage(which: Indices, packs: Indices) -> Costs:
            return self.run_trials(terms, rows, which, packs * terms.pack, periods[which]).costs - unavoidable[which]

        return Shortage(shortage, floor - unavoidable)

    def _periods_that_matter(self, terms: Terms, rows: StateRows) -> Indices:
        """Shortage is summed until there is no more of it, or until the order no longer changes it."""
        model = self._model
        most = terms.periods_left
        if self._forced == "avoidable":  # an unlimited order makes up for anything before it
            later = np.flatnonzero(np.roll(terms.capacities, -terms.phase - 1) == FAR)
            if len(later):
                most = min(most, later[0] + 1)
        quiet = FAR
        if model.spare_capacity > 0:
            quiet = model.cycle + self._law.signals + rows.signals.shape[1]
        lanes = np.arange(len(rows.states))
        needed = np.full(len(lanes), most)
        periods = 8
        while len(lanes) and periods < most:
            if periods > MOST_PERIODS:
                raise TooLargeError(
                    f"'{self._name}' would have to sum forced shortage over more than {MOST_PERIODS:,} periods, "
                    "because capacity barely covers demand. Try 'base-stock'"
                )
            worst = self.run_trials(terms, rows, lanes, 0, periods, bare=True)
            is_done = is_quiet = worst.last_short + quiet <= periods
            if self._forced == "avoidable" and periods >= terms.lifetime:
                best = self.run_trials(terms, rows, lanes, terms.full_order, periods)
                is_done = is_quiet | (worst.gone - best.gone <= COUPLED + 1e-13 * worst.gone)
            needed[lanes[is_done]] = np.where(is_quiet, np.maximum(worst.last_short, 1), periods)[is_done]
            lanes = lanes[~is_done]
            periods = periods * 3 // 2
        return needed

    def _over(self, terms: Terms, rows: StateRows, packs: int) -> Curves:
        over = self._new_curves(len(rows.states), packs + 1)
        self._with_room(
            lambda work: kernels.cost_curves(
                self._law, terms, work, np.empty(work.rows.shape[1]), rows, over, NO_CURVES
            )
        )
        return over

    @property
    def _law(self) -> Law:
        """A thread widens its own copy when it meets a last demand that the plan never gives."""
        return getattr(self._local, "law", self._planned_law)

    def _rows(self, states: States, signals: Signals) -> StateRows:
        if self._law.form == LAST_DEMAND and signals.max() >= self._law.signals:
            self._local.law = law_of(self._model.demand, (signals.max(),))
        return StateRows(np.ascontiguousarray(states.T), np.ascontiguousarray(signals.T, float))

    def _with_room(self, run: Callable[[Workspace], bool]) -> None:
        while not run(self._work()):
            self._work(2 * self._work().rows.shape[1])

    def _new_curves(self, lanes: int, columns: int) -> NDArray[np.float64]:
        self._check_room(lanes * columns // 4)
        return np.zeros((lanes, columns))

    def _work(self, width: int = 0) -> Workspace:
        law = self._law
        work = getattr(self._local, "work", None)
        if work is None or len(work.rows) != law.signals or work.rows.shape[1] < width:
            width = max(width, 4 * law.span)
            self._check_room(law.signals * width)
            work = self._local.work = Workspace.of(law, self._model.layout, width)
        return work

    def _check_room(self, cells: int) -> None:
        if cells > MOST_CELLS:
            raise TooLargeError(f"'{self._name}' would have too many orders to weigh. Count demand in larger units")
