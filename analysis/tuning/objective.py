"""What a search minimises: the cost a period, exactly or on a sample, with any price on unfilled demand."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...policies.base import Policy
from ...simulator.model import Model
from ...support import progress
from ...support.errors import TooLargeError
from ..evaluation.exact.budget import CHEAP
from ..evaluation.exact.evaluation import Evaluation
from ..evaluation.exact.graph import Graph
from ..evaluation.exact.reach import graph_in_reach, likely_states
from .sample import PARTS, Outcomes, Part, Sample, weight_of

ROUNDS = PARTS
ROUND_EFFORT = 6e8  # after this, a round keeps what it has found
LEAST_SCORES = 12  # on all of a round's parts, however slow they are
BEATEN = 2.5  # standard errors behind, at which a candidate is given no more paths
CONVINCING = 1.5  # standard errors ahead, for a candidate to replace one that is well founded
IMMATERIAL = 2e-5  # of the cost: a gain that is not worth more paths
TELLING_SHORTAGES = 30  # periods; with fewer, a standard error says little of what a shortage may cost
STATE_OPERATIONS = 1e4  # at least, for each likely state of an exact evaluation: its rare ones, edges and sweeps
COST_DIGITS = 10  # costs that differ only by rounding are tied


class Score(NamedTuple):
    """How a candidate does."""

    cost: float  # a period, with the objective's price on unfilled demand
    fill_rate: float


class NotCheap(Exception):
    """Exact values turned out too dear for a search."""


def rounded(cost: float) -> float:
    """The same for costs that are tied."""
    return float(f"{cost:.{COST_DIGITS}g}")


class Objective:
    """Call it with a candidate for its score."""

    model: Model

    def __call__(self, policy: Policy) -> Score:
        raise NotImplementedError

    def rules_out(self, policy: Policy, rival: Policy) -> bool:
        """Whether `policy` can be seen, without its whole score, to gain nothing that matters over `rival`."""
        return False


class ExactObjective(Objective):
    """Exact values, on one graph for all candidates.

    Raises NotCheap once they have cost more than `operations`, or if the first shows that `scores` of them would.
    """

    def __init__(self, model: Model, operations: float, scores: int, sign_of_life: Callable[[], object]) -> None:
        self.model = model
        self._left = operations
        self._budget = CHEAP._replace(effort=min(CHEAP.effort, 2 * operations / scores))
        self._sign_of_life = sign_of_life
        self._graph: Graph | None = None
        self._scores: dict[Policy, Score] = {}

    def __call__(self, policy: Policy) -> Score:
        if policy not in self._scores:
            self._scores[policy] = self._score(policy)
            self._sign_of_life()
        return self._scores[policy]

    def _score(self, policy: Policy) -> Score:
        if self._left < 0:
            raise NotCheap
        plan = policy.plan(self.model.as_planned)
        if not self._graph and likely_states(self.model, plan) * plan.cycle * STATE_OPERATIONS > self._budget.effort:
            raise NotCheap
        try:
            self._graph = self._graph or graph_in_reach(self.model, plan, self._budget)
            with progress.hidden():
                exact = Evaluation(self._graph, plan).exact()
        except TooLargeError:
            raise NotCheap from None
        self._left -= self._graph.effort
        cost = (
            exact.cost if self.model.objective == "average" else exact.cost / weight_of(self.model, self.model.horizon)
        )
        if exact.cost_per_period is None:  # the backlog runs away, and no one is served on time
            return Score(cost, 0.0)
        return Score(cost, 1.0 if exact.fill_rate is None else exact.fill_rate)


class Trials:
    """The outcomes of candidates on a sample. Each is run once on a part, whatever price is put on the result."""

    def __init__(self, sample: Sample, sign_of_life: Callable[[], object]) -> None:
        self.sample = sample
        self._sign_of_life = sign_of_life
        self.spent = 0.0
        self._price = 0.0
        self._outcomes: dict[tuple[Policy, Part], Outcomes] = {}

    def __call__(self, policy: Policy, part: Part) -> Outcomes:
        outcomes = self._outcomes.get((policy, part))
        if outcomes is None:
            outcomes = part.run(policy.plan(self.sample.model.as_planned), self._sign_of_life)
            self._outcomes[policy, part] = outcomes
            self.spent += part.effort
        return outcomes

    def forget(self) -> None:
        """Free the memory of a search that is over. The draws are kept."""
        self._outcomes.clear()

    def at(self, price: float) -> "Trials":
        """The same outcomes, for rounds that put `price` on each unit that is not served on time."""
        priced = copy.copy(self)
        priced._price = price
        return priced

    def round(self, number: int) -> "SimulatedObjective":
        """The objective of a search's round, from 0."""
        return SimulatedObjective(self, self.sample.parts[: self.sample.counts[number]], self._price)

    def confirms(self, policy: Policy, rival: Policy) -> bool:
        """Whether `policy` is the cheaper on paths that no round has seen. A close call gets more of them."""
        spares = self.sample.spares
        for count, spare in enumerate(spares, start=1):
            objective = SimulatedObjective(self, spares[:count], 0.0)
            lag = objective.lag(policy, rival)
            spare.forget()
            if BEATEN * lag.stderr <= max(abs(lag.mean), IMMATERIAL * abs(objective(rival).cost)):
                break
        return lag.mean < -CONVINCING * lag.stderr


