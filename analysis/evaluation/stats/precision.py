"""Fixing the number of replications from a pilot run.

The pilot has streams of its own and is then thrown away. A run that stopped as soon as its own interval looked
narrow would stop more often when it had missed the dear paths, and so cover too seldom.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....simulator.model import Model
from ....support.errors import InputError
from ....support.notes import Note, Weight
from ....support.settings import real, shown
from .estimates import Estimate, Sample, mean_of, t_factor
from .schedule import ENOUGH_SAMPLES, LEAST_REPLICATIONS, Schedule

MOST_REPLICATIONS = 10_000_000  # each policy keeps one number a replication
MOST_PERIODS = 2_000_000_000  # some seconds for a rule
LEAST_PERIODS = 30_000  # fewer, and skewed costs would spoil the t interval
PILOT_CONFIDENCE = 0.9  # that the pilot has not understated the spread
SPARE = 1.05  # the run's own spread varies too
CLEAR_OF_ZERO = 4  # standard errors


def as_precision(value: Any) -> float | None:
    """Read a share from 0.005 or "0.5%". None asks for no precision."""
    if value is None:
        return None
    try:
        if not isinstance(value, str):
            share = real(value)
        elif "%" in value:
            share = float(value.strip().removesuffix("%")) / 100
        else:
            share = float(value)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise InputError(
            f"must be a share of the cost between 0 and 1, such as 0.5% or 0.005, not {shown(value)}", "precision"
        )
    return share


@dataclass(frozen=True)
class Sizing:
    """The run that a pilot calls for.

    Attributes
    ----------
    replications : int
        How many to run.
    share : float
        The half-width wanted, as a share of each policy's cost.
    spreads : tuple of float or None
        By policy: the sd of one path's cost, where it stands in for a cost that the pilot can't tell from zero.
    at_ceiling : bool
        Whether more replications were needed than are allowed.
    """

    replications: int
    share: float
    spreads: tuple[float | None, ...]
    at_ceiling: bool

    def notes(self, names: Sequence[str], costs: Sequence[Estimate]) -> list[Note]:
        """What the user should know, once the run has given these costs."""
        notes = []
        reached = {}
        for name, cost, spread in zip(names, costs, self.spreads, strict=True):
            margin = 0.0 if cost.high is None else cost.high - cost.mean  # the low end may have been cut
            reached[name] = margin / max(abs(cost.mean), spread or 0.0, 1e-300)
            if spread:
                text = (
                    f"The cost of '{name}' is near zero, so a precision relative to it can't be met. "
                    "The target is taken relative to the spread of one path's cost."
                )
                notes.append(Note("cost-near-zero", text, key="precision"))
        worst = max(reached, key=lambda name: reached[name])
        if reached[worst] > self.share:
            cause = "the run is at its ceiling" if self.at_ceiling else "the pilot run understated the spread"
            text = (
                f"The precision of {100 * self.share:g}% was not met: {cause}, "
                f"and '{worst}' has {100 * reached[worst]:.3g}%."
            )
            notes.append(Note("precision-not-met", text, Weight.CAUTION, "precision"))
        return notes


def pilot_replications(model: Model, schedule: Schedule) -> int:
    """How many paths of this schedule's length a pilot should have."""
    return min(_fewest(model, schedule), max(_ceiling(model, schedule) // 10, 2))


def sized_for(share: float, model: Model, pilot: Schedule, costs: Sequence[Sample], confidence: float) -> Sizing:
    """The run that gives every policy a half-width of `share` of its cost, from each one's `costs` in a pilot.

    A policy needs (t s / (share |mean|))^2 replications, with s the sd of one path's cost. To be safe, s^2 is
    taken at the top of its chi-square interval, and the mean a standard error nearer zero.
    """
    from scipy.special import chdtri

    needed = float(_fewest(model, pilot))
    spreads: list[float | None] = []
    for sample in costs:
        cost = mean_of(sample, confidence)
        stderr = cost.stderr or 0.0
        spread = stderr * math.sqrt(pilot.replications)
        is_near_zero = abs(cost.mean) < CLEAR_OF_ZERO * stderr and sample.min() < 0
        if is_near_zero:
            spreads.append(spread)
            scale = spread
        else:
            spreads.append(None)
            scale = max(abs(cost.mean) - stderr, abs(cost.mean) / 2)
        if spread:
            freedom = len(sample) - 1
            caution = freedom / float(chdtri(freedom, PILOT_CONFIDENCE)) * SPARE
            root = min(t_factor(confidence, len(sample)) * spread / scale / share, 1e9)
            needed = max(needed, caution * root**2)
    ceiling = _ceiling(model, pilot)
    return Sizing(min(math.ceil(needed), ceiling), share, tuple(spreads), needed > ceiling)


def _fewest(model: Model, schedule: Schedule) -> int:
    paths = ENOUGH_SAMPLES if model.objective == "average" else LEAST_REPLICATIONS
    return max(paths, math.ceil(LEAST_PERIODS / schedule.length))


def _ceiling(model: Model, schedule: Schedule) -> int:
    if model.demand.available_paths:
        paths, _ = model.demand.available_paths
        return paths
    return max(min(MOST_REPLICATIONS, MOST_PERIODS // schedule.length), 2)
