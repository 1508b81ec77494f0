"""Tuning the levels and reorder points of base stock, EWA and s-S."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...policies.rules import LevelRule
from ...simulator.model import Model
from ...support.settings import as_tuple
from .judge import Judge, Score
from .search import Point, along, descend, scan

MOST_SEPARATE_PERIODS = 14  # a longer cycle keeps its shape, and only shifts


def rank_of(score: Score, min_fill_rate: float | None) -> tuple[float, float]:
    """Reaching the fill rate comes first. Costs that differ only by rounding are tied."""
    return round(max((min_fill_rate or 0) - score.fill_rate, 0), 10), float(f"{score.cost:.10g}")


def demand_to_cover(model: Model) -> NDArray[np.float64]:
    """By period of the cycle: the mean demand from an order until the next one arrives."""
    planned, system = model.as_planned, model.system
    season = planned.demand.season
    means = np.full(season, planned.demand.moments.mean)
    if season > 1:
        means = (planned.demand.chain().pmfs @ np.arange(planned.demand.largest + 1)).mean(axis=1)
    covers = []
    for period in range(1, model.cycle + 1):
        wait = next((wait for wait in range(1, system.lifetime) if model.capacity(period + wait)), system.lifetime)
        covers.append(means.take(np.arange(period - 1, period - 1 + system.lead_time + wait), mode="wrap").sum())
    return np.array(covers)


def separate_periods(model: Model) -> list[int]:
    """The periods of the cycle whose level is tuned by itself."""
    periods = range(min(model.cycle, model.horizon or model.cycle))
    return [phase for phase in periods if model.capacity(phase + 1)] if 1 < model.cycle <= MOST_SEPARATE_PERIODS else []


def one_or_many(values: Sequence[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else tuple(values)


def tune_levels(policy: LevelRule, judge: Judge, near: Point | None = None) -> LevelRule:
    """A point holds a cycle of each number that is left out, the levels first. `near` spares the wide search."""
    model, keys, cycle = judge.model, policy.left_out, judge.model.cycle
    pack, (mean, variance) = model.system.case_pack, model.demand.moments

    def filled(point: Point) -> LevelRule:
        return policy.replace(
            **{key: one_or_many(point[index * cycle : (index + 1) * cycle]) for index, key in enumerate(keys)}
        )

    def rank(point: Point) -> tuple[Any, ...]:
        return *rank_of(judge(filled(point)), policy.min_fill_rate), sum(map(abs, point))

    def direction(of_keys: Sequence[str], phases: Sequence[int]) -> list[int]:
        return [int(key in of_keys and phase in phases) for key in keys for phase in range(cycle)]

    covers, everywhere = demand_to_cover(model), range(cycle)
    spread = math.sqrt(variance * (model.system.lead_time + 1))
    low, high = -math.ceil(covers.max()), math.ceil(4 * spread + mean + pack)
    batch = mean * min(
        math.sqrt(2 * model.costs.fixed_order / (model.costs.holding * mean + 1e-9)), model.system.lifetime
    )
    stride, last_strides = max((high - low) // 32, 1), sorted({1, 2, pack})
    shifts = [direction(keys, everywhere), *(direction([key], everywhere) for key in keys if len(keys) > 1)]
    shapes = {tuple(np.rint(covers).astype(int).tolist()), (round(covers.mean()),) * cycle}

    starts = [tuple(np.resize(near, cycle).tolist())] if near else []
    for shape in () if near else sorted(shapes):
        if len(keys) == 2:
            gaps = {1, *(max(round(batch * share), 1) for share in (0.4, 0.7, 1.0))}
            pairs = (along(shape * 2, shifts[1], gap) for gap in sorted(gaps))
            starts += [scan(rank, pair, shifts[0], low, high, 8) for pair in pairs]
        else:
            given = max(as_tuple(getattr(policy, "reorder_point", None) or policy.level or 0))
            starts.append(scan(rank, shape, shifts[0], low, high + math.ceil(batch) + max(given, 0), 17))
    if len(keys) == 2:
        shifts.append([level - point for level, point in zip(shifts[1], shifts[2], strict=True)])
    best = min((descend(rank, start, shifts, stride, last_strides) for start in sorted(starts, key=rank)[:2]), key=rank)
    if phases := separate_periods(model):
        groups = [[key] for key in keys] + ([keys] if len(keys) > 1 else [])
        best = descend(
            rank, best, [direction(group, [phase]) for phase in phases for group in groups], 1 if near else 2 * stride
        )
    return filled(best)