class Lag(NamedTuple):
    """How much dearer one candidate is than another."""

    mean: float
    stderr: float


class SimulatedObjective(Objective):
    """Every candidate meets the same demand, so differences between them are far surer than their costs."""

    def __init__(self, trials: Trials, parts: list[Part], price: float) -> None:
        self.model = trials.sample.model
        self.effort = sum(part.effort for part in parts)  # of one score
        self._trials = trials
        self._parts = parts
        self._price = price
        self._spent_before = trials.spent

    @property
    def spent(self) -> float:
        """The effort of the runs since this objective was made."""
        return self._trials.spent - self._spent_before

    def __call__(self, policy: Policy) -> Score:
        cost = unfilled = demand = 0.0
        for part in self._parts:
            outcomes = self._trials(policy, part)
            cost += part.periods * outcomes.cost
            unfilled += part.periods * outcomes.mean_unfilled
            demand += part.periods * outcomes.demand
        periods = sum(part.periods for part in self._parts)
        return Score((cost + self._price * unfilled) / periods, 1 - unfilled / demand if demand else 1.0)

    def rules_out(self, policy: Policy, rival: Policy) -> bool:
        if self.spent > max(ROUND_EFFORT, LEAST_SCORES * self.effort):
            return True
        immaterial = IMMATERIAL * abs(self(rival).cost)
        short_periods = 0
        for count, part in enumerate(self._parts[:-1], start=1):
            short_periods += max(self._trials(each, part).short_periods for each in (policy, rival))
            lag = self.lag(policy, rival, count)
            if short_periods >= TELLING_SHORTAGES and lag.mean + immaterial >= BEATEN * lag.stderr:
                return True
        return False

    def is_surely_cheaper(self, policy: Policy, rival: Policy) -> bool:
        """Whether `policy` leads by more than chance explains."""
        lag = self.lag(policy, rival)
        return lag.mean < -CONVINCING * lag.stderr

    def lag(self, policy: Policy, rival: Policy, count: int | None = None) -> Lag:
        """On the first `count` parts, or on all."""
        parts = self._parts[:count]
        mean = variance = 0.0
        periods = sum(part.periods for part in parts)
        for part in parts:
            own = self._trials(policy, part)
            other = self._trials(rival, part)
            lags = own.costs - other.costs
            if self._price:
                lags += self._price * (own.unfilled - other.unfilled)
            share = part.periods / periods
            middle = float(lags.sum()) / len(lags)
            spread = max(float(np.einsum("i,i", lags, lags)) / len(lags) - middle**2, 0.0)
            mean += share * middle
            variance += share**2 * spread / (len(lags) - 1)
        return Lag(mean, math.sqrt(variance))
