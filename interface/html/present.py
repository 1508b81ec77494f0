"""What a result's `report`, `plot` and `plots` do."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..support.errors import InputError, suggestion
from ..support.output import PathLike, check_writable, write_text
from ..views import document_of
from .charts import panels_of
from .charts.panels import figure_of
from .page import page_of


def write_report(result: Any, file: PathLike) -> None:
    """Write a result's page."""
    document = document_of(result)
    check_writable(file, document.inputs)
    write_text(file, page_of(document))


def plot(result: Any, names: Sequence[Any]) -> Figure:
    """One figure with all the plots that are named."""
    known = document_of(result).plots()
    for name in names:
        if not isinstance(name, str) or name not in known:
            advice = suggestion(name, known) if known else "It has none: its cases are unstable, or do not vary."
            raise InputError(f"this result has no plot called {name!r}. {advice}")
    return figure_of([panel for name in names for panel in panels_of(known[name])])


def plots(result: Any) -> dict[Any, Figure]:
    """A figure for each of a result's plots."""
    return {name: figure_of(panels_of(each)) for name, each in document_of(result).plots().items()}
