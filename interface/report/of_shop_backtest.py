"""The report of a backtest of every item."""

import numpy as np

from ..analysis.ordering.backtest.result import daily
from ..analysis.ordering.backtest.shop_result import ShopBacktest
from . import charts
from .contents import Contents
from .looks import Looks, looks_for
from .page import Section
from .replay_sections import replay_sections
from .shop_backtest_text import describe_items, describe_replay, items_table
from .text_table import TextTable

ITEMS_SHOWN = 20


def contents_of(test: ShopBacktest) -> Contents:
    """Totals first, and then the items that made the most difference."""
    looks = looks_for(policy.name for policy in (*test.policies, test.baseline))
    return Contents(
        title=f"{test.name}: every item on past demand" if test.name else "Every item on past demand",
        verdict=f"{test.verdict} {describe_items(test)}",
        about=[describe_replay(test), f"Seed {test.seed}."],
        failures=(),
        notes=test.notes,
        looks=looks,
        sections=[*_failed(test), *_totals(test, looks), *_items(test)],
        rerun=None,
        inputs=test.inputs,
    )


def _failed(test: ShopBacktest) -> list[Section]:
    table = TextTable.of_rows(["Item and cause"], [[error] for error in test.errors])
    section = Section("failed", "Items that failed", "No total includes them.", tables_by_case=[table])
    return [section] if test.errors else []


def _totals(test: ShopBacktest, looks: Looks) -> list[Section]:
    policies = {looks[policy.name]: policy for policy in (*test.policies, test.baseline)}
    cheapest = daily(min(test.policies, key=lambda policy: policy.cost_per_period.mean).trace, "cost")
    excess = {look: np.cumsum(daily(policy.trace, "cost") - cheapest) for look, policy in policies.items()}
    differences = Section(
        "differences",
        "When the difference arose",
        "The running total of each one's cost over that of the cheapest.",
        lambda: [charts.running_totals(excess, test.dates)],
    )
    about_costs = "What the whole shop would have cost, with an interval where there is one."
    return replay_sections(test, looks, about_costs, [differences])


def _items(test: ShopBacktest) -> list[Section]:
    text = "Beside the rolling rule, the largest first. One item's difference is often chance."
    sections = [
        Section(name, title, text, tables_by_case=[items_table(test, ITEMS_SHOWN, gains)])
        for name, title, gains in (("losses", "Items that did worse", False), ("gains", "Items that did better", True))
    ]
    return [section for section in sections if section.tables_by_case[0].rows]
