"""Rules of thumb that order from a weighted count of the stock."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from ..simulator.compiled.ordering import Stocked, apply_rule
from ..simulator.demand.adaptive.demand import Adaptive
from ..simulator.demand.base import Signals
from ..simulator.model import TIE, Model, common_cycle
from ..simulator.plan import Decisions, Plan, Rule, certain
from ..simulator.state import States
from ..support import limits
from ..support.errors import InputError
from ..support.settings import Real, as_tuple, one_or_list, real, within
from .base import Policy
from .levels import ForecastLevels, Levels, ListedLevels, present_levels


def _whole_level(value: Any) -> int:
    return within(value, -limits.QUANTITY, limits.QUANTITY)


def _real_level(value: Any) -> float:
    if abs(real(value)) > limits.QUANTITY:
        raise InputError(f"must be from {-limits.QUANTITY:,} to {limits.QUANTITY:,}, not {value}")
    return value if isinstance(value, int) else float(value)


WholeLevels = Annotated[Any, BeforeValidator(one_or_list(_whole_level))]
RealLevels = Annotated[Any, BeforeValidator(one_or_list(_real_level))]
Safety = Annotated[Real, Field(ge=-30, le=30)]
FOLLOWING = {"level": "safety", "reorder_point": "reorder_safety"}  # what takes a number's place, to follow a forecast


class RulePlan(Plan):
    rule: Rule
    follows_limits = True

    def __init__(self, name: str, model: Model, levels: Any, reorder_points: Any = None, weights: Any = ()) -> None:
        super().__init__(name, model)
        points = np.array(as_tuple(limits.QUANTITY if reorder_points is None else reorder_points), np.int32)
        self.rule = Rule(np.array(as_tuple(levels), float), points, np.array(weights, float))
        self.cycle = common_cycle(model.cycle, len(self.rule.levels), len(points))

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        model = self.model
        orders = np.empty(states.shape[1], np.int32)
        scratch = np.empty(len(orders))
        capacity = model.capacity(period)
        stocked = Stocked(states, 0, model.layout.backlog_at)
        apply_rule(self.rule, stocked, period, capacity, model.system.case_pack, scratch, orders)
        return certain(orders)


class FollowingPlan(Plan):
    """A rule whose level, or reorder point, follows the forecast. With `weights`, it rounds to the nearest pack."""

    reads_signal = True
    follows_limits = True

    def __init__(
        self, name: str, model: Model, levels: Levels, reorder_points: Levels | None = None, weights: Any = None
    ) -> None:
        super().__init__(name, model)
        self._levels = levels
        self._reorder_points = reorder_points or ListedLevels(limits.QUANTITY)
        self._weights = weights
        self.cycle = common_cycle(model.cycle, levels.cycle, self._reorder_points.cycle)
        self.effort = levels.effort + self._reorder_points.effort

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        model = self.model
        layout = model.layout
        pack = model.system.case_pack
        levels = self._levels(period, signals)
        if self._weights is None:
            positions = layout.positions(states)
            packs = np.ceil((levels - positions) / pack) * (positions <= self._reorder_points(period, signals))
        else:
            counted = sum(weight * batch for weight, batch in zip(self._weights, layout.batches(states), strict=True))
            packs = np.ceil((levels + layout.backlog(states) - counted) / pack - (0.5 + TIE))
        return certain(np.minimum(np.maximum(packs * pack, 0), model.capacity(period)))


class LevelRule(Policy):
    """A rule whose numbers are tuned where they are left out."""

    level: WholeLevels = Field(None, description="One number, or a list that repeats.")
    min_fill_rate: Annotated[Real, Field(gt=0, le=1)] | None = Field(
        None, description="Tune for the cheapest setting that reaches this fill rate."
    )

    safety: Safety | None = Field(None, description="Under adaptive demand, in place of `level`.")

    numbers: ClassVar[tuple[str, ...]] = ("level",)

    @property
    def left_out(self) -> list[str]:
        return [key for key in self.numbers if getattr(self, key) is None and self._safety_of(key) is None]

    def follows(self, model: Model) -> bool:
        """Whether a number of the rule follows the forecast, or will once it is tuned."""
        is_asked_to = any(self._safety_of(key) is not None for key in self.numbers)
        return isinstance(model.demand, Adaptive) and (is_asked_to or self.level is None)

    def check(self, model: Model) -> None:
        for key in self.numbers:
            if self._safety_of(key) is not None and getattr(self, key) is None and not self.follows(model):
                raise InputError(f"follows the forecast of 'adaptive' demand. Here, give `{key}`", FOLLOWING[key])

    def foresees_capacity(self, model: Model) -> bool:
        return self.follows(model)

    def draft(self, model: Model) -> Policy:
        mean, variance = model.demand.moments
        level = math.ceil((model.system.lead_time + 1) * mean + 2 * math.sqrt(variance))
        level = min(level, limits.QUANTITY)
        guesses = {"level": level, "reorder_point": level, "weights": [1.0] * model.system.batches}
        return self.replace(**{key: guesses[key] for key in self.left_out})

    def levels(self, model: Model, key: str = "level", is_whole: bool = True) -> Levels:
        """The level, or the reorder point, in each state."""
        safety = self._safety_of(key)
        if safety is None or not self.follows(model):
            return ListedLevels(getattr(self, key))
        return ForecastLevels(model, safety, is_whole)

    def parameters(self, model: Model) -> dict[str, Any]:
        """A number that follows the forecast is shown as it would be in the coming cycle, on today's knowledge."""
        in_force = super().parameters(model)
        for key in self.numbers:
            if self._safety_of(key) is not None and self.follows(model):
                in_force[key] = present_levels(model, self.levels(model, key))
        return in_force

    def _safety_of(self, key: str) -> float | None:
        return getattr(self, FOLLOWING[key]) if key in FOLLOWING else None


