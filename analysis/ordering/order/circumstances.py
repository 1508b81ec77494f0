"""When an order is placed and due, how long it has to last, and what limits it."""

import datetime
from dataclasses import dataclass

from ....scenarios.scenario import Scenario
from ....simulator.model import UNLIMITED, Model
from ....simulator.state import States
from ....support.dates import PERIOD_DAYS, WEEK, WEEKDAYS
from ....support.words import joined
from ..no_delivery import Cancellations


def date_today(scenario: Scenario, period: int | None, date: datetime.date | None) -> datetime.date | None:
    """The date that was given; or else that of the period, if period 1 has one."""
    if date is not None or scenario.start_date is None:
        return date
    try:
        return scenario.start_date + datetime.timedelta(((period or 1) - 1) * PERIOD_DAYS[scenario.run.period_length])
    except OverflowError:  # beyond the year 9999
        return None


@dataclass(frozen=True)
class Circumstances:
    """Those of an order in one period and state."""

    scenario: Scenario
    model: Model
    period: int
    date: datetime.date | None
    state: States
    cancelled: Cancellations | None

    def weekday(self, later: int = 0) -> str | None:
        """Of today or some days later, where a period is a day and the week is known."""
        if self.scenario.run.period_length != "day" or not (self.date or self.scenario.system.delivery_days):
            return None
        today = self.date.weekday() if self.date else self.scenario.first_weekday + self.period - 1
        return WEEKDAYS[(today + later) % WEEK]

    def when(self, later: int = 0) -> str:
        """As in "on Tuesday 2026-01-06", or "in period 2"."""
        weekday = self.weekday(later)
        if self.date is None:
            return f"on {weekday}" if weekday else f"in period {self.period + later:,}"
        date = self.date + datetime.timedelta(later * PERIOD_DAYS[self.scenario.run.period_length])
        return f"on {weekday} {date}" if weekday else f"in the week of {date}"

    def _capacity(self, later: int = 0) -> int:
        return (self.cancelled or self.model).capacity(self.period + later)

    @property
    def largest(self) -> int:
        """The largest order allowed."""
        return self.model.largest_order(self.period, self.state) if self._capacity() else 0

    @property
    def next_order(self) -> int | None:
        """The periods until another order is allowed, if one is."""
        cycle = len((self.cancelled or self.model).capacities)
        left = cycle if self.model.horizon is None else min(cycle, self.model.horizon - self.period)
        return next((later for later in range(1, left + 1) if self._capacity(later)), None)

    @property
    def periods_covered(self) -> int:
        """From today until the next delivery that could follow; without one, through this order's life."""
        system = self.model.system
        periods = system.lead_time + (self.next_order or system.lifetime)
        return periods if self.model.horizon is None else min(periods, self.model.horizon - self.period + 1)

    def timing(self, order: int) -> str:
        """The day of the order and of its delivery, as a sentence."""
        lead_time = self.model.system.lead_time
        pack = self.model.system.case_pack
        packs = order // pack
        amount = f"That is {packs:,} case{'s' * (packs != 1)} of {pack:,}, ordered" if pack > 1 else "It is ordered"
        if not order:
            return f"Nothing is to be ordered {self.when()}."
        return f"{amount} {self.when()} and due {self.when(lead_time) if lead_time else 'at once'}."

    def limit(self, order: int) -> str | None:
        """Why no order is allowed, or which limit this order is at."""
        system = self.model.system
        if not self.largest:
            later = self.next_order
            following = f" The next can be placed {self.when(later)}." if later and not self._capacity() else ""
            return f"No order is allowed: {self._why_none()}.{following}"
        if order >= self.largest and self.largest < UNLIMITED:
            return f"It is the most that {self._tightest()} allows."
        if order and order == system.least_order > system.case_pack:
            return f"It is the least that the minimum order of {system.min_order:,} allows."
        return None

    def _why_none(self) -> str:
        system = self.model.system
        due = self.weekday(system.lead_time)
        if due and not system.delivers_on(WEEKDAYS.index(due)):
            days = [day for number, day in enumerate(WEEKDAYS) if system.delivers_on(number)]
            return f"it would be due on a {due}, and deliveries come on {joined(days)}"
        if not self.model.capacity(self.period):
            return f"system.capacity allows none {self.when()}"
        if not self._capacity():
            return f"it would be due {self.when(system.lead_time)}, which has no delivery"
        return f"{self._tightest()} leaves no room for one"

    def _tightest(self) -> str:
        model = self.model
        if self.largest == self._capacity():
            return "the capacity"
        if model.layout.outage(self.state) and self.largest == model.order_limits.in_outage:
            return "the supplier's outage"
        return f"the storage of {model.system.storage:,}"
