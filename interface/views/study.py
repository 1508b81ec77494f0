"""The document of the thesis's study."""

from typing import TYPE_CHECKING

from ..analysis.experiments.thesis.curves import FirstOrder, GapCurves
from ..analysis.experiments.thesis.findings import FAILS, HOLDS, MOST, MOSTLY
from ..analysis.experiments.thesis.reproduce import Reproduction
from ..analysis.experiments.thesis.study import GRID
from .document import (
    Block,
    Brief,
    Chart,
    Deferred,
    Document,
    FirstScreen,
    Plot,
    Section,
    Statement,
    TextTable,
    Verbatim,
)
from .sections import small_print

if TYPE_CHECKING:
    import pandas as pd

SOURCE = (
    "Y. Diao, “Stochastic Perishable Inventory Systems: Dual-Balancing and Look-Ahead Approaches”, MASc thesis, "
    f"University of Waterloo, 2016, chapter 4. Stock lasts 3 periods. The cost grid has {len(GRID)} combinations of "
    "holding h, shortage b and outdating o. A gap is a policy's cost in percent over the optimum; l is the number of "
    "periods of holding that an order is charged, 3 unless stated; T is the horizon. Nothing here is simulated. "
    f"“Most cases” means {MOST:.0%} of them or more."
)
FIGURES = "Drawn from the text's description of each, with T = 6 and l = 3."
TABLES = (
    "The exact figure comes first, and the printed one follows in brackets. Each table is also a CSV file in this "
    "page's folder. A level is the expected position after ordering. Tables 15, 17 and 20 group the costs that Table 4 "
    "lists, in order of h and then o."
)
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


def study_document(study: Reproduction) -> Document:
    """Which findings hold, and then the thesis's figures and tables."""
    rows = ([each.claim, each.verdict, f"{each.true_in} of {each.cases}"] for each in study.findings)
    blocks: list[Block] = [
        Brief(TextTable.of_rows(["Finding", "Verdict", "True in"], rows, words=2)),
        FirstScreen([study.verdict]),
        Deferred(lambda: _evidence(study)),
    ]
    return Document("Diao's 2016 study, computed exactly", blocks)


def _evidence(study: Reproduction) -> list[Block]:
    blocks: list[Block] = [small_print(SOURCE)]
    for verdict, title in GROUPS.items():
        statements = [
            Statement(each.claim, f"True in {each.true_in} of {each.cases} cases.", f"{each.source}. {each.evidence}")
            for each in study.findings
            if each.verdict == verdict
        ]
        if statements:
            blocks.append(Section(verdict.replace(" ", "-"), title, "", statements))
    figures = [_figure(number, curves) for number, curves in study.curves.items()]
    tables = [_table(frame, f"Table {number}. {study.titles[number]}") for number, frame in study.tables.items()]
    return [
        *blocks,
        Section("printed", "The printed figures", "", [_describe_printed(study)]),
        Section("figures", "Figures", FIGURES, figures),
        Section("tables", "Tables", TABLES, tables),
        Section("again", "Run it again", "", [Verbatim("perishable reproduce --out study", "command")]),
    ]


def _figure(number: int, curves: GapCurves | FirstOrder) -> Plot:
    if isinstance(curves, GapCurves):
        return Plot(number, lambda: [Chart("gap_curves", number=number, curves=curves)])
    return Plot(number, lambda: [Chart("marginal_costs", number=number, first=curves)])


def _describe_printed(study: Reproduction) -> str:
    costs = _printed_beside_exact(study, ["cost", "cost_with_capacity"])
    gaps = _printed_beside_exact(study, ["mean_gap_percent"])
    return (
        f"Of the {len(costs)} optimal costs that the thesis prints, {(costs.printed < costs.exact).sum()} are below "
        f"the exact ones; on average they differ by {(costs.printed / costs.exact - 1).mean():+.1%}. "
        f"Of its {len(gaps)} mean gaps, {(gaps.printed > gaps.exact).sum()} are above the exact ones; on average they "
        f"differ by {(gaps.printed - gaps.exact).mean():+.1f} points. Its figures vary as samples do, and nothing "
        "here is tuned toward them."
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


def _table(frame: "pd.DataFrame", caption: str) -> TextTable:
    """Each of our figures shares a cell with the printed one. Periods run across, with a row for each figure."""
    figures = [column for column in frame if f"printed_{column}" in frame]
    keys = [column for column in frame if column.removeprefix("printed_") not in [*figures, "period"]]
    decimals = 2 if "mean_gap_percent" in frame else 3
    groups = [(list(map(_label, values)), part) for values, part in frame.groupby(keys, sort=False)]
    left = list(map(_heading, keys))

    if "period" not in frame:
        right = list(map(_heading, figures))
        rows = [[*labels, *(_cells(part, column, decimals)[0] for column in figures)] for labels, part in groups]
        return TextTable.of_rows([*left, *right], rows, len(left), caption)

    right = [f"t = {period}" for period in frame["period"].unique()]
    if len(figures) == 1:
        rows = [[*labels, *_cells(part, figures[0], decimals)] for labels, part in groups]
    else:
        left.append("Level")
        rows = [
            [*labels, _heading(column), *_cells(part, column, decimals)]
            for labels, part in groups
            for column in figures
        ]
    return TextTable.of_rows([*left, *right], rows, len(left), caption)


def _label(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:g}"


def _cells(part: "pd.DataFrame", column: str, decimals: int) -> list[str]:
    pairs = zip(part[column], part[f"printed_{column}"], strict=True)
    return [f"{ours:.{decimals}f} ({theirs:g})" for ours, theirs in pairs]


def _heading(column: str) -> str:
    return HEADINGS.get(column, column.replace("_", " ").capitalize())
