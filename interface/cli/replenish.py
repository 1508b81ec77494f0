"""`perishable replenish`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.output import check_writable, printable
from ..support.words import counted, first_few
from . import history_options as reader
from . import options
from .running import distinct_outputs, finish, note_idle_wait, overrides_of, running
from .status import CHECK_FAILED, CRASHED
from .terminal import say, show_table, tell

if TYPE_CHECKING:
    from ..analysis.ordering.replenish.result import Replenishment

MOST_FAILED = 10
MOST_ALERTS = 5  # of each other kind
MOST_ORDERS = 10


def replenish(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    stock_file: Annotated[
        Path, typer.Option(metavar="FILE", help="Rows with the item's columns, units, expires and arrives.")
    ],
    history: reader.OptionalHistoryArgument = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="The order list. A name that ends in .xlsx gives a workbook."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The day of the order. By default, the one after the sales."),
    ] = None,
    items: options.Items = None,
    stock_sheet: options.StockSheet = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    wait: options.Wait = 30,
    column: reader.Column = None,
    date_column: reader.DateColumn = None,
    item: reader.Item = None,
    item_column: reader.ItemColumn = None,
    all_items: reader.AllItems = False,
    count_rows: reader.CountRows = False,
    missing: reader.Missing = None,
    unit_size: reader.UnitSize = None,
    date_order: reader.DateOrder = None,
    decimal: reader.Decimal = None,
    encoding: reader.Encoding = None,
    sheet: reader.Sheet = None,
    where: reader.Where = None,
    since: reader.Since = None,
    until: reader.Until = None,
    period_length: reader.PeriodLength = None,
    sold_out_column: reader.SoldOutColumn = None,
    stock_column: reader.StockColumn = None,
    driver: reader.Driver = None,
    holidays: reader.Holidays = None,
    set_: options.Set = None,
    seed: options.Seed = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Give today's order for every item of a shop, from its sales and its stock."""
    with running():
        from ..analysis.ordering.replenish.replenish import replenish

        note_idle_wait(context)
        distinct_outputs(out, report)
        if report is not None:
            check_writable(report, filter(None, (scenario, history, stock_file, items)))
        result = replenish(
            scenario,
            history,
            stock_file,
            out,
            date=date,
            items=items,
            stock_sheet=stock_sheet,
            workers=workers,
            scheduler=scheduler,
            wait=wait,
            overrides=overrides_of(set_, {"run.seed": seed}),
            **reader.reader_options(context),
        )
        finish(result, lambda result: _show(result, out), json, report=report)
        if result.crashed:
            tell(f"Error: {counted(result.crashed, 'item')} crashed, through no fault of the input.")
            raise typer.Exit(CRASHED)
        if result.failed:
            names = first_few([line.label for line, _ in result.alerted("failed")], MOST_FAILED)
            tell(f"Failed: {counted(result.failed, 'item')} without an order: {names}.")
            raise typer.Exit(CHECK_FAILED)


def _show(result: "Replenishment", out: Path | None) -> None:
    """What to look at first, and then the largest orders. Its length does not grow with the shop."""
    from ..report.replenish_text import HEADINGS, NOTHING_STANDS_OUT, columns_explained, largest_orders, order_table

    say(result.verdict)
    for kind, heading in HEADINGS.items():
        alerted = result.alerted(kind)
        most = MOST_FAILED if kind == "failed" else MOST_ALERTS
        if alerted:
            say()
            say(f"{heading} ({len(alerted):,})")
        for line, alert in alerted[:most]:
            say(f"{line.label}: {alert.text}", indent="  ")
        if len(alerted) > most:
            say(f"And {len(alerted) - most:,} more, marked '{kind}' in the order file.", indent="  ")
    if not any(line.alerts for line in result.lines):
        say(NOTHING_STANDS_OUT)
    if ordered := largest_orders(result):
        say()
        say(f"The {MOST_ORDERS} largest orders" if len(ordered) > MOST_ORDERS else "The orders")
        show_table(order_table(ordered[:MOST_ORDERS]))
        say()
        say(columns_explained(result))
    print(printable(f"Wrote {out}") if out else "To write the whole list, give --out.")
