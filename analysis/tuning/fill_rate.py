"""Tuning a rule to a fill rate, as cheaply as can be.

A fill rate is a price. At the cheapest setting that reaches it, a unit more served costs the same in every
direction, and that setting minimises the cost with this price on each unit unfilled. The search alternates between
measuring that price and tuning to it. The meter then says how far the sample was out, and the aim is corrected.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ...policies.base import Policy
from .budget import LAST_ROUND
from .descent import least_that
from .meter import FILL_RATE_ROUNDING, FillRateMeter
from .objective import NotCheap, Objective, Trials
from .pricing import NEAR, Tuning, break_even
from .search import Search
from .space import SearchSpace

PASSES = 6  # at most; each measures the price, and tunes to it
BLIND_LEAP = 6  # times the premium, where nothing says how far to go
LONGEST_LEAP = 30
LEAST_PREMIUM = 1e-15
SAME_PRICE = 0.03  # relative: tuning to it again would change nothing that matters
CORRECTIONS = 4  # of the aim
SMALL_CORRECTION = 0.15  # of the unfilled demand: the best shape is then still the same
MEASURED_SHARE = 0.2  # of the unfilled demand: the price is measured over so large a change
EXACT_BUDGETS = 20 / 3  # for a last search with exact values, which needs no margin
EXACT_SEARCHES = 3  # as many scores as this many searches for the least cost


def reaches(objective: Objective, candidate: Policy, target: float) -> bool:
    """Whether a candidate's fill rate is high enough."""
    return objective(candidate).fill_rate >= target - FILL_RATE_ROUNDING


@dataclass
class _Bracket:
    """The premiums that have been tuned to, on either side of the one that is sought."""

    too_low: float = 0.0
    enough: float = math.inf

    def within(self) -> float:
        if self.enough == math.inf:
            return self.too_low * BLIND_LEAP
        return math.sqrt(self.too_low * self.enough) or self.enough / BLIND_LEAP


