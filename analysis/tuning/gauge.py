"""A candidate's fill rate as results will measure it: exactly, or on many paths that no search has seen."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...policies.base import Policy
from ...simulator.compiled.engine import LANES, CompiledEngine
from ...simulator.effort import rounded_up
from ...simulator.flows import Flow
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...simulator.streams import Purpose, Streams
from ...support import progress
from ...support.errors import TooLargeError
from ..evaluation.exact.budget import EvaluationBudget
from ..evaluation.exact.reach import evaluate
from ..evaluation.stats.schedule import USUAL_PERIODS
from .sample import LONGEST_ASKED_WARM_UP, LONGEST_WARM_UP, PATHS_A_PART, VECTOR, Pace

FILL_RATE_ROUNDING = 1e-10
# In standard errors of the difference between a reading and a run of the usual length.
WANTED_MARGIN = 1.6
LEAST_MARGIN = 1.3

RULE_EFFORT = 1e8  # rough nanoseconds for a reading
PLAN_EFFORT = 2.5e8
DRAWING_EFFORT = 8.0  # a period: these draws are too many to keep
MOST_PERIODS = 2**22  # its own error then adds little to that of a usual run
LEAST_PERIODS = 2**15
LEAST_REMEMBERED_PERIODS = 2**20  # where a plan's answers are looked up, more periods cost little
LONGEST_WHOLE_HORIZON = 2**15  # the start of a longer one is lost in its fill rate
MEMORIES_TO_WARM_UP = 3
WARM_UPS_A_PATH = 8
FIRST_PATH = 32 * PATHS_A_PART  # beyond every part of a sample


class Reading(NamedTuple):
    """A fill rate, and the standard error of its difference from a usual run's. An exact one has none."""

    fill_rate: float
    error: float = 0.0

    def assures(self, target: float) -> bool:
        """Whether it is far enough above the target for a fresh run to be above it too."""
        return self.fill_rate - LEAST_MARGIN * self.error >= target - FILL_RATE_ROUNDING

    def spare(self, target: float) -> float:
        """How far it is above the target and the margin that a search aims for."""
        return self.fill_rate - WANTED_MARGIN * self.error - target


class Gauge:
    """Reads candidates of one kind. They are evaluated exactly until one goes over `budget`."""

    def __init__(
        self, model: Model, seed: int, threads: int | None, budget: EvaluationBudget, sign_of_life: Callable[[], object]
    ) -> None:
        self._model = model
        self._seed = seed
        self._threads = threads
        self._budget: EvaluationBudget | None = budget
        self._sign_of_life = sign_of_life
        self._paths: tuple[Streams, list[int]] | None = None
        self._readings: dict[Policy, Reading] = {}

    def __call__(self, policy: Policy) -> Reading:
        if policy not in self._readings:
            with progress.hidden():
                plan = policy.plan(self._model.as_planned, self._seed)
                self._readings[policy] = self._exact(plan) or self._simulated(plan)
        return self._readings[policy]

    def _exact(self, plan: Plan) -> Reading | None:
        if self._budget is None:
            return None
        try:
            exact = evaluate(self._model, plan, self._budget)
        except TooLargeError:
            self._budget = None
            return None
        if exact.cost_per_period is None:  # the backlog runs away, and no one is served on time
            return Reading(0.0)
        return Reading(1.0 if exact.fill_rate is None else exact.fill_rate)

    def _simulated(self, plan: Plan) -> Reading:
        self._paths = self._paths or self._paths_for(plan)
        streams, ends = self._paths
        [totals] = CompiledEngine(self._model, [plan], self._threads).run(streams, ends, lambda _: self._sign_of_life())
        demand = totals.counts[-1][Flow.DEMAND].astype(float)
        served = totals.counts[-1][Flow.ON_TIME].astype(float)
        if not demand.any():
            return Reading(1.0)
        fill_rate = served.sum() / demand.sum()
        own_error = (served - fill_rate * demand).std(ddof=1) / demand.mean() / math.sqrt(len(demand))
        periods = len(streams) * (ends[-1] - sum(ends[:-1]))
        return Reading(float(fill_rate), float(own_error) * math.sqrt(1 + periods / USUAL_PERIODS))

    def _paths_for(self, plan: Plan) -> tuple[Streams, list[int]]:
        """The streams, and the ends of any warm-up and of the periods that count."""
        model = self._model
        pace = Pace.of(model, plan)
        affordable = (RULE_EFFORT if pace.is_rule else PLAN_EFFORT) / (pace.effort + DRAWING_EFFORT)
        periods = min(max(affordable, LEAST_PERIODS if pace.is_asked else LEAST_REMEMBERED_PERIODS), MOST_PERIODS)
        if model.horizon is not None and model.horizon <= LONGEST_WHOLE_HORIZON:
            length = model.horizon
            ends = [length]
        else:
            longest = LONGEST_ASKED_WARM_UP if pace.is_asked else LONGEST_WARM_UP
            warm_up = rounded_up(min(MEMORIES_TO_WARM_UP * model.memory, longest), model.cycle)
            length = rounded_up(max(periods / (4 * LANES), WARM_UPS_A_PATH * warm_up), model.cycle)
            ends = [warm_up, warm_up + length]
        paths = rounded_up(periods / length, VECTOR)
        return Streams(self._seed, range(FIRST_PATH, FIRST_PATH + paths), Purpose.TUNING), ends
