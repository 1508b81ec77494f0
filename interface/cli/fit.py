"""`perishable fit`"""

from pathlib import Path
from typing import Annotated

import typer

from ..support.errors import InputError
from ..support.output import check_writable
from . import history_options as reader
from . import options
from .running import finish, note_ignored, running


def fit(
    context: typer.Context,
    history: reader.HistoryArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Write a scenario with the demand.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --out replace a file.")] = False,
    model: reader.Model = None,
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
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Fit demand models to a history, and write a scenario."""
    with running():
        from ..analysis.forecasting.fit import fit
        from .history_view import show_fit

        if out is None:
            note_ignored(context, "force", "without --out, no file is written")
        if report is not None:
            check_writable(report, [history])
            if out is not None and report.resolve() == out.resolve():
                raise InputError(f"two outputs can't both go to {out}")
        result = fit(history, model=model, out=out, force=force, **reader.reader_options(context))
        finish(result, lambda found: show_fit(found, out), json, report=report)
