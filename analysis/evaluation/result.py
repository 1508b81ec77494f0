"""What the results of all commands have in common."""

from typing import TYPE_CHECKING, Any

from ...support.notes import heaviest_first
from .latex import tabular
from .stats.estimates import Estimate
from .stats.notebook import paragraphs, shown_cells, table_html, table_text

if TYPE_CHECKING:
    import pandas as pd

JSON_FORMAT = 1
_TEXT_COLUMNS = ("policy", "kind", "case", "measure", "parameters", "agrees")


class Result:
    """A result has a `summary` table, which is also how it shows in a terminal or a notebook."""

    @property
    def summary(self) -> "pd.DataFrame":
        """The main figures, as `--csv` writes them."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        raise NotImplementedError

    def to_latex(self) -> str:
        """The table that `print` shows, with its intervals and all its rows, as a LaTeX `tabular`.

        A sweep gives its table of gaps instead. The rules need the `booktabs` package.
        """
        return tabular(*self._for_a_paper())

    def _for_a_paper(self) -> tuple["pd.DataFrame", list[str]]:
        """The cells of `to_latex`, and what a caption should say of them."""
        cells, _ = shown_cells(self._shown())
        cells = cells.rename(columns=_heading)
        return cells.rename_axis(index=[name and _heading(name) for name in cells.index.names]), []

    def _shown(self) -> "pd.DataFrame":
        return self.summary

    def _remarks(self) -> list[str]:
        advice = str(getattr(self, "recommendation", None) or "")
        notes = heaviest_first(getattr(self, "notes", ()))
        lines = [advice, getattr(self, "verdict", ""), *getattr(self, "failures", ()), *notes]
        return [line for line in lines if line]

    def __repr__(self) -> str:
        return "\n".join([table_text(self._shown()), *self._remarks()])

    def _repr_html_(self) -> str:
        return table_html(self._shown()) + paragraphs(self._remarks())


def _heading(column: str) -> str:
    words = column.replace("gap_percent", "gap (%)").replace("_", " ")
    return words[:1].upper() + words[1:]


def frame_of(rows: list[dict[str, Any]], *index: str) -> "pd.DataFrame":
    """Rows as a DataFrame. A figure that is missing is NaN, so that its column stays numeric."""
    import pandas as pd

    frame = pd.DataFrame(rows)
    if frame.empty:
        return frame
    empty = [column for column in frame if column not in _TEXT_COLUMNS and frame[column].isna().all()]
    return frame.astype(dict.fromkeys(empty, float)).set_index(list(index))


def target_columns(met: dict[str, bool]) -> dict[str, bool]:
    """Whether each target is met, as cells of a row."""
    return {f"meets_{key}": is_met for key, is_met in met.items()}


def estimate_columns(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """An estimate as three cells of a row: the figure and the ends of its interval."""
    if estimate is None:
        return dict.fromkeys((name, f"{name}_low", f"{name}_high"))
    return {name: estimate.mean, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
