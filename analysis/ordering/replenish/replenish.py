"""From a shop's sales and its stock to today's order list."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ....scenarios.item_keys import ItemKey, item_name
from ....scenarios.loading import ScenarioLike
from ....scenarios.stock.holding import Holding
from ....scenarios.stock.reading import read_stock
from ....support.dates import as_date
from ....support.errors import InputError
from ....support.output import PathLike, check_writable
from ....support.words import counted, first_few
from ....support.workers.choice import check_workers
from ..assortment.items import Assortment, Item, read_assortment
from ..assortment.orders import ItemOrder, Shelf, order_items
from .alerts import alerts_for, usual_order
from .lines import Alert, OrderLine
from .order_file import check_format, notes_on_codes
from .result import Replenishment
from .stocktaking import ITEMS_NAMED, Stocktaking, take_stock

if TYPE_CHECKING:
    import pandas as pd

PERIODS_KEPT = 56  # of an item's sales, for its plot
UNLISTED = "The stock file has no row for it, so it has no stock."


def replenish(
    scenario: ScenarioLike,
    history: "PathLike | pd.DataFrame | None" = None,
    stock_file: "PathLike | pd.DataFrame | None" = None,
    out: PathLike | None = None,
    *,
    date: datetime.date | str | None = None,
    items: "PathLike | pd.DataFrame | None" = None,
    stock_sheet: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait: int = 30,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    **options: Any,
) -> Replenishment:
    """Fit every item of a history, and say what to order of each today.

    An item that fails has no order, and the others go on.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        What the items share. It needs no ``[demand]`` or ``[run]``, nor a key that `items` gives.
    history : path or DataFrame, optional
        The sales of all items. By default, the file of the scenario's ``[history]`` table.
    stock_file : path or DataFrame
        Rows with the history's item columns, ``units``, the date on which they ``expires`` and, if they are in transit,
        that on which they ``arrives``. An item with no row has no stock.
    out : path, optional
        Where to write the order list: a workbook if it ends in .xlsx, and else CSV.
    date : date or str, optional
        The day of the order. By default, the period after the history's last.
    items : path or DataFrame, optional
        A catalogue, with the history's item columns and a column for each key that differs by item.
    stock_sheet : str, optional
        The stock file's sheet, in a workbook that has several tables.
    workers : int, optional
        The number of processes on this machine.
    scheduler : str, optional
        The address of a Dask cluster to run on instead.
    wait : int, default 30
        The seconds for which that cluster may have no workers.
    overrides : dict, optional
        Values for dotted keys, for every item. They outrank the catalogue.
    seed : int, optional
        In place of `run.seed`.
    **options
        The reader's, as for `fit`. They override the scenario's ``[history]`` table.

    Returns
    -------
    Replenishment

    Raises
    ------
    InputError
        If a file can't be read or written, or every item has the same fault.

    Examples
    --------
    >>> import pandas as pd
    >>> import perishable as pr
    >>> shop = {"system": {"lifetime": 3, "unmet": "lost"}, "prices": {"selling": 2, "purchase": 1}}
    >>> sales = pd.DataFrame({"date": pd.date_range("2026-01-01", "2026-02-28"), "item": "milk", "sold": 10})
    >>> stock = pd.DataFrame({"item": ["milk", "tea"], "units": [50, 4], "expires": "2026-03-02"})
    >>> result = pr.replenish(shop, sales, stock, workers=1)
    >>> result["milk"].order, result["tea"].status
    (0, 'failed')
    """
    if stock_file is None:
        raise InputError("give a file of the stock. With no stock at all, it needs only its header", "stock_file")
    check_workers(workers, scheduler, wait)
    files = [each for each in (scenario, history, stock_file, items) if isinstance(each, str | os.PathLike)]
    if out is not None:
        check_format(out)
        check_writable(out, files)
    overrides = {**(overrides or {}), **({} if seed is None else {"run.seed": seed})}
    shop = read_assortment(scenario, history, items=items, date=date, overrides=overrides, **options)
    inputs = (*shop.inputs, *files)
    if out is not None:
        check_writable(out, inputs)

    only_item = shop.items[0].key if len(shop.items) == 1 else None
    stock = read_stock(stock_file, shop.item_columns, shop.options, stock_sheet, only_item)
    taking = take_stock(stock, shop, as_date(date))
    shelves = {key: _shelf(holding) for key, holding in taking.holdings.items()}
    answers = order_items(shop, shelves, workers=workers, scheduler=scheduler, wait=wait)
    lines = [_line(item, answer, taking, shop) for item, answer in zip(shop.items, answers, strict=True)]
    lines += [_stray(key, taking) for key in taking.strays]

    notes = [*shop.notes, *taking.notes, *_unlisted_notes(lines)]
    if out is not None:
        notes += notes_on_codes(out, (code for line in lines for code in line.item))
    result = Replenishment(
        lines=tuple(lines),
        date=shop.date,
        period_length=shop.period_length,
        item_columns=shop.item_columns,
        name=shop.name,
        crashed=sum(answer.crashed and answer.key not in taking.errors for answer in answers),
        notes=tuple(notes),
        inputs=inputs,
    )
    if out is not None:
        result.save(out)
    return result


def _shelf(holding: Holding) -> Shelf:
    return Shelf(tuple(holding.stock), tuple(holding.in_transit), fresh=holding.fresh)


def _line(item: Item, answer: ItemOrder, taking: Stocktaking, shop: Assortment) -> OrderLine:
    name = item.scenario.name if item.scenario is not None and item.scenario.name != shop.name else None
    if error := item.error or taking.errors.get(item.key) or answer.error:
        return _failed(item.key, error, name, item.notes)
    assert item.scenario is not None
    assert item.history is not None
    assert answer.order is not None
    system = item.scenario.system
    holding = taking.holdings[item.key]
    notes = [*holding.notes, *item.notes, *answer.notes]
    usual = None
    if answer.discontinued:
        notes.insert(
            0, f"Discontinued: its last sale was on {answer.last_sale}." if answer.last_sale else "Never sold."
        )
    else:
        usual = usual_order(item.history, system.lead_time, answer.periods_covered)
        notes += [] if answer.can_order else ["No order is allowed: it would have no delivery, or no room."]
        notes += [UNLISTED] if item.key in taking.unlisted else []
    alerts = alerts_for(answer, usual, holding, system, item.history, shop)
    return OrderLine(
        item=item.key,
        name=name,
        order=answer.order,
        cases=answer.order // system.case_pack,
        on_hand=sum(holding.on_hand),
        in_transit=sum(holding.due),
        periods_covered=answer.periods_covered,
        usual_order=usual,
        forecast=answer.forecast,
        forecast_low=answer.forecast_low,
        forecast_high=answer.forecast_high,
        expected_waste=answer.waste,
        expected_shortage=answer.shortage,
        policy=answer.policy,
        parameters=answer.parameters,
        discontinued=answer.discontinued,
        is_barred=not (answer.can_order or answer.discontinued),
        alerts=alerts,
        notes=tuple(notes),
        recent_sales=tuple(item.history.demand[-PERIODS_KEPT:].tolist()) if alerts else (),
    )


def _stray(key: ItemKey, taking: Stocktaking) -> OrderLine:
    """An item that only the stock file has."""
    if key in taking.errors:
        return _failed(key, taking.errors[key])
    return OrderLine(key, order=0, cases=0, on_hand=0, in_transit=0, notes=("It has no stock, and no sales to go by.",))


def _failed(key: ItemKey, error: str, name: str | None = None, notes: Iterable[str] = ()) -> OrderLine:
    sentence = error if error.endswith((".", "?", ".)")) else f"{error}."
    return OrderLine(key, name, alerts=(Alert("failed", sentence),), notes=tuple(notes))


def _unlisted_notes(lines: list[OrderLine]) -> list[str]:
    names = [item_name(line.item) for line in lines if UNLISTED in line.notes]
    if not names:
        return []
    count = counted(len(names), "item")
    return [f"The stock file has no row for {count}, taken to have no stock: {first_few(names, ITEMS_NAMED)}."]
