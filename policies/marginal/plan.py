"""Sets the terms of each period's decision for the marginal-cost kernels."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

from ...simulator.demand.base import Demand, Outlook, Signals
from ...simulator.model import Model
from ...simulator.plan import Decisions, Plan, States, certain
from ...support.errors import TooLargeError
from ..rules import RulePlan
from . import kernels
from .kernels import Law, Terms, Work

MOST_WORK_CELLS = 2**25


def law_of(demand: Demand, covering: tuple[int, ...] = ()) -> Law:
    outlook = demand.outlook(covering)
    mixing, spreads, level, top = np.ones((1, 1)), np.zeros(1), 0.0, 0
    if isinstance(outlook, Outlook):
        form, pmfs = kernels.ANNOUNCED, outlook.pmfs
        if outlook.spreads is not None:
            form, spreads, level, top = kernels.FORECAST, outlook.spreads, float(outlook.level), outlook.top
    else:
        form = kernels.LAST_DEMAND if demand.signal_is_last_demand else kernels.REGIMES if outlook.size > 1 else kernels.SEASON
        pmfs, mixing = outlook.pmfs.reshape(-1, outlook.pmfs.shape[2]), outlook.mixing
    possible = pmfs > 0
    lows, highs = possible.argmax(axis=1), pmfs.shape[1] - 1 - possible[:, ::-1].argmax(axis=1)
    return Law(form, np.ascontiguousarray(pmfs), lows, highs, mixing, spreads, level, top)


def _span(law: Law) -> int:
    """The width of the widest distribution of one period's demand."""
    return int(max(law.highs.max() - law.lows.min(), 17 * law.spreads.max())) + 3


def effort_of(model: Model, forced: int) -> float:
    """Rough arithmetic operations a decision."""
    law, system = law_of(model.demand), model.system
    convolutions: float = system.lead_time + min(system.lifetime, 8)
    if forced != kernels.NO_CAPACITY:
        unlimited = math.inf in system.capacities and forced == kernels.AVOIDABLE
        convolutions += 5 * (len(system.capacities) if unlimited else min(8 * model.memory, model.horizon or math.inf))
    return convolutions * law.mixing.shape[1] * _span(law) ** 2


