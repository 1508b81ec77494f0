"""The result of fitting a history."""

import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....scenarios.history import DailyHistory, HistorySource
from ....scenarios.loading import load
from ....scenarios.scenario import Scenario
from ....simulator.demand.base import Demand
from ...evaluation.reportable import Reportable
from ...evaluation.result import JSON_FORMAT, Result, estimate_columns, frame_of
from ...evaluation.stats.estimates import Estimate
from ..candidates import Fitted
from .forecast import Past, coming_periods, past_periods
from .starter import history_text, starter_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FittedModel:
    """One of the models that were considered.

    Attributes
    ----------
    name : str
        As `fit` takes it for `model`.
    demand : dict or None
        Its `[demand]` table, fitted to every day.
    score : float or None
        The mean ranked probability score of its forecasts from earlier days, in units of demand. Lower is better.
    versus_best : Estimate or None
        Paired: its score less the lowest.
    left_out : str or None
        Why it could not be chosen, if it could not.
    """

    name: str
    demand: dict[str, Any] | None = None
    score: float | None = None
    versus_best: Estimate | None = None
    left_out: str | None = None


@dataclass(frozen=True, repr=False)
class Fit(Result, Reportable):
    """A history and its models. Period 1 of each model has the weekday of the history's first day.

    Attributes
    ----------
    history : DailyHistory
        The days as they were read.
    models : tuple of FittedModel
        Simplest first.
    model : str
        The name of the one chosen.
    demand : Demand
        That model, ready for a scenario.
    verdict : str
        Why it was chosen.
    notes : tuple of str
        What the reader assumed, and what the model misses.
    source : HistorySource or None
        The file and the options that were read: the scenario's `[history]` table.
    folder : path or None
        Where the scenario was written. `scenario_text` names the history's file from there.
    fitted : object
        The chosen model in the form that forecasts each past period, for reports and backtests.
    forecast : tuple of dict
        Demand in the 14 periods after the history: each one's `date` and `mean`, and the `low` and `high` ends of
        its 80% range.
    """

    history: DailyHistory
    models: tuple[FittedModel, ...]
    model: str
    demand: Demand
    verdict: str
    notes: tuple[str, ...]
    source: HistorySource | None = field(default=None, kw_only=True)
    folder: Path | None = field(default=None, kw_only=True)
    fitted: Fitted = field(compare=False)

    @cached_property
    def forecast(self) -> tuple[dict[str, Any], ...]:
        return coming_periods(self.history, self.demand)

    def past(self) -> Past:
        """What the chosen model made of each period of the history, from the periods before it."""
        return past_periods(self.history, self.fitted)

    @property
    def chosen(self) -> dict[str, Any]:
        """The chosen model as a `[demand]` table."""
        return self.demand.as_table()

    @property
    def scenario_text(self) -> str:
        """A commented scenario file with the chosen demand, and a made-up lifetime and costs."""
        return starter_text(self.history, self.model, self.chosen, self.notes) + history_text(self.source, self.folder)

    @property
    def scenario(self) -> Scenario:
        """`scenario_text`, loaded."""
        return load(tomllib.loads(self.scenario_text) | {"history": self.source})

    @property
    def summary(self) -> "pd.DataFrame":
        """One row a model."""
        rows = [
            {"model": each.name, "chosen": each.name == self.model, "score": each.score}
            | estimate_columns("versus_best", each.versus_best)
            | {"left_out": each.left_out or ""}
            for each in self.models
        ]
        return frame_of(rows, "model")

    def to_dict(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        history = self.history.figures()
        return {
            "format": JSON_FORMAT,
            "history": history,
            "models": [
                vars(each) | {"versus_best": each.versus_best and each.versus_best.to_dict()} for each in self.models
            ],
            "model": self.model,
            "chosen": self.chosen,
            "forecast": list(self.forecast),
            "start_date": history["first"],
            "verdict": self.verdict,
            "notes": list(self.notes),
        }
