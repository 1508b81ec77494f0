"""`perishable backtest`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from ..support.output import check_writable
from . import history_options as reader
from . import options
from .running import finish, load_scenario, note_idle_wait, overrides_of, running
from .status import CHECK_FAILED, CRASHED
from .terminal import tell

if TYPE_CHECKING:
    from ..analysis.ordering.backtest.shop_result import ShopBacktest

ERRORS_SHOWN = 20


def backtest(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    history: reader.OptionalHistoryArgument = None,
    train_until: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="The last day to fit and tune on; without dates, a number of days. By default, two thirds train.",
        ),
    ] = None,
    orders_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="What you ordered each day, to replay beside the policies.")
    ] = None,
    model: reader.Model = None,
    each_item: Annotated[
        bool, typer.Option("--each-item", help="Replay what `replenish` does, on every item.")
    ] = False,
    items: options.Items = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="With --each-item: write a row an item.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    wait: options.Wait = 30,
    column: reader.Column = None,
    date_column: reader.DateColumn = None,
    item: reader.Item = None,
    item_column: reader.ItemColumn = None,
    all_items: reader.AllItems = False,
    count_rows: reader.CountRows = False,
    missing: reader.Missing = "skip",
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
    csv: options.Csv = None,
    report: options.Report = None,
) -> None:
    """Fit and tune on a history's early days, and replay the rest."""
    with running():
        from ..analysis.ordering.backtest.backtest import backtest, check_each_item
        from ..analysis.ordering.backtest.each_item import backtest_each_item
        from .history_view import show_backtest

        check_each_item(each_item, model, {"items": items, "out": out, "workers": workers, "scheduler": scheduler})
        note_idle_wait(context)
        reading = reader.reader_options(context)
        if each_item:
            outputs = tuple(filter(None, (csv, report, out)))
            if len(set(map(os.path.realpath, outputs))) < len(outputs):
                raise InputError("--out, --csv and --report each need a file of their own")
            of_shop = backtest_each_item(
                scenario,
                history,
                reading,
                overrides=overrides_of(set_, {"run.seed": seed}),
                train_until=train_until,
                orders_column=orders_column,
                items=items,
                out=out,
                workers=workers,
                scheduler=scheduler,
                wait=wait,
                other_outputs=outputs,
            )
            return _finish_shop(of_shop, out, json, csv, report)
        loaded = load_scenario(scenario, set_, csv, report, seed=seed)
        for output in filter(None, (csv, report)):
            check_writable(output, [history] if history else [])
        result = backtest(loaded, history, train_until=train_until, orders_column=orders_column, model=model, **reading)
        finish(result, show_backtest, json, csv, report)


def _finish_shop(result: "ShopBacktest", out: Path | None, json: bool, csv: Path | None, report: Path | None) -> None:
    from .history_view import show_shop_backtest

    for error in result.errors[:ERRORS_SHOWN]:
        tell(f"Failed: {error}")
    finish(result, lambda result: show_shop_backtest(result, out), json, csv, report)
    if result.failed:
        raise typer.Exit(CRASHED if result.crashed else CHECK_FAILED)
