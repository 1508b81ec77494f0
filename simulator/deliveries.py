"""Every way in which a delivery can turn out, in size and by life, for the methods that sum over them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.errors import TooLargeError
from ..support.jit import subroutine
from .supply import Supply
from .system import System

MOST_CELLS = 2**25  # of a table of splits: some hundreds of megabytes


class Deliveries(NamedTuple):
    """A delivery of n units is one of rows `starts[n]` to `starts[n + 1]` of `splits`: units by life."""

    starts: NDArray[np.int64]
    splits: NDArray[np.int32]
    chances: NDArray[np.float64]


class Yields(NamedTuple):
    """How many of the units that are due come. `chance_of_yield` reads it."""

    missed: float
    of_share: NDArray[np.float64]  # by [due, come], in a delivery that is not missed; empty if all its units come


def yields(supply: Supply, largest: int) -> Yields:
    """For up to `largest` units."""
    if supply.delivered_share == 1:
        return Yields(float(supply.missed), np.zeros((0, 0)))
    if (largest + 1) ** 2 > MOST_CELLS:
        raise TooLargeError(f"a delivery of {largest:,} units can fall short in too many ways")
    return Yields(float(supply.missed), _binomials(supply.delivered_share, largest))


@subroutine
def fewest_to_come(yields: Yields, due: int) -> int:
    return 0 if yields.missed > 0 or len(yields.of_share) else due


@subroutine
def chance_of_yield(yields: Yields, due: int, come: int) -> float:
    unless_missed = yields.of_share[due, come] if len(yields.of_share) else 1.0 * (come == due)
    return (1 - yields.missed) * unless_missed + yields.missed * (come == 0)


def count_outcomes(system: System, supply: Supply, units: int) -> int:
    """In how many ways, of size and of life, so many units that are due can turn out."""
    if supply.delivered_share < 1:  # not coming is like one more life
        lives = int(np.count_nonzero(system.life_chances))
        return math.comb(units + lives, lives)
    if supply.missed > 0:
        return count_splits(system, units) + 1
    return count_splits(system, units)


def count_splits(system: System, units: int) -> int:
    lives = np.count_nonzero(system.life_chances)
    return math.comb(units + lives - 1, lives - 1)


def deliveries(system: System, largest: int) -> Deliveries:
    from scipy.special import gammaln

    life_chances = np.array(system.life_chances)
    lives = np.flatnonzero(life_chances)
    if math.comb(largest + len(lives), len(lives)) * system.lifetime > MOST_CELLS:
        raise TooLargeError(f"a delivery of {largest:,} units can split by life in too many ways")
    splits = np.zeros((1, system.lifetime), np.int32)
    for life in lives:
        choices = largest - splits.sum(axis=1) + 1
        splits = np.repeat(splits, choices, axis=0)
        splits[:, life] = np.arange(len(splits)) - np.repeat(np.cumsum(choices) - choices, choices)
    splits = splits[np.argsort(splits.sum(axis=1), kind="stable")]
    sizes = splits.sum(axis=1)
    used = splits[:, lives]
    chances = np.exp(gammaln(sizes + 1) + (used * np.log(life_chances[lives]) - gammaln(used + 1)).sum(axis=1))
    return Deliveries(np.searchsorted(sizes, np.arange(largest + 2)), splits, chances)


def customer_splits(share_taking_oldest: float, largest: int) -> NDArray[np.float64]:
    """The chance that k of d customers take the oldest unit, by [d, k]. One cell, unused, where all agree."""
    if share_taking_oldest in (0, 1):
        return np.ones((1, 1))
    if (largest + 1) ** 2 > MOST_CELLS:
        raise TooLargeError(f"{largest:,} customers can split between oldest and newest in too many ways")
    return _binomials(share_taking_oldest, largest)


def _binomials(chance: float, largest: int) -> NDArray[np.float64]:
    """By [trials, successes]."""
    table = np.zeros((largest + 1, largest + 1))
    table[0, 0] = 1
    for trials in range(1, largest + 1):
        table[trials] = (1 - chance) * table[trials - 1]
        table[trials, 1:] += chance * table[trials - 1, :-1]
    return table
