"""A result's table as it is shown in Python: narrow enough to read, with an interval in one cell."""

import html
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .display import decimals_for, percent, rounded, with_margin
from .estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 60
LINE_WIDTH = 120  # of text; further columns go below
LONGEST_CELL = 60
MOST_COLUMNS = 10  # beyond these, details give way
DETAILS = ("kind", "life_at_issue", "shortage_periods", "worst_5_percent", "parameters")
SHARES = ("fill_rate", "waste_rate")
TINY = 1e-4  # a column of smaller figures has exponents


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(line)}</p>" for line in lines)


def table_html(frame: "pd.DataFrame") -> str:
    cells, caption = _first_rows(frame)
    table = cells.to_html(index=any(frame.index.names))
    return f'<div style="overflow-x: auto; white-space: nowrap">{table}</div>{paragraphs(caption)}'


def table_text(frame: "pd.DataFrame") -> str:
    cells, caption = _first_rows(frame)
    table = cells.to_string(index=any(frame.index.names), line_width=LINE_WIDTH, max_colwidth=LONGEST_CELL)
    return "\n".join([table, *caption])


def _first_rows(frame: "pd.DataFrame") -> tuple["pd.DataFrame", list[str]]:
    cells, caption = shown_cells(frame.head(MOST_ROWS))
    if len(frame) > MOST_ROWS:
        caption.insert(0, f"These are the first {MOST_ROWS} of {len(frame):,} rows.")
    return cells, caption


def shown_cells(frame: "pd.DataFrame") -> tuple["pd.DataFrame", list[str]]:
    """The main columns as text, and a line on those that are left out."""
    import pandas as pd

    caption = []
    parts = {
        f"{column}_{part}" for column in frame for part in ("low", "high", "stderr") if _has_interval(frame, column)
    }
    columns = [column for column in frame if column not in parts and frame[column].notna().any()]
    details = [column for column in columns if column in DETAILS or (column == "cost_per_period" and "cost" in frame)]
    details += [column for column in columns if "_with_estimation_" in str(column)]
    if len(columns) > MOST_COLUMNS and details:
        caption.append(f"The summary also has {', '.join(details)}.")
        columns = [column for column in columns if column not in details]
    return pd.DataFrame({column: _cells(frame, column) for column in columns}, frame.index), caption


def _has_interval(frame: "pd.DataFrame", column: str) -> bool:
    return f"{column}_low" in frame and f"{column}_high" in frame


def _cells(frame: "pd.DataFrame", column: str) -> list[str]:
    values = frame[column]
    known = values.dropna()
    if values.dtype.kind != "f":
        texts = [str(value) for value in known]
    elif _has_interval(frame, column):
        ends = frame.loc[values.notna().to_numpy(), [column, f"{column}_low", f"{column}_high"]].to_numpy(float)
        texts = _intervals([_estimate(*row) for row in ends.tolist()], column in SHARES)
    else:
        texts = _figures(known.tolist())
    in_turn = iter(texts)
    return [next(in_turn) if is_known else "" for is_known in values.notna()]


def _estimate(mean: float, low: float, high: float) -> Estimate:
    if math.isnan(low + high):
        return Estimate(mean)
    return Estimate(mean, low=low, high=high)


def _intervals(estimates: list[Estimate], are_shares: bool) -> list[str]:
    if are_shares:
        return [percent(estimate) for estimate in estimates]
    decimals = min((decimals_for(estimate) for estimate in estimates if estimate.half_width), default=None)
    return [with_margin(estimate, decimals) for estimate in estimates]


def _figures(values: list[Any]) -> list[str]:
    """Write figures with the same decimals, so that they line up."""
    largest = max(map(abs, values))
    if not math.isfinite(largest) or 0 < largest < TINY:
        return [f"{value:.3g}" for value in values]
    decimals = decimals_for(Estimate(largest))
    if all(value.is_integer() for value in values):
        decimals = 0
    return [rounded(value, decimals) for value in values]
