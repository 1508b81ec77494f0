"""The rollout policy: try the orders near a base policy's, and let that policy play each one out."""

import math
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from ...simulator.demand.base import Signals
from ...simulator.model import Model
from ...simulator.plan import Decisions, Plan, States, certain
from ...simulator.streams import Purpose
from ...support.errors import InputError
from ...support.settings import Whole
from ..base import Policy
from .futures import CAUTION, Futures
from .race import Race

USUAL_PATHS = 2**16
BLOCK = 2048  # futures that are simulated side by side
IMMATERIAL = 5e-4  # of a period's cost: a risk of losing this much is not worth more samples
REMEMBERED_STATES = 2**17


def _as_base(value: Any) -> Policy | None:
    from ..kinds import as_policy

    base = None if value is None else as_policy(value)
    if base is not None and base.kind in ("optimal", "rollout"):
        raise InputError(
            f"a rollout can't build on '{base.kind}'; give any other kind, or set `steps` for a rollout of a rollout"
        )
    return base


class Rollout(Policy):
    """Improve on a base policy by simulating ahead from the current state."""

    kind: ClassVar[str] = "rollout"
    base: Annotated[Policy | None, BeforeValidator(_as_base)] = Field(
        None, description="By default, the best tuned rule."
    )
    paths: Annotated[Whole, Field(ge=64, le=2**22)] | None = Field(
        None, description="The most futures for each order tried. By default 65,536, or more where that is cheap."
    )
    steps: Annotated[Whole, Field(ge=1, le=3)] | None = Field(
        None,
        description="With 2, a first rollout plays the futures out. By default, more where that is cheap.",
    )

    def check(self, model: Model) -> None:
        try:
            if self.base is not None:
                self.base.check(model)
        except InputError as error:
            raise error.under("base") from None

    def plan(self, model: Model, seed: int = 0) -> Plan:
        assert self.base is not None, "tuning chooses the base"
        plan = self.base.plan(model, seed)
        for step in range(self.steps or 1):
            plan = RolloutPlan(self.label, model, plan, seed, self.paths or USUAL_PATHS, step)
        return plan

    def parameters(self, model: Model) -> dict[str, Any]:
        base = None if self.base is None else {"kind": self.base.kind} | self.base.parameters(model)
        return {"base": base, "paths": self.paths or USUAL_PATHS, "steps": self.steps or 1}


class RolloutPlan(Plan):
    reads_signal = True

    def __init__(self, name: str, model: Model, base: Plan, seed: int, paths: int, step: int) -> None:
        super().__init__(name, model)
        self.base, self.cycle, self.calls_python = base, base.cycle, base.calls_python
        self._futures = Futures(model, base, seed, Purpose.ROLLOUT, min(BLOCK, paths))
        self._blocks = paths // self._futures.paths
        self._first_block = step * self._blocks  # futures of its own, or it would repeat the errors of the step before
        self._order_for = lru_cache(maxsize=REMEMBERED_STATES)(self._race)
        self.ending = self._futures.length + base.ending
        self.effort = paths * self._futures.length * (model.system.batches + 10) / 4
        # A rollout under another is asked about few states, and remembers them.
        self.effort += base.effort * (1 if step else paths * self._futures.length / 10)
        self._immaterial = IMMATERIAL * self._avoidable_cost_per_period()

    @property
    def further_step_costs(self) -> int:
        """Times this step's effort."""
        return 1 if self._futures.fades else CAUTION

    @property
    def stand_in(self) -> Plan:
        return self.base.stand_in

    def _avoidable_cost_per_period(self) -> float:
        model, futures = self.model, self._futures
        costs = futures.costs(1, model.initial_state(), model.demand.first_signal(), 0, 0)
        unavoidable = (model.system.lead_time + 1) * model.demand.moments.mean * model.costs.shortage
        return max(float(costs.mean()) - unavoidable, 0.0) / futures.length

    def _decide(self, period: int, states: States, signals: Signals) -> Decisions:
        columns = zip(states.T.tolist(), signals.T.tolist(), strict=True)
        return certain(np.array([self._order_for(period, tuple(state), tuple(signal)) for state, signal in columns]))

    def _race(self, period: int, state: tuple[int, ...], signal: tuple[Any, ...]) -> int:
        model, pack = self.model, self.model.system.case_pack
        most = model.capacity(period) // pack
        if most == 0:
            return 0
        shelf, known = np.array(state, np.int32), np.array(signal, model.demand.first_signal().dtype)
        base = self.base.decide_one(period, state, signal if self.base.reads_signal else ())[0] // pack
        race = Race(
            lambda cases, block: self._futures.costs(period, shelf, known, cases * pack, self._first_block + block),
            base,
            most,
        )
        return pack * race.winner(self._entrants(base, state[-1], most), self._blocks, self._immaterial)

    def _entrants(self, base: int, backlog: int, most: int) -> list[int]:
        model, pack = self.model, self.model.system.case_pack
        mean, variance = model.demand.moments
        step = max(round(math.sqrt(variance) / 3 / pack), 1)
        entrants = [base - step, base + step]
        if model.costs.fixed_order > 0:  # the cost then has two valleys: nothing, or a worthwhile batch
            periods = {1, 2, *(math.ceil(model.system.lifetime * share) for share in (0.25, 0.5, 0.75))}
            entrants += [0, *(min(math.ceil((backlog + count * mean) / pack), most) for count in periods)]
        return entrants
