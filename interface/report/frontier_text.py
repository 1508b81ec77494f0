"""A frontier's tables and lines, for both the terminal and the page."""

from itertools import zip_longest

from ..analysis.advice.figures import rate
from ..analysis.advice.instructions import Wording
from ..analysis.evaluation.stats.display import with_margin
from ..analysis.experiments.frontier.result import Frontier, FrontierCurve, FrontierPoint
from ..analysis.tuning.notes import as_percent
from .text_table import TextTable


def points_table(result: Frontier) -> TextTable:
    """A row a point, with the policies that have nothing to tune first."""
    waste_target = result.scenario.targets.waste_rate if result.scenario.targets else None
    rows = [
        [
            curve.name,
            _tuned_to(result, curve, point),
            rate(point.fill_rate.mean, point.target or result.scenario.target_fill_rate) if point.fill_rate else None,
            _waste(point.waste_rate.mean, waste_target) if point.waste_rate else None,
            with_margin(point.cost_per_period),
        ]
        for curve, point in _points(result)
    ]
    cost = "Units wasted per period" if result.scenario.cost_is_waste else "Cost per period"
    return TextTable.of_rows(["Policy", "Tuned to", "Fill rate", "Waste rate", cost], rows)


def settings_table(result: Frontier) -> TextTable:
    """Each point's settings."""
    wording = Wording(result.scenario, result.scenario.model)
    rows = [
        [curve.name, f"{_tuned_to(result, curve, point)}: {wording.settings(point.parameters) or curve.kind}"]
        for curve, point in _points(result)
    ]
    return TextTable.of_rows(["Policy", "Fill rate and settings"], rows, words=2)


def to_keep(result: Frontier) -> list[str]:
    """How to have other commands tune to the advised fill rate, if the scenario does not."""
    advised = result.advised_fill_rate
    if advised is None or advised == result.scenario.target_fill_rate:
        return []
    return [f"For `compare` and `order` to follow this, set targets.fill_rate = {advised:.10g}."]


def _points(result: Frontier) -> list[tuple[FrontierCurve, FrontierPoint]]:
    """Of the points that share a setting, only that of the highest fill rate."""
    return [
        (curve, point)
        for curve in (*result.fixed, *result.policies)
        for point, following in zip_longest(curve.points, curve.points[1:])
        if following is None or following.parameters != point.parameters
    ]


def _tuned_to(result: Frontier, curve: FrontierCurve, point: FrontierPoint) -> str:
    if point.target is not None:
        least = next(each.target for each in curve.points if each.parameters == point.parameters) or point.target
        return " to ".join(dict.fromkeys(map(as_percent, (least, point.target))))
    return "your rule" if curve.name == result.own_rule else "as listed"


def _waste(value: float, target: float | None) -> str:
    """Little waste needs a second decimal to tell one policy from another."""
    return f"{value:.2%}" if value < 0.1 and f"{value:.2%}" != f"{target or -1:.2%}" else rate(value, target)
