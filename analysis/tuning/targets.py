"""Which search takes which policy to a fill rate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ...policies.base import Policy
from ...policies.marginal.policy import MOST_SHORTAGE_WEIGHT, MarginalPolicy
from ...policies.optimal.policy import Optimal
from ...policies.priced import PricedPolicy
from ...policies.rollout.policy import Rollout
from ...policies.rules import BaseStock, LevelRule
from ..evaluation.exact.budget import CHEAP, THOROUGH, EvaluationBudget
from ..evaluation.exact.reach import likely_states
from .bench import STAGES, Bench
from .fill_rate import FillRateSearch
from .gauge import Gauge
from .pricing import USUAL_TRIES, Dial, Tuning, break_even, likely_premium, price_above, shortage_pays
from .weights import Weights

TIE_BREAK = 1e-6  # of the dearest cost: holding at this makes ties go to less stock, and decides nothing else
USUAL_FILL_RATE = 0.98  # a dial starts from its price
MEASURED_ROLLOUT_EFFORT = 4e9  # to decide all the likely states, at each price that is tried
ROLLOUT_CAUTION = 1.25  # times the premium of the base's price, where the rollout's fill rate can't be measured


class FillRateTuner:
    """Each method gives the cheapest setting that reaches a target. `cheapest` tunes a policy for cost alone."""

    def __init__(self, bench: Bench, cheapest: Callable[[Policy], Policy]) -> None:
        self._bench = bench
        self._model = bench.model
        self._break_even = break_even(bench.model)
        self._cheapest = cheapest
        self._gauges: dict[Policy, Gauge] = {}
        self._dials: dict[Policy, Dial[Policy]] = {}

    def rule(self, policy: LevelRule, target: float, base: Tuning | None, label: str) -> Tuning:
        """`base` is base stock at the same target, for the rules that start from it."""
        gauge = self._gauge(policy, CHEAP)
        if unforced := self._unforced(policy, target, gauge):
            return unforced
        bench = self._bench_for_rules
        near = base.policy if base else None
        assert near is None or isinstance(near, BaseStock)
        with bench.task(f"Tuning {label}", STAGES, "rounds"):
            space, trials = bench.search_for(policy, near)
            search = FillRateSearch(bench, space, trials, gauge, target)
            reached = search.run(base.price, is_guess=False) if base else search.run(self._guess(target), is_guess=True)
            if base and base.highest is None and isinstance(space, Weights) and space.contains_base_stock:
                is_better = reached.highest is None and trials.confirms(reached.policy, space.contained)
                reached = reached if is_better else base._replace(policy=space.contained)
            bench.advance(1)
        return reached

    def marginal(self, policy: MarginalPolicy, target: float, label: str) -> Tuning:
        """A weight multiplies what a shortage costs beyond the unit's purchase, so there must be some such cost."""
        gauge = self._gauge(policy, CHEAP)
        priced = policy
        if shortage_pays(policy.priced(self._model)):
            if unforced := self._unforced(policy, target, gauge):
                return unforced
        else:
            premium = likely_premium(self._model, USUAL_FILL_RATE)
            priced = policy.replace(shortage_price=price_above(self._break_even, premium))

        def setting(factor: float) -> Policy:
            return priced.replace(shortage_weight=min(float(f"{factor:.4g}"), MOST_SHORTAGE_WEIGHT))

        return self._dialled(policy, setting, gauge, target, label)

    def optimal(self, policy: Optimal, target: float, label: str) -> Tuning:
        """The dynamic program at the least shortage price that reaches the target, and no less than the scenario's."""
        return self._priced(policy, target, THOROUGH, label)

    def rollout(self, policy: Rollout, target: float, rule: Tuning, label: str) -> Tuning:
        """`policy` has its base. Where it is too slow to measure, it gets the price at which `rule` reaches it."""
        model = self._model
        plain = policy.replace(steps=policy.steps or 1)
        guessed = plain.replace(shortage_price=self._cautious(rule.price, target))
        plan = guessed.plan(model.as_planned, self._bench.seed)
        if likely_states(model, plan) * plan.stage_count * plan.effort > MEASURED_ROLLOUT_EFFORT:
            return Tuning(guessed, highest=rule.highest, is_measured=False)
        return self._priced(plain, target, CHEAP._replace(effort=MEASURED_ROLLOUT_EFFORT), label)

    def _cautious(self, rule_price: float, target: float) -> float:
        shortage = self._model.costs.shortage
        if not rule_price and shortage_pays(self._model):
            return shortage
        premium = shortage + rule_price - self._break_even
        premium = premium if premium > 0 else likely_premium(self._model, target)
        return price_above(self._break_even, ROLLOUT_CAUTION * premium)

    def _priced(self, policy: PricedPolicy, target: float, budget: EvaluationBudget, label: str) -> Tuning:
        gauge = self._gauge(policy, budget)
        shortage = self._model.costs.shortage
        unforced = policy.replace(shortage_price=shortage)
        if shortage_pays(self._model) and gauge(unforced).assures(target):
            return Tuning(unforced)
        floor = max(shortage, self._break_even)
        premium = likely_premium(self._model, USUAL_FILL_RATE)

        def setting(factor: float) -> Policy:
            return policy.replace(shortage_price=price_above(floor, factor * premium))

        return self._dialled(policy, setting, gauge, target, label)

    def _dialled(
        self, policy: Policy, setting: Callable[[float], Policy], gauge: Gauge, target: float, label: str
    ) -> Tuning:
        dial = self._dials.setdefault(policy, Dial(setting, gauge))
        with self._bench.task(f"Tuning {label}", USUAL_TRIES, "rounds"):
            return dial.least_reaching(target, self._bench.advance)

    def _unforced(self, policy: Policy, target: float, gauge: Gauge) -> Tuning | None:
        """The cheapest setting of all, if that reaches the target."""
        if not shortage_pays(policy.priced(self._model) if isinstance(policy, PricedPolicy) else self._model):
            return None
        cheapest = self._cheapest(policy)
        return Tuning(cheapest) if gauge(cheapest).assures(target) else None

    def _guess(self, target: float) -> float:
        """At a rule's price, which comes on top of the shortage cost."""
        return max(self._break_even + likely_premium(self._model, target) - self._model.costs.shortage, 0.0)

    def _gauge(self, policy: Policy, budget: EvaluationBudget) -> Gauge:
        bench = self._bench
        return self._gauges.setdefault(
            policy, Gauge(self._model, bench.seed, bench.threads, budget, bench.sign_of_life)
        )

    @cached_property
    def _bench_for_rules(self) -> Bench:
        costs = self._model.costs
        if costs.holding:
            return self._bench
        model = replace(self._model, costs=costs.replace(holding=TIE_BREAK * (max(costs.prices) or 1)))
        return Bench(model, self._bench.seed, self._bench.threads)
