"""Comparisons and stress tests as a terminal shows them."""

from typing import Any

from ..analysis.comparison import Comparison
from ..analysis.stress import StressTest
from ..analysis.wording import COST_NAMES, decimals_for, describe_run, percent, rounded, settings_text, with_margin
from .terminal import say, show_table

AGREES = {True: "yes", False: "NO", None: "-"}


def show_comparison(comparison: Comparison) -> None:
    if comparison.scenario.name:
        say(comparison.scenario.name)
    say(describe_run(comparison))
    say()
    _show_costs(comparison)
    say()
    _show_service(comparison)
    say()
    show_settings(comparison.policies)
    say(comparison.verdict)


def show_stress(test: StressTest) -> None:
    if test.scenario.name:
        say(test.scenario.name)
    comparisons = [case.comparison for case in test.cases if case.comparison]
    if comparisons:
        say(describe_run(comparisons[0]))
    for number, case in enumerate(test.cases, start=1):
        say()
        say(f"{number}. {case.name}" + ("" if case.comparison else ": unstable, the backlog grows for ever"))
        if case.comparison:
            _show_costs(case.comparison)
    say()
    if comparisons:
        show_settings(max(comparisons, key=lambda each: len(each.policies)).policies)
        say(f"Percent over {test.baseline}, by case:")
        regret = test.regret
        for start in range(0, len(test.cases), 6):
            columns = regret.iloc[:, start : start + 6].assign(**{"\0worst": regret.max(axis=1)})
            rows = (
                [name, *("-" if cell != cell else f"{cell:,.1f}" for cell in row)]
                for name, *row in columns.itertuples()
            )
            show_table(["Policy", *(str(start + index) for index in range(1, len(columns.columns))), "Worst"], rows)
            say()
    say(test.verdict)


def show_settings(policies: Any) -> None:
    lines = [f"{policy.name}: {settings_text(policy.parameters)}" for policy in policies if policy.parameters]
    if lines:
        say("Settings")
        for line in lines:
            say(line, indent="  ")
        say()


def _show_costs(comparison: Comparison) -> None:
    decimals = decimals_for(min(comparison.policies, key=lambda policy: policy.simulated.cost.mean).simulated.cost)
    rows = [
        [
            policy.name,
            with_margin(policy.simulated.cost, decimals),
            rounded(policy.exact.cost, decimals + 1) if policy.exact else "-",
            "-" if policy.gap_percent is None else rounded(policy.gap_percent, 2 if policy.exact else 1) + "%",
            AGREES[policy.agrees],
            with_margin(policy.versus_best, decimals, "+") if policy.versus_best.mean else "cheapest",
        ]
        for policy in comparison.policies
    ]
    show_table(
        ["Policy", COST_NAMES[comparison.objective].capitalize(), "Exact", "Gap", "Agrees", "Over cheapest"], rows
    )


def _show_service(comparison: Comparison) -> None:
    rows = []
    for policy in comparison.policies:
        found = policy.simulated
        life = (
            rounded(found.life_at_issue.mean, min(decimals_for(found.life_at_issue), 2)) if found.life_at_issue else "-"
        )
        worst = with_margin(found.worst_5_percent) if found.worst_5_percent else "-"
        rows.append(
            [
                policy.name,
                percent(found.fill_rate),
                percent(found.waste_rate),
                life,
                percent(found.shortage_periods),
                worst,
            ]
        )
    show_table(["Policy", "Fill rate", "Waste rate", "Life at issue", "Periods short", "Worst 5% of paths"], rows)
