"""Comparisons and stress tests as a terminal shows them: what to do first, and the method last."""

from dataclasses import replace

from ..analysis.advice.instructions import Wording
from ..analysis.advice.result import Recommendation
from ..analysis.experiments.compare.result import Comparison
from ..analysis.experiments.stress.result import StressTest, stable
from ..report.advice import advice_blocks, rates_by_case, regrets_by_case, standing_table
from ..report.tables import Policies, cost_table, describe_checks, describe_run, service_table
from ..report.text_table import TextTable
from ..scenarios.scenario import Scenario
from .terminal import say, show_table

POLICIES_ACROSS = 4  # that fit beside the names of stress cases


def show_comparison(comparison: Comparison) -> None:
    """What `compare` prints."""
    scenario = comparison.scenario
    show_recommendation(comparison.recommendation, scenario)
    for table in (standing_table(comparison), cost_table(comparison), service_table(comparison)):
        if table:
            show_table(table)
            say()
    show_settings(comparison.policies, Wording(scenario, scenario.model))
    say(comparison.verdict)
    say()
    say(describe_run(comparison))
    say(describe_checks([comparison]))


def show_stress(test: StressTest) -> None:
    """What `stress` prints."""
    scenario = test.scenario
    show_recommendation(test.recommendation, scenario)
    comparisons = list(stable(test).values())
    if comparisons:
        for table in (rates_by_case(test, "fill_rate"), rates_by_case(test, "waste_rate"), regrets_by_case(test)):
            _show_by_case(table)
    say(test.verdict)
    for each in test.cases:
        say()
        if each.comparison:
            say(each.name)
            show_table(cost_table(each.comparison))
        else:
            say(f"{each.name}: unstable, the backlog grows for ever")
    if comparisons:
        say()
        fullest = max(comparisons, key=lambda comparison: len(comparison.policies))
        show_settings(fullest.policies, Wording(scenario, scenario.model))
        say(describe_run(comparisons[0]))
        say(describe_checks(comparisons))


def show_recommendation(advice: Recommendation | None, scenario: Scenario) -> None:
    """Under the scenario's name."""
    if scenario.name:
        say(scenario.name)
        say()
    for block in [advice.headline, *advice_blocks(advice, scenario)] if advice else []:
        if isinstance(block, str):
            say(block)
        else:
            show_table(block)
        say()


def show_settings(policies: Policies, wording: Wording) -> None:
    """A line for each policy that has settings."""
    lines = [f"{policy.name}: {wording.settings(policy.parameters)}" for policy in policies if policy.parameters]
    if lines:
        say("Settings")
        for line in lines:
            say(line, indent="  ")
        say()


def _show_by_case(table: TextTable) -> None:
    names, *policies = table.columns
    if policies:
        say(table.caption)
    for start in range(0, len(policies), POLICIES_ACROSS):
        show_table(replace(table, columns=[names, *policies[start : start + POLICIES_ACROSS]]))
        say()
