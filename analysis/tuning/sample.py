"""The paths that candidates are tried on: kept, shared by all, and from streams that no result uses.

A sample is cut into *parts*. Each adds about three times the periods of those before it, so that a search can
look widely on the first and closely on all.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...simulator.compiled.engine import LANES, CompiledEngine, KeptTiles
from ...simulator.effort import rounded_up
from ...simulator.flows import Flow, Totals
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...simulator.streams import Purpose, Streams
from ..evaluation.exact.reach import likely_states

PARTS = 4
SPARE_PARTS = 4  # each as large as all of those; a clear answer needs only the first
GROWTH = 4  # of the sample, with each part
MOST_PERIODS = 2**20  # a weekday's level is then known to 1% of demand's spread, which costs under 0.01%
LEAST_PERIODS = 2**13  # with fewer, noise would choose
LEAST_ASKED_PERIODS = 2**14  # with fewer, asking the plan is all the work
PATHS_A_PART = 2**24  # of the streams' numbering: no part has more

# Efforts are rough nanoseconds, from formulas, so that no result depends on a clock.
RULE_EFFORT = 5e6  # for one candidate on the whole sample; a search tries about fifty there
PERIOD_EFFORT = 3.0
BATCH_EFFORT = 0.2
USUAL_AGES = 6
SPLIT_EFFORT = 3.0  # for each life that a delivery may have
SUPPLY_EFFORT = 4.0  # to settle a delivery; it also charges for the memory of the kept draws
SIGNAL_EFFORT = 2.0  # for each entry; it charges for the memory that a kept signal takes
LOOK_UP_EFFORT = 10.0
ASKING_EFFORT = 6e4  # to ask a plan about all the paths' states, through Python
RUN_EFFORT = 2e5  # to start a run and add it up
VISITS_TO_REMEMBER = 100  # a plan's answers are only looked up where each state is met this often

# How periods are cut into paths.
VECTOR = 32  # paths come in whole vectors
PATH_OVERHEAD = 12  # starting a path and adding it up take as long as this many periods
MEMORIES_TO_WARM_UP = 2
LEAST_WARM_UP = 14
WARM_UPS_A_PATH = 4  # at least, so that warming up is a small part of the work
LONGEST_WARM_UP = 4000  # however long the system remembers
LONGEST_ASKED_WARM_UP = 500  # where the plan is asked in every period
FADED = 1e-3  # the discount at which later periods can't change the choice
WORTH_THREADS = 3e6  # effort of a run
WORTH_THREADS_A_DECISION = 300  # or else Python, which has one thread, is most of the work


class Outcomes(NamedTuple):
    """What a candidate brings on the paths of one part, a period."""

    costs: NDArray[np.float64]  # by path
    unfilled: NDArray[np.float64]  # by path: demand not served in its own period
    cost: float  # the means of those
    mean_unfilled: float
    demand: float
    short_periods: int  # in all


class Pace(NamedTuple):
    """What it takes to simulate a kind of plan."""

    effort: float  # of one period of one path
    is_rule: bool
    is_asked: bool  # in nearly every period, as its states seldom come back

    @classmethod
    def of(cls, model: Model, plan: Plan | None = None) -> "Pace":
        """Without a plan, of the rules that the engine applies itself."""
        system = model.system
        passes = 1 if system.share_taking_oldest == 1 else 2
        batches = system.batches
        if passes == 1 and system.arrives_fresh:  # old batches are then mostly empty, and the engine skips them
            batches = min(batches, system.lead_time + USUAL_AGES + system.lifetime // USUAL_AGES)
        effort = PERIOD_EFFORT + BATCH_EFFORT * batches * passes
        effort += SPLIT_EFFORT * sum(hazard > 0 for hazard in system.life_hazards)
        effort += 0 if model.supply.is_sure else SUPPLY_EFFORT
        effort += SIGNAL_EFFORT * len(model.demand.first_signal())
        if plan is None or plan.rule:
            return cls(effort, is_rule=True, is_asked=False)
        decisions = likely_states(model, plan) * plan.stage_count
        is_asked = decisions * VISITS_TO_REMEMBER > MOST_PERIODS
        deciding = plan.effort if is_asked else plan.effort / VISITS_TO_REMEMBER
        return cls(effort + LOOK_UP_EFFORT + deciding, is_rule=False, is_asked=is_asked)

    def periods(self, plan_effort: float) -> float:
        """Of a whole sample. `plan_effort` is for one candidate on it, if that is no rule."""
        return min((RULE_EFFORT if self.is_rule else plan_effort) / self.effort, MOST_PERIODS)


class Part:
    """Some paths, with their draws."""

    def __init__(self, model: Model, pace: Pace, periods: float, seed: int, number: int, threads: int | None) -> None:
        """Parts with different numbers share no draws."""
        self._model = model
        self._ends = _stretches(model, pace, periods)
        self._length = self._ends[-1] - (self._ends[0] if len(self._ends) > 1 else 0)
        paths = max(round(periods / (self._length + PATH_OVERHEAD) / VECTOR), 1) * VECTOR
        self.periods = paths * self._length  # that count
        self.size = paths * (self._length + PATH_OVERHEAD)  # in the terms that it was asked for
        self.effort = RUN_EFFORT + self._ends[-1] * (paths * pace.effort + pace.is_asked * ASKING_EFFORT)
        self.effort += paths * PATH_OVERHEAD * PERIOD_EFFORT
        is_long = self.effort > WORTH_THREADS and (pace.is_rule or pace.effort > WORTH_THREADS_A_DECISION)
        self._threads = threads if is_long else 1
        first = number * PATHS_A_PART
        self._streams = Streams(seed, range(first, first + paths), Purpose.TUNING)
        self._prices = np.array(model.costs.prices, float)
        self._kept: KeptTiles = {}
        self._engine: CompiledEngine | None = None

    def run(self, plan: Plan, sign_of_life: Callable[[], object]) -> Outcomes:
        """How a plan does here."""
        if self._engine is None:
            self._engine = CompiledEngine(self._model, [plan], self._threads)
        else:
            self._engine.switch_to([plan])
        [totals] = self._engine.run(self._streams, self._ends, lambda periods: sign_of_life(), self._kept)
        counts = totals.counts[-1]
        costs = self._costs(totals)
        unfilled = (counts[Flow.DEMAND] - counts[Flow.ON_TIME]) / self._length
        sums = counts.sum(axis=1)
        return Outcomes(
            costs=costs,
            unfilled=unfilled,
            cost=float(costs.sum()) / len(costs),
            mean_unfilled=float(sums[Flow.DEMAND] - sums[Flow.ON_TIME]) / self.periods,
            demand=float(sums[Flow.DEMAND]) / self.periods,
            short_periods=int(sums[Flow.SHORT_PERIODS]),
        )

    def forget(self) -> None:
        """Free the draws' memory."""
        self._kept.clear()

    def _costs(self, totals: Totals) -> NDArray[np.float64]:
        """By path: the objective, over the weight of all the periods that it counts."""
        model = self._model
        discount = model.costs.discount
        spent = np.einsum("f,sfp->sp", self._prices, totals.discounted)
        if len(self._ends) == 1:
            credit = model.salvage_credit if self._ends[0] == model.horizon else 0.0
            return (spent[0] - credit * totals.position[0]) / weight_of(model, model.horizon)
        # Stock that is left at a cut is worth what it cost. The stretch after the warm-up stands for all that follows.
        warm_up, end = self._ends
        opening = model.costs.ordering * discount**warm_up * totals.position[0]
        closing = model.costs.ordering * discount**end * totals.position[1]
        steady = (spent[1] + opening - closing) / (weight_of(model, end) - weight_of(model, warm_up))
        whole = weight_of(model, model.horizon)
        return steady + (spent[0] - opening - steady * weight_of(model, warm_up)) / whole


