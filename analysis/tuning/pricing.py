"""The least shortage price, or weight, at which a policy that plans on costs reaches a fill rate."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...policies.base import Policy
from ...policies.priced import with_shortage_price
from ...simulator.model import Model
from ...support import limits
from .meter import FILL_RATE_ROUNDING, FillRateMeter, FillRateReading

NEAR = 5e-5  # of the highest fill rate: half of the last digit shown is not worth any amount of stock
SHORT_PERIODS_A_UNIT = 4  # roughly, the share of periods that run short over the share of demand unfilled

STEPS_TO_DOUBLE = 128
LOWEST = -24 * STEPS_TO_DOUBLE  # stock that hardly ever outdates is worth holding at next to no price
HIGHEST = 16 * STEPS_TO_DOUBLE
USUAL_SLOPE = 0.7  # of the logarithm of unfilled demand, against that of the price
SHORTEST_STRIDE = 4
LONGEST_FIRST_STRIDE = 3 * STEPS_TO_DOUBLE
CLOSE_ENOUGH = 0.3  # standard errors above the margin that is wanted
USUAL_TRIES = 10  # as progress shows them


class Tuning(NamedTuple):
    """A policy with nothing left out, and what was learnt in taking it to a fill rate."""

    policy: Policy
    price: float = 0.0  # of a rule: what a further unit served costs, on top of the shortage cost that it saves
    highest: float | None = None  # the highest fill rate found, if that is short of the target
    is_measured: bool = True  # or else its fill rate is only likely to reach the target


def break_even(model: Model) -> float:
    """The shortage price up to which it is cheaper never to order."""
    costs = model.costs
    unit = costs.ordering / max(costs.discount**model.system.lead_time, 1 / limits.COST)
    if model.system.backlogs:
        return (1 - costs.discount) * unit
    return unit


def shortage_pays(model: Model) -> bool:
    """Whether the costs alone give a reason to order."""
    return model.costs.shortage > break_even(model)


def likely_premium(model: Model, fill_rate: float) -> float:
    """A newsvendor's guess at how far above `break_even` the price of a fill rate lies."""
    costs = model.costs
    lifetime = model.system.lifetime
    overage = costs.holding + (costs.outdating + costs.ordering) / lifetime**2
    overage += costs.fixed_order / (lifetime * max(model.demand.moments.mean, 1))
    return (overage or 1.0) * max(1 / (SHORT_PERIODS_A_UNIT * max(1 - fill_rate, NEAR)) - 1, 1)


def at_likely_price(model: Model, fill_rate: float | None) -> Model:
    """The model that a policy will roughly plan on, once it is tuned to the fill rate."""
    if fill_rate is None:
        return model
    likely = price_above(break_even(model), likely_premium(model, fill_rate))
    return with_shortage_price(model, max(likely, model.costs.shortage))


def price_above(floor: float, premium: float) -> float:
    """With few digits, for results to show."""
    return min(float(f"{floor + float(f'{premium:.4g}'):.12g}"), limits.COST)


class FactorSearch:
    """Over settings that serve more demand the larger their factor. What one search reads, the next starts from."""

    def __init__(self, setting: Callable[[float], Policy], meter: FillRateMeter, most_readings: float) -> None:
        """After `most_readings`, it settles for the least factor that it has found to reach the target."""
        self._setting = setting
        self._meter = meter
        self._most_readings = most_readings
        self._readings: dict[int, FillRateReading] = {}  # by steps from a factor of one

    def least_reaching(self, target: float, advance: Callable[[int], object]) -> Tuning:
        """If no factor reaches the target, the least that comes as near as any does."""
        tried_before = len(self._readings)
        shown = 0

        def read(steps: int) -> FillRateReading:
            nonlocal shown
            if steps not in self._readings:
                self._readings[steps] = self._meter(self._at(steps))
                if shown < min(len(self._readings) - tried_before, USUAL_TRIES - 1):
                    shown += 1
                    advance(1)
            return self._readings[steps]

        highest = None
        steps = self._least(read, target)
        if steps is None:
            best = max(self._readings.values())
            highest = best.fill_rate if best.fill_rate < target - FILL_RATE_ROUNDING else None
            leeway = NEAR if highest is not None else min(NEAR, best.fill_rate - target)
            steps = self._least(lambda steps: FillRateReading(read(steps).fill_rate), best.fill_rate - leeway)
        advance(USUAL_TRIES - shown)
        assert steps is not None, "the best reading reaches itself"
        return Tuning(self._at(steps), highest=highest)

    def _at(self, steps: int) -> Policy:
        return self._setting(2 ** (steps / STEPS_TO_DOUBLE))

    def _least(self, read: Callable[[int], FillRateReading], target: float) -> int | None:
        """False position on logarithms, which are nearly in line. It bisects where they prove to be a staircase."""
        allowed = max(1 - target, 0) + FILL_RATE_ROUNDING

        def excess(steps: int) -> float:
            """The logarithm of the demand unfilled, margin and all, over that allowed."""
            return math.log(max(1 - target - read(steps).spare(target), FILL_RATE_ROUNDING / 2) / allowed)

        read(next(iter(self._readings), 0))
        boldness = 1.0
        outcomes: list[bool] = []
        while True:
            high = min((steps for steps in self._readings if excess(steps) <= 0), default=None)
            low = max((steps for steps in self._readings if high is None or steps < high), default=None)
            if high is not None and (high == LOWEST or low == high - 1 or _is_close(read(high), target)):
                return high
            if high is not None and len(self._readings) >= self._most_readings:
                return high
            if low == HIGHEST:
                return None
            if low is None or high is None:
                last = max(self._readings) if high is None else high
                stride = abs(excess(last)) / USUAL_SLOPE / math.log(2) * STEPS_TO_DOUBLE
                stride = boldness * min(max(stride, SHORTEST_STRIDE), LONGEST_FIRST_STRIDE)
                read(min(max(last + round(stride if high is None else -stride), LOWEST), HIGHEST))
                boldness *= 2
                continue
            is_stuck = len(outcomes) > 1 and outcomes[-1] == outcomes[-2]
            share = 0.5 if is_stuck else excess(low) / (excess(low) - excess(high))
            outcomes.append(excess(min(max(low + math.ceil(share * (high - low)), low + 1), high - 1)) <= 0)


def _is_close(reading: FillRateReading, target: float) -> bool:
    return reading.spare(target) < CLOSE_ENOUGH * reading.error
