"""The stored outcomes as one table, in the order of the cases."""

import csv
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....scenarios.sweep.cases import SweepCase, SweepCases
from ....scenarios.sweep.keys import overlap, value_at
from ....support import progress
from ....support.errors import InputError
from ....support.output import inert, written_whole
from ...evaluation.reportable import Reportable
from ...evaluation.result import JSON_FORMAT, Result, frame_of
from .folder import Folder
from .gaps import GapTable, gaps_in
from .job import CaseOutcome
from .packing import Packer

if TYPE_CHECKING:
    import pandas as pd

MOST_QUOTED = 10  # failures of each sort; results.csv has them all
POLICY_COLUMNS = (
    *("policy", "kind", "cost", "cost_low", "cost_high", "cost_stderr", "exact_cost", "gap_percent", "agrees"),
    *("versus_best", "versus_best_low", "versus_best_high", "cost_per_period"),
    *("fill_rate", "fill_rate_low", "fill_rate_high", "waste_rate", "waste_rate_low", "waste_rate_high"),
    *("life_at_issue", "shortage_periods", "worst_5_percent", "parameters", "objective", "replications"),
)
FURTHER_COLUMNS = {  # by the scenario's key that brings them
    "prices.selling": ("profit_per_period", "profit_per_period_low", "profit_per_period_high"),
    "targets.fill_rate": ("meets_fill_rate",),
    "targets.waste_rate": ("meets_waste_rate",),
}


@dataclass(frozen=True)
class StoredCases:
    """A sweep's cases and their outcomes, read one at a time so that memory does not grow with the sweep."""

    cases: SweepCases
    packer: Packer
    folder: Folder

    @property
    def columns(self) -> list[str]:
        item = ["item"] if self.cases.catalogue else []
        further = [column for key, its in FURTHER_COLUMNS.items() if self._may_have(key) for column in its]
        return ["case", *item, *self.cases.keys, "status", *POLICY_COLUMNS, *further, "error", "notes"]

    def _may_have(self, key: str) -> bool:
        return value_at(self.cases.base, key) is not None or any(overlap(key, each) for each in self.cases.keys)

    def outcomes(self) -> Iterator[tuple[SweepCase, CaseOutcome]]:
        for case in self.cases:
            try:
                outcome = self.folder.load(self.packer.describe(case).key)
            except InputError as error:
                outcome = CaseOutcome(error=str(error))
            if outcome is None:
                raise InputError(f"case {case.number} has gone from {self.folder.path}. Run the sweep again.")
            yield case, outcome

    def rows(self, case: SweepCase, outcome: CaseOutcome) -> list[dict[str, Any]]:
        """A case's rows of the table, one a policy. A case that failed has one, with no policy."""
        try:
            document = self.cases.document(case)
            settings = {key: value_at(document, key) for key in self.cases.keys}
        except InputError:
            settings = case.changes
        shared = settings | {
            "case": case.number,
            "item": case.item,
            "status": _status(outcome),
            "error": outcome.error or " ".join(outcome.failures) or None,
            "notes": " ".join(outcome.notes) or None,
        }
        columns = self.columns
        return [{column: row.get(column, shared.get(column)) for column in columns} for row in outcome.rows or [{}]]