class FillRateSearch:
    """One rule's search. An *aim* is the fill rate on the sample that stands for the target."""

    def __init__(self, search: Search, space: SearchSpace, trials: Trials, meter: FillRateMeter, target: float) -> None:
        self._search = search
        self._space = space
        self._trials = trials
        self._meter = meter
        self._target = target
        self._price = 0.0  # the last that was tuned to
        self._own_premium = search.model.costs.shortage - break_even(search.model)

    def run(self, price: float, is_guess: bool) -> Tuning:
        """From a price near the target's. If no setting reaches the target, this gives the one that comes nearest."""
        self._price = price
        if is_guess:  # the best valley depends on the price
            rough = self._space.start(self._trials.at(price))
            self._price = self._next_price(rough, self._just_reaching(rough, self._target), self._target, _Bracket())
        start = self._search.through_rounds(self._space, self._trials.at(self._price))
        if not self._price and self._own_premium > 0 and self._meter(start).assures(self._target):
            return Tuning(start)
        candidate = self._cheapest(start, self._target)
        if candidate is None:
            return self._nearest(start)
        assured = self._assured(candidate)
        if assured is None:
            return self._nearest(candidate)
        return Tuning(self._exactly_polished(assured), self._price)

    def _price_at(self, candidate: Policy) -> float:
        """What each further unit served costs, between a little less stock and a little more."""
        whole = self._whole()
        unfilled = 1 - whole(candidate).fill_rate
        steps = 1
        while True:
            less = whole(self._space.raised(candidate, -steps))
            more = whole(self._space.raised(candidate, steps))
            gained = more.fill_rate - less.fill_rate
            if gained > MEASURED_SHARE * unfilled or steps > self._space.most_steps:
                served = gained * whole.model.demand.moments.mean
                return max(more.cost - less.cost, 0.0) / served if served > 0 else 0.0
            steps *= 2

    def _whole(self) -> Objective:
        return self._trials.round(LAST_ROUND)

    def _just_reaching(self, candidate: Policy, aim: float) -> Policy | None:
        """The candidate, raised or lowered in every period until it only just reaches the aim, if it ever does."""
        whole = self._whole()
        return self._least_raised(candidate, lambda raised: reaches(whole, raised, aim))

    def _least_raised(self, candidate: Policy, holds: Callable[[Policy], bool]) -> Policy | None:
        space = self._space
        steps = least_that(lambda steps: holds(space.raised(candidate, steps)), space.most_steps)
        if steps is None:
            return None
        return space.raised(candidate, steps)

    def _cheapest(self, tuned: Policy, aim: float) -> Policy | None:
        """The cheapest that reaches the aim, from one that is `tuned` to the present price."""
        found: list[Policy] = []
        bracket = _Bracket()
        for _ in range(PASSES):
            candidate = self._just_reaching(tuned, aim)
            if candidate in found:
                break
            if candidate:
                found.append(candidate)
                if abs(self._whole()(tuned).fill_rate - aim) < self._search.budget.near_the_aim * (1 - aim):
                    break
            before = self._price
            self._price = self._next_price(tuned, candidate, aim, bracket)
            if abs(self._price - before) < SAME_PRICE * self._premium(before):
                break
            for number in filter(None, self._search.budget.rounds):  # the first only looks widely
                tuned = self._space.improved(tuned, self._trials.at(self._price).round(number), number)
        else:
            found += filter(None, [self._just_reaching(tuned, aim)])
        if not found:
            return None
        return self._space.polished(self._least_costly(found), self._whole(), aim)

    def _next_price(self, tuned: Policy, reaching: Policy | None, aim: float, bracket: _Bracket) -> float:
        """The price at `reaching`, unless earlier passes rule it out.

        It can mislead: where stock for one delivery counts against the next, raising both levels may serve no one.
        """
        present = self._premium(self._price)
        if reaches(self._whole(), tuned, aim):
            bracket.enough = present
        else:
            bracket.too_low = present
        premium = self._premium(self._price_at(reaching)) if reaching else math.inf
        if not bracket.too_low < premium < bracket.enough:
            premium = bracket.within()
        premium = min(max(premium, present / LONGEST_LEAP), present * LONGEST_LEAP)
        return max(premium - self._own_premium, 0.0)

    def _premium(self, price: float) -> float:
        """What a unit short costs beyond its purchase, at this price on top of the shortage cost."""
        return max(price + self._own_premium, LEAST_PREMIUM)

    def _least_costly(self, candidates: list[Policy]) -> Policy:
        whole = self._whole()
        return min(candidates, key=lambda candidate: whole(candidate).cost)

    def _assured(self, candidate: Policy) -> Policy | None:
        """A setting near the candidate that the meter is sure of."""
        tried: list[Policy] = []
        for _ in range(CORRECTIONS):
            tried.append(candidate)
            reading = self._meter(candidate)
            spare = reading.spare(self._target)
            if reading.assures(self._target) and (len(tried) > 1 or spare <= 0):
                break
            on_sample = self._whole()(candidate).fill_rate
            aim = min(on_sample - spare, 1.0)
            if abs(aim - self._target) > SMALL_CORRECTION * (1 - self._target) and len(tried) == 1:
                corrected = self._cheapest(candidate, aim)
            else:
                corrected = self._just_reaching(candidate, aim)
                if corrected:
                    corrected = self._space.polished(corrected, self._whole(), aim)
            if corrected is None or corrected in tried:
                break
            candidate = corrected
        if assured := [each for each in tried if self._meter(each).assures(self._target)]:
            return self._least_costly(assured)
        return self._raised_until_assured(candidate)

    def _raised_until_assured(self, candidate: Policy) -> Policy | None:
        if not self._meter(self._fullest(candidate)).assures(self._target):
            return None
        return self._least_raised(candidate, lambda raised: self._meter(raised).assures(self._target))

    def _exactly_polished(self, candidate: Policy) -> Policy:
        if self._space.exact_scores and not self._meter(candidate).error:
            with suppress(NotCheap):
                exact = self._search.exact(EXACT_BUDGETS, EXACT_SEARCHES * self._space.exact_scores)
                return self._space.polished(candidate, exact, self._target)
        return candidate

    def _fullest(self, candidate: Policy) -> Policy:
        """The raising that serves most. It need not be the highest, whose stock may all outdate at once."""
        whole = self._whole()
        doublings = range(self._space.most_steps.bit_length() + 1)
        raised = [candidate, *(self._space.raised(candidate, 2**doubling) for doubling in doublings)]
        return max(raised, key=lambda each: whole(each).fill_rate)

    def _nearest(self, start: Policy) -> Tuning:
        fullest = self._space.polished(self._fullest(start), self._whole(), 1.0)
        if self._meter(fullest).assures(self._target):  # only its shape had kept `start` from the target
            lowered = self._cheapest(fullest, self._target)
            if lowered:
                lowered = self._assured(lowered)
            return Tuning(lowered or fullest, self._price)
        highest = self._meter(fullest).fill_rate
        is_short = highest < self._target - FILL_RATE_ROUNDING
        aim = self._whole()(fullest).fill_rate - (NEAR if is_short else min(NEAR, max(highest - self._target, 0)))
        nearest = self._space.polished(self._just_reaching(fullest, aim) or fullest, self._whole(), aim)
        return Tuning(nearest, self._price, highest if is_short else None)
