"""Taking a policy to a fill rate: by a search over its numbers, or by the shortage cost that it plans on."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ...policies.base import Policy
from ...simulator.effort import SECOND
from ..evaluation.exact.budget import CHEAP, THOROUGH, EvaluationBudget
from ..evaluation.work import deciding_effort
from .fill_rate import FillRateSearch
from .meter import FillRateMeter, FillRateReading
from .pricing import USUAL_TRIES, FactorSearch, Tuning, break_even, likely_premium, price_above, shortage_pays
from .search import Search

TIE_BREAK = 1e-6  # of the dearest cost: holding at this makes ties go to less stock, and decides nothing else
USUAL_FILL_RATE = 0.98  # a search over factors starts from its price
MEASURABLE = 4 * SECOND  # to decide all the likely states, at each price that is tried
CAUTION = 1.25  # times the premium of a rule's price, for a policy whose own fill rate can't be measured


class FillRateTuner:
    """Each `by_` method gives the cheapest setting that reaches a target. `cheapest` tunes a policy for cost alone."""

    def __init__(self, search: Search, cheapest: Callable[[Policy], Policy]) -> None:
        self._search = search
        self._model = search.model
        self._break_even = break_even(search.model)
        self._cheapest = cheapest
        self._meters: dict[Policy, FillRateMeter] = {}
        self._factor_searches: dict[Policy, FactorSearch] = {}

    def reading_of(self, policy: Policy) -> FillRateReading:
        """The fill rate of a policy with nothing left out."""
        return self._meter(policy, CHEAP)(policy)

    def by_search(self, policy: Policy, target: float, near: Tuning | None, label: str) -> Tuning:
        """Over the numbers that it leaves out. `near` is what it `starts_from`, tuned to the same target."""
        meter = self._meter(policy, CHEAP)
        # A budget with no fresh paths goes straight to the simpler policy's price, even where that is none.
        has_its_price = near is not None and self._search.budget.reads_on_the_sample
        if not has_its_price and (unforced := self._unforced(policy, target, meter)):
            return unforced
        search = self._search_that_breaks_ties
        with search.task(f"Tuning {label}", search.stages, "rounds"):
            space = search.space_of(policy, near.policy if near else None)
            trials = search.trials_for(space)
            to_target = FillRateSearch(search, space, trials, meter, target)
            if near:
                reached = to_target.run(near.price, is_guess=False)
            else:
                reached = to_target.run(self._likely_price(target), is_guess=True)
            if near and near.highest is None and space.plainest:
                is_better = reached.highest is None and trials.confirms(reached.policy, space.plainest)
                if not is_better:
                    reached = near._replace(policy=space.plainest)
            search.advance(1)
        return reached

    def by_shortage_weight(self, policy: Policy, target: float, label: str) -> Tuning:
        """A weight multiplies what a shortage costs beyond the unit's purchase, so there must be some such cost."""
        [weight] = policy.to_tune
        meter = self._meter(policy, CHEAP)
        if unforced := self._unforced(policy, target, meter):
            return unforced
        priced = policy
        if not shortage_pays(policy.priced(self._model)):
            premium = likely_premium(self._model, USUAL_FILL_RATE)
            priced = policy.replace(shortage_price=price_above(self._break_even, premium))

        def setting(factor: float) -> Policy:
            return priced.replace(**{weight.key: min(float(f"{factor:.4g}"), weight.high)})

        return self._by_factor(policy, setting, meter, target, label)

    def by_price(self, policy: Policy, target: float, label: str, exactly: EvaluationBudget = THOROUGH) -> Tuning:
        """At the least shortage price that reaches the target, and no less than the scenario's."""
        meter = self._meter(policy, exactly)
        shortage = self._model.costs.shortage
        unforced = policy.replace(shortage_price=shortage)
        if shortage_pays(self._model) and meter(unforced).assures(target):
            return Tuning(unforced)
        floor = max(shortage, self._break_even)
        premium = likely_premium(self._model, USUAL_FILL_RATE)

        def setting(factor: float) -> Policy:
            return policy.replace(shortage_price=price_above(floor, factor * premium))

        return self._by_factor(policy, setting, meter, target, label)

    def by_price_of(self, rule: Tuning, policy: Policy, target: float, label: str) -> Tuning:
        """As `by_price`. A policy that is too slow to measure gets the price at which `rule` reaches the target."""
        model = self._model
        guessed = policy.replace(shortage_price=self._cautious(rule.price, target))
        if deciding_effort(model, guessed.plan(model.as_planned, self._search.seed)) > MEASURABLE:
            return Tuning(guessed, highest=rule.highest, is_measured=False)
        return self.by_price(policy, target, label, CHEAP._replace(effort=MEASURABLE))

    def _cautious(self, rule_price: float, target: float) -> float:
        shortage = self._model.costs.shortage
        if not rule_price and shortage_pays(self._model):
            return shortage
        premium = shortage + rule_price - self._break_even
        if premium <= 0:
            premium = likely_premium(self._model, target)
        return price_above(self._break_even, CAUTION * premium)

    def _by_factor(
        self, policy: Policy, setting: Callable[[float], Policy], meter: FillRateMeter, target: float, label: str
    ) -> Tuning:
        search = self._search
        factors = self._factor_searches.setdefault(policy, FactorSearch(setting, meter, search.budget.most_readings))
        with search.task(f"Tuning {label}", USUAL_TRIES, "rounds"):
            return factors.least_reaching(target, search.advance)

    def _unforced(self, policy: Policy, target: float, meter: FillRateMeter) -> Tuning | None:
        """The cheapest setting of all, if that reaches the target."""
        if not shortage_pays(policy.priced(self._model)):
            return None
        cheapest = self._cheapest(policy)
        if not meter(cheapest).assures(target):
            return None
        return Tuning(cheapest)

    def _likely_price(self, target: float) -> float:
        """A first guess at what a further unit served costs at the target, beyond the shortage cost that it saves."""
        return max(self._break_even + likely_premium(self._model, target) - self._model.costs.shortage, 0.0)

    def _meter(self, policy: Policy, exactly: EvaluationBudget) -> FillRateMeter:
        return self._meters.setdefault(policy, FillRateMeter(self._search, exactly))

    @cached_property
    def _search_that_breaks_ties(self) -> Search:
        search = self._search
        costs = self._model.costs
        if costs.holding:
            return search
        model = replace(self._model, costs=costs.replace(holding=TIE_BREAK * (max(costs.prices) or 1)))
        return Search(model, search.seed, search.threads, search.budget)