class BaseStock(LevelRule):
    """Order `level - position`, rounded up to a case pack.

    Parameters
    ----------
    level : int or list of int, optional
        One number, or a list that repeats. Left out, it is tuned.
    safety : float, optional
        Under adaptive demand, it takes the place of `level`, which is then the forecast until the following delivery
        plus about this many standard deviations. With both left out, this is what is tuned.
    min_fill_rate : float, optional
        Tune for the cheapest setting that reaches this fill rate.
    name : str, optional
        How results call the policy; unique in a scenario. By default, its kind.
    """

    kind: ClassVar[str] = "base-stock"

    def plan(self, model: Model, seed: int = 0) -> Plan:
        if self.follows(model):
            return FollowingPlan(self.label, model, self.levels(model))
        return RulePlan(self.label, model, self.level)


class SS(LevelRule):
    """Order `level - position`, rounded up to a case pack, when the position is at or below `reorder_point`.

    Parameters
    ----------
    level : int or list of int, optional
        One number, or a list that repeats. Left out, it is tuned.
    reorder_point : int or list of int, optional
        As for `level`.
    reorder_safety : float, optional
        As `safety` is for `level`.
    safety : float, optional
        Under adaptive demand, it takes the place of `level`, which is then the forecast until the following delivery
        plus about this many standard deviations. With both left out, this is what is tuned.
    min_fill_rate : float, optional
        Tune for the cheapest setting that reaches this fill rate.
    name : str, optional
        How results call the policy; unique in a scenario. By default, its kind.
    """

    kind: ClassVar[str] = "s-S"
    numbers: ClassVar[tuple[str, ...]] = ("level", "reorder_point")
    reorder_point: WholeLevels = Field(None, description="One number, or a list that repeats.")
    reorder_safety: Safety | None = Field(None, description="Under adaptive demand, in place of `reorder_point`.")

    def plan(self, model: Model, seed: int = 0) -> Plan:
        if self.follows(model):
            return FollowingPlan(self.label, model, self.levels(model), self.levels(model, "reorder_point"))
        return RulePlan(self.label, model, self.level, self.reorder_point)


class WeightedStock(LevelRule):
    """Order `level + backlog - sum(weights * batches)`, to the nearest case pack.

    With weights below one for old stock, it replaces units before they expire.

    Parameters
    ----------
    level : float or list of float, optional
        One number, or a list that repeats. Left out, it is tuned.
    weights : list of float, optional
        One for each batch of stock, oldest first, and then for each order in transit. Left out, they are tuned.
    safety : float, optional
        Under adaptive demand, it takes the place of `level`, which is then the forecast until the following delivery
        plus about this many standard deviations. With both left out, this is what is tuned.
    min_fill_rate : float, optional
        Tune for the cheapest setting that reaches this fill rate.
    name : str, optional
        How results call the policy; unique in a scenario. By default, its kind.
    """

    kind: ClassVar[str] = "weighted-stock"
    numbers: ClassVar[tuple[str, ...]] = ("level", "weights")
    level: RealLevels = Field(None, description="One number, or a list that repeats.")
    weights: tuple[Annotated[Real, Field(ge=-100, le=100)], ...] | None = Field(
        None, description="One for each batch of stock, oldest first, then each order in transit."
    )

    def check(self, model: Model) -> None:
        super().check(model)
        batches = model.system.batches
        if self.weights is not None and len(self.weights) != batches:
            raise InputError(
                f"must have length {batches} (lifetime - 1 + lead_time), not {len(self.weights)}", "weights"
            )

    def plan(self, model: Model, seed: int = 0) -> Plan:
        if self.follows(model):
            return FollowingPlan(self.label, model, self.levels(model, is_whole=False), weights=self.weights or ())
        # With no batch to weigh, a spare weight still asks for rounding to the nearest pack.
        return RulePlan(self.label, model, self.level, weights=self.weights or (0.0,))
