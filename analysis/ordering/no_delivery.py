"""Single dates with no delivery, where periods have dates.

Policies plan for the usual week. An order that would be due on such a date is not placed, and the last order before it
must last longer. So that order sets aside the mean demand of the further days, as far as its life reaches, and the
policy orders them on top, less any that it has to spare. Where the capacity leaves too little room, earlier orders
share the load.
"""

import datetime
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...policies.levels import periods_to_cover
from ...scenarios.scenario import Scenario
from ...simulator.demand.base import Demand, Signals
from ...simulator.model import Model
from ...simulator.plan import Adjusting, Decisions, Plan
from ...simulator.state import States
from ...support.words import first_few

SAFETY = 1.0  # standard deviations of the longer cover less those of the usual one, if the units can outlast it


class Cancellations(NamedTuple):
    """By period from `first`; they then repeat, far enough ahead not to matter."""

    first: int
    capacities: NDArray[np.int64]
    set_aside: NDArray[np.int64]
    needed: NDArray[np.int64]  # the mean demand until the usual next delivery: only stock above this is spare
    dates: tuple[datetime.date, ...]  # on which a delivery would have been due

    def capacity(self, period: int) -> int:
        """Zero if the period's order is cancelled, or never allowed."""
        return int(self.capacities[(period - self.first) % len(self.capacities)])

    def aside(self, period: int) -> int:
        """The units that the period's order sets aside."""
        return int(self.set_aside[(period - self.first) % len(self.set_aside)])

    def spare(self, period: int, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many of those units each position holds already."""
        needed = self.needed[(period - self.first) % len(self.needed)]
        return np.clip(positions - needed, 0, self.aside(period))

    @property
    def note(self) -> str:
        """What the user should know about the method."""
        return (
            f"No delivery comes on {first_few(self.dates, 5)}. The orders before are raised by the further demand that "
            "they must cover, as far as life and capacity allow. That is a rule of thumb, and no optimum."
        )


def without_dates(scenario: Scenario) -> Scenario:
    """What policies plan on, for a command that allows for `no_delivery_dates` itself."""
    if not scenario.system.no_delivery_dates:
        return scenario
    return scenario.replace(system=scenario.system.replace(no_delivery_dates=None))


def cancellations(
    model: Model, dates: Sequence[datetime.date], first: int, today: datetime.date, periods: int, signal: Signals
) -> Cancellations | None:
    """For so many periods from number `first`, which is `today` and has that signal. None if no order is lost."""
    system = model.system
    reach = periods + 2 * system.lifetime + system.lead_time  # an order looks ahead through its life, and may pass on
    length = model.cycle * math.ceil(2 * reach / model.cycle)
    usual = model.capacities.take(first - 1 + np.arange(length), mode="wrap")
    ordered_in = {date: (date - today).days - system.lead_time for date in sorted(dates)}
    lost = {date: place for date, place in ordered_in.items() if 0 <= place < reach and usual[place]}
    if not lost:
        return None
    capacities = usual.copy()
    capacities[list(lost.values())] = 0
    means = np.resize(_means(model.as_planned.demand, (first - 1) % model.cycle + 1, signal), 2 * length)
    covers = [periods_to_cover(model, first + place) for place in range(length)]
    needed = np.array([round(means[place : place + cover].sum()) for place, cover in enumerate(covers)])
    return Cancellations(first, capacities, _set_aside(model, usual, capacities, means), needed, tuple(lost))


def _means(demand: Demand, period: int, signal: Signals) -> NDArray[np.float64]:
    """Through one season."""
    if demand.season == 1:
        return np.array([demand.moments.mean])
    return demand.means(period, signal[:, None], demand.season)[:, 0]


def _set_aside(
    model: Model, usual: NDArray[np.int64], capacities: NDArray[np.int64], means: NDArray[np.float64]
) -> NDArray[np.int64]:
    lifetime = model.system.lifetime
    sd = math.sqrt(model.demand.moments.variance)
    lead_time = model.system.lead_time

    def wait(limits: NDArray[np.int64], place: int) -> int:
        """Until the next order, or the end of this one's life."""
        return next((days for days in range(1, lifetime) if limits[(place + days) % len(limits)]), lifetime)

    set_aside = np.zeros(len(usual), np.int64)
    passed_back = 0.0
    for place in np.flatnonzero(capacities)[::-1].tolist():
        before = wait(usual, place)
        after = wait(capacities, place)
        arriving = means[place + lead_time :]
        units = arriving[before:after].sum()
        if after < lifetime:
            units += passed_back + SAFETY * sd * (math.sqrt(lead_time + after) - math.sqrt(lead_time + before))
        set_aside[place] = round(units)
        room = max(capacities[place] - arriving[:before].sum(), 0)
        passed_back = max(units - room, 0)
    return set_aside


class Covering(Adjusting):
    """A plan that keeps to some cancellations, and orders ahead for them."""

    def __init__(self, plan: Plan, cancelled: Cancellations) -> None:
        super().__init__(plan, plan.model)
        self._cancelled = cancelled
        self.cycle = math.lcm(plan.cycle, len(cancelled.capacities))
        self.notes = plan.notes

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        seen, lacking = self._as_seen(period, states)
        return self._raised(period, states, self._plan.decide(period, seen, signals), lacking)

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        """A plan that replays a history answers in this way alone."""
        states = np.array(state, np.int32)[:, None]
        seen, lacking = self._as_seen(period, states)
        order, chance = self._plan.decide_one(period, tuple(seen[:, 0].tolist()), signal)
        orders, chances = self._raised(period, states, (np.array([order]), np.array([chance])), lacking)
        return int(orders[0]), float(chances[0])

    def _as_seen(self, period: int, states: States) -> tuple[States, NDArray[np.int64]]:
        """The states less the spare units that are set aside, youngest first; and how many more each must order."""
        seen = states.copy()
        spare = self._cancelled.spare(period, self.model.layout.positions(states))
        lacking = self._cancelled.aside(period) - spare
        for batch in self.model.layout.batches(seen)[::-1]:
            taken = np.minimum(batch, spare)
            batch -= taken
            spare -= taken
        return seen, lacking

    def _raised(self, period: int, states: States, decisions: Decisions, lacking: NDArray[np.int64]) -> Decisions:
        pack = self.model.system.case_pack
        orders, chances = decisions
        wanted = orders + pack * np.round(lacking / pack).astype(np.int64)
        limits = self.model.order_limits
        capacity = self._cancelled.capacity(period)
        allowed = limits.applied(capacity, states, wanted)
        can_add_a_pack = limits.applied(capacity, states, allowed + pack) == allowed + pack
        return allowed, np.where(can_add_a_pack, chances, 0.0)
