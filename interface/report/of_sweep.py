"""The report of a sweep."""

from functools import partial

import pandas as pd

from ..analysis.experiments.sweep.results import Sweep
from ..support.words import counted, first_few, joined
from .contents import Contents
from .looks import Looks, looks_for
from .page import Section
from .panels import Panel
from .sweep_charts import KeyAxis, Measure, across_items, along_grid, value_text
from .text_table import TextTable

MOST_ROWS = 30  # of a table; results.csv has them all
MOST_KEYS = 8  # that are plotted
GRID = (
    "Along a key of the grid, a bar is a case's confidence interval. Where other things vary too, each case is faint, "
    "and the bold line is the mean of those that have a result at every value."
)
CATALOGUE = "Against a column of the catalogue, a point is an item. Items differ in other keys too."


def contents_of(sweep: Sweep) -> Contents:
    """What failed, each measure against each key, and then the policies and the cases."""
    rows = sweep.summary.reset_index()
    rows = rows[rows["policy"].notna()]
    looks = looks_for(rows["policy"])
    axes = [KeyAxis(key, rows[key]) for key in (*sweep.grid_keys, *sweep.catalogue_keys)]
    drawn = [axis for axis in axes if axis.can_be_drawn][:MOST_KEYS]
    cost = _cost_of(sweep, rows)
    sections = [_problems(sweep)] if sweep.failed or sweep.failed_checks else []
    if drawn:
        sections += _plotted(sweep, rows, axes, drawn, cost, looks)
    if len(rows):
        sections += [_policies(rows, cost), _cases(sweep, rows, cost)]
    undrawn = [axis.key for axis in axes if not any(axis is each for each in drawn) and axis.identities.nunique() > 1]
    return Contents(
        title=f"Sweep of {joined(sweep.grid_keys)}" if 0 < len(sweep.grid_keys) <= 3 else "Sweep",
        verdict=_verdict(sweep, rows, cost),
        about=[
            f"Every figure is simulated. {sweep.results.name} has each case and policy, with intervals and notes.",
            *([f"Too many keys or values to plot: {first_few(undrawn)}."] if undrawn else []),
        ],
        failures=sweep.failures,
        notes=sweep.notes,
        looks=looks,
        sections=sections,
        rerun=None,
        inputs=[*sweep.inputs, sweep.results],
    )


def _cost_of(sweep: Sweep, rows: "pd.DataFrame") -> Measure:
    """Totals over different horizons can't share an axis."""
    varied = (*sweep.grid_keys, *sweep.catalogue_keys)
    objectives = set(rows["objective"])
    if len(objectives) != 1 or {"run", "run.horizon"} & set(varied):
        return Measure("cost_per_period", "Cost a period")
    titles = {"total": "Total cost", "average": "Cost a period", "discounted": "Discounted cost"}
    return Measure("cost", titles[objectives.pop()])


def _cheapest(rows: "pd.DataFrame", cost: Measure) -> "pd.DataFrame":
    """A row for each case; in a tie, that of the policy that is listed first."""
    return rows.sort_values(["case", cost.column], kind="stable").drop_duplicates("case")


def _wins(rows: "pd.DataFrame", cost: Measure) -> "pd.Series":
    """The cases in which each policy is the cheapest, alone or in a tie."""
    is_least = rows[cost.column] <= rows.groupby("case")[cost.column].transform("min")
    return is_least.groupby(rows["policy"], sort=False).sum()


def _verdict(sweep: Sweep, rows: "pd.DataFrame", cost: Measure) -> str:
    failed = f", of which {sweep.failed:,} failed" if sweep.failed else ""
    sentences = [f"{counted(sweep.cases, 'case')}{failed}."]
    if rows["policy"].nunique() > 1:
        wins = _wins(rows, cost)
        sentences.append(f"'{wins.idxmax()}' has the lowest simulated cost in {wins.max():,} of them.")
    if len(rows):
        least = _cheapest(rows, cost)[cost.column]
        sentences.append(
            f"{cost.title} under the cheapest policy runs from {_figure(least.min())} to {_figure(least.max())}."
        )
    return " ".join(sentences)


