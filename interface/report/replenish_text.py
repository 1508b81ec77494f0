"""The words and tables of an order list, for the terminal and the page."""

from collections.abc import Sequence

from ..analysis.ordering.replenish.lines import Alert, AlertKind, OrderLine
from ..analysis.ordering.replenish.result import Replenishment
from .text_table import TextTable

HEADINGS: dict[AlertKind, str] = {
    "failed": "Failed, so there is no order",
    "unusual": "Orders far from usual",
    "expiring": "Stock about to expire",
    "stopped": "Just stopped selling",
    "selling_out": "Keeps selling out",
}
NOTHING_STANDS_OUT = "No item needs a second look."


def largest_orders(result: Replenishment) -> list[OrderLine]:
    """The lines that order something, the largest first."""
    return sorted((line for line in result.lines if line.order), key=lambda line: -(line.order or 0))


def alert_table(alerted: Sequence[tuple[OrderLine, Alert]]) -> TextTable:
    """An item and its alert in each row, with its order if it has one."""
    rows = [[line.label, alert.text, _count(line.order)] for line, alert in alerted]
    return TextTable.of_rows(["Item", "Why", "Order"], rows, words=2).without_empty_columns()


def order_table(lines: Sequence[OrderLine], with_policy: bool = False) -> TextTable:
    """Each order beside the stock, the forecast and what is expected to follow."""
    headings = ["Item", "Policy", "Order", "Cases", "On hand", "In transit", "Forecast", "Waste", "Short"]
    has_cases = any(line.cases != line.order for line in lines)
    has_transit = any(line.in_transit for line in lines)
    rows = [
        [
            line.label,
            line.policy if with_policy else None,
            _count(line.order),
            _count(line.cases) if has_cases else None,
            _count(line.on_hand),
            _count(line.in_transit) if has_transit else None,
            *map(_mean, (line.forecast, line.expected_waste, line.expected_shortage)),
        ]
        for line in lines
    ]
    return TextTable.of_rows(headings, rows, words=2).without_empty_columns()


def columns_explained(result: Replenishment) -> str:
    """What the figures beside an order count."""
    start = "today" if result.period_length == "day" else "this week"
    return (
        f"The forecast and the expected shortage count units from {start} until the delivery after "
        "the order's. The expected waste counts them until the order's life ends."
    )


def _count(units: int | None) -> str | None:
    return None if units is None else f"{units:,}"


def _mean(units: float | None) -> str | None:
    return None if units is None else f"{units:,.1f}"
