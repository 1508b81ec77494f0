"""The compiled engine a period at a time, with the orders of an agent outside it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ...support.jit import i64, kernel
from ..actions import Actions, cut_down
from ..chance import Tile
from ..model import Model
from ..order_limits import OrderLimits
from ..plan import Plan
from ..state import States
from . import kernels
from .fleet import NO_DISCOUNTS, NO_DRAWS, NO_RULE, NO_SIGNALS, NO_STAGES, NOT_RECORDED, Fleet
from .ordering import Answers, Lanes, Lookup
from .sums import Sums


class _Agent(Plan):
    """Never asked: it gives errors a name, and spares the fleet a memo."""

    is_python = True


class SteppedFleet(Fleet):
    """`load` a tile; then fill in `actions` and `step`, period by period. `counts` holds the last step's flows."""

    def __init__(self, model: Model, lanes: int) -> None:
        super().__init__(model, _Agent("the agent", model), lanes)
        self._capacities = model.capacities.tolist()
        self._sums = Sums(self.counts, self._recent, self.discounted, NO_DISCOUNTS, self._largest_order, NOT_RECORDED)
        self._lookup = Lookup(self._memo.table, 0, 0, NO_STAGES, NO_SIGNALS, self._keys, self._answers)
        self.actions: Actions = np.zeros(lanes)
        self._advance: Callable[..., int] | None = None
        fixed = (
            model.order_limits,
            self.states,
            self.actions,
            self.orders,
            self._today.spare,
            self._answers,
            self.counts,
        )
        self._open = partial(_entry_point(_open, *fixed, 0), *fixed)
        charged = (np.array(model.costs.prices, float), self.counts)
        self._charge = partial(_entry_point(_charge, *charged, np.zeros(0)), *charged)

    def load(self, tile: Tile, lanes: slice) -> None:
        """Go on with these of the tile's replications."""
        if tile.first > 1:
            self._check_counts()
        # The entry point trusts these types, and a user's own kind of demand might give others.
        demand = np.ascontiguousarray(tile.demand[:, lanes], np.int32)
        taking_oldest = np.ascontiguousarray(tile.taking_oldest[:, lanes], np.int32)
        lives = np.ascontiguousarray(tile.arrival_draws[:, :, lanes])
        draws = kernels.TileDraws(tile.first, demand, taking_oldest, lives, NO_DRAWS)
        supplier = self._supplier and self._supplier._replace(
            draws=np.ascontiguousarray(tile.supply_draws[:, :, lanes])
        )
        limits = supplier and self._model.order_limits
        shelves = (self._shelves, limits, supplier, None, self._today)
        fixed = (*shelves, NO_RULE, self._lookup, draws, self._sums, kernels.GIVEN)
        self._advance = self._advance or _entry_point(kernels.advance, *fixed, 0, True)
        self._play = partial(self._advance, *fixed)
        self._first = tile.first

    def step(self, period: int) -> NDArray[np.float64]:
        """Play the next period, which must be in the tile. Gives minus each lane's cost, as a new array."""
        self._open(self._capacities[(period - 1) % len(self._capacities)])
        self._play(period - self._first, True)
        rewards = np.zeros(len(self.actions))
        self._charge(rewards)
        return rewards


def _entry_point(function: Any, *examples: Any) -> Callable[..., Any]:
    """A kernel for arguments of just these types, which it does not check.

    Numba takes several times as long to find the types of so many named tuples as one shelf's period does.
    """
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT
        return function
    return function.compile(tuple(map(numba.typeof, examples)))


@kernel
def _open(
    limits: OrderLimits,
    states: States,
    actions: Actions,
    orders: Lanes,
    spare: Lanes,
    answers: Answers,
    counts: NDArray[np.int64],
    capacity: int,
) -> None:
    """Make the actions the period's answers, and count afresh."""
    cut_down(limits, capacity, states, actions, orders, spare)
    for lane in range(len(answers)):
        answers[lane] = i64(orders[lane]) << 32
    for flow in range(len(counts)):
        for lane in range(len(answers)):
            counts[flow, lane] = 0


@kernel
def _charge(prices: NDArray[np.float64], counts: NDArray[np.int64], rewards: NDArray[np.float64]) -> None:
    for flow in range(len(prices)):
        price = prices[flow]
        units = counts[flow]
        for lane in range(len(rewards)):
            rewards[lane] -= price * units[lane]