@dataclass(frozen=True, repr=False)
class Sweep(Result, Reportable):
    """What `sweep` did. Its tables are read from its folder when they are first asked for.

    Attributes
    ----------
    summary : DataFrame
        The rows of results.csv, by case and policy.
    gaps : DataFrame
        Each policy's mean and worst gap, over all cases and by each key's value.
    case_gaps : DataFrame
        Each policy's gap in each case, and its `baseline`: the optimum, or else the cheapest policy.
    problems : DataFrame
        A row for each case that failed or whose cross-check did, with the reason.
    results : Path
        Where results.csv is.
    cases : int
        The number of cases.
    reused : int
        Cases whose outcome was in the folder already.
    failed : int
        Cases that have no result.
    crashed : int
        Those of the `failed` cases that met an error that nothing foresaw, through no fault of the input.
    failed_checks : int
        Cases that have a result, and a cross-check that failed.
    errors : tuple of str
        Why the first ten of the `failed` cases did.
    failures : tuple of str
        The cross-checks that failed, in the first ten such cases.
    notes : tuple of str
        What was skipped or assumed in reading the catalogue and the overrides.
    grid_keys, catalogue_keys : list of str
        The keys that vary over the grid, and from item to item. Each is a column of `summary`.
    grid_points : int
        The cases that each item has.
    inputs : list of Path
        The scenario and the catalogue, where they are files.
    """

    results: Path
    cases: int
    reused: int
    failed: int
    crashed: int
    failed_checks: int
    errors: tuple[str, ...]
    failures: tuple[str, ...]
    notes: tuple[str, ...]
    _store: StoredCases = field(compare=False)
    _gap_table: GapTable = field(compare=False)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """The rows of results.csv, by case and policy."""
        rows = [row for case, outcome in self._store.outcomes() for row in self._store.rows(case, outcome)]
        return frame_of(rows, "case", "policy")

    @property
    def gaps(self) -> "pd.DataFrame":
        """Each policy's mean and worst gap in percent, by key, value and policy. The key "all" has every case."""
        rows = [
            {
                "key": key,
                "value": value,
                "policy": policy,
                "cases": its.cases,
                "mean": its.mean.mean,
                "worst": its.worst,
            }
            for (key, value), group in self._gap_table.groups.items()
            for policy, its in group.items()
        ]
        return frame_of(rows, "key", "value", "policy")

    @property
    def case_gaps(self) -> "pd.DataFrame":
        """The gaps in percent, by case and policy, with the `baseline` that they are measured from."""
        rows = [
            {"case": case.number, "policy": gap.policy, "baseline": gap.baseline}
            | {"gap": gap.percent, "gap_low": gap.low, "gap_high": gap.high}
            for case, outcome in self._store.outcomes()
            for gap in gaps_in(self._store.rows(case, outcome))
        ]
        return frame_of(rows, "case", "policy")

    @property
    def problems(self) -> "pd.DataFrame":
        """One row for each case that failed or whose cross-check did, with the reason."""
        cases = self.summary.droplevel("policy")
        cases = cases[(cases["status"] != "ok") & ~cases.index.duplicated()]
        further = [column for its in FURTHER_COLUMNS.values() for column in its if column in cases]
        return cases.drop(columns=[*POLICY_COLUMNS[1:], *further, "notes"])

    @property
    def grid_keys(self) -> list[str]:
        """The keys that vary over the grid."""
        return list(self._store.cases.grid)

    @property
    def catalogue_keys(self) -> list[str]:
        """The keys that vary from item to item."""
        return [key for key in self._store.cases.keys if key not in self._store.cases.grid]

    @property
    def grid_points(self) -> int:
        """The cases that each item has."""
        return math.prod(map(len, self._store.cases.grid.values()))

    @property
    def inputs(self) -> list[Path]:
        """The scenario and the catalogue, where they are files."""
        return list(self._store.cases.inputs)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        counts = {key: getattr(self, key) for key in ("cases", "reused", "failed", "crashed", "failed_checks")}
        remarks = {key: list(getattr(self, key)) for key in ("errors", "failures", "notes")}
        return {"format": JSON_FORMAT, "results": str(self.results), **counts, **remarks}

    def _shown(self) -> "pd.DataFrame":
        in_brief = ["item", *self._store.cases.keys, "cost", "cost_low", "cost_high", "exact_cost", "gap_percent"]
        return self.summary.filter([*in_brief, "fill_rate", "fill_rate_low", "fill_rate_high"])

    def _for_a_paper(self) -> tuple["pd.DataFrame", list[str]]:
        import pandas as pd

        table = self._gap_table
        if not table.overall:
            raise InputError("this sweep has no gaps: they need an optimum above zero, or two policies, in some case")
        rows = []
        for group in table.groups.values():
            pairs = [group[policy].texts() if policy in group else ("", "") for policy in table.overall]
            rows.append([text for pair in pairs for text in pair])
        index = pd.MultiIndex.from_tuples(table.groups, names=["Key", "Value"])
        columns = pd.MultiIndex.from_product([list(table.overall), ["Mean", "Worst"]], names=[None, table.title])
        return pd.DataFrame(rows, index, columns), [table.explanation]

    def _remarks(self) -> list[str]:
        return [*self.errors, *super()._remarks()]


def write_results(store: StoredCases, reused: int) -> Sweep:
    """Write results.csv from the stored outcomes, and count them."""
    failed = 0
    crashed = 0
    failed_checks = 0
    errors: list[str] = []
    failures: list[str] = []
    gap_table = GapTable(store.cases.keys, store.cases.grid)
    with (
        written_whole(store.folder.results) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        progress.task("Writing results", len(store.cases), "cases") as advance,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, store.columns))
        for case, outcome in store.outcomes():
            rows = store.rows(case, outcome)
            writer.writerows(map(_cell, row.values()) for row in rows)
            gap_table.add(rows)
            name = f"Case {case.number}"
            if case.item:
                name += f" ({case.item})"
            if outcome.crashed:
                crashed += 1
            if outcome.error:
                failed += 1
                if failed <= MOST_QUOTED:
                    errors.append(f"{name}: {outcome.error}")
            if outcome.failures:
                failed_checks += 1
                if failed_checks <= MOST_QUOTED:
                    failures.append(f"{name}: {' '.join(outcome.failures)}")
            advance(1)
    return Sweep(
        results=store.folder.results,
        cases=len(store.cases),
        reused=reused,
        failed=failed,
        crashed=crashed,
        failed_checks=failed_checks,
        errors=tuple(errors),
        failures=tuple(failures),
        notes=tuple(store.cases.notes),
        _store=store,
        _gap_table=gap_table,
    )


def _status(outcome: CaseOutcome) -> str:
    if outcome.error:
        return "failed"
    if outcome.failures:
        return "cross-check failed"
    return "ok"


def _cell(value: Any) -> object:
    if isinstance(value, dict | list):
        value = json.dumps(value, ensure_ascii=False, sort_keys=True, default=str)
    return inert(value)