def _problems(sweep: Sweep) -> Section:
    problems = sweep.problems.reset_index()
    rows = [[_case_name(sweep, row), str(row["error"])] for row in problems[:MOST_ROWS].to_dict("records")]
    text = f"{counted(len(problems), 'case')} failed, or failed a cross-check.{_rest(len(problems), sweep)}"
    return Section("problems", "What failed", text, tables_by_case=[TextTable.of_rows(["Case", "Why"], rows, words=2)])


def _plotted(
    sweep: Sweep, rows: "pd.DataFrame", axes: list[KeyAxis], drawn: list[KeyAxis], cost: Measure, looks: Looks
) -> list[Section]:
    # Cases are numbered item by item, and two items may have one name.
    items = (rows["case"] - 1) // sweep.grid_points

    def panels(measure: Measure) -> list[Panel]:
        made = []
        for axis in drawn:
            if axis.key in sweep.grid_keys:
                others = [each.identities for each in axes if each is not axis and each.key in sweep.grid_keys]
                rest = rows.groupby([items, *others]).ngroup()
                made.append(along_grid(rows, axis, rest, measure, looks))
            else:
                made.append(across_items(rows, axis, items, measure, looks))
        return made

    measures = {
        "costs": cost,
        "profit": Measure("profit_per_period", "Profit a period"),
        "fill_rate": Measure("fill_rate", "Fill rate", is_rate=True),
        "waste_rate": Measure("waste_rate", "Waste rate", is_rate=True),
    }
    how = " ".join(dict.fromkeys(GRID if axis.key in sweep.grid_keys else CATALOGUE for axis in drawn))
    return [
        Section(name, measure.title, how if measure is cost else "", partial(panels, measure))
        for name, measure in measures.items()
        if measure.column in rows and rows[measure.column].notna().any()
    ]


def _policies(rows: "pd.DataFrame", cost: Measure) -> Section:
    wins = _wins(rows, cost)
    lines = [
        [
            str(name),
            f"{len(its):,}",
            f"{wins[name]:,}",
            _figure(its[cost.column].mean()),
            _percent(its["fill_rate"].mean()),
            _percent(its["waste_rate"].mean()),
        ]
        for name, its in rows.groupby("policy", sort=False)
    ]
    table = TextTable.of_rows(["Policy", "Cases", "Cheapest in", cost.title, "Fill rate", "Waste rate"], lines)
    text = "Means over the cases that each policy is in. A narrow lead in a case may be chance."
    return Section("policies", "The policies", text, tables=[table])


def _cases(sweep: Sweep, rows: "pd.DataFrame", cost: Measure) -> Section:
    cheapest = _cheapest(rows, cost)
    is_cut = len(cheapest) > MOST_ROWS
    lines = [
        [
            _case_name(sweep, row),
            row["policy"],
            _figure(row[cost.column]),
            _percent(row["fill_rate"]),
            _percent(row["waste_rate"]),
        ]
        for row in (cheapest.nlargest(MOST_ROWS, cost.column) if is_cut else cheapest).to_dict("records")
    ]
    table = TextTable.of_rows(["Case", "Cheapest policy", cost.title, "Fill rate", "Waste rate"], lines, words=2)
    text = f"Each under its cheapest policy{', the costliest first' if is_cut else ''}.{_rest(len(cheapest), sweep)}"
    return Section("cases", "The cases", text, tables_by_case=[table])


def _case_name(sweep: Sweep, row: dict) -> str:
    settings = [f"{key} = {value_text(row[key])}" for key in sweep.grid_keys]
    return f"{row['case']}: {', '.join(filter(None, [row.get('item'), *settings]))}"


def _rest(count: int, sweep: Sweep) -> str:
    return f" Here are {MOST_ROWS}; {sweep.results.name} has all {count:,}." if count > MOST_ROWS else ""


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}".rstrip(".")


def _percent(share: float | None) -> str | None:
    return None if pd.isna(share) else f"{share:.1%}"
