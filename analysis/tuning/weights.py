"""Tuning `weighted-stock`. Its cost is a staircase with several valleys, so a global search comes first."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...policies.rules import WeightedStock
from ...simulator.model import Model
from ...support.settings import as_tuple
from .judge import Judge
from .levels import demand_to_cover, one_or_many, rank_of, separate_periods
from .search import descend

MOST_KNOTS = 4  # of the stock's weights; batches in between lie on a line
POPULATION, RESTARTS = 30, 5
FINE = 8  # steps a standard deviation of demand, when each period's level is tuned

Vector = NDArray[np.float64]


def _spreading(model: Model) -> Vector:
    """By [knot, batch]: how a few tuned values make all the weights."""
    on_hand, in_transit = model.system.lifetime - 1, model.system.lead_time
    spreading = np.zeros((min(on_hand, MOST_KNOTS) + min(in_transit, 2), on_hand + in_transit))
    # Weights change fastest near expiry.
    knots = np.geomspace(1, on_hand, MOST_KNOTS) if on_hand > MOST_KNOTS else np.arange(1, on_hand + 1)
    for index, unit in enumerate(np.eye(len(knots))):
        spreading[index, :on_hand] = np.interp(np.arange(1, on_hand + 1), knots, unit)
    for index, unit in enumerate(np.eye(min(in_transit, 2)), start=len(knots)):
        spreading[index, on_hand:] = np.interp(np.arange(in_transit), np.linspace(0, in_transit - 1, len(unit)), unit)
    return spreading


def tune_weights(
    policy: WeightedStock, rough: Judge, judge: Judge, base_levels: tuple[int, ...], usual_state: Vector, seed: int
) -> WeightedStock:
    """`base_levels` and `usual_state` are those of tuned base stock, which is the case of weights that are all one."""
    from scipy.optimize import differential_evolution, minimize

    model, spreading = judge.model, _spreading(judge.model)
    scale = max(math.sqrt(model.demand.moments.variance), 0.5)
    levels, covers = np.resize(np.array(base_levels, float), model.cycle), demand_to_cover(model)
    shape = levels - levels.mean() if np.ptp(levels) else covers - covers.mean()

    # A vector holds the usual order's change in standard deviations, the size of the weekly shape, and the knots.
    # Holding the usual order still while weights move keeps the valley round.
    is_free = [
        policy.level is None,
        policy.level is None and bool(shape.any()),
        *[policy.weights is None] * len(spreading),
    ]
    start = np.array([0.0, float(np.ptp(levels) > 0), *np.ones(len(spreading))])
    free = np.flatnonzero(is_free)

    def filled(values: Vector) -> WeightedStock:
        vector = start.copy()
        vector[free] = np.clip(values, -50, 50)
        weights = np.round(vector[2:] @ spreading, 3) if policy.weights is None else np.array(policy.weights)
        level = levels.mean() + scale * vector[0] + vector[1] * shape + (weights - 1) @ usual_state
        given = policy.level if policy.level is not None else one_or_many(np.round(level, 2).tolist())
        return policy.replace(level=given, weights=weights.tolist())

    def loss(values: Vector, judging: Judge) -> float:
        missed, cost = rank_of(judging(filled(values)), policy.min_fill_rate)
        return cost + (missed > 0) * (1 + 100 * missed) * 1e6 * typical

    if not len(free):
        return filled(start[free])
    typical = abs(judge(filled(start[free])).cost) + 1e-9
    bounds = np.array([(-1.5, 1.5), (0.0, 1.5), *[(0.0, 1.1)] * len(spreading)])[free]
    search = partial(differential_evolution, loss, bounds, (rough,), maxiter=10, tol=0, polish=False)
    # One long search settles in the widest valley. Several short ones also find the narrow, deep ones.
    valleys = [search(popsize=POPULATION // len(free), seed=(seed + restart) % 2**32).x for restart in range(RESTARTS)]
    best = min((*valleys, start[free]), key=lambda values: loss(values, judge))
    for size in (0.15, 0.06):  # these are not held to the bounds above
        simplex = np.vstack([best, best + size * np.diag(np.where(best > 0.5, -1, 1))])
        options = {"initial_simplex": simplex, "maxfev": 25 * len(free), "xatol": 0.005, "fatol": math.inf}
        best = minimize(loss, best, (judge,), method="Nelder-Mead", options=options).x
    return _with_levels_by_period(filled(best), judge, scale / FINE) if policy.level is None else filled(best)


def _with_levels_by_period(policy: WeightedStock, judge: Judge, step: float) -> WeightedStock:
    cycle = judge.model.cycle
    levels = np.resize(as_tuple(policy.level), cycle)

    def filled(point: tuple[int, ...]) -> WeightedStock:
        return policy.replace(level=one_or_many(np.round(levels + step * np.array(point), 2).tolist()))

    directions = [[1] * cycle, *np.eye(cycle, dtype=int)[separate_periods(judge.model)].tolist()]
    return filled(
        descend(lambda point: rank_of(judge(filled(point)), policy.min_fill_rate), (0,) * cycle, directions, 4)
    )
