"""Tuning a rule for one item of thousands: some dozens of candidates on one small sample, within the compiled engine.

The sample's demand stays as it is forecast now, by weekday, so that a rule's levels are a list. What is tuned are its
safeties, which then follow the forecast as it moves. The cost is that of a period in the long run, undiscounted.
"""

import math
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...policies.levels import Covered, ForecastLevels
from ...policies.marginal.policy import LookAhead
from ...policies.rules import FOLLOWING, SS, BaseStock, LevelRule, RulePlan, WeightedStock
from ...simulator.chance import Chance, Tile
from ...simulator.compiled.fleet import Fleet
from ...simulator.demand.adaptive.demand import Adaptive
from ...simulator.effort import rounded_up
from ...simulator.flows import Flow
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...simulator.streams import Purpose, Streams
from ...support import limits
from ...support.settings import given_keys
from .safeties import SAFETY_STEP, Safeties
from .search import Point, descend

PATHS = 64
PERIODS = (112, 364)  # of a path, the least and the most
WARM_UP = (14, 112)
FIRST_SAFETIES = (-2.0, -1.0, 0.0, 0.7, 1.4, 2.1, 3.0, 4.5, 7.0)  # a slow item's cost is flat between whole levels
STRIDES = (32, 8)  # in steps of `Safeties`
BATCH_STRIDES = (96,)  # the gap of s-S can be many standard deviations
FILL_RATE_STRIDES = (32, 8, 2)
MOST_CANDIDATES = 36  # that are simulated, for each rule
TRANSIT_WEIGHTS = (0.0, 0.5)
TRANSIT_SAFETIES = (0.0, 0.4, 0.8, 1.3)
SLOW_PERIODS = 28  # that Look-Ahead is scored on
PRICE_POWERS = (-5.0, 8.0)  # of two: the range of its shortage price over the cost of a unit that outdates
BISECTIONS = 6
LESS_STOCK = 1e-7  # a price of holding that only breaks ties


class Score(NamedTuple):
    """The lower the better."""

    missed: float  # of the fill rate to reach
    cost: float


