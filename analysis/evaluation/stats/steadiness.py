"""Demand under which an interval can't be trusted: its tail is too heavy, or it never settles."""

import math

import numpy as np

from ....simulator.chance import Chance
from ....simulator.model import Model
from ....simulator.streams import Streams
from ....support.dates import WEEK
from ....support.notes import Note, Weight
from .estimates import Sample, mean_of
from .schedule import Schedule

MOST_SKEW = 0.25  # of a run's mean demand: the t interval has then lost over a point of coverage
FEW_PATHS = 16  # that are drawn again to look for drift
MANY_PATHS = 200  # the same, once costs have shown some
BLOCKS = 20
CLEAR = 6  # standard errors
MATERIAL = 0.005  # a change, as a share


def heavy_tail_notes(model: Model, schedule: Schedule) -> list[Note]:
    """A note if a few rare periods hold so much of the variance that a run's own spread says little."""
    if model.demand.tail_skew(schedule.replications * schedule.periods) <= MOST_SKEW:
        return []
    text = (
        "Demand has so heavy a tail that a few rare periods decide the cost and the fill rate. Their intervals are too "
        "narrow, and most runs look better than the truth. Go by exact values if there are any, or cut demand at the "
        "largest that can happen."
    )
    return [Note("heavy-tail", text, Weight.WARNING, "demand")]


def drift_notes(model: Model, schedule: Schedule, seed: int, costs_drift: bool) -> list[Note]:
    """A note if demand is still changing in the last four fifths of the run, where a start would have worn off."""
    week = math.lcm(WEEK, model.demand.season)
    block = schedule.periods * 4 // 5 // BLOCKS // week * week or schedule.periods * 4 // 5 // BLOCKS
    if model.objective != "average" or not model.demand.may_drift or not block:
        return []
    paths = Streams(seed, range(schedule.replications)).part(0, MANY_PATHS if costs_drift else FEW_PATHS)
    means, squares = _by_block(model, paths, schedule.length, block)
    variances = squares - 2 * means.mean() * means + means.mean() ** 2
    for measure, values in (("mean", means), ("standard deviation", np.sqrt(variances.clip(0)))):
        earlier, later = values.reshape(2, -1).mean(axis=1)
        if abs(later - earlier) > MATERIAL * earlier and _changes_clearly(values):
            text = (
                f"Demand is not stationary: late in the run, its {measure} still moves from {earlier:,.4g} to "
                f"{later:,.4g}. So the figures hold for these periods alone, and there may be no long run. "
                "Set run.horizon to the periods that you care about."
            )
            return [Note("not-stationary", text, Weight.WARNING, "run.horizon")]
    return []


def _by_block(model: Model, streams: Streams, length: int, block: int) -> tuple[Sample, Sample]:
    """The mean of demand and of its square in the last blocks of these paths, by [block, path]."""
    chance = Chance(model, streams)
    start = length - BLOCKS * block
    for _ in chance.until(start):
        pass
    sums = np.zeros((2, BLOCKS, len(streams)))
    for place in range(BLOCKS):
        for tile in chance.until(start + (place + 1) * block):
            demand = tile.demand.astype(float)
            sums[:, place] += demand.sum(axis=0), np.square(demand).sum(axis=0)
    return sums[0] / block, sums[1] / block


def _changes_clearly(values: Sample) -> bool:
    """Whether the slope over the blocks is clear of zero: judged by paths or, with few, by the blocks' own scatter."""
    times = np.arange(BLOCKS) - (BLOCKS - 1) / 2
    slopes = times @ values / (times @ times)
    if len(slopes) >= FEW_PATHS:
        stderr = mean_of(slopes, 0.95).stderr or 0.0
    else:
        scatter = values.mean(axis=1) - slopes.mean() * times
        stderr = scatter.std(ddof=2) / math.sqrt(times @ times)
    return bool(abs(slopes.mean()) > CLEAR * stderr)
