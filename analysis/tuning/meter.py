"""A candidate's fill rate as results will measure it: exactly, or on many paths that no search has seen."""

import math
from typing import NamedTuple

from ...policies.base import Policy
from ...simulator.compiled.engine import LANES, CompiledEngine
from ...simulator.effort import TO_MEASURE, affordable, rounded_up, warm_up
from ...simulator.flows import Flow
from ...simulator.plan import Plan
from ...simulator.streams import Purpose, Streams
from ...support import progress
from ...support.errors import TooLargeError
from ..evaluation.exact.budget import EvaluationBudget
from ..evaluation.exact.reach import evaluate
from ..evaluation.stats.schedule import USUAL_PERIODS
from ..evaluation.work import VECTOR, period_effort
from .budget import LAST_ROUND
from .objective import SimulatedObjective, exact_fill_rate
from .sample import PATHS_A_PART, longest_warm_up
from .search import Search

FILL_RATE_ROUNDING = 1e-10
# In standard errors of the difference between a reading and a run of the usual length.
WANTED_MARGIN = 1.6
LEAST_MARGIN = 1.3

PLAN_BUDGETS = 2.5  # for a reading of a policy that is no rule
MOST_PERIODS = 2**22  # its own error then adds little to that of a usual run
LEAST_PERIODS = 2**15
LEAST_REMEMBERED_PERIODS = 2**20  # where a plan's answers are looked up, more periods cost little
LONGEST_WHOLE_HORIZON = 2**15  # the start of a longer one is lost in its fill rate
WARM_UPS_A_PATH = 8
FIRST_PATH = 32 * PATHS_A_PART  # beyond every part of a sample


class FillRateReading(NamedTuple):
    """A fill rate, and the standard error of its difference from a usual run's. An exact one has none."""

    fill_rate: float
    error: float = 0.0

    def assures(self, target: float) -> bool:
        """Whether it is far enough above the target for a fresh run to be above it too."""
        return self.fill_rate - LEAST_MARGIN * self.error >= target - FILL_RATE_ROUNDING

    def spare(self, target: float) -> float:
        """How far it is above the target and the margin that a search aims for."""
        return self.fill_rate - WANTED_MARGIN * self.error - target


class FillRateMeter:
    """Reads candidates of one kind. They are evaluated exactly until one goes over `exactly`."""

    def __init__(self, search: Search, exactly: EvaluationBudget) -> None:
        self._search = search
        self._model = search.model
        self._exactly: EvaluationBudget | None = exactly
        self._paths: tuple[Streams, list[int]] | None = None
        self._sample: SimulatedObjective | None = None
        self._readings: dict[Policy, FillRateReading] = {}

    def __call__(self, policy: Policy) -> FillRateReading:
        if policy not in self._readings:
            self._readings[policy] = self._read(policy)
        return self._readings[policy]

    def _read(self, policy: Policy) -> FillRateReading:
        search = self._search
        if search.budget.reads_on_the_sample:
            self._sample = self._sample or search.trials(policy).round(LAST_ROUND)
            return FillRateReading(self._sample(policy).fill_rate, self._sample.fill_rate_error(policy))
        with progress.hidden():
            plan = policy.plan(self._model.as_planned, search.seed)
            return self._exact(plan) or self._simulated(plan)

    def _exact(self, plan: Plan) -> FillRateReading | None:
        if self._exactly is None:
            return None
        try:
            return FillRateReading(exact_fill_rate(evaluate(self._model, plan, self._exactly)))
        except TooLargeError:
            self._exactly = None
            return None

    def _simulated(self, plan: Plan) -> FillRateReading:
        self._paths = self._paths or self._paths_for(plan)
        streams, ends = self._paths
        engine = CompiledEngine(self._model, [plan], self._search.threads)
        [totals] = engine.run(streams, ends, lambda periods: self._search.sign_of_life())
        demand = totals.counts[-1][Flow.DEMAND].astype(float)
        served = totals.counts[-1][Flow.ON_TIME].astype(float)
        if not demand.any():
            return FillRateReading(1.0)
        fill_rate = served.sum() / demand.sum()
        own_error = (served - fill_rate * demand).std(ddof=1) / demand.mean() / math.sqrt(len(demand))
        periods = len(streams) * (ends[-1] - sum(ends[:-1]))
        return FillRateReading(float(fill_rate), float(own_error) * math.sqrt(1 + periods / USUAL_PERIODS))

    def _paths_for(self, plan: Plan) -> tuple[Streams, list[int]]:
        """The streams, and the ends of any warm-up and of the periods that count."""
        model = self._model
        period = period_effort(model, plan)
        effort = self._search.budget.reading
        if not period.is_rule:
            effort *= PLAN_BUDGETS
        least = LEAST_PERIODS if period.is_asked else LEAST_REMEMBERED_PERIODS
        periods = affordable(effort, period.on_new_draws, least, MOST_PERIODS)
        if model.horizon is not None and model.horizon <= LONGEST_WHOLE_HORIZON:
            length = model.horizon
            ends = [length]
        else:
            care = TO_MEASURE.at_least(period.least_warm_up)
            warming = warm_up(model.memory, care, model.cycle, longest_warm_up(period))
            length = rounded_up(max(periods / (4 * LANES), WARM_UPS_A_PATH * warming), model.cycle)
            ends = [warming, warming + length]
        paths = rounded_up(periods / length, VECTOR)
        return Streams(self._search.seed, range(FIRST_PATH, FIRST_PATH + paths), Purpose.TUNING), ends