class QuickTuner:
    """Tunes rules on a model with adaptive demand. All meet the same paths."""

    def __init__(self, model: Model, seed: int, fill_rate: float | None, is_rough: bool = False) -> None:
        """A rough tuning is for the base of a rollout, which makes up for the rest."""
        self._strides = STRIDES[:1] if is_rough else STRIDES
        self._most = MOST_CANDIDATES // 2 if is_rough else MOST_CANDIDATES
        assert isinstance(model.demand, Adaptive)
        demand = _as_it_stands(model.demand)
        self._model = replace(model, demand=demand, horizon=None)
        self.fill_rate = fill_rate
        cycle = self._model.cycle
        signals = demand.states_through(np.full(demand.lead_in + cycle - 1, np.nan))[demand.lead_in :]
        forecast = ForecastLevels(self._model, 0.0)
        by_period = [forecast.covered(period, signal[:, None]) for period, signal in enumerate(signals, start=1)]
        self._covered = Covered(*map(np.concatenate, zip(*by_period, strict=True)))

        memory = 2 * model.system.batches
        self._streams = Streams(seed, range(PATHS), Purpose.TUNING)
        chance = Chance(self._model, self._streams)
        self._warm_up = chance.take(rounded_up(int(np.clip(memory, *WARM_UP)), cycle))
        self._scored = chance.take(rounded_up(int(np.clip(2 * memory, *PERIODS)), cycle))
        self._fleet = Fleet(self._model, RulePlan("", self._model, 0), PATHS)
        self._scores: dict[tuple[bytes, ...], tuple[float, float]] = {}
        self._base: BaseStock | None = None

    def __call__(self, rule: LevelRule) -> LevelRule:
        """The rule with nothing left out."""
        if not rule.left_out:
            return rule
        if self._base is None:
            self._base = self._base_stock()
        if isinstance(rule, BaseStock) and not rule.min_fill_rate:
            return rule.replace(safety=self._base.safety)
        return self._descend(rule, self._base.safety, BATCH_STRIDES if isinstance(rule, SS) else ())

    def score(self, rule: LevelRule) -> Score:
        """Of a rule with nothing left out."""
        plan = self._plan_of(rule)
        key = tuple(part.tobytes() for part in plan.rule)
        if key not in self._scores:
            self._scores[key] = self._simulated(plan, self._warm_up, self._scored)
        fill_rate, cost = self._scores[key]
        return Score(max((rule.min_fill_rate or self.fill_rate or 0) - fill_rate, 0), cost)

    def as_listed(self, rule: LevelRule) -> LevelRule:
        """A tuned rule with the levels of the present forecast as lists, which the compiled engine applies itself."""
        levels, points, _ = self._plan_of(rule).rule
        listed = {"level": levels.round(2).tolist() if isinstance(rule, WeightedStock) else levels.astype(int).tolist()}
        listed |= {"reorder_point": points.tolist()} if isinstance(rule, SS) else {}
        kept = {key: value for key, value in given_keys(rule).items() if key not in FOLLOWING.values()}
        return type(rule)(**kept | listed)

    def discounting_transit(self) -> list[WeightedStock]:
        """Listed rules that count what is in transit by half, or not at all, with levels that are lower to match.

        They suit a life that is short beside the lead time. No safety reaches down to such levels.
        """
        system = self._model.system
        meanwhile = self._model.demand.means(
            1, self._model.demand.first_signal()[:, None], self._model.cycle + system.lead_time
        )
        before_arrival = sliding_window_view(meanwhile[:-1, 0], system.lead_time).sum(axis=1)
        rules = []
        for weight, safety in product(TRANSIT_WEIGHTS, TRANSIT_SAFETIES):
            levels = self._covered.levels(safety, is_whole=False) - (1 - weight) * before_arrival
            weights = [0.0] * (system.lifetime - 1) + [weight] * system.lead_time
            rules.append(WeightedStock(level=levels.round(2).tolist(), weights=weights))
        return rules

    def priced_to_fill(self, policy: LookAhead) -> tuple[LookAhead, float]:
        """With about the least shortage price that reaches the fill rate, and by how much it misses, if it does."""
        costs = self._model.costs
        leftover = max(costs.holding + costs.outdating + costs.ordering, LESS_STOCK)
        chance = Chance(self._model, self._streams)
        tiles = [chance.take(2 * self._model.system.batches), chance.take(SLOW_PERIODS)]

        def priced(power: float) -> LookAhead:
            price = max(costs.ordering + leftover * 2**power, costs.shortage)
            return policy.replace(shortage_price=float(f"{price:.4g}"))

        low, high = PRICE_POWERS
        missed = math.inf
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            fill_rate, _ = self._simulated(priced(middle).plan(self._model), *tiles)
            missed = min(missed, max((self.fill_rate or 0) - fill_rate, 0))
            low, high = (middle, high) if fill_rate < (self.fill_rate or 0) else (low, middle)
        return priced(low if missed else high), missed

    def _base_stock(self) -> BaseStock:
        scores = [self.score(BaseStock(safety=safety)) for safety in FIRST_SAFETIES]
        tied = [safety for safety, score in zip(FIRST_SAFETIES, scores, strict=True) if score == min(scores)]
        tuned = self._descend(BaseStock(), tied[len(tied) // 2], ())
        assert isinstance(tuned, BaseStock)
        return tuned

    def _descend(self, rule: LevelRule, near: float | None, first_strides: tuple[int, ...]) -> LevelRule:
        space = Safeties(rule, self._model, near)
        scores: dict[Point, Score] = {}

        def score(point: Point) -> Score:
            if point not in scores and len(scores) < self._most:
                scores[point] = self.score(space.filled(point))
            return scores.get(point, Score(math.inf, math.inf))

        def is_better(point: Point, rival: Point) -> bool:
            return score(rival) > score(point)

        start: Point = (0, 0, 0)
        if isinstance(rule, SS):  # the gap is flat in cost until it skips some orders
            gaps = [round(2.0**power / SAFETY_STEP) for power in range(-1, 5)]
            start = min([start, *((gap + lower, -gap, 0) for gap in gaps for lower in (0, -64))], key=score)
        if isinstance(rule, WeightedStock):  # and so are a slow item's weights, until old stock counts for little
            start = min([start, *((level, weight, 0) for weight in (-80, -160) for level in (0, -48))], key=score)
        best = start
        for stride in (*first_strides, *self._strides):
            best = descend(is_better, best, space.directions, [stride])
        if rule.min_fill_rate or self.fill_rate:
            scores = {best: score(best)}  # a budget of its own, since the fill rate is a promise
            best = descend(is_better, best, space.directions[:1], FILL_RATE_STRIDES)
        return space.filled(best)

    def _plan_of(self, rule: LevelRule) -> RulePlan:
        is_weighted = isinstance(rule, WeightedStock)
        levels = rule.level if rule.safety is None else self._levels(rule.safety, not is_weighted)
        points = None
        if isinstance(rule, SS):
            points = rule.reorder_point if rule.reorder_safety is None else self._levels(rule.reorder_safety, True)
        weights = (rule.weights or (0.0,)) if isinstance(rule, WeightedStock) else ()
        return RulePlan("", self._model, levels, points, weights)

    def _levels(self, safety: float, is_whole: bool) -> tuple[float, ...]:
        return tuple(np.minimum(self._covered.levels(safety, is_whole), limits.QUANTITY).tolist())

    def _simulated(self, plan: Plan, warm_up: Tile, scored: Tile) -> tuple[float, float]:
        """The fill rate and the cost. Units are paid for as they leave the shelf, so the path's end is no matter."""
        fleet = self._fleet.renewed(PATHS)
        fleet.follow(plan)
        fleet.run(warm_up)
        fleet.clear_totals()
        fleet.run(scored)
        flows = fleet.counts.sum(axis=1)
        costs = self._model.costs
        prices = np.array(costs.prices, float)
        prices[Flow.ORDERED] = 0
        prices[Flow.HELD] += LESS_STOCK
        prices[Flow.OUTDATED] += costs.ordering
        prices[Flow.SHORT] -= 0 if self._model.system.backlogs else costs.ordering
        demand = scored.demand.sum()
        return flows[Flow.ON_TIME] / demand if demand else 1.0, float(prices @ flows[: len(prices)])


def _as_it_stands(demand: Adaptive) -> Adaptive:
    """Independent periods with the level and the variance of the coming week, and none closed but by habit."""
    laws = demand.laws_ahead(demand.season)
    level = float(laws.open_mean.mean())
    excess = float((laws.open_variance / laws.open_mean).mean()) - 1
    keys: dict[str, Any] = {"date": demand.date, "starts_on": demand.starts_on, "period_length": demand.period_length}
    keys |= {"level": level, "gain": 0, "clumping": max(excess, 0)}
    if demand.season > 1:
        habit = np.round(demand.habit or demand.usual_habit or np.zeros(demand.season)).tolist()
        keys |= {"weekly": (laws.open_mean / level).tolist(), "habit": habit, "usual_habit": habit}
    return Adaptive(**keys)
