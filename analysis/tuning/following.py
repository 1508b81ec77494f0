"""Tuning policies that order from a moving forecast. A few numbers serve every period, so a small sample is enough."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import TypeVar

import numpy as np

from ...policies.base import Policy
from ...policies.marginal.policy import MarginalPolicy
from ...policies.rollout.policy import Rollout
from ...policies.rules import SS, BaseStock, LevelRule
from ...simulator.compiled.engine import CompiledEngine, KeptTiles
from ...simulator.demand.adaptive.demand import Adaptive
from ...simulator.effort import rounded_up
from ...simulator.model import Model
from ...simulator.streams import Purpose, Streams
from ...support import progress
from .pricing import Tuning
from .safeties import STRIDES, Safeties
from .tuner import Tuner, suitable_rules

RULE_PATHS = 512
SLOW_PATHS = 128  # for Look-Ahead and Dual-Balancing
ROLLOUT_PATHS = 4096  # no state comes back, so each decision is paid for in full
PERIODS = 84  # of a path, after its warm-up
LEAST_WARM_UP = 14
LONGEST_HORIZON = 400  # a longer one is scored as the long run is

STEPS_TO_DOUBLE = 8  # a shortage weight

Point = tuple[int, ...]
Tuned = TypeVar("Tuned", bound=Policy)


class FollowingTuner:
    """Tunes policies on a model with adaptive demand, each only once. All meet the same paths, which no result uses."""

    def __init__(self, model: Model, seed: int, threads: int | None = None) -> None:
        self._model = model
        self._seed = seed
        self._tuner = Tuner(model, seed, threads)
        self._tuned: dict[Policy, Policy] = {}
        self._advance: progress.Advance = lambda candidates: None
        self._kept: KeptTiles = {}
        warm_up = rounded_up(max(2 * model.system.batches, LEAST_WARM_UP), model.cycle)
        self._ends = [warm_up, warm_up + rounded_up(max(PERIODS, 2 * warm_up), model.cycle)]
        if model.horizon is not None and model.horizon <= LONGEST_HORIZON:
            self._ends = [model.horizon]
        self._more = max(PERIODS // self._ends[-1], 1)  # short paths, and so more of them

    def __call__(self, policy: Policy) -> Policy:
        """The policy with nothing left out."""
        nameless = policy.replace(name=None)
        if nameless not in self._tuned:
            self._tuned[nameless] = self._tune(nameless)
        return self._tuned[nameless].replace(name=policy.name)

    def tuning(self, policy: Policy, fill_rate: float | None) -> Tuning:
        """As `Tuner.tuning`. A fill rate is a promise, and so needs that tuner's larger samples."""
        if fill_rate is None:
            return Tuning(self(policy))
        if isinstance(policy, Rollout):
            policy = policy.replace(steps=policy.steps or 1, paths=policy.paths or ROLLOUT_PATHS)
        return self._tuner.tuning(policy, fill_rate)

    def remember(self, asked: Policy, tuned: Policy) -> None:
        """Take the result of an earlier tuning on this model and seed."""
        self._tuned[asked.replace(name=None)] = tuned.replace(name=None)

    def best_of(self, rules: Sequence[Policy]) -> Policy:
        """The cheapest of some policies that have nothing left to tune."""
        return rules[0] if len(rules) == 1 else min(rules, key=lambda rule: self._score(rule, RULE_PATHS))

    def _tune(self, policy: Policy) -> Policy:
        if isinstance(policy, Rollout):
            bases = [policy.base] if policy.base else suitable_rules(self._model)
            base = self.best_of([self(each) for each in bases])
            return policy.replace(base=base, steps=policy.steps or 1, paths=policy.paths or ROLLOUT_PATHS)
        if isinstance(policy, MarginalPolicy) and policy.shortage_weight == "tuned":
            return self._shortage_weight(policy)
        if not isinstance(policy, LevelRule) or policy.min_fill_rate:
            return self._tuner(policy)
        if not (policy.left_out and policy.follows(self._model)):
            return self._tuner(policy)
        if isinstance(policy, BaseStock):
            return self._rule(policy, None)
        base = self(BaseStock())
        assert isinstance(base, BaseStock)
        return self._rule(policy, base.safety)

    def _shortage_weight(self, policy: MarginalPolicy) -> MarginalPolicy:
        """The policy with the best weight."""

        def filled(point: Point) -> MarginalPolicy:
            return policy.replace(shortage_weight=round(2 ** (np.clip(point[0], -64, 64) / STEPS_TO_DOUBLE), 3))

        return self._descend(filled, [(1,)], (4, 2), SLOW_PATHS)

    def _rule(self, policy: LevelRule, near: float | None) -> LevelRule:
        """Fill in what is left out. `near` is the safety of tuned base stock, if that is known."""
        space = Safeties(policy, self._model, near)
        strides = STRIDES if near is None or isinstance(policy, SS) else STRIDES[1:]
        return self._descend(space.filled, space.directions, strides, RULE_PATHS)

    def _descend(
        self,
        filled: Callable[[Point], Tuned],
        directions: Sequence[Point],
        strides: Sequence[int],
        paths: int,
    ) -> Tuned:
        """From zero, go each way for as long as that gains, with ever shorter strides."""
        score = cache(lambda policy: self._score(policy, paths))
        best = (0,) * len(directions[0])
        with progress.task(f"Tuning {filled(best).label}", None, "candidates") as self._advance:
            for stride, direction in product(strides, directions):
                start = best
                for steps in (stride, -stride):
                    while score(filled(_along(best, direction, steps))) < score(filled(best)):
                        best = _along(best, direction, steps)
                    if best != start:
                        break
        self._advance = lambda candidates: None
        return filled(best)

    def _score(self, policy: Policy, paths: int) -> float:
        """The policy's cost."""
        model = self._model
        streams = Streams(self._seed, range(paths * self._more), Purpose.TUNING)
        # One thread: each period is a call to Python, for which more would only wait.
        engine = CompiledEngine(model, [policy.plan(model)], threads=1, lanes=len(streams))
        [totals] = engine.run(streams, self._ends, kept=self._kept)
        self._advance(1)
        is_whole = self._ends[-1] == model.horizon
        flows = totals.discounted[-1] if is_whole else totals.counts[-1, : len(model.costs.prices)]
        cost = float(np.dot(model.costs.prices, flows.mean(axis=1)))
        if is_whole:
            cost -= model.salvage_credit * totals.position[-1].mean()
        return cost


def tuner_for(model: Model, seed: int, threads: int | None = None) -> Tuner | FollowingTuner:
    """The one that suits the model's demand."""
    return (FollowingTuner if isinstance(model.demand, Adaptive) else Tuner)(model, seed, threads)


def _along(point: Point, direction: Point, steps: int) -> Point:
    return tuple(value + steps * change for value, change in zip(point, direction, strict=True))
