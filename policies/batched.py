"""A learning agent as a policy: a function from many observations to as many actions."""

import sys
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..simulator.actions import ALL_GOOD, Actions, as_actions, cut_down, first_bad
from ..simulator.demand.base import Signals
from ..simulator.model import Model
from ..simulator.observation import Context, Observations, Observer
from ..simulator.plan import Decisions, Plan, certain
from ..simulator.state import States
from ..support.errors import InputError, PolicyError
from .function import UsersPolicy

CALLS_MADE_TWICE = 16  # the first ones, to catch an agent that still explores


class Batched(UsersPolicy):
    """An agent that was trained in the Gymnasium environment, or any other function of its observations.

    It must depend on nothing but the observation. Then it runs on the compiled engine, and gets exact values.

    Parameters
    ----------
    function : callable
        Takes a float32 array of observations, one a row, and gives an array with an action for each. Action k orders
        k cases, cut down to the nearest order that is allowed.
    name : str, optional
        How results call the policy; unique in a scenario. By default, the function's name.

    Examples
    --------
    >>> import numpy as np
    >>> import perishable as pr
    >>> def up_to_seven(observations):
    ...     return np.maximum(7 - observations[:, 0] - observations[:, 1], 0)
    >>> result = pr.compare("de-moor", [pr.Batched(up_to_seven), pr.BaseStock(level=7)], replications=10)
    >>> result["up_to_seven"].exact.cost == result["base-stock"].exact.cost
    True
    """

    kind: ClassVar[str] = "batched"

    def __init__(self, function: Callable[[Observations], Any], **keys: Any) -> None:
        super().__init__(function=function, **keys)

    @property
    def is_spelt_out(self) -> bool:
        return False

    def plan(self, model: Model, seed: int = 0) -> Plan:
        return BatchedPlan(self.label, model, self.function)


class BatchedPlan(Plan):
    reads_signal = True
    reads_outage = True
    follows_limits = True
    calls_python = True
    suspicion = "The likely cause is that its function keeps state between calls, or draws random numbers."
    effort = 500.0  # a small network's, for each row of a large batch

    def __init__(self, name: str, model: Model, function: Callable[[Observations], Any]) -> None:
        super().__init__(name, model)
        self.ending = model.horizon or 0
        self._function = function
        # A stress case may give the plan another model, but the agent knows only these observations.
        self._observer = Observer(model)
        self._layout = model.layout
        self.observation_names = self._observer.names
        self._calls = 0

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        model = self.model
        seen = self._layout.with_outage(states, model.layout.outage(states))
        [context] = self._observer.contexts(period, signals[None])

        def where(lane: int) -> str:
            return self.describe(period, states[:, lane], signals[:, lane])

        actions = self._ask(seen, context)
        if (bad := first_bad(actions, sys.float_info.max)) != ALL_GOOD:
            fault = "an action must be a whole number of cases, from zero up"
            raise PolicyError(f"policy '{self.name}' returned {actions[bad]:.10g} in {where(bad)}: {fault}")
        self._calls += 1
        if self._calls <= CALLS_MADE_TWICE and (varying := np.flatnonzero(self._ask(seen, context) != actions)).size:
            raise PolicyError(
                f"policy '{self.name}' gave two different actions in {where(varying[0])}. It must depend on the "
                "observation alone: turn off exploration, as with deterministic=True"
            )
        orders = np.empty(len(actions), np.int32)
        cut_down(model.order_limits, model.capacity(period), states, actions, orders, np.empty_like(orders))
        return certain(orders)

    def _ask(self, states: States, context: Context) -> Actions:
        observations = self._observer.observe(states, context)
        try:
            answer = self._function(observations)
        except Exception as error:
            given = f"observations of shape {observations.shape}, with the columns {', '.join(self.observation_names)}"
            raise PolicyError(f"policy '{self.name}' raised {error!r} on {given}") from error
        try:
            return as_actions(answer, len(observations))
        except InputError as error:
            raise PolicyError(f"policy '{self.name}': {error}") from None
