"""What the user should know of a policy where there is a fill rate to reach."""

import math

from ...policies.base import Policy
from ...policies.tunable import Role
from ...simulator.model import Model
from ...support.notes import Note, Weight
from .pricing import Tuning, shortage_pays

TARGET_KEY = "targets.fill_rate"


def notes_on(asked: Policy, tuning: Tuning, model: Model, fill_rate: float | None) -> list[str]:
    """`tuning` is what came of `asked`."""
    if fill_rate is None:
        return []
    policy = tuning.policy
    name = f"'{asked.label}'"
    target = f"the fill rate of {as_percent(fill_rate)}"
    if tuning.highest is not None:
        text = f"No setting of {name} reaches {target}. It is set for the highest found, {nearest(tuning.highest)}."
        return [Note("fill-rate-out-of-reach", text, Weight.CAUTION, TARGET_KEY)]
    if policy.tunable(Role.SHORTAGE_WEIGHT):
        if shortage_pays(policy.priced(model)):
            return []
        text = f'{name} is not tuned, and sees no cost in a shortage. For {target}, set shortage_weight = "tuned".'
        return [Note("not-tuned-to-target", text, Weight.CAUTION, TARGET_KEY)]

    price = asked.tunable(Role.SHORTAGE_PRICE)
    if price is None or not asked.leaves_out(price):
        return []
    shortage = policy.priced(model).costs.shortage
    plans_on = f"{name} plans on a shortage cost of {shortage:,.10g}"
    if not tuning.is_measured:
        text = f"{plans_on}, at which a tuned rule reaches {target}. It is too slow to tune on its own fill rate."
        return [Note("fill-rate-not-measured", text, Weight.CAUTION, TARGET_KEY)]
    if shortage == model.costs.shortage:
        return []
    return [Note("shortage-price", f"{plans_on}, the least at which it reaches {target}.", Weight.DETAIL, TARGET_KEY)]


def as_percent(rate: float) -> str:
    """A rate that the user gave, with all its digits."""
    return f"{100 * rate:.10g}%"


def nearest(fill_rate: float) -> str:
    """Rounded down, so that it never seems to reach a target that it misses."""
    return f"{math.floor(1e4 * fill_rate + 1e-6) / 100:.2f}%"
