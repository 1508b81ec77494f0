"""A direct solution for a small chain that settles too slowly to be pushed there."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .graph import Graph
from .kernels import FREE

MOST_STATES = 6000  # the factors of the matrix may be dense
LEAK = 1e-10  # an undiscounted chain is solved as a barely discounted one, a few times over


def limit_of(
    graph: Graph,
    stages: Sequence[tuple[NDArray[np.int64], NDArray[np.float64]]],
    mass: NDArray[np.float64],
    weight: float,
) -> NDArray[np.float64]:
    """The distribution that `mass` tends to, among the states that have moves in a cycle's `stages`."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size, moves = len(graph.states), int(max(choices.max() for choices, _ in stages)) + 1
    edges = graph.starts[moves]
    leads_to = sparse.csr_array(
        (graph.chances[:edges], graph.targets[:edges].astype(int), graph.starts[: moves + 1]), (moves, size)
    )
    cycle: Any = sparse.eye_array(size, format="csr")
    for choices, chances in stages:
        states, sides = np.nonzero(choices != FREE)
        shares = np.where(sides, chances[states], 1 - chances[states])
        cycle = cycle @ (sparse.csr_array((shares, (states, choices[states, sides])), (size, moves)) @ leads_to)
    kept = np.flatnonzero(cycle.sum(axis=1) > 0)
    cycle = cycle[kept][:, kept]
    # What leaves for states that have no move yet stays put; the next push finds those states.
    cycle = cycle + sparse.diags_array(1 - cycle.sum(axis=1))
    factors = splu((sparse.eye_array(len(kept)) - min(weight, 1 - LEAK) * cycle.T).tocsc())
    limit = np.zeros(size)
    limit[: len(mass)] = mass if weight == 1 else np.arange(len(mass)) == graph.start
    found = limit[kept]
    for _ in range(8 if weight == 1 else 1):
        found = np.maximum(factors.solve(found), 0)
        found /= found.sum()
    limit[:], limit[kept] = 0, found
    return limit
