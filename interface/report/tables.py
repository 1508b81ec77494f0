"""The tables and lines that both the terminal and the page show. This loads neither plots nor templates."""

import math
from collections.abc import Sequence

from ..analysis.evaluation.stats.display import decimals_for, percent, rounded, with_margin
from ..analysis.evaluation.stats.estimates import Estimate
from ..analysis.experiments.compare.result import Comparison, PolicyResult
from ..analysis.ordering.backtest.result import Backtest, ReplayedPolicy
from ..analysis.ordering.backtest.shop_result import ShopBacktest
from ..support.words import counted
from .advice import targets_text
from .text_table import TextColumn, TextTable

COST_NAMES = {"total": "total cost", "average": "cost per period", "discounted": "discounted cost"}
ENGINE_NAMES = {"compiled": "Compiled engine", "simpy": "SimPy engine", "mixed": "Both engines"}
AGREEMENT = {True: "yes", False: "NO", None: None}

Policies = Sequence[PolicyResult] | Sequence[ReplayedPolicy]


def describe_run(comparison: Comparison) -> str:
    """How long the run was, and on which engine."""
    run = comparison.scenario.run
    warm_up = f" after a warm-up of {comparison.warm_up:,}" if comparison.warm_up else ""
    replay = f"; SimPy replayed {comparison.replayed} with the same result" if comparison.replayed else ""
    has_intervals = comparison.policies[0].simulated.cost.stderr is not None
    intervals = f", {100 * run.confidence:g}% intervals" if has_intervals else ""
    return (
        f"{counted(comparison.replications, 'replication')} of {counted(comparison.periods, 'period')}{warm_up}, "
        f"seed {run.seed}{intervals}. {ENGINE_NAMES[comparison.engine]}{replay}."
    )


def describe_checks(comparisons: Sequence[Comparison]) -> str:
    """What the simulated costs were checked against."""
    policies = [policy for comparison in comparisons for policy in comparison.policies]
    sampled = {policy.period_check.periods for policy in policies if policy.period_check}
    if not sampled:
        return "Not checked against exact values."
    periods = counted(max(sampled), "period")
    if len(sampled) > 1:
        periods = f"{min(sampled):,} to {periods}"
    by_period = f"{periods} a policy against their exact expected cost, given each one's shelf"
    judged = [policy.agrees is not None for policy in policies]
    if not any(judged):
        return f"Checked: {by_period}."
    which = "each cost against the exact one" if all(judged) else "costs against exact ones where that can be judged"
    return f"Checked: {which}, and {by_period}."


def cost_table(comparison: Comparison, caption: str = "") -> TextTable:
    """Each policy's cost, simulated and exact. All share the decimals that suit the cheapest."""
    policies = comparison.policies
    costs = [policy.simulated.cost for policy in policies]
    decimals = decimals_for(min(costs, key=lambda cost: cost.mean))
    exact_costs = [rounded(policy.exact.cost, decimals + 1) if policy.exact else None for policy in policies]
    columns = [
        _names(policies),
        TextColumn(COST_NAMES[comparison.objective].capitalize(), [with_margin(cost, decimals) for cost in costs]),
        TextColumn("Exact", exact_costs, is_detail=True),
        TextColumn("Gap", [_gap(policy) for policy in policies]),
        TextColumn("Agrees", [_agreement(policy) for policy in policies], is_detail=True),
        TextColumn("Over cheapest", [_over_cheapest(policy.versus_best, decimals) for policy in policies]),
    ]
    return TextTable(columns, caption).without_empty_columns()


def service_table(comparison: Comparison, caption: str = "") -> TextTable:
    """What each policy means for customers and for waste."""
    simulated = [policy.simulated for policy in comparison.policies]
    worst = [with_margin(each.worst_5_percent) if each.worst_5_percent else None for each in simulated]
    columns = [
        _names(comparison.policies),
        _rates("Fill rate", [each.fill_rate for each in simulated]),
        _rates("Waste rate", [each.waste_rate for each in simulated]),
        TextColumn("Life at issue", [_life(each.life_at_issue) for each in simulated]),
        _rates("Periods short", [each.shortage_periods for each in simulated]),
        TextColumn("Worst 5% of paths", worst),
    ]
    return TextTable(columns, caption).without_empty_columns()


def period_check_table(comparison: Comparison, caption: str = "") -> TextTable:
    """The sampled periods of each policy that has some."""
    rows = []
    for policy in comparison.policies:
        if check := policy.period_check:
            decimals = decimals_for(Estimate(check.exact, low=-check.stderr, high=check.stderr))
            figures = [rounded(figure, decimals) for figure in (check.simulated, check.exact, check.stderr)]
            rows.append([policy.name, AGREEMENT[check.agrees], *figures, f"{check.periods:,}"])
    headings = ["Policy", "Agrees", "Charged", "Expected", "Standard error", "Periods"]
    return TextTable.of_rows(headings, rows, caption=caption)


def period_cost(backtest: Backtest | ShopBacktest) -> str:
    """What a backtest's cost is called."""
    return f"Cost per {backtest.period_length}"


def backtest_table(backtest: Backtest | ShopBacktest) -> TextTable:
    """Each policy, and then the baseline. All share the decimals that suit the least cost above zero."""
    policies = [*backtest.policies, backtest.baseline]
    costs = [policy.cost_per_period for policy in policies]
    decimals = decimals_for(min(costs, key=lambda cost: cost.mean or math.inf))
    differences = [
        with_margin(policy.versus_best, decimals + 1, "+") if policy.versus_best.mean else "cheapest"
        for policy in policies
    ]
    money = TextColumn(period_cost(backtest), [with_margin(cost, decimals) for cost in costs])
    if profits := [policy.profit_per_period for policy in policies if policy.profit_per_period]:
        heading = f"Profit per {backtest.period_length}"
        money = TextColumn(heading, [with_margin(profit, decimals) for profit in profits])
    columns = [
        _names(policies),
        money,
        TextColumn("Over cheapest", differences),
        _rates("Fill rate", [policy.fill_rate for policy in policies]),
        _rates("Waste rate", [policy.waste_rate for policy in policies]),
    ]
    if policies[0].targets:
        columns.append(TextColumn("Targets", [targets_text(policy.targets) for policy in policies]))
    return TextTable(columns)


def _names(policies: Policies) -> TextColumn:
    return TextColumn("Policy", [policy.name for policy in policies], is_words=True)


def _rates(heading: str, rates: Sequence[Estimate | None]) -> TextColumn:
    return TextColumn(heading, [percent(rate) if rate else None for rate in rates])


def _life(life: Estimate | None) -> str | None:
    return rounded(life.mean, min(decimals_for(life), 2)) if life else None


def _agreement(policy: PolicyResult) -> str | None:
    """Either check can fail a policy. "by period" says that only the period check could judge it."""
    by_period = policy.period_check.agrees if policy.period_check else None
    if by_period is False:
        return AGREEMENT[False]
    return "by period" if policy.agrees is None and by_period else AGREEMENT[policy.agrees]


def _gap(policy: PolicyResult) -> str | None:
    if policy.gap_percent is None:
        return None
    return rounded(policy.gap_percent, 2 if policy.exact else 1) + "%"


def _over_cheapest(difference: Estimate, decimals: int) -> str:
    """A paired difference is surer than a cost, and may deserve a further digit."""
    if not difference.mean:
        return "cheapest"
    return with_margin(difference, min(max(decimals_for(difference) - 1, decimals), decimals + 2), "+")
