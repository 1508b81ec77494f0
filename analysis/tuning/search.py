"""Searches over whole numbers. A rank is any tuple that sorts better settings first."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Point = tuple[int, ...]
Rank = Callable[[Point], Any]

FURTHEST = 10**7


def along(point: Point, direction: Sequence[int], steps: int) -> Point:
    return tuple(
        min(max(value + steps * change, -FURTHEST), FURTHEST) for value, change in zip(point, direction, strict=True)
    )


def scan(rank: Rank, start: Point, direction: Sequence[int], low: int, high: int, points: int) -> Point:
    """The best of some points on a line. If that is the last, the line is too short, and it doubles."""
    while True:
        steps = sorted({round(step) for step in np.linspace(low, high, points)})
        best = min(steps, key=lambda step: rank(along(start, direction, step)))
        if best < high or high >= FURTHEST:
            return along(start, direction, best)
        low, high = (low + high) // 2, high + max(high - low, 1)


def descend(
    rank: Rank, point: Point, directions: Sequence[Sequence[int]], stride: int, last_strides: Sequence[int] = (1,)
) -> Point:
    """Move while some step helps, with shorter and shorter steps. There is no boundary to end on."""
    strides = [stride >> halvings for halvings in range(stride.bit_length()) if stride >> halvings > min(last_strides)]
    for tried in [*([each] for each in strides), last_strides]:
        moved = True
        while moved:
            moved = False
            for direction in directions:
                for step in (sign * length for length in tried for sign in (-1, 1)):
                    while rank(further := along(point, direction, step)) < rank(point):
                        point, moved, step = further, True, step * (2 if moved else 1)
    return point
