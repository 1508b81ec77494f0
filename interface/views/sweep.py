"""The document of a sweep. Only its detail reads the results, which may be many."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from ..analysis.experiments.sweep.gaps import ALL, GapTable, value_text
from ..analysis.experiments.sweep.results import Sweep
from ..support.words import counted, first_few, joined
from .document import Block, Brief, Chart, Deferred, Document, FirstScreen, Lines, Plot, Section, TextTable, cell
from .looks import Looks, looks_for
from .sections import method_section, plotted, small_print

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 30  # of a table; results.csv has them all
MOST_KEYS = 8  # that are plotted
MOST_KEYS_IN_TITLE = 3
MOST_CATEGORIES = 12
LONGEST_VALUE = 60
COST_TITLES = {"total": "Total cost", "average": "Cost a period", "discounted": "Discounted cost"}
GRID = (
    "Along a key of the grid, a bar is a case's confidence interval. Where other things vary too, each case is faint, "
    "and the bold line is the mean of those that have a result at every value."
)
CATALOGUE = "Against a column of the catalogue, a point is an item. Items differ in other keys too."


class Measure(NamedTuple):
    """A column of the results to plot."""

    column: str
    title: str
    is_rate: bool = False


FURTHER_MEASURES = {
    "profit": Measure("profit_per_period", "Profit a period"),
    "fill_rate": Measure("fill_rate", "Fill rate", is_rate=True),
    "waste_rate": Measure("waste_rate", "Waste rate", is_rate=True),
}


def sweep_document(sweep: Sweep) -> Document:
    """What failed, the gaps, each measure against each key, and then the policies and the cases."""
    counts = [f"Cases: {sweep.cases:,}, of which {sweep.reused:,} were stored already."]
    if sweep.failed or sweep.failed_checks:
        counts.append(
            f"Failed: {sweep.failed:,}. Failed a cross-check: {sweep.failed_checks:,}. The column `error` says why."
        )
    rows = cache(partial(SweptRows, sweep))
    blocks: list[Block] = [
        Brief(Lines(counts), *_gaps_by_policy(sweep._gap_table)),
        Deferred(lambda: rows().sections()),
        method_section(sweep.notes, Deferred(lambda: [rows().method()])),
    ]
    title = "Sweep"
    if 0 < len(sweep.grid_keys) <= MOST_KEYS_IN_TITLE:
        title += f" of {joined(sweep.grid_keys)}"
    return Document(title, blocks, sweep.failures, [*sweep.inputs, sweep.results])


def _gaps_by_policy(gaps: GapTable, looks: Looks | None = None) -> list[Block]:
    if not gaps.overall:
        return []
    rows = [[policy, f"{its.cases:,}", *its.texts()] for policy, its in gaps.overall.items()]
    table = TextTable.of_rows(["Policy", "Cases", "Mean gap (%)", "Worst gap (%)"], rows)
    return [table.with_named_rows(looks), gaps.explanation]


def _gaps_by_value(gaps: GapTable) -> TextTable | None:
    rows = []
    for (key, value), group in gaps.groups.items():
        if (key, value) != ALL:
            cells = [cell(group.get(policy), lambda its: " / ".join(its.texts())) for policy in gaps.overall]
            rows.append([f"{key} = {_shortened(value)}", *cells])
    if not rows:
        return None
    return TextTable.of_rows(
        ["Cases with", *gaps.overall], rows, caption=f"{gaps.title}: mean / worst"
    ).with_named_rows()


@dataclass(frozen=True, eq=False)
class KeyAxis:
    """Where each row of the results lies along a key: at its number, or else in a category."""

    key: str
    values: "pd.Series"

    @cached_property
    def _numbers(self) -> "pd.Series":
        return self.values.map(_finite_or_nan).astype(float)

    @cached_property
    def identities(self) -> "pd.Series":
        """Text that is the same for equal values, tables and lists too."""
        return self.values.map(repr)

    @cached_property
    def categories(self) -> list[str]:
        """Empty where the axis is one of numbers."""
        firsts = self.values[~self.identities.duplicated()]
        if self._numbers.notna().all() or len(firsts) > MOST_CATEGORIES:
            return []
        return [_shortened(value_text(value)) for value in firsts]

    @cached_property
    def places(self) -> "pd.Series":
        """NaN for a value that is no number, among too many for categories."""
        if not self.categories:
            return self._numbers
        in_turn = {identity: float(place) for place, identity in enumerate(self.identities.unique())}
        return self.identities.map(in_turn)


class SweptRows:
    """A sweep's results, with a row for each case and policy, and the sections that show them."""

    def __init__(self, sweep: Sweep) -> None:
        rows = sweep.summary.reset_index()
        self.sweep = sweep
        self.gaps = sweep._gap_table
        if self.gaps.overall:
            rows = rows.join(sweep.case_gaps, on=["case", "policy"])
        self.rows = rows[rows["policy"].notna()]
        self.looks = looks_for(self.rows["policy"])
        self.axes = [KeyAxis(key, self.rows[key]) for key in (*sweep.grid_keys, *sweep.catalogue_keys)]
        self.drawn = [axis for axis in self.axes if axis.places.nunique() > 1][:MOST_KEYS]
        self.cost = self._cost()

    def sections(self) -> list[Block]:
        """All but the method."""
        blocks: list[Block] = [FirstScreen([self._verdict()])]
        if self.sweep.failed or self.sweep.failed_checks:
            blocks.append(self._problems())
        if self.gaps.overall:
            blocks.append(self._gaps())
        if self.drawn:
            blocks += self._plots()
        if len(self.rows):
            blocks += [self._policies(), self._cases()]
        return blocks

    def method(self) -> Lines:
        """Where the figures come from, and which keys have no plot."""
        file = self.sweep.results.name
        lines = [
            "Gaps are exact where the costs are in reach, and every other figure is simulated. "
            f"{file} has each case and policy, with intervals and notes."
        ]
        undrawn = [axis.key for axis in self.axes if axis not in self.drawn and axis.identities.nunique() > 1]
        if undrawn:
            lines.append(f"Too many keys or values to plot: {first_few(undrawn)}.")
        return small_print(*lines)

    def _cost(self) -> Measure:
        """Totals over different horizons can't share an axis."""
        objectives = set(self.rows["objective"])
        if len(objectives) != 1 or any(axis.key in ("run", "run.horizon") for axis in self.axes):
            return Measure("cost_per_period", "Cost a period")
        return Measure("cost", COST_TITLES[objectives.pop()])

    def _cheapest(self) -> "pd.DataFrame":
        """A row for each case; in a tie, that of the policy that is listed first."""
        return self.rows.sort_values(["case", self.cost.column], kind="stable").drop_duplicates("case")

    def _wins(self) -> "pd.Series":
        """The cases in which each policy is the cheapest, alone or in a tie."""
        least = self.rows.groupby("case")[self.cost.column].transform("min")
        is_least = self.rows[self.cost.column] <= least
        return is_least.groupby(self.rows["policy"], sort=False).sum()

    def _verdict(self) -> str:
        cases = counted(self.sweep.cases, "case")
        if self.sweep.failed:
            cases += f", of which {self.sweep.failed:,} failed"
        sentences = [f"{cases}."]
        if len(self.looks) > 1:
            wins = self._wins()
            sentences.append(f"'{wins.idxmax()}' has the lowest simulated cost in {wins.max():,} of them.")
        if len(self.rows):
            least = self._cheapest()[self.cost.column]
            span = f"from {_figure(least.min())} to {_figure(least.max())}"
            sentences.append(f"{self.cost.title} under the cheapest policy runs {span}.")
        return " ".join(sentences)

    def _problems(self) -> Section:
        problems = self.sweep.problems.reset_index()
        rows = [[self._case_name(row), str(row["error"])] for row in problems[:MOST_ROWS].to_dict("records")]
        about = f"{counted(len(problems), 'case')} failed, or failed a cross-check."
        if len(problems) > MOST_ROWS:
            about += f" {self._where_all_are(len(problems))}"
        table = TextTable.of_rows(["Case", "Why"], rows, words=2).with_named_rows()
        return Section("problems", "What failed", about, [table])

    def _gaps(self) -> Section:
        blocks = [*_gaps_by_policy(self.gaps, self.looks), _gaps_by_value(self.gaps)]
        if self.drawn:
            blocks += [self._how_to_read(), Plot("gaps", partial(self._charts, Measure("gap", self.gaps.title)))]
        return Section("gaps", "Gaps", "", blocks)

    def _how_to_read(self) -> str:
        return " ".join(dict.fromkeys(GRID if axis.key in self.sweep.grid_keys else CATALOGUE for axis in self.drawn))

    def _plots(self) -> list[Section]:
        sections = []
        for name, measure in {"costs": self.cost, **FURTHER_MEASURES}.items():
            if measure.column in self.rows and self.rows[measure.column].notna().any():
                about = self._how_to_read() if measure is self.cost and not self.gaps.overall else ""
                sections.append(plotted(name, measure.title, about, partial(self._charts, measure)))
        return sections

    def _charts(self, measure: Measure) -> list[Chart]:
        grid_keys = self.sweep.grid_keys
        # Cases are numbered item by item, and two items may have one name.
        items = (self.rows["case"] - 1) // self.sweep.grid_points
        chart = partial(Chart, rows=self.rows, measure=measure, looks=self.looks)
        charts = []
        for axis in self.drawn:
            if axis.key in grid_keys:
                others = [each.identities for each in self.axes if each is not axis and each.key in grid_keys]
                charts.append(chart("along_grid", axis=axis, rest=self.rows.groupby([items, *others]).ngroup()))
            else:
                charts.append(chart("across_items", axis=axis, items=items))
        return charts

    def _policies(self) -> Section:
        wins = self._wins()
        rows = [
            [
                str(name),
                f"{len(its):,}",
                f"{wins[name]:,}",
                _figure(its[self.cost.column].mean()),
                cell(its["fill_rate"].mean(), ".1%"),
                cell(its["waste_rate"].mean(), ".1%"),
            ]
            for name, its in self.rows.groupby("policy", sort=False)
        ]
        table = TextTable.of_rows(["Policy", "Cases", "Cheapest in", self.cost.title, "Fill rate", "Waste rate"], rows)
        about = "Means over the cases that each policy is in. A narrow lead in a case may be chance."
        return Section("policies", "The policies", about, [table.with_named_rows(self.looks)])

    def _cases(self) -> Section:
        cheapest = self._cheapest()
        about = "Each under its cheapest policy."
        if len(cheapest) > MOST_ROWS:
            about = f"Each under its cheapest policy, the costliest first. {self._where_all_are(len(cheapest))}"
            cheapest = cheapest.nlargest(MOST_ROWS, self.cost.column)
        rows = [
            [
                self._case_name(row),
                row["policy"],
                _figure(row[self.cost.column]),
                cell(row["fill_rate"], ".1%"),
                cell(row["waste_rate"], ".1%"),
            ]
            for row in cheapest.to_dict("records")
        ]
        headings = ["Case", "Cheapest policy", self.cost.title, "Fill rate", "Waste rate"]
        return Section("cases", "The cases", about, [TextTable.of_rows(headings, rows, words=2).with_named_rows()])

    def _case_name(self, row: dict) -> str:
        settings = [f"{key} = {_shortened(value_text(row[key]))}" for key in self.sweep.grid_keys]
        return f"{row['case']}: {', '.join(filter(None, [row.get('item'), *settings]))}"

    def _where_all_are(self, count: int) -> str:
        return f"Here are {MOST_ROWS}; {self.sweep.results.name} has all {count:,}."


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _finite_or_nan(value: Any) -> float:
    if _is_number(value) and math.isfinite(value):
        return float(value)
    return math.nan


def _shortened(text: str) -> str:
    """Short enough for an axis or a table."""
    if len(text) > LONGEST_VALUE:
        return f"{text[: LONGEST_VALUE - 3]}..."
    return text


def _figure(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:#.4g}".rstrip(".")
