"""The document of an order list. Its length does not grow with the shop."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..analysis.ordering.replenish.lines import Alert, AlertKind, OrderLine
from ..analysis.ordering.replenish.result import Replenishment
from ..support.words import counted, joined
from .document import (
    Block,
    Brief,
    Chart,
    Detail,
    Document,
    FirstScreen,
    Headline,
    Listing,
    Plot,
    Section,
    TextColumn,
    TextTable,
    cell,
)
from .sections import method_section, titled

ALERTS_IN_FULL = 25  # of a kind; the order file has them all
ALERTS_PLOTTED = 2  # of a kind
ORDERS_IN_BRIEF = 10
ORDERS_IN_FULL = 100

Alerted = Sequence[tuple[OrderLine, Alert]]


class AlertTopic(NamedTuple):
    """How one kind of alert is shown."""

    heading: str
    advice: str
    most_in_brief: int = 5
    is_plotted: bool = True


TOPICS: dict[AlertKind, AlertTopic] = {
    "failed": AlertTopic(
        "Failed, so there is no order",
        "Put the cause right and run it again, or order these by hand.",
        most_in_brief=10,
        is_plotted=False,
    ),
    "unusual": AlertTopic(
        "Orders far from usual",
        "The usual order is what sold lately between one delivery and the next. Check the stock's count.",
    ),
    "expiring": AlertTopic("Stock about to expire", "These are worth marking down, or moving to the front."),
    "stopped": AlertTopic(
        "Just stopped selling",
        "If one is delisted, strike its order. If not, its stock may be missing from the shelf.",
    ),
    "selling_out": AlertTopic(
        "Keeps selling out", "Sales understate the demand for these, and the forecast allows for that."
    ),
}


def replenish_document(result: Replenishment) -> Document:
    """What to look at first, and then the largest orders."""
    alerts = {kind: alerted for kind in TOPICS if (alerted := result.alerted(kind))}
    first: Block = "No item needs a second look."
    if alerts:
        rows = [[TOPICS[kind].heading, f"{len(alerted):,}"] for kind, alerted in alerts.items()]
        first = Detail(TextTable.of_rows(["To look at first", "Items"], rows))
    blocks = [
        FirstScreen([Headline(result.verdict), first]),
        *(_alerts_section(result, kind, alerted) for kind, alerted in alerts.items()),
        _orders_section(result),
        method_section(result.notes, Detail(_describe_policies(result))),
    ]
    return Document(titled(result.name, ": order list", "Order list"), blocks, result.failures, result.inputs)


def _alerts_section(result: Replenishment, kind: AlertKind, alerted: Alerted) -> Section:
    topic = TOPICS[kind]
    entries = [f"{line.label}: {alert.text}" for line, alert in alerted[: topic.most_in_brief]]
    if len(alerted) > topic.most_in_brief:
        entries.append(f"And {len(alerted) - topic.most_in_brief:,} more, marked '{kind}' in the order file.")
    blocks: list[Block] = [Brief(Listing(f"{topic.heading} ({len(alerted):,})", entries))]

    if topic.is_plotted:
        lines = [line for line, _ in alerted[:ALERTS_PLOTTED]]
        charts = [
            Chart("recent_sales", line=line, today=result.date, period_length=result.period_length) for line in lines
        ]
        blocks.append(Plot(kind, lambda: charts))

    rows = [[line.label, alert.text, cell(line.order, ",")] for line, alert in alerted[:ALERTS_IN_FULL]]
    table = TextTable.of_rows(["Item", "Why", "Order"], rows, words=2).without_empty_columns().with_named_rows()
    about = topic.advice
    if len(alerted) > ALERTS_IN_FULL:
        about += f" Here are {ALERTS_IN_FULL}; the order file has all {len(alerted):,}."
    return Section(kind, topic.heading, about, [*blocks, Detail(table)])


def _orders_section(result: Replenishment) -> Section | None:
    selling = [line for line in result.lines if line.usual_order is not None]
    ordered = sorted((line for line in result.lines if line.order), key=lambda line: -(line.order or 0))
    if not selling and not ordered:
        return None
    blocks: list[Block] = []
    if selling:
        blocks.append(Plot("orders", lambda: [Chart("orders_against_usual", lines=selling)]))
    if not ordered:
        return Section("orders", "The orders", "Nothing is ordered.", blocks)

    start = "today" if result.period_length == "day" else "this week"
    about = (
        f"The forecast and the expected shortage count units from {start} until the delivery after "
        "the order's. The expected waste counts them until the order's life ends."
    )
    caption = f"The {ORDERS_IN_BRIEF} largest orders" if len(ordered) > ORDERS_IN_BRIEF else "The orders"
    blocks.append(Brief(replace(_order_table(ordered[:ORDERS_IN_BRIEF], with_policy=False), caption=caption), about))
    blocks.append(Detail(_order_table(ordered[:ORDERS_IN_FULL], with_policy=True)))
    if len(ordered) > ORDERS_IN_FULL:
        about += f" Here are the {ORDERS_IN_FULL} largest; the order file has all."
    return Section("orders", "The orders", about, blocks)


def _order_table(lines: Sequence[OrderLine], with_policy: bool) -> TextTable:
    """Each order beside the stock, the forecast and what is expected to follow."""
    columns = [TextColumn("Item", [line.label for line in lines], is_words=True)]
    if with_policy:
        columns.append(TextColumn("Policy", [line.policy for line in lines], is_words=True))
    columns.append(TextColumn("Order", [cell(line.order, ",") for line in lines]))
    if any(line.cases != line.order for line in lines):
        columns.append(TextColumn("Cases", [cell(line.cases, ",") for line in lines]))
    columns.append(TextColumn("On hand", [cell(line.on_hand, ",") for line in lines]))
    if any(line.in_transit for line in lines):
        columns.append(TextColumn("In transit", [cell(line.in_transit, ",") for line in lines]))
    columns += [
        TextColumn("Forecast", [cell(line.forecast, ",.1f") for line in lines]),
        TextColumn("Waste", [cell(line.expected_waste, ",.1f") for line in lines]),
        TextColumn("Short", [cell(line.expected_shortage, ",.1f") for line in lines]),
    ]
    return TextTable(columns).without_empty_columns().with_named_rows()


def _describe_policies(result: Replenishment) -> str:
    policies = Counter(line.policy for line in result.lines if line.policy and not line.discontinued)
    if not policies:
        return "No item follows a policy."
    followed = [f"{name} for {counted(count, 'item')}" for name, count in policies.most_common()]
    return f"The policy is {joined(followed)}."
