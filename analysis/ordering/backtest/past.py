"""The sales that are replayed: which of them train, where they lie in the scenario, and real days as demand."""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ....scenarios.history import DailyHistory
from ....scenarios.history.daily import Daily
from ....scenarios.scenario import Scenario
from ....simulator.demand.base import Demand, Moments, Signals
from ....simulator.model import Model
from ....simulator.streams import Streams
from ....support.dates import as_date
from ....support.errors import InputError
from ....support.settings import shown

TRAINING_SHARE = 2 / 3


@dataclass(frozen=True)
class PastSales:
    """One item's history in a replay. Its periods count from 0."""

    scenario: Scenario
    history: DailyHistory
    start: int  # the first period that is played
    training: int  # the periods before the first that is scored
    lead_in: int  # the periods from the scenario's period 1 to the history's first

    @property
    def warm_up(self) -> int:
        """The periods that are played and not scored."""
        return self.training - self.start

    def period(self, now: int) -> int:
        """A period's number in the scenario."""
        return self.lead_in + now + 1

    def date(self, now: int) -> datetime.date | None:
        """A period's date. A history that has none starts with the scenario."""
        first = self.history.first or self.scenario.start_date
        return first and first + datetime.timedelta(now * self.history.period_days)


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


def with_real_demand(model: Model, sales: Daily, signals: Signals | None = None) -> Model:
    """The model with sales for its demand, and any signals before each. A period with no value has no demand."""
    if signals is None:
        signals = np.zeros((len(sales) + 1, 0), np.int32)
    return replace(model, demand=RealDays(demand=np.nan_to_num(sales).astype(np.int32), before=signals))
