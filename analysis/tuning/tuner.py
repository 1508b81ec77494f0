"""Filling in the numbers that a policy declares and leaves out: for the least cost, or to reach a fill rate."""

from collections.abc import Sequence
from typing import TypeVar, cast

from ...policies.base import Policy
from ...policies.basic_kinds import suitable_rules
from ...policies.rules import BaseStock
from ...policies.tunable import Role
from ...simulator.effort import SECOND
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...support.errors import InputError
from ..evaluation.work import deciding_effort
from .budget import LAST_ROUND, USUAL, TuningBudget
from .objective import Objective
from .pricing import Tuning
from .ranges import RangeSpace
from .search import Search
from .targets import FillRateTuner

LOOKING_AHEAD = 12 * SECOND  # for a policy that chooses its own thoroughness, to decide all its likely states

Filled = TypeVar("Filled", bound=Policy)


class Tuner:
    """Tunes policies on one model, each only once."""

    def __init__(self, model: Model, seed: int, threads: int | None = None, budget: TuningBudget = USUAL) -> None:
        self.model = budget.model_to_tune_on(model)
        self._search = Search(self.model, seed, threads, budget)
        self._to_fill_rate = FillRateTuner(self._search, self)
        self._tunings: dict[tuple[Policy, float | None], Tuning] = {}

    def __call__(self, policy: Policy) -> Policy:
        """The policy with nothing left out."""
        return self.tuning(policy, None).policy

    def tuning(self, policy: Policy, fill_rate: float | None) -> Tuning:
        """The policy tuned to this fill rate, or to none, and how that went. Its own fill rate outranks this one."""
        nameless = policy.replace(name=None)
        if (nameless, fill_rate) not in self._tunings:
            self._tunings[nameless, fill_rate] = self._tune(nameless, fill_rate, policy.label)
        tuning = self._tunings[nameless, fill_rate]
        return tuning._replace(policy=tuning.policy.replace(name=policy.name))

    def remember(self, policy: Policy, tuned: Policy) -> None:
        """Take over what another tuner found for the same model and seed, with no target."""
        self._tunings[policy.replace(name=None), None] = Tuning(tuned.replace(name=None))

    def best_of(self, policies: Sequence[Policy]) -> Policy:
        """The cheapest of some policies that have nothing left to tune. A slow one must be surely cheaper."""
        search = self._search
        if len(policies) == 1:
            return policies[0]
        efforts = {policy: search.as_tried(policy).plan(self.model.as_planned).effort for policy in policies}
        best, *others = sorted(policies, key=efforts.__getitem__)
        with search.task("Choosing a rule", len(others), "comparisons"):
            for policy in others:
                objective = search.trials().round(LAST_ROUND - 1)
                if efforts[policy] > efforts[best]:
                    is_better = objective.is_surely_cheaper(policy, best)
                else:
                    is_better = objective(policy).cost < objective(best).cost
                if is_better:
                    best = policy
                search.advance(1)
        return best

    def judged(self, policy: Policy, fill_rate: float | None) -> Tuning:
        """As `tuning`. A policy that tuning did not change is also held to the fill rate."""
        tuning = self.tuning(policy, fill_rate)
        if not fill_rate or tuning.policy != policy:
            return tuning
        reading = self._to_fill_rate.reading_of(policy)
        if reading.fill_rate >= fill_rate:
            return tuning
        return tuning._replace(highest=reading.fill_rate)

    def priced_to_reach(self, policy: Policy, fill_rate: float) -> Tuning:
        """A policy that plans on costs, at the least shortage price that reaches the fill rate."""
        return self._to_fill_rate.by_price(policy, fill_rate, policy.label)

    def _tune(self, policy: Policy, fill_rate: float | None, label: str) -> Tuning:
        if policy.bases(self.model):
            return self._on_its_best_base(policy, fill_rate, label)
        if policy.own_fill_rate:
            return self._to_its_own_fill_rate(policy, label)
        if policy.left_out:
            return self._filled_in(policy, fill_rate, label)
        if fill_rate and _has_open_price(policy):
            return self._to_fill_rate.by_price(policy, fill_rate, label)
        return Tuning(policy)

    def _filled_in(self, policy: Policy, fill_rate: float | None, label: str) -> Tuning:
        simpler = policy.starts_from(self.model)
        near = self.tuning(simpler, fill_rate) if simpler else None
        if fill_rate and {number.role for number in policy.to_tune} == {Role.SHORTAGE_WEIGHT}:
            return self._to_fill_rate.by_shortage_weight(policy, fill_rate, label)
        if fill_rate:
            return self._to_fill_rate.by_search(policy, fill_rate, near, label)
        search = self._search
        with search.task(f"Tuning {label}", search.stages, "rounds"):
            tuned = search.cheapest(search.space_of(policy, near.policy if near else None))
            search.advance(1)
        return Tuning(tuned)

    def _on_its_best_base(self, policy: Policy, fill_rate: float | None, label: str) -> Tuning:
        model = self.model
        seed = self._search.seed
        bases = [self.tuning(base, fill_rate) for base in policy.bases(model)]
        reaching = [base for base in bases if base.highest is None] or bases
        based = policy.replace(base=self.best_of([base.policy for base in reaching]))
        if fill_rate and _has_open_price(policy):
            rule = BaseStock() if policy.builds_on else suitable_rules(model)[-1]
            quickest = based.as_thorough_as(None, model.as_planned, seed)
            return self._to_fill_rate.by_price_of(self.tuning(rule, fill_rate), quickest, fill_rate, label)
        return Tuning(based.as_thorough_as(self._affordable, model.as_planned, seed))

    def _affordable(self, plan: Plan) -> float:
        return LOOKING_AHEAD / deciding_effort(self.model.as_planned, plan)

    def _to_its_own_fill_rate(self, policy: Policy, label: str) -> Tuning:
        if not policy.left_out:
            raise InputError("only guides tuning, so it needs a number left out, such as `level`", "min_fill_rate")
        target = policy.own_fill_rate
        tuning = self.tuning(policy.without_own_fill_rate().replace(name=label), target)
        # A sample alone can't prove it out of reach.
        if tuning.highest is not None and not self._search.budget.reads_on_the_sample:
            cause = f"no setting of '{policy.kind}' reaches {target:g}; the best found is {tuning.highest:.4f}"
            raise InputError(cause, "min_fill_rate")
        return tuning._replace(policy=tuning.policy.replace(min_fill_rate=target))


def cheapest_by(objective: Objective, policy: Filled) -> Filled:
    """The policy tuned over its declared ranges on an objective that has no noise, such as a replay of real sales."""
    return cast(Filled, RangeSpace(policy, seed=0).scanned(objective))


def _has_open_price(policy: Policy) -> bool:
    """Whether it was asked for the price that reaches a fill rate. Where it weighs shortage, the weight does that."""
    price = policy.tunable(Role.SHORTAGE_PRICE)
    return price is not None and policy.leaves_out(price) and not policy.tunable(Role.SHORTAGE_WEIGHT)
