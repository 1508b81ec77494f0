"""For each of many planes, the mix of other planes that stays furthest above it on a box of states.

These are thousands of small dense programs, on which a library's solver spends its time setting up. The answers need
not be right: `closing.py` works out afresh what each mix proves.
"""

import numpy as np

from ....support.jit import i64, kernel, subroutine
from .kernels import Indices
from .relaxed import Floats

PIVOTS_A_ROW = 12
LEAST_PIVOT = 1e-9
LEAST_GAIN = 1e-9
NUDGE = 1e-12  # makes ties between rows rare, so that pivots do not go round in circles


@kernel
def best_mixes(
    by_entry: Floats, targets: Floats, firsts: Indices, box: Floats, tableau: Floats, mixed: Indices, shares: Floats
) -> None:
    """Maximise a mix's constant, less `box` times what its slopes lack of a target's. Slopes must be of size 1.

    The search for each row of `targets` starts from its plane in `firsts`, and fills a row of `mixed` and `shares`.
    The tableau has a row for each slope, one that sums the shares, and the objective. Its columns are the planes, each
    slope's surplus, each slope's lack, and the right side.
    """
    entries, planes = len(box), by_entry.shape[1]
    side = planes + 2 * entries
    for target in range(len(targets)):
        basis = mixed[target]
        _set_up(by_entry, targets[target], box, tableau)
        _pivot(tableau, entries, i64(firsts[target]))
        basis[entries] = firsts[target]
        for row in range(entries):
            column = planes + row
            if tableau[row, side] > 0:
                column += entries
            _pivot(tableau, row, column)
            basis[row] = column

        for _ in range(PIVOTS_A_ROW * (entries + 1)):
            column, gain = -1, LEAST_GAIN
            for each in range(side):
                if tableau[entries + 1, each] > gain:
                    column, gain = each, tableau[entries + 1, each]
            if column < 0:
                break
            leaving, room = -1, np.inf
            for row in range(entries + 1):
                if tableau[row, column] > LEAST_PIVOT and max(tableau[row, side], 0.0) < room * tableau[row, column]:
                    leaving, room = row, max(tableau[row, side], 0.0) / tableau[row, column]
            if leaving < 0:
                break
            _pivot(tableau, leaving, column)
            basis[leaving] = column

        for row in range(entries + 1):
            if basis[row] < planes and tableau[row, side] > 0:
                shares[target, row] = tableau[row, side]
            else:
                basis[row] = firsts[target]


@subroutine
def _set_up(by_entry: Floats, target: Floats, box: Floats, tableau: Floats) -> None:
    entries, planes = len(box), by_entry.shape[1]
    side = planes + 2 * entries
    for row in range(entries + 2):
        for column in range(planes, side + 1):
            tableau[row, column] = 0.0
    for row in range(entries):
        for plane in range(planes):
            tableau[row, plane] = by_entry[row, plane]
        tableau[row, planes + row] = -1.0
        tableau[row, planes + entries + row] = 1.0
        tableau[row, side] = target[row] - NUDGE * (1 + row / entries)
        tableau[entries + 1, planes + entries + row] = -box[row]
    for plane in range(planes):
        tableau[entries, plane] = 1.0
        tableau[entries + 1, plane] = by_entry[entries, plane]
    tableau[entries, side] = 1.0


@subroutine
def _pivot(tableau: Floats, row: int, column: int) -> None:
    leading = tableau[row]
    scale = 1 / leading[column]
    for each in range(len(leading)):
        leading[each] *= scale
    for other in range(len(tableau)):
        line = tableau[other]
        factor = line[column]
        if other != row and factor != 0:
            for each in range(len(line)):
                line[each] -= factor * leading[each]
