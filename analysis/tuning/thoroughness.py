"""How many steps and futures a rollout gets, where its settings leave that open."""

from ...policies.rollout.policy import USUAL_PATHS, Rollout, RolloutPlan
from ...simulator.model import Model
from ..evaluation.exact.reach import likely_states

ROLLOUT_EFFORT = 1.2e10  # to decide all the likely states: some seconds
MORE_FUTURES = (2, 4, 8)  # times the usual number, as far as that effort goes


def as_thorough_as_is_cheap(policy: Rollout, model: Model, seed: int) -> Rollout:
    """Where futures keep meeting the same few states, each can be given further steps and more futures."""
    plan = policy.replace(steps=1).plan(model, seed)
    assert isinstance(plan, RolloutPlan)
    affordable = ROLLOUT_EFFORT / (likely_states(model, plan) * plan.stage_count * plan.effort)

    def effort_of(steps: int) -> float:
        """As a multiple of one step's, as `affordable` is."""
        return 1 + (steps - 1) * plan.further_step_costs

    if policy.steps:
        steps = policy.steps
    elif affordable >= 2 * effort_of(3):  # a third step is worth less than twice the futures
        steps = 3
    else:
        steps = 2 if affordable >= effort_of(2) else 1
    times = max((times for times in MORE_FUTURES if affordable >= effort_of(steps) * times), default=1)
    return policy.replace(steps=steps, paths=policy.paths or USUAL_PATHS * times)
