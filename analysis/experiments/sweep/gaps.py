"""How far each policy lies above the best that is known: in one case, and over the cases that share a key's value."""

import json
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ....support.words import counted
from ...evaluation.stats.display import rounded, with_margin
from ...evaluation.stats.estimates import Estimate

OPTIMUM = "optimum"
CHEAPEST = "cheapest policy"
ALL = ("all", "")  # the key and the value that every case has
MOST_VALUES = 12  # a column of the catalogue that has more makes no groups
ROUNDING = 1e-9
DECIMALS = 2

Row = dict[str, Any]  # of results.csv


@dataclass(frozen=True)
class Gap:
    """A policy's cost in one case, in percent over the `baseline`. An exact one has an interval of no width."""

    policy: str
    baseline: str
    percent: float
    low: float
    high: float


def gaps_in(rows: Sequence[Row]) -> list[Gap]:
    """The gaps of one case. With no optimum, they need two policies, and a cheapest that costs something."""
    rows = [row for row in rows if row["policy"] is not None]
    if all(row["gap_percent"] is not None for row in rows):
        return [_over_optimum(row) for row in rows]
    are_exact = all(row["exact_cost"] is not None for row in rows)
    column = "exact_cost" if are_exact else "cost"
    least = min(row[column] for row in rows)
    if len(rows) < 2 or least <= ROUNDING:
        return []
    gaps = []
    for row in rows:
        excess = row[column] - least
        ends = [excess, excess] if are_exact else _ends(row, "versus_best")
        gaps.append(Gap(row["policy"], CHEAPEST, *(100 * each / least for each in (excess, *ends))))
    return gaps


def _over_optimum(row: Row) -> Gap:
    gap = row["gap_percent"]
    if row["exact_cost"] is not None or not row["cost"]:
        return Gap(row["policy"], OPTIMUM, gap, gap, gap)
    low, high = ((100 + gap) * end / row["cost"] - 100 for end in _ends(row, "cost"))
    return Gap(row["policy"], OPTIMUM, gap, low, high)


def _ends(row: Row, column: str) -> list[float]:
    ends = (row[f"{column}_low"], row[f"{column}_high"])
    return [math.nan if end is None else end for end in ends]


class GroupGaps:
    """One policy's gaps over a group of cases."""

    def __init__(self) -> None:
        self.cases = 0
        self.worst = -math.inf
        self._total = 0.0
        self._total_low = 0.0
        self._total_high = 0.0

    def add(self, gap: Gap) -> None:
        self.cases += 1
        self.worst = max(self.worst, gap.percent)
        self._total += gap.percent
        self._total_low += gap.low
        self._total_high += gap.high

    @property
    def mean(self) -> Estimate:
        """Cases share their draws, so their errors need not cancel: the interval's ends are the means of theirs."""
        mean = self._total / self.cases
        if self._total_high > self._total_low:
            return Estimate(mean, low=self._total_low / self.cases, high=self._total_high / self.cases)
        return Estimate(mean)

    def texts(self) -> tuple[str, str]:
        """The mean with its interval, and the worst."""
        return with_margin(self.mean, DECIMALS), rounded(self.worst, DECIMALS)


class GapTable:
    """The mean and the worst gap of each policy, over all cases and by each key's value. It takes a case at a time."""

    def __init__(self, keys: Sequence[str], grid_keys: Collection[str]) -> None:
        self._grid_keys = grid_keys
        self._overall: dict[str, GroupGaps] = {}
        self._by_key: dict[str, dict[str, dict[str, GroupGaps]]] = {key: {} for key in keys}
        self._baselines: Counter[str] = Counter()
        self._without_gaps = 0
        self._misses_a_target = False

    def add(self, rows: Sequence[Row]) -> None:
        """Count one case."""
        gaps = gaps_in(rows)
        if not gaps:
            self._without_gaps += 1
            return
        self._baselines[gaps[0].baseline] += 1
        if any(row.get(column) is False for row in rows for column in ("meets_fill_rate", "meets_waste_rate")):
            self._misses_a_target = True
        groups = [self._overall]
        for key, by_value in list(self._by_key.items()):
            groups.append(by_value.setdefault(value_text(rows[0][key]), {}))
            if len(by_value) > MOST_VALUES and key not in self._grid_keys:
                del self._by_key[key]
        for group in groups:
            for gap in gaps:
                group.setdefault(gap.policy, GroupGaps()).add(gap)

    @property
    def overall(self) -> dict[str, GroupGaps]:
        """By policy. Empty if no case has gaps."""
        return self._overall

    @property
    def groups(self) -> dict[tuple[str, str], dict[str, GroupGaps]]:
        """By key and value, and then by policy. All cases come first, and a key with one value adds nothing."""
        groups = {ALL: self._overall}
        for key, by_value in self._by_key.items():
            if len(by_value) > 1:
                groups |= {(key, value): group for value, group in by_value.items()}
        return groups

    @property
    def title(self) -> str:
        """What the gaps are, in a few words."""
        return f"Gap to the {' or '.join(each for each in (OPTIMUM, CHEAPEST) if self._baselines[each])} (%)"

    @property
    def explanation(self) -> str:
        """What the gaps are measured from, and in which cases."""
        optimal = self._baselines[OPTIMUM]
        others = self._baselines[CHEAPEST]
        if not others:
            baseline = "the optimum"
        elif not optimal:
            baseline = "the case's cheapest policy, since no optimum above zero is known"
        else:
            baseline = f"the optimum in {counted(optimal, 'case')}, and over the cheapest policy in {others:,}"
        text = f"A gap is the percent of cost over {baseline}."
        if self._without_gaps:
            text += f" Left out: {counted(self._without_gaps, 'case')} that failed, or had nothing to measure from."
        if self._misses_a_target:
            text += " Gaps take no account of targets, which some policies miss."
        return text


def value_text(value: Any) -> str:
    """A key's value, as tables show it."""
    if value is None or value != value:  # pandas turns None into NaN
        return "not set"
    if isinstance(value, dict | list | bool):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, Real):
        return f"{value:.10g}"
    return str(value)
