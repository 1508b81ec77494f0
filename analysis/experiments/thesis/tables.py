"""Tables 2 to 22. A column called `printed_x` holds the thesis's figure for our `x`."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from ....support import progress
from .study import (
    BACKLOG,
    BACKLOG_8,
    BACKLOG_CAPACITY,
    CAPACITY,
    DEMANDS,
    HEURISTICS,
    HOLDING_PERIODS,
    LOOK_AHEAD,
    LOST,
    LOST_8,
    LOST_CAPACITY,
    OPTIMAL,
    VARIANTS,
    Study,
    UnitCosts,
    Variant,
)

Rows = Iterator[dict[str, Any]]
TABLES_OF = {
    BACKLOG: (2, 4, 6),
    BACKLOG_8: (3, 5, 7),
    LOST: (8, 10, 12),
    LOST_8: (9, 11, 13),
    BACKLOG_CAPACITY: (14, 15, 16, 17, 18),
    LOST_CAPACITY: (19, 20, 21, 22),
}
RANGES_OF = {15: OPTIMAL, 17: LOOK_AHEAD, 20: OPTIMAL}


@dataclass(frozen=True)
class ThesisTable:
    """One of the thesis's tables, with our figures beside the printed ones."""

    title: str
    frame: pd.DataFrame


@cache
def printed() -> dict[str, dict[str, list[Any]]]:
    """The thesis's own figures, by the kind of table and then its number."""
    return tomllib.loads((Path(__file__).with_name("data") / "printed.toml").read_text(encoding="utf-8"))


def rescaled_costs() -> list[UnitCosts]:
    """The costs that Table 4 lists, all with b = 10. The tables that group costs speak in these terms."""
    rows = printed()["average_levels"]["4"]
    return sorted(UnitCosts(holding, 10, outdating) for holding, several, _ in rows for outdating in several)


def gap_table(study: Study) -> pd.DataFrame:
    """The mean and largest gap of each policy on each problem."""
    combinations = list(product(VARIANTS, DEMANDS, HEURISTICS, HOLDING_PERIODS))
    rows = []
    with progress.task("Evaluating the thesis's policies", len(combinations), "rows") as advance:
        for variant, demand, policy, holding_periods in combinations:
            capacity = " ".join(map(str, CAPACITY)) if variant.has_capacity else None
            problem = {"unmet": variant.unmet, "capacity": capacity, "horizon": variant.horizon}
            rows.append(problem | _gap_row(study, variant, demand, policy, holding_periods))
            advance(1)
    return pd.DataFrame(rows)


def numbered_tables(study: Study) -> dict[int, ThesisTable]:
    """Every table, by the thesis's numbers."""
    kinds = {
        "gaps": (_gaps, "Percent over the optimum across the cost grid"),
        "average_levels": (_average_levels, "The optimal level after ordering, averaged over the periods"),
        "levels": (_levels, "The level after ordering, optimal and Look-Ahead"),
        "level_ranges": (_level_ranges, "The least and greatest level after ordering in groups of costs"),
        "costs": (_costs, "The optimal cost without a capacity and with one"),
    }
    variants = {number: variant for variant, numbers in TABLES_OF.items() for number in numbers}
    tables = {}
    for kind, (rows_of, title) in kinds.items():
        for key, figures in printed()[kind].items():
            number = int(key)
            frame = pd.DataFrame(rows_of(study, variants[number], number, figures))
            setting = variants[number].unmet_in_words if kind == "costs" else variants[number]
            uniform = "" if "demand" in frame else ", uniform demand"
            tables[number] = ThesisTable(f"{title} ({setting}{uniform})", frame)
    return dict(sorted(tables.items()))


def _gap_row(study: Study, variant: Variant, demand: str, policy: str, holding_periods: int) -> dict[str, Any]:
    gaps = study.gaps(variant, demand, policy, holding_periods)
    labels = {"demand": demand, "policy": policy, "holding_periods": holding_periods}
    return labels | {"mean_gap_percent": fmean(gaps), "max_gap_percent": max(gaps)}


def _beside(column: str, ours: float, theirs: float) -> dict[str, float]:
    return {column: ours, f"printed_{column}": float(theirs)}


def _gaps(study: Study, variant: Variant, number: int, figures: list[Any]) -> Rows:
    for demand, policy, means, largest in figures:
        for holding_periods, mean, most in zip(HOLDING_PERIODS, means, largest, strict=True):
            row = _gap_row(study, variant, demand, policy, holding_periods)
            for column, theirs in (("mean_gap_percent", mean), ("max_gap_percent", most)):
                row |= _beside(column, row.pop(column), theirs)
            yield row


def _average_levels(study: Study, variant: Variant, number: int, figures: list[Any]) -> Rows:
    for holding, several, level in figures:
        for outdating in several:
            costs = UnitCosts(holding, 10, outdating)
            yield costs._asdict() | _beside("level", fmean(study.levels(variant, "uniform", costs, OPTIMAL)), level)


def _levels(study: Study, variant: Variant, number: int, figures: list[Any]) -> Rows:
    for *unit_costs, policy, theirs in figures:
        costs = UnitCosts(*unit_costs)
        for period, pair in enumerate(zip(study.levels(variant, "uniform", costs, policy), theirs, strict=True), 1):
            yield costs._asdict() | {"policy": policy, "period": period} | _beside("level", *pair)


def _level_ranges(study: Study, variant: Variant, number: int, figures: list[Any]) -> Rows:
    left = rescaled_costs()
    policy = RANGES_OF[number]
    for holding, outdating, least, greatest in figures:
        size = left.index(UnitCosts(holding, 10, outdating)) + 1
        group, left = left[:size], left[size:]
        ends = dict.fromkeys(f"h = {end.holding:g}, o = {end.outdating:g}" for end in (group[0], group[-1]))
        by_period = zip(*(study.levels(variant, "uniform", costs, policy) for costs in group), strict=True)
        for period, (levels, low, high) in enumerate(zip(by_period, least, greatest, strict=True), 1):
            labels = {"costs": " to ".join(ends), "policy": policy, "period": period}
            yield labels | _beside("min_level", min(levels), low) | _beside("max_level", max(levels), high)


def _costs(study: Study, variant: Variant, number: int, figures: list[Any]) -> Rows:
    for demand, *unit_costs, free, limited in figures:
        costs = UnitCosts(*unit_costs)
        row = {"demand": demand} | costs._asdict()
        for column, has_capacity, theirs in (("cost", False, free), ("cost_with_capacity", True, limited)):
            ours = study.exact(variant._replace(has_capacity=has_capacity), demand, costs, OPTIMAL).cost
            row |= _beside(column, ours, theirs)
        yield row
