"""A change's saving, worked out a second time from the checked costs of both sides."""

import numpy as np

from ...evaluation.checks.recount import expected_mean, fault_in, margin_of
from .result import Alternative


def failures_of_saving(change: Alternative, base: Alternative) -> list[str]:
    """The saving is the difference of the two checked means, and its interval that of the paired paths."""
    old, new = (side.comparison._tallies[side.policy].costs_per_period for side in (base, change))
    paired = expected_mean(old - new, size=float(np.abs(old).mean() + np.abs(new).mean()))
    expected = paired._replace(mean=base.cost_per_period.mean - change.cost_per_period.mean)
    saving = change.saving_per_period
    if fault := fault_in(saving, expected, margin_of(saving, len(old), change.comparison.scenario.run.confidence)):
        return [f"The saving_per_period {fault}."]
    return []
