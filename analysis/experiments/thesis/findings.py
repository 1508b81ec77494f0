"""What the thesis concludes, each claim tried on the exact values in every problem that it covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from statistics import fmean
from typing import NamedTuple

from ....support.words import counted
from .curves import CHEAP_STOCK, DEAR_STOCK, FirstOrder
from .study import (
    BACKLOG,
    BACKLOG_CAPACITY,
    DEMANDS,
    DUAL_BALANCING,
    GRID,
    HEURISTICS,
    HOLDING_PERIODS,
    LOOK_AHEAD,
    LOST,
    LOST_CAPACITY,
    OPTIMAL,
    VARIANTS,
    Study,
    UnitCosts,
    Variant,
)
from .tables import rescaled_costs

HOLDS = "holds"
MOSTLY = "holds in most cases"
FAILS = "does not hold"
MOST = 0.75  # of the problems
ROUNDING = 1e-7
UNLIMITED = [variant for variant in VARIANTS if not variant.has_capacity]
LIMITED = [BACKLOG_CAPACITY, LOST_CAPACITY]


class Inequality(NamedTuple):
    """The claim is that `low` is below `high` or, if it allows ties, not above."""

    wording: str  # with {low} and {high} to fill in
    low: float
    high: float


@dataclass(frozen=True)
class Finding:
    """A claim of the thesis, tried on exact values.

    Attributes
    ----------
    claim : str
        What the thesis concludes.
    source : str
        Its tables or figures that say so.
    cases : int
        The problems that the claim covers.
    true_in : int
        Those in which it holds.
    evidence : str
        The problem in which it comes off worst.
    """

    claim: str
    source: str
    cases: int
    true_in: int
    evidence: str

    @classmethod
    def of(cls, claim: str, source: str, inequalities: Iterator[Inequality], ties: bool = False) -> "Finding":
        """Try a claim that comes to these inequalities. `ties` says whether equal sides bear it out."""
        tried = list(inequalities)
        margins = [each.high - each.low for each in tried]
        equal = sum(abs(margin) <= ROUNDING for margin in margins)
        true_in = sum(margin > ROUNDING for margin in margins)
        if ties:
            true_in += equal
        worst = min(tried, key=lambda each: round(each.high - each.low, 7))
        lead = "The closest case" if true_in == len(tried) else "The worst exception"
        evidence = f"{lead}: {worst.wording.format(low=worst.low, high=worst.high)}."
        if equal and not ties:
            evidence = f"The two sides are equal in {counted(equal, 'case')}. {evidence}"
        return cls(claim, source, len(tried), true_in, evidence)

    @property
    def verdict(self) -> str:
        """One of "holds", "holds in most cases" and "does not hold"."""
        if self.true_in == self.cases:
            return HOLDS
        if self.true_in >= MOST * self.cases:
            return MOSTLY
        return FAILS


def findings_of(study: Study) -> tuple[Finding, ...]:
    """Every claim, in the order of the thesis."""
    trends = "Figures 1 to 4 and 7 to 10"
    return (
        Finding.of("Neither policy ever costs twice the optimum.", "Tables 2, 3, 8, 9, 14 and 19", _below_twice(study)),
        Finding.of(
            "Look-Ahead beats Dual-Balancing on average.", "Tables 2, 3, 8, 9, 14 and 19", _look_ahead_wins(study)
        ),
        Finding.of(
            "With lost sales, a capacity and binomial demand, Dual-Balancing beats Look-Ahead.",
            "Table 19",
            (_mean_gaps(study, LOST_CAPACITY, "binomial", each, DUAL_BALANCING) for each in HOLDING_PERIODS),
        ),
        Finding.of(
            "Without a capacity, charging one period of holding (l = 1) is best on average.",
            "Tables 2, 3, 8 and 9",
            _one_period_is_best(study),
        ),
        Finding.of("Dual-Balancing's gap grows with the shortage cost.", trends, _trend(study, "shortage", True)),
        Finding.of("Dual-Balancing's gap shrinks as holding gets dearer.", trends, _trend(study, "holding", False)),
        Finding.of("Dual-Balancing's gap shrinks as outdating gets dearer.", trends, _trend(study, "outdating", False)),
        Finding.of(
            "Dearer holding or outdating never raises the optimal average level.",
            "Tables 4, 5, 10 and 11",
            _levels_fall(study),
            ties=True,
        ),
        Finding.of(
            "Without a capacity, Look-Ahead's level is in no period above the optimal one.",
            "Tables 6, 7, 12 and 13",
            _look_ahead_stocks_less(study),
            ties=True,
        ),
        Finding.of(
            "Look-Ahead's first order is below Dual-Balancing's when stock is dear, and above it when stock is cheap.",
            "Figures 5 and 6",
            _first_orders(),
        ),
        Finding.of("A capacity raises the optimal cost.", "Tables 16 and 21", _capacity_costs(study)),
        Finding.of(
            "A capacity widens Look-Ahead's mean gap.",
            "Tables 2, 8, 14 and 19",
            _capacity_and_gaps(study, LIMITED, LOOK_AHEAD, widens=True),
        ),
        Finding.of(
            "With lost sales, a capacity narrows Dual-Balancing's mean gap.",
            "Tables 8 and 19",
            _capacity_and_gaps(study, [LOST_CAPACITY], DUAL_BALANCING, widens=False),
        ),
        Finding.of(
            "With a capacity and h of 5 or more, Look-Ahead's level is more often above the optimal one than below.",
            "Tables 18 and 22",
            _levels_under_capacity(study, stock_is_dear=True),
        ),
        Finding.of(
            "With a capacity and h of 2 or less, Look-Ahead's level is more often below the optimal one than above.",
            "Tables 18 and 22",
            _levels_under_capacity(study, stock_is_dear=False),
        ),
    )


def _below_twice(study: Study) -> Iterator[Inequality]:
    for variant, demand, policy, periods in product(VARIANTS, DEMANDS, HEURISTICS, HOLDING_PERIODS):
        wording = f"{policy} is up to {{low:.2f}}% over the optimum ({variant}, {demand}, l = {periods})"
        yield Inequality(wording, max(study.gaps(variant, demand, policy, periods)), 100)


def _mean_gaps(study: Study, variant: Variant, demand: str, periods: int, better: str) -> Inequality:
    (worse,) = set(HEURISTICS) - {better}
    wording = f"{better} averages {{low:.2f}}% and {worse} {{high:.2f}}% ({variant}, {demand}, l = {periods})"
    return Inequality(wording, *(study.mean_gap(variant, demand, policy, periods) for policy in (better, worse)))


def _look_ahead_wins(study: Study) -> Iterator[Inequality]:
    for variant, demand, periods in product(VARIANTS, DEMANDS, HOLDING_PERIODS):
        if (variant, demand) != (LOST_CAPACITY, "binomial"):  # the thesis's exception is a finding of its own
            yield _mean_gaps(study, variant, demand, periods, LOOK_AHEAD)


def _one_period_is_best(study: Study) -> Iterator[Inequality]:
    for variant, demand, policy in product(UNLIMITED, DEMANDS, HEURISTICS):
        first, *others = (study.mean_gap(variant, demand, policy, periods) for periods in HOLDING_PERIODS)
        wording = (
            f"{policy} averages {{low:.3f}}% with l = 1 and {{high:.3f}}% with the best other l ({variant}, {demand})"
        )
        yield Inequality(wording, first, min(others))


def _steps(grid: Sequence[UnitCosts], cost: str) -> Iterator[tuple[UnitCosts, UnitCosts]]:
    """Neighbours in which only `cost` rises."""
    for others in sorted({costs._replace(**{cost: 0}) for costs in grid}):
        yield from pairwise(sorted(costs for costs in grid if costs._replace(**{cost: 0}) == others))


def _trend(study: Study, cost: str, grows: bool) -> Iterator[Inequality]:
    for variant, demand, step in product((BACKLOG, LOST), ("uniform", "binomial"), _steps(GRID, cost)):
        low, high = step if grows else step[::-1]
        wording = f"{{low:.2f}}% at {low} and {{high:.2f}}% at {high} ({variant}, {demand})"
        yield Inequality(wording, *(study.gap(variant, demand, costs, DUAL_BALANCING) for costs in (low, high)))


def _levels_fall(study: Study) -> Iterator[Inequality]:
    steps = [*_steps(GRID, "holding"), *_steps(GRID, "outdating")]
    for variant, demand, (cheap, dear) in product(UNLIMITED, DEMANDS, steps):
        wording = f"{{high:.3f}} at {cheap} and {{low:.3f}} at {dear} ({variant}, {demand})"
        yield Inequality(wording, *(fmean(study.levels(variant, demand, costs, OPTIMAL)) for costs in (dear, cheap)))


def _look_ahead_stocks_less(study: Study) -> Iterator[Inequality]:
    for variant, demand, costs in product(UNLIMITED, DEMANDS, GRID):
        look_ahead = study.levels(variant, demand, costs, LOOK_AHEAD)
        optimal = study.levels(variant, demand, costs, OPTIMAL)
        excess = [ours - best for ours, best in zip(look_ahead, optimal, strict=True)]
        period = excess.index(max(excess)) + 1
        wording = f"{{low:.5f}} against the optimal {{high:.5f}} in period {period} ({variant}, {demand}, {costs})"
        yield Inequality(wording, look_ahead[period - 1], optimal[period - 1])


def _first_orders() -> Iterator[Inequality]:
    dear = FirstOrder.of(BACKLOG, DEAR_STOCK)
    cheap = FirstOrder.of(BACKLOG, CHEAP_STOCK)
    yield Inequality(f"{{low:g}} against {{high:.2f}} at {DEAR_STOCK}", dear.look_ahead, dear.dual_balancing)
    yield Inequality(f"{{high:g}} against {{low:.2f}} at {CHEAP_STOCK}", cheap.dual_balancing, cheap.look_ahead)


def _capacity_costs(study: Study) -> Iterator[Inequality]:
    for limited, demand, costs in product(LIMITED, DEMANDS, GRID):
        wording = f"{{low:.3f}} without one and {{high:.3f}} with ({limited.unmet_in_words}, {demand}, {costs})"
        variants = (limited._replace(has_capacity=False), limited)
        yield Inequality(wording, *(study.exact(variant, demand, costs, OPTIMAL).cost for variant in variants))


def _capacity_and_gaps(study: Study, variants: Sequence[Variant], policy: str, widens: bool) -> Iterator[Inequality]:
    for limited, demand, periods in product(variants, DEMANDS, HOLDING_PERIODS):
        free = study.mean_gap(limited._replace(has_capacity=False), demand, policy, periods)
        held = study.mean_gap(limited, demand, policy, periods)
        wording = f"{free:.2f}% without one and {held:.2f}% with ({limited.unmet_in_words}, {demand}, l = {periods})"
        if widens:
            yield Inequality(wording, free, held)
        else:
            yield Inequality(wording, held, free)


def _levels_under_capacity(study: Study, stock_is_dear: bool) -> Iterator[Inequality]:
    if stock_is_dear:
        chosen = [costs for costs in rescaled_costs() if costs.holding >= 5]
    else:
        chosen = [costs for costs in rescaled_costs() if costs.holding <= 2]
    for variant, costs in product(LIMITED, chosen):
        look_ahead = study.levels(variant, "uniform", costs, LOOK_AHEAD)
        optimal = study.levels(variant, "uniform", costs, OPTIMAL)
        excess = [ours - best for ours, best in zip(look_ahead, optimal, strict=True)]
        above = sum(each > ROUNDING for each in excess)
        below = sum(each < -ROUNDING for each in excess)
        wording = f"above in {above} periods and below in {below} ({variant}, uniform, {costs})"
        if stock_is_dear:
            yield Inequality(wording, below, above)
        else:
            yield Inequality(wording, above, below)
