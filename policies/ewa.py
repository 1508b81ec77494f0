"""Base stock that allows for the waste expected before the order arrives (after Broekmeulen and van Donselaar)."""

import math
from typing import Any, ClassVar

import numpy as np

from ..simulator.demand.base import Signals
from ..simulator.model import TIE, Model, common_cycle, positions
from ..simulator.plan import Decisions, Plan, States, certain
from ..support.jit import kernel
from ..support.settings import as_tuple
from .rules import LevelRule, RulePlan


class EWA(LevelRule):
    """Order `level - position`, plus the waste in the lead time if demand and arrival life are at their means."""

    kind: ClassVar[str] = "ewa"

    def plan(self, model: Model, seed: int = 0) -> Plan:
        if model.system.lead_time == 0:
            return RulePlan(self.label, model, self.level)
        return EWAPlan(self.label, model, as_tuple(self.level))


class EWAPlan(Plan):
    reads_signal = True

    def __init__(self, name: str, model: Model, levels: tuple[int, ...]) -> None:
        super().__init__(name, model)
        self._levels, self._life_chances = levels, np.array(model.system.life_chances)
        self.cycle = common_cycle(model.cycle, len(levels))
        is_real = model.demand.first_signal().dtype != np.int32  # a forecast's mean demand is a sum over its tail
        per_mean = 250 * math.sqrt(model.demand.moments.variance) if is_real else 0
        self.effort = model.system.lead_time * (3.0 * model.system.lifetime + 30 + per_mean)

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        system = self.model.system
        means = np.ascontiguousarray(self.model.demand.means(period, signals, system.lead_time))
        waste, shelf = np.zeros(states.shape[1]), np.empty(system.lifetime)
        _expected_waste(states, means, self._life_chances, system.share_taking_oldest, system.backlogs, shelf, waste)
        wanted = self._levels[(period - 1) % len(self._levels)] - positions(states) + waste
        orders = np.ceil(wanted / system.case_pack - TIE) * system.case_pack
        return certain(np.minimum(np.maximum(orders, 0), self.model.capacity(period)))


@kernel
def _expected_waste(
    states: Any, means: Any, life_chances: Any, share_oldest: float, backlogs: bool, shelf: Any, waste: Any
) -> None:
    lifetime = len(shelf)
    for lane in range(states.shape[1]):
        for life in range(lifetime - 1):
            shelf[life] = states[life, lane]
        backlog = float(states[-1, lane])
        for ahead in range(means.shape[0]):
            shelf[lifetime - 1] = 0.0
            oldest, newest = (backlog + share_oldest * means[ahead, lane], (1 - share_oldest) * means[ahead, lane])
            for life in range(lifetime):
                shelf[life] += states[lifetime - 1 + ahead, lane] * life_chances[life]
                taken = min(shelf[life], oldest)
                shelf[life], oldest = shelf[life] - taken, oldest - taken
            for life in range(lifetime - 1, -1, -1):
                taken = min(shelf[life], newest)
                shelf[life], newest = shelf[life] - taken, newest - taken
            backlog = oldest + newest if backlogs else 0.0
            waste[lane] += shelf[0]
            for life in range(lifetime - 1):
                shelf[life] = shelf[life + 1]
