"""The thesis's study on one page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..analysis.experiments.thesis.findings import FAILS, HOLDS, MOST, MOSTLY
from ..analysis.experiments.thesis.reproduce import Reproduction
from ..analysis.experiments.thesis.study import GRID
from ..support.output import PathLike
from .page import MakePanels, render
from .study_charts import panels_of
from .text_table import TextTable

if TYPE_CHECKING:
    import pandas as pd

GROUPS = {HOLDS: "What holds", MOSTLY: "What holds in most cases", FAILS: "What does not hold"}
HEADINGS = {
    "holding": "h",
    "shortage": "b",
    "outdating": "o",
    "holding_periods": "l",
    "mean_gap_percent": "Mean",
    "max_gap_percent": "Largest",
    "min_level": "Least",
    "max_level": "Greatest",
}


@dataclass(frozen=True)
class StudyContents:
    """What `Contents` is to the other results."""

    study: Reproduction
    inputs: Sequence[PathLike] = ()

    @property
    def plots(self) -> dict[Any, MakePanels]:
        """By the thesis's numbers."""
        return {number: partial(panels_of, number, curves) for number, curves in self.study.curves.items()}

    def html(self) -> str:
        """The whole page."""
        study = self.study
        groups = {
            heading: [finding for finding in study.findings if finding.verdict == verdict]
            for verdict, heading in GROUPS.items()
        }
        return render(
            "study.html",
            title="Diao's 2016 study, computed exactly",
            verdict=study.verdict,
            groups=groups,
            most=MOST,
            combinations=len(GRID),
            costs=_printed_beside_exact(study, ["cost", "cost_with_capacity"]),
            gaps=_printed_beside_exact(study, ["mean_gap_percent"]),
            panels=[panel for make in self.plots.values() for panel in make()],
            tables=[_shown(frame, f"Table {number}. {study.titles[number]}") for number, frame in study.tables.items()],
        )


def _printed_beside_exact(study: Reproduction, columns: list[str]) -> "pd.DataFrame":
    """These columns of every table that has them, one under another."""
    import pandas as pd

    pairs = [
        pd.DataFrame({"exact": frame[column], "printed": frame[f"printed_{column}"]})
        for column in columns
        for frame in study.tables.values()
        if column in frame
    ]
    return pd.concat(pairs, ignore_index=True)


def _shown(frame: "pd.DataFrame", caption: str) -> TextTable:
    """Each of our figures shares a cell with the printed one, and periods run across."""
    figures = [column for column in frame if f"printed_{column}" in frame]
    keys = [column for column in frame if column.removeprefix("printed_") not in [*figures, "period"]]
    decimals = 2 if "mean_gap_percent" in frame else 3
    by_period = "period" in frame
    names_figures = by_period and len(figures) > 1  # each then has a row of its own, which must say which it is

    rows = []
    for values, part in frame.groupby(keys, sort=False):
        labels = [value if isinstance(value, str) else f"{value:g}" for value in values]
        cells = {column: _cells(part, column, decimals) for column in figures}
        if by_period:
            rows += [[*labels, *([_heading(column)] if names_figures else []), *cells[column]] for column in figures]
        else:
            rows.append([*labels, *(cells[column][0] for column in figures)])

    left = [*map(_heading, keys), *(["Level"] if names_figures else [])]
    right = [f"t = {period}" for period in frame["period"].unique()] if by_period else map(_heading, figures)
    return TextTable.of_rows([*left, *right], rows, len(left), caption)


def _cells(part: "pd.DataFrame", column: str, decimals: int) -> list[str]:
    pairs = zip(part[column], part[f"printed_{column}"], strict=True)
    return [f"{ours:.{decimals}f} ({theirs:g})" for ours, theirs in pairs]


def _heading(column: str) -> str:
    return HEADINGS.get(column, column.replace("_", " ").capitalize())
