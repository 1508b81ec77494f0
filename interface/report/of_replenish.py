"""The report of an order list."""

from collections import Counter

from ..analysis.ordering.replenish.lines import ALERT_KINDS, AlertKind
from ..analysis.ordering.replenish.result import Replenishment
from ..support.dates import PERIOD_DAYS
from ..support.words import counted, joined
from .contents import Contents, Opening
from .page import Section
from .panels import Panel
from .replenish_charts import orders_against_usual, recent_sales
from .replenish_text import HEADINGS, NOTHING_STANDS_OUT, alert_table, columns_explained, largest_orders, order_table
from .text_table import TextTable

MOST_ALERTS = 25  # of a kind; the order file has them all
MOST_PLOTS = 2  # for a kind of alert
MOST_ORDERS = 100
ADVICE: dict[AlertKind, str] = {
    "failed": "Put the cause right and run it again, or order these by hand.",
    "unusual": "The usual order is what sold lately between one delivery and the next. Check the stock's count.",
    "expiring": "These are worth marking down, or moving to the front.",
    "stopped": "If one is delisted, strike its order. If not, its stock may be missing from the shelf.",
    "selling_out": "Sales understate the demand for these, and the forecast allows for that.",
}


def contents_of(result: Replenishment) -> Contents:
    """What to look at first, and then the orders. Its length does not grow with the shop."""
    counts = {kind: len(result.alerted(kind)) for kind in ALERT_KINDS}
    rows = [[HEADINGS[kind], f"{count:,}"] for kind, count in counts.items() if count]
    first = TextTable.of_rows(["To look at first", "Items"], rows) if rows else NOTHING_STANDS_OUT
    policies = Counter(line.policy for line in result.lines if line.policy and not line.discontinued)
    followed = [f"{name} for {counted(count, 'item')}" for name, count in policies.most_common()]
    return Contents(
        title=f"{result.name}: order list" if result.name else "Order list",
        verdict=f"The policy is {joined(followed)}." if followed else "No item follows a policy.",
        about=[],
        failures=(),
        notes=result.notes,
        looks={},
        sections=[*(_alerts(result, kind) for kind in ALERT_KINDS if counts[kind]), *_orders(result)],
        rerun=None,
        inputs=result.inputs,
        opening=Opening(result.verdict, [first]),
    )


def _alerts(result: Replenishment, kind: AlertKind) -> Section:
    alerted = result.alerted(kind)
    rest = f" Here are {MOST_ALERTS}; the order file has all {len(alerted):,}." if len(alerted) > MOST_ALERTS else ""

    def panels() -> list[Panel]:
        return [recent_sales(line, result.date, PERIOD_DAYS[result.period_length]) for line, _ in alerted[:MOST_PLOTS]]

    tables = [alert_table(alerted[:MOST_ALERTS])]
    return Section(kind, HEADINGS[kind], ADVICE[kind] + rest, None if kind == "failed" else panels, (), tables)


def _orders(result: Replenishment) -> list[Section]:
    selling = [line for line in result.lines if line.usual_order is not None]
    ordered = largest_orders(result)
    if not selling and not ordered:
        return []
    rest = f" Here are the {MOST_ORDERS} largest; the order file has all." if len(ordered) > MOST_ORDERS else ""
    return [
        Section(
            "orders",
            "The orders",
            columns_explained(result) + rest if ordered else "Nothing is ordered.",
            (lambda: [orders_against_usual(selling)]) if selling else None,
            tables_by_case=[order_table(ordered[:MOST_ORDERS], with_policy=True)] if ordered else [],
        )
    ]
