"""Real days as demand, and plans that meet them part of the way through their cycle."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ....scenarios.history import DailyHistory
from ....scenarios.history.days import Daily
from ....simulator.demand.base import Demand, Moments, Signals
from ....simulator.model import Model
from ....simulator.plan import Information, Plan
from ....simulator.streams import Streams
from ....support.dates import as_date
from ....support.errors import InputError
from ....support.settings import shown

REAL_ORDERS = "your orders"
TRAINING_SHARE = 2 / 3


def split(history: DailyHistory, train_until: Any) -> tuple[DailyHistory, DailyHistory]:
    """The periods to train on, and those to replay."""
    try:
        if train_until is None:
            training, replayed = history.split(math.ceil(history.periods * TRAINING_SHARE))
        elif history.first is not None:
            date = as_date(train_until)
            assert date is not None
            training, replayed = history.until(date), history.after(date)
        elif str(train_until).isdecimal() and len(str(train_until)) < 10:
            training, replayed = history.split(int(train_until))
        else:
            raise InputError(f"{history.source} has no dates, so give a number of days, not {shown(train_until)}")
        for part, purpose in ((training, "train on"), (replayed, "replay")):
            if not part.observed:
                raise InputError(f"this leaves no day with a value to {purpose}")
    except InputError as error:
        raise error.under("train_until") from None
    return training, replayed


class RealDays(Demand):
    """One path, with the signal that plans get before each period."""

    kind: ClassVar[str] = "replay"
    demand: Any
    before: Any  # by [period, entry], and one longer: what is known before each day, and after the last

    @property
    def moments(self) -> Moments:
        return Moments(float(self.demand.mean()), float(self.demand.var()))

    @property
    def largest(self) -> int:
        return int(self.demand.max())

    def first_signal(self) -> Signals:
        return self.before[0]

    def reveals_signal_of(self, planned: Demand) -> bool:
        return True

    def sample(self, streams: Streams, first: int, periods: int, signal: Signals) -> tuple[NDArray[np.int32], Signals]:
        demand = self.demand[first - 1 : first - 1 + periods]
        before = self.before[first - 1 : first + periods]
        return demand[:, None], before[:, :, None]


def meeting(model: Model, days: Daily, signals: Signals) -> Model:
    """The model with real days for its demand. One with no value has no demand."""
    return replace(model, demand=RealDays(demand=np.nan_to_num(days).astype(np.int32), before=signals))


class Underway(Plan):
    """A plan whose first `elapsed` periods have passed, so that all its lists stay on their weekdays."""

    def __init__(self, plan: Plan, elapsed: int) -> None:
        super().__init__(plan.name, plan.model)
        self._plan = plan
        self._elapsed = elapsed
        self.randomised = plan.randomised
        self.is_python = plan.is_python
        self.notes = plan.notes

    def stages(self, periods: Any) -> Any:
        return self._plan.stages(periods + self._elapsed)

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        return self._plan.decide_one(period + self._elapsed, state, signal)

    def information_from(self, met: Demand) -> Information:
        return self._plan.information_from(met)


class RealOrders(Plan):
    """What the user ordered, whether or not the scenario allows it."""

    def __init__(self, name: str, model: Model, orders: Daily, elapsed: int, warm_up: int) -> None:
        """The first `warm_up` of the orders come before the replayed days."""
        super().__init__(name, model)
        self._orders = np.nan_to_num(orders).astype(np.int64)
        capacities = model.capacities.take(elapsed + np.arange(len(orders)), mode="wrap")
        pack = model.system.case_pack
        unfairly = "They are replayed as they are, though no policy may order so."
        remarks = (
            (np.isnan(orders), "have no value", "They count as no order."),
            (self._orders > capacities, "are above the capacity", unfairly),
            (self._orders % pack != 0, f"are not whole cases of {pack:,}", unfairly),
            ((self._orders > 0) & (self._orders < model.system.min_order), "are below `min_order`", unfairly),
        )
        if model.system.storage is not None or model.supply.outage:
            self.notes.append("Your orders are replayed as they are, whatever the storage or an outage allows.")
        self.notes += [
            f"Your orders {fault} on {np.count_nonzero(days[warm_up:]):,} of the replayed days. {treatment}"
            for days, fault, treatment in remarks
            if days[warm_up:].any()
        ]

    def stages(self, periods: Any) -> Any:
        return periods

    def decide_one(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> tuple[int, float]:
        return int(self._orders[period - 1]), 0.0
