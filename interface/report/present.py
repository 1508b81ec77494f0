"""What a result's `report`, `plot` and `plots` do. A new kind of report needs its line in `CONTENTS_OF`."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..analysis.experiments.compare.result import Comparison
from ..analysis.experiments.frontier.result import Frontier
from ..analysis.experiments.stress.result import StressTest
from ..analysis.experiments.sweep.results import Sweep
from ..analysis.experiments.thesis.reproduce import Reproduction
from ..analysis.forecasting.result import Fit
from ..analysis.ordering.backtest.result import Backtest
from ..analysis.ordering.backtest.shop_result import ShopBacktest
from ..analysis.ordering.replenish.result import Replenishment
from ..support.errors import InputError, suggestion
from ..support.output import PathLike, check_writable, write_text
from . import (
    of_backtest,
    of_comparison,
    of_fit,
    of_frontier,
    of_replenish,
    of_shop_backtest,
    of_stress,
    of_study,
    of_sweep,
)
from .contents import Contents
from .panels import figure_of

CONTENTS_OF: dict[type, Callable[[Any], Contents | of_study.StudyContents]] = {
    Comparison: of_comparison.contents_of,
    StressTest: of_stress.contents_of,
    Fit: of_fit.contents_of,
    Backtest: of_backtest.contents_of,
    ShopBacktest: of_shop_backtest.contents_of,
    Frontier: of_frontier.contents_of,
    Replenishment: of_replenish.contents_of,
    Sweep: of_sweep.contents_of,
    Reproduction: of_study.StudyContents,
}


def write_report(result: Any, file: PathLike) -> None:
    """Write a result's page."""
    contents = CONTENTS_OF[type(result)](result)
    check_writable(file, contents.inputs)
    write_text(file, contents.html())


def plot(result: Any, names: Sequence[Any]) -> Figure:
    """One figure with all the plots that are named."""
    makers = CONTENTS_OF[type(result)](result).plots
    for name in names:
        if not isinstance(name, str) or name not in makers:
            advice = suggestion(name, makers) if makers else "It has none: its cases are unstable, or do not vary."
            raise InputError(f"this result has no plot called {name!r}. {advice}")
    return figure_of([panel for name in names for panel in makers[name]()])


def plots(result: Any) -> dict[Any, Figure]:
    """A figure for each of a result's plots."""
    return {name: figure_of(make()) for name, make in CONTENTS_OF[type(result)](result).plots.items()}