class Sample:
    """`parts[: counts[k]]` serve a search's round k. `spares` are for judging what it found, and serve no round."""

    def __init__(self, model: Model, pace: Pace, periods: float, seed: int, threads: int | None) -> None:
        self.model = model
        self.parts: list[Part] = []
        self.counts: list[int] = []
        held = 0.0
        least = max(LEAST_PERIODS, min(periods / GROWTH, LEAST_ASKED_PERIODS) * pace.is_asked)
        for number in range(PARTS):
            wanted = max(periods / GROWTH ** (PARTS - 1 - number), least)
            if wanted > 1.5 * held:  # long paths can make a part as large as the next should be
                self.parts.append(Part(model, pace, wanted - held, seed, number, threads))
                held += self.parts[-1].size
            self.counts.append(len(self.parts))
        self.spares = [Part(model, pace, held, seed, PARTS + number, threads) for number in range(SPARE_PARTS)]


def weight_of(model: Model, periods: int | None) -> float:
    """The sum of the discounts of the first periods, or of all."""
    discount = model.costs.discount
    if discount == 1:
        return math.inf if periods is None else periods
    return (1 if periods is None else -math.expm1(periods * math.log(discount))) / (1 - discount)


def _stretches(model: Model, pace: Pace, periods: float) -> list[int]:
    """Where each stretch of a path ends: all that counts or, if that is long, a warm-up and a stretch after it."""
    longest = max(LONGEST_ASKED_WARM_UP if pace.is_asked else LONGEST_WARM_UP, model.system.batches + 1)
    warm_up = rounded_up(min(max(MEMORIES_TO_WARM_UP * model.memory, LEAST_WARM_UP), longest), model.cycle)
    paths = 4 * LANES if pace.is_asked else 2 * LANES
    length = rounded_up(max(periods / paths, WARM_UPS_A_PATH * warm_up), model.cycle)
    end = model.horizon or math.inf
    if model.costs.discount < 1:
        faded = math.ceil(math.log(FADED) / math.log(model.costs.discount))
        end = min(end, max(faded, 2 * model.system.batches + 2, model.cycle))
    if end <= 2 * (warm_up + WARM_UPS_A_PATH * warm_up) or model.costs.discount**warm_up < FADED:
        return [int(end)]
    return [warm_up, int(min(warm_up + length, model.horizon or math.inf))]