class MarginalPlan(Plan):
    reads_signal = True

    def __init__(self, name: str, model: Model, method: int, holding_periods: int, forced: int, weight: float) -> None:
        super().__init__(name, model)
        self._method, self._holding_periods, self._forced, self._weight = method, holding_periods, forced, weight
        self._law = law_of(model.demand)
        self._terms: dict[int, Terms] = {}
        self._local = threading.local()
        self.randomised = method == kernels.DUAL_BALANCING
        self.effort = effort_of(model, forced)
        self.ending = model.system.lifetime + model.system.lead_time
        if model.horizon and forced != kernels.NO_CAPACITY:
            far_off = forced == kernels.AVOIDABLE and model.horizon > 100
            self.ending = self.ending + 2 * self._periods_of_shortage() if far_off else model.horizon

    @property
    def stand_in(self) -> Plan:
        if self.effort < 1e6:
            return self
        mean, variance = self.model.demand.moments
        cover = self.model.system.lead_time + 1
        return RulePlan(self.name, self.model, round(cover * mean + math.sqrt(cover * variance)))

    def curves(self, period: int, state: States, signal: Signals, cases: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Holding + outdating, and shortage, for orders of 0..`cases` cases or to capacity."""
        terms = self._terms_in(period)._replace(method=kernels.CURVES)
        (orders, _), _ = self._run(terms, state[:, None], signal[:, None], cases)
        count = min(orders[0] // terms.pack, cases) + 1
        over, under = self._local.work.curves[:2, :count].copy()
        return over, under

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        terms = self._terms_in(period)
        if terms.periods_left <= 0 or self.model.capacity(period) == 0:
            return certain(np.zeros(states.shape[1]))
        return self._run(terms, states, signals)[0]

    def _periods_of_shortage(self) -> int:
        """How far ahead forced shortage looks from an empty shelf: a horizon twice as far off changes nothing."""
        empty, signal = 0 * self.model.initial_state()[:, None], self.model.demand.first_signal()[:, None]
        terms = (self._terms_in(period) for period in range(1, self.cycle + 1))
        return max((self._run(each, empty, signal)[1] for each in terms if each.periods_left > 0), default=1)

    def _run(self, terms: Terms, states: States, signals: Signals, least_cases: int = 1) -> tuple[Decisions, int]:
        law = self._law
        if law.form == kernels.LAST_DEMAND and signals.max() >= len(law.pmfs):
            law = self._law = law_of(self.model.demand, (signals.max(),))
        rows = np.ascontiguousarray(states.T), np.ascontiguousarray(signals.T, float)
        decisions = np.empty(states.shape[1], np.int32), np.empty(states.shape[1])
        work = getattr(self._local, "work", None)
        if work is None or work.rows.shape[1] != law.mixing.shape[1]:
            work = self._new_work(law, 4 * _span(law))
        while (periods := kernels.decide(law, terms, work, *rows, least_cases, *decisions)) == kernels.NEEDS_ROOM:
            work = self._new_work(law, 2 * work.rows.shape[2])
        if periods == kernels.ENDLESS:
            raise TooLargeError(
                f"'{self.name}' would have to sum forced shortage over more than {kernels.MOST_PERIODS:,} periods, "
                "because capacity barely covers demand. Try 'base-stock'"
            )
        return decisions, periods

    def _new_work(self, law: Law, width: int) -> Work:
        signals = law.mixing.shape[1]
        if signals * width > MOST_WORK_CELLS:
            raise TooLargeError(f"'{self.name}' would have to weigh more than {width // 2:,} orders. Count in larger units")
        self._local.work = Work(
            np.zeros((4, signals, width)),
            np.zeros((3, width)),
            np.zeros(_span(law)),
            np.zeros(self.model.system.batches + 1, np.int64),
            np.zeros(len(self.model.demand.first_signal())),
        )
        return self._local.work

    def _terms_in(self, period: int) -> Terms:
        if (terms := self._terms.get(period)) is None:
            if len(self._terms) > 1000:
                self._terms.clear()
            terms = self._terms[period] = self._new_terms(period)
        return terms

    def _new_terms(self, period: int) -> Terms:
        """The ordering cost moves into the other costs, as docs/model.md sets out."""
        model, system, costs = self.model, self.model.system, self.model.costs
        discount, lifetime = costs.discount, system.lifetime
        left = kernels.FAR if model.horizon is None else model.horizon - period - system.lead_time + 1
        at_arrival = max(discount**system.lead_time, 1e-200)
        unit = costs.ordering / at_arrival
        outliving = discount * (unit - costs.salvage)

        leftover = np.zeros(lifetime)
        leftover[: self._holding_periods] = costs.holding + (1 - discount) * unit
        if costs.hold_expiring:
            leftover[-1] += costs.outdating + discount * unit
        else:
            leftover[-1] = costs.outdating + unit
        if 0 < left < lifetime:
            leftover[left - 1] += outliving
        leftover = (leftover * discount ** np.arange(lifetime))[: max(left, 1)]

        shortage = costs.shortage - ((1 - discount) * unit if system.backlogs else unit)
        last_shortage = shortage - outliving if system.backlogs else shortage
        quiet = model.cycle + self._law.mixing.shape[1] + len(model.demand.first_signal())
        return Terms(
            self._method,
            self._forced,
            period - 1,
            lifetime,
            system.lead_time,
            system.backlogs,
            system.case_pack,
            model.capacities,
            left,
            quiet if model.spare_capacity > 0 else kernels.FAR,
            float(discount),
            leftover,
            self._weight * max(shortage, 0.0),
            self._weight * max(last_shortage, 0.0),
            costs.fixed_order / at_arrival,
        )
