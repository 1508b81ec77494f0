"""Fit demand models to a history, and choose one on held-out days."""

import os
from typing import TYPE_CHECKING, Any

from ...scenarios.demand_kinds import as_demand
from ...scenarios.history import DailyHistory, HistoryOptions, read_history
from ...support.errors import InputError
from ...support.output import PathLike, check_writable, write_text
from .candidates import CANDIDATES, Days, model_named
from .choice import HeldOut
from .misfit import misfit_notes
from .result import Fit, FittedModel

if TYPE_CHECKING:
    import pandas as pd


def fit(
    history: "PathLike | pd.Series | pd.DataFrame",
    *,
    model: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    **options: Any,
) -> Fit:
    """Fit demand models to a CSV, TSV or xlsx file, or to a pandas table, and choose one.

    `model` names one to take instead. `out` is a scenario file to write; only `force` lets it replace a file.
    `options` are the reader's: `column`, `date_column`, `item`, `item_column`, `all_items`, `count_rows`,
    `missing`, `unit_size`, `date_order`, `decimal`, `encoding` and `sheet`.
    """
    reading = HistoryOptions(**options)
    if out is not None:
        check_writable(out, [history] if isinstance(history, str | os.PathLike) else [])
        if os.path.lexists(out) and not force:
            raise InputError(f"won't write {out}: it exists. Choose another name, or replace it with --force")
    result = fit_history(read_history(history, reading), model)
    if out is not None:
        write_text(out, result.scenario_text)
    return result


def fit_history(history: DailyHistory, model: str | None = None) -> Fit:
    days, wanted = Days.of(history), None if model is None else model_named(model)
    if not len(days):
        raise InputError(f"{history.source} has no day with a value to fit to")
    left_out = {each.name: reason for each in CANDIDATES if (reason := each.why_not(days))}
    if wanted in left_out:
        raise InputError(f"'{wanted}' does not suit this history: it {left_out[wanted]}", "model")
    tried = [each for each in CANDIDATES if each.name not in left_out]
    tables, held_out = {each.name: each.fit(days).table() for each in tried}, HeldOut(days)
    scores = {each.name: held_out.scores(each) for each in tried if len(days) > 1}
    notes = list(history.notes)
    while True:
        name = wanted or (held_out.simplest_unbeaten(scores) if scores else tried[0].name)
        try:
            demand = as_demand(tables[name])
            break
        except InputError as error:
            if wanted or len(scores) < 2:
                raise InputError(f"can't fit '{name}' to {history.source}: {_too_large(error)}") from None
            del scores[name]
            left_out[name] = "too large"
            notes.append(f"'{name}' would have been chosen, but {_too_large(error)}.")

    best = min(scores, key=lambda each: scores[each].mean(), default=name)
    models = [
        FittedModel(each, tables[each], float(scores[each].mean()), held_out.mean(scores[each] - scores[best]))
        if each in scores
        else FittedModel(each, tables.get(each), left_out=left_out.get(each))
        for each in (candidate.name for candidate in CANDIDATES)
    ]
    notes += misfit_notes(history, days, demand)
    verdict = f"Took '{name}', as asked." if wanted else _verdict(name, best, len(scores))
    return Fit(history, tuple(models), name, demand, verdict, tuple(notes))


def _too_large(error: InputError) -> str:
    return f"{error.cause.partition(';')[0]}. Count in larger units with --unit-size"


def _verdict(chosen: str, best: str, compared: int) -> str:
    if compared < 2:
        return f"Chose '{chosen}', the only model that this history supports."
    if chosen == best:
        return f"Chose '{chosen}': it scores best on held-out days."
    return f"Chose '{chosen}': '{best}' scores better on held-out days, but is richer and not clearly better."
