"""Which fill rate to advise on, and what the next one would cost in waste."""

from collections.abc import Mapping, Sequence

from ....scenarios.prices import Targets
from ...advice.figures import rate
from ...advice.result import Recommendation
from ...tuning.notes import as_percent
from ..compare.result import Comparison
from .result import FrontierCurve, FrontierPoint


def advised_fill_rate(targets: Targets | None, comparisons: Mapping[float, Comparison]) -> float | None:
    """Of those that some policy reaches, lowest first."""
    rates = list(comparisons)
    if not rates:
        return None
    if targets and targets.fill_rate:
        return next((each for each in rates if each >= targets.fill_rate), rates[-1])
    within_waste = [each for each in rates if any(one.targets.get("waste_rate") for one in comparisons[each].policies)]
    least_costs = {each: min(policy.cost for policy in comparisons[each].policies) for each in rates}
    as_cheap_as_the_lowest = [each for each in rates if least_costs[each] <= least_costs[rates[0]]]
    return max(within_waste or as_cheap_as_the_lowest)


def verdict_on(curves: Sequence[FrontierCurve], advice: Recommendation | None, advised: float | None) -> str:
    """The waste of the advised policy, or else of the first, at the advised fill rate and on either side."""
    reaching = [curve for curve in curves if any(point.target == advised for point in curve.points)]
    if advice is None or advised is None or not reaching:
        return "No policy reaches any of these fill rates."
    curve = next((each for each in reaching if each.name == advice.policy), reaching[0])
    [here] = [point for point in curve.points if point.target == advised]
    others = [point for point in curve.points if point.parameters != here.parameters]
    lower = [point for point in others if (point.target or 0) < advised][-1:]
    higher = [point for point in others if (point.target or 0) > advised][:1]
    sentences = [f"Tuned to fill at least {as_percent(advised)}, '{curve.name}' wastes {_waste(here)}."]
    sentences += [f"For {as_percent(point.target or 0)} it would waste {_waste(point)}." for point in (*lower, *higher)]
    return " ".join(sentences)


def _waste(point: FrontierPoint) -> str:
    return rate(point.waste_rate.mean if point.waste_rate else 0)
