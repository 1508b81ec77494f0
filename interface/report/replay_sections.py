"""The sections that the reports of one item's backtest and of a whole shop's share."""

from ..analysis.ordering.backtest.result import Backtest
from ..analysis.ordering.backtest.shop_result import ShopBacktest
from . import charts
from .charts import PlottedCost
from .contents import SERVICE
from .looks import Looks
from .page import Section
from .tables import backtest_table, period_cost


def replay_sections(
    test: Backtest | ShopBacktest, looks: Looks, about_costs: str, differences: list[Section]
) -> list[Section]:
    """The costs, then any `differences`, the parts of cost, and the service."""
    policies = {looks[policy.name]: policy for policy in (*test.policies, test.baseline)}
    costs = [PlottedCost(look, policy.cost_per_period) for look, policy in policies.items()]
    parts = {look: policy.parts for look, policy in policies.items()}
    rates = {look: (policy.fill_rate, policy.waste_rate) for look, policy in policies.items()}
    return [
        Section(
            "costs",
            "Costs",
            about_costs,
            lambda: [charts.intervals(costs, period_cost(test))],
            [backtest_table(test)],
        ),
        *differences,
        Section(
            "parts",
            "The parts of cost",
            "What the cost is made of.",
            lambda: [charts.stacked_parts(parts, period_cost(test))],
        ),
        Section("service", "Waste against fill rate", SERVICE, lambda: [charts.waste_against_fill(rates)]),
    ]
