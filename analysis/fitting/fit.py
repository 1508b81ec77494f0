"""Fit demand models to a history, and choose one on held-out days."""

import os
from typing import TYPE_CHECKING, Any

from ...scenarios.demand_kinds import as_demand
from ...scenarios.history import DailyHistory, HistoryOptions, read_history
from ...support.errors import InputError
from ...support.output import PathLike, check_writable, write_text
from .candidates import CANDIDATES, Days
from .choice import HeldOut
from .misfit import misfit_notes
from .result import Fit, FittedModel

if TYPE_CHECKING:
    import pandas as pd


def fit(
    history: "PathLike | pd.Series | pd.DataFrame", *, out: PathLike | None = None, force: bool = False, **options: Any
) -> Fit:
    """Fit demand models to a CSV, TSV or xlsx file, or to a pandas table, and choose one.

    `out` is a scenario file to write; only `force` lets it replace a file. `options` are the reader's: `column`,
    `date_column`, `item`, `item_column`, `all_items`, `count_rows`, `missing`, `unit_size`, `date_order`,
    `decimal`, `encoding` and `sheet`.
    """
    reading = HistoryOptions(**options)
    if out is not None:
        check_writable(out, [history] if isinstance(history, str | os.PathLike) else [])
        if os.path.lexists(out) and not force:
            raise InputError(f"won't write {out}: it exists. Choose another name, or replace it with --force")
    result = fit_history(read_history(history, reading))
    if out is not None:
        write_text(out, result.scenario_text)
    return result


def fit_history(history: DailyHistory) -> Fit:
    days = Days.of(history)
    if not len(days):
        raise InputError(f"{history.source} has no day with a value to fit to")
    left_out = {each.name: reason for each in CANDIDATES if (reason := each.why_not(days))}
    tried = [each for each in CANDIDATES if each.name not in left_out]
    tables, held_out = {each.name: each.fit(days).table() for each in tried}, HeldOut(days)
    scores = {each.name: held_out.scores(each) for each in tried if len(days) > 1}
    notes = list(history.notes)
    while True:
        name = held_out.simplest_unbeaten(scores) if scores else tried[0].name
        try:
            demand = as_demand(tables[name])
            break
        except InputError as error:
            if len(scores) < 2:
                raise InputError(f"no model fits {history.source}: {error.cause} (--unit-size)") from None
            del scores[name]
            left_out[name] = "too large"
            notes.append(f"'{name}' would have been chosen, but {error.cause} (--unit-size).")

    best = min(scores, key=lambda each: scores[each].mean(), default=name)
    models = [
        FittedModel(each, tables[each], float(scores[each].mean()), held_out.mean(scores[each] - scores[best]))
        if each in scores
        else FittedModel(each, tables.get(each), left_out=left_out.get(each))
        for each in (candidate.name for candidate in CANDIDATES)
    ]
    notes += misfit_notes(history, days, demand)
    return Fit(history, tuple(models), name, demand, _verdict(name, best, len(scores)), tuple(notes))


def _verdict(chosen: str, best: str, compared: int) -> str:
    if compared < 2:
        return f"Chose '{chosen}', the only model that this history supports."
    if chosen == best:
        return f"Chose '{chosen}': it scores best on held-out days."
    return f"Chose '{chosen}': '{best}' scores better on held-out days, but is richer and not clearly better."
