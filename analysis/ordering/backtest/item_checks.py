"""The rows of a shop's items, worked out a second time from each item's days, and added up to the totals."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...evaluation.checks.recount import SAME_MEAN, SAME_SPREAD, margin_of
from ...evaluation.stats.estimates import Estimate, Sample
from .checks import RESAMPLING_ERROR, stderr_of_ratio
from .figures import DailyFigures
from .item_replay import METHOD
from .replay import REAL_ORDERS
from .rolling import NAME as ROLLING
from .shop_result import ShopBacktest

COLUMNS = {METHOD: "{}", ROLLING: "rolling_{}", REAL_ORDERS: "actual_{}"}


def failures_of_row(
    item: str, row: Mapping[str, Any], played: Mapping[str, DailyFigures], block: int | None, confidence: float
) -> list[str]:
    """The first of an item's figures that its days do not give, if any."""
    wrong = []
    if row["demand"] != played[METHOD].demand.sum():
        wrong.append("demand")
    for name, days in played.items():
        every_day = np.ones(len(days.cost))
        figures: dict[str, tuple[Sample, Sample, float, float]] = {
            "cost_per_period": (days.cost, every_day, 0, math.inf),
            "fill_rate": (days.on_time, days.demand, 0, 1),
            "waste_rate": (days.outdated, days.outdated + days.issued, 0, 1),
        }
        if name != METHOD:
            figures["extra_cost"] = (days.cost - played[METHOD].cost, every_day, -math.inf, math.inf)
        for figure, terms in figures.items():
            column = COLUMNS[name].format(figure)
            shown = Estimate(row[column], None, row[f"{column}_low"], row[f"{column}_high"])
            if not _is_ratio(shown, *terms, block, confidence):
                wrong.append(column)
    return [f"{item}: Its row does not follow from its days: '{column}' differs." for column in wrong[:1]]


def _is_ratio(
    shown: Estimate, top: Sample, bottom: Sample, least: float, most: float, block: int | None, confidence: float
) -> bool:
    """A row has no standard errors, so each end is held to the least and the most that resampling could give."""
    if shown.mean is None or not bottom.any():
        return shown.mean is None and not bottom.any()
    ratio = top.sum() / bottom.sum()
    size = np.abs(top).sum() / bottom.sum()
    if not abs(shown.mean - ratio) <= SAME_MEAN * size:
        return False
    if block is None or shown.low is None or shown.high is None:
        return block is None and shown.half_width is None
    if most == 1 and ratio in (0, 1):  # its interval is then a bound on what was not seen
        return shown.low <= ratio <= shown.high
    margin = margin_of(Estimate(ratio, stderr_of_ratio(top, bottom, block)), len(top) // block, confidence)
    margins = margin * np.array(
        [-1 - RESAMPLING_ERROR, RESAMPLING_ERROR - 1, 1 - RESAMPLING_ERROR, 1 + RESAMPLING_ERROR]
    )
    ends = np.clip(ratio + margins, min(least, ratio), most) + SAME_SPREAD * size * np.array([-1, 1, -1, 1])
    return bool(ends[0] <= shown.low <= ends[1] and ends[2] <= shown.high <= ends[3])


def failures_of_totals(result: ShopBacktest) -> Iterator[str]:
    """The items' demands, costs and units served add up to those of the shop."""
    for policy in (*result.policies, result.baseline):
        cost, fill_rate = map(COLUMNS[policy.name].format, ("cost_per_period", "fill_rate"))
        rows = [row for row in result._rows if cost in row]
        demand = sum(period["demand"] for period in policy.trace.periods)
        filled = policy.fill_rate.mean if policy.fill_rate else 0
        sums = {
            "demand": (demand, [row["demand"] for row in rows]),
            cost: (policy.cost_per_period.mean, [row[cost] for row in rows]),
            fill_rate: (filled * demand, [(row[fill_rate] or 0) * row["demand"] for row in rows]),
        }
        for column, (total, terms) in sums.items():
            if not abs(total - math.fsum(terms)) <= SAME_MEAN * (1 + np.abs(terms).sum()):
                yield f"The items' rows do not add up to the totals of '{policy.name}': '{column}' differs."
                break
