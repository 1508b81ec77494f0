"""A table of finished text as a LaTeX `tabular`."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {letter: "{" + letter + "}" for letter in "[]*"}  # else the end of the row before takes them as its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': "''",
        "±": r"$\pm$",
    }
)
MINUS = re.compile(r"(?<![^ (])-(?=\d)")


def tabular(cells: "pd.DataFrame", remarks: Sequence[str] = ()) -> str:
    """With the rules of the `booktabs` package. The remarks go above it, as comments."""
    cells = cells.map(_escaped).rename(index=_escaped, columns=_escaped)
    cells.columns.names = [_escaped(name) or None for name in cells.columns.names]
    names = [_escaped(name) for name in cells.index.names if name]
    if names:
        cells.index.names = names
    table = cells.to_latex(
        index=bool(names),
        column_format="l" * len(names) + "r" * len(cells.columns),
        multicolumn_format="c",
        multirow=False,
    )
    comments = [f"% {' '.join(remark.split())}\n" for remark in ["Needs \\usepackage{booktabs}.", *remarks]]
    return "".join(comments) + table


def _escaped(value: Any) -> str:
    if value is None or value != value:  # a gap in the index is NaN
        return ""
    one_line = " ".join(str(value).split())
    return MINUS.sub("$-$", one_line.translate(ESCAPES))
