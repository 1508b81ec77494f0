"""`perishable order`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..report.text_table import TextTable
from ..support.errors import InputError
from ..support.output import check_writable
from . import history_options as reader
from . import options
from .running import finish, load_scenario, note_ignored, running
from .terminal import say, show_table

if TYPE_CHECKING:
    from ..analysis.ordering.order.result import Advice


def order(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    stock: Annotated[
        str | None, typer.Option(metavar="3,5", help="Units with 1, 2, ... lifetime - 1 periods left.")
    ] = None,
    in_transit: Annotated[
        str | None, typer.Option(metavar="4", help="One number a period of lead time, today's arrival first.")
    ] = None,
    stock_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of those two: rows of units, expires and arrives.")
    ] = None,
    stock_sheet: options.StockSheet = None,
    backlog: Annotated[int, typer.Option(metavar="N", help="Demand that is still waiting.")] = 0,
    outage: Annotated[bool, typer.Option("--outage", help="The supplier has an outage now.")] = False,
    period: Annotated[int | None, typer.Option(metavar="N", help="The period now, from 1.")] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The date now, in place of the period.")
    ] = None,
    signal: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y", help="The regime's index, the last demand, or announcements or forecasts from today on."
        ),
    ] = None,
    policy: options.PolicyName = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sales, to bring adaptive demand up to the day of the order.")
    ] = None,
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
    replications: options.Replications = None,
    seed: options.Seed = None,
    json: options.Json = False,
    csv: options.Csv = None,
) -> None:
    """Say what to order now: optimally if that is in reach, else by rollout."""
    with running():
        from ..analysis.ordering.order.order import order

        note_ignored(context, "replications", "`order` chooses how many futures to simulate")
        loaded = load_scenario(scenario, set_, csv, replications=replications, seed=seed)
        if csv is not None:
            check_writable(csv, filter(None, (history, stock_file)))
        advice = order(
            loaded,
            _numbers(stock, "stock"),
            _numbers(in_transit, "in_transit"),
            policy=policy,
            period=period,
            date=date,
            backlog=backlog,
            outage=outage,
            signal=_numbers(signal, "signal"),
            history=history,
            stock_file=stock_file,
            stock_sheet=stock_sheet,
            **reader.reader_options(context),
        )
        finish(advice, _show, json, csv)


def _numbers(text: str | None, key: str) -> list | None:
    if text is None:
        return None
    try:
        return [float(word) for word in text.split(",")] if text.strip() else []
    except ValueError:
        raise InputError(f"must be numbers with commas between them, as in 3,5, not {text!r}", key) from None


def _units(mean: float) -> str:
    return "<0.01" if 0 < mean < 0.005 else f"{mean:,.2f}"


def _show(advice: "Advice") -> None:
    from ..analysis.evaluation.stats.display import decimals_for, with_margin
    from ..support.words import counted

    settings = f" ({advice.settings})" if advice.settings else ""
    say(advice.verdict)
    say()
    if advice.options:
        extras = [option.extra_cost for option in advice.options if option.order != advice.order]
        decimals = min(map(decimals_for, extras), default=0)
        rows = (
            [
                f"{option.order:,}",
                "advised" if option.order == advice.order else with_margin(option.extra_cost, decimals, "+"),
                _units(option.shortage.mean),
                _units(option.waste.mean),
            ]
            for option in advice.options
        )
        show_table(TextTable.of_rows(["Order", "Extra cost", "Expected shortage", "Expected waste"], rows, words=0))
        say()
        say(
            f"Shortage counts units over {counted(advice.periods_covered, 'period')} from now, until the next delivery "
            "could come. Waste counts them through the order's last period of life."
        )
    say(f"This is period {advice.period:,}, under '{advice.policy}'{settings}.")
