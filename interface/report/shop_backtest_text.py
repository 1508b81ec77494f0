"""A backtest of every item, in the lines and tables that both the terminal and the page show."""

from ..analysis.ordering.backtest.shop_result import ShopBacktest
from ..scenarios.item_keys import item_name
from ..support.words import counted
from .text_table import TextTable


def describe_replay(test: ShopBacktest) -> str:
    """What was replayed, and how."""
    period = test.period_length
    replayed = counted(test.periods, period) + (f", {test.dates[0]} to {test.dates[-1]}" if test.dates else "")
    start = f" Shelves started empty {counted(test.warm_up, period)} before." if test.warm_up else ""
    intervals = f" {100 * test.confidence:g}% intervals, from a bootstrap in blocks of {test.block} {period}s."
    return (
        f"Replayed {counted(len(test.items) - test.failed, 'item')} of {test.source} over {replayed}, with a demand "
        f"of {test.total:,} in all. Each order used only earlier {period}s.{start}{intervals if test.block else ''}"
    )


def describe_items(test: ShopBacktest) -> str:
    """On how many items each was the cheaper."""
    extra = test.items["rolling_extra_cost"]
    return (
        f"It cost less than the rolling rule on {counted(int((extra > 0).sum()), 'item')}, "
        f"and more on {int((extra < 0).sum()):,}."
    )


def items_table(test: ShopBacktest, most: int, gains: bool) -> TextTable:
    """The items on which the method gained most beside the rolling rule, or lost most."""
    items = test.items
    sign = 1 if gains else -1
    gained = sign * items["rolling_extra_cost"]
    chosen = items.loc[gained[gained > 0].sort_values(ascending=False, kind="stable").index[:most]]
    rows = [
        [
            item_name(tuple(item[column] for column in test.item_columns)),
            f"{item['demand']:,}",
            f"{item['cost_per_period']:,.2f}",
            f"{item['rolling_cost_per_period']:,.2f}",
            _share(item["fill_rate"]),
            _share(item["waste_rate"]),
        ]
        for item in chosen.to_dict("records")
    ]
    headings = ["Item", "Demand", f"Cost per {test.period_length}", "Rolling rule's", "Fill rate", "Waste rate"]
    return TextTable.of_rows(headings, rows)


def _share(value: float | None) -> str | None:
    return f"{value:.1%}" if value is not None and value >= 0 else None  # NaN is no share either
