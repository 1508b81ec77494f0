"""The plans behind the policies that a user's function calls, as in `LookAhead()(state)`."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

from ..simulator.model import Model
from ..simulator.overflow import LARGEST_COUNT
from ..simulator.plan import Plan, Randomised, State
from ..simulator.state import state_of
from ..support import limits
from ..support.errors import InputError
from ..support.settings import within
from .base import Policy

KEPT_PLANS = 1024
KEPT_ANSWERS = 2**17

Value = TypeVar("Value")


class Consultant:
    """Answers as each policy would in the same comparison."""

    def __init__(self, believed: Model, seed: int, tune: Callable[[Policy], Policy] | None) -> None:
        self._believed = believed
        self._met = believed
        self._seed = seed
        self._tune = tune
        self._plans: dict[Policy, Plan] = {}
        self._answers: dict[tuple[Any, ...], int | Randomised] = {}

    def under(self, met: Model) -> "Consultant":
        """With the same plans, which keep to the limits of `met`."""
        limited = copy.copy(self)
        limited._met = met
        limited._answers = {}
        return limited

    def answer(self, policy: Policy, state: State, signal: tuple[Any, ...]) -> int | Randomised:
        """`signal` is the engine's own, of which the state shows only a part."""
        plan = self._plans.get(policy) or _kept(self._plans, KEPT_PLANS, policy, self._new_plan(policy))
        if not plan.reads_signal or not len(plan.model.demand.first_signal()):
            signal = ()
        elif not signal:
            raise InputError(f"'{plan.name}' orders from {plan.model.demand.signal_name}, which this stress case hides")
        outage = state.outage if self._met.layout.has_outages else None
        vector = state_of(state.stock, state.in_transit, state.backlog, outage)
        question = (plan, state.period, vector, signal)
        known = self._answers.get(question)
        return _kept(self._answers, KEPT_ANSWERS, question, self._new_answer(*question)) if known is None else known

    def _new_plan(self, policy: Policy) -> Plan:
        policy.check(self._believed)
        plan = (self._tune(policy) if self._tune else policy).plan(self._believed, self._seed)
        if plan.memory_size:
            raise InputError(f"'{plan.name}' has memory, so no other policy can call it")
        return plan

    def _new_answer(self, plan: Plan, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> int | Randomised:
        """The function may have changed the state, and kernels trust what they are given."""
        if len(state) != self._met.layout.size:
            raise InputError("`stock` and `in_transit` must keep their lengths", "state")
        state = tuple(within(units, 0, LARGEST_COUNT, "state") for units in state)
        period = within(period, 1, self._met.horizon or limits.TOTAL_PERIODS, "state.period")
        order, chance = plan.under(self._met).decide_one(period, state, signal)
        return Randomised(order, chance) if chance else order


def _kept(memory: dict[Any, Value], most: int, key: Any, value: Value) -> Value:
    if len(memory) >= most:
        memory.clear()
    memory[key] = value
    return value
