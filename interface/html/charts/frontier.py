"""Waste against fill rate: a line for each policy, with the targets and the user's rule."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis.experiments.frontier.result import Frontier, FrontierCurve
from ...analysis.tuning.notes import as_percent
from ...scenarios.prices import Targets
from ...views.looks import Looks
from .panels import INK, Panel, point_style, share_label
from .policies import OPEN, Legend

MOST_NINES = 5  # a fill rate of 100% has to be drawn somewhere
TICKS = (0.0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999, 0.99999)
MOST_TICKS = 7
TARGET_LINE: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 1}
MEETS_TARGETS = "#e3f2e9"


def frontier_lines(result: Frontier, looks: Looks) -> Panel:
    """The fill rate's axis counts its nines, since each costs about as much stock as the last."""
    targets = result.scenario.targets or Targets()
    curves = [curve for curve in (*result.policies, *result.fixed) if _drawn(curve)]
    names = [curve.name + (" (your rule)" if curve.name == result.own_rule else "") for curve in curves]
    has_targets = targets.fill_rate is not None or targets.waste_rate is not None
    if has_targets:
        names.append("targets")
    key = Legend(names)

    def draw(axes: Axes) -> None:
        handles = []
        for curve in curves:
            nines, wastes = zip(*_drawn(curve), strict=True)
            style = point_style(looks[curve.name])
            if curve in result.fixed:
                style |= {"linestyle": "none", "markersize": 10, "zorder": 3}
            else:
                style |= OPEN | {"linestyle": "-", "linewidth": 1.2}
            handles += axes.plot(nines, wastes, **style)
            if curve.name == result.own_rule:
                axes.annotate(
                    "Your rule", (nines[0], wastes[0]), (0, 9), textcoords="offset points", ha="center", weight="bold"
                )
        axes.margins(0.12)
        if has_targets:
            _mark(axes, targets)
            handles.append(Line2D([], [], **TARGET_LINE))
        ticks = _ticks(*axes.get_xlim())
        axes.set_xticks([_nines(tick) for tick in ticks], [as_percent(tick) for tick in ticks])
        axes.yaxis.set_major_formatter(share_label)
        axes.set(xlabel="Fill rate (higher is better)", ylabel="Waste rate (lower is better)")
        axes.grid()
        key.show(axes, handles)

    return Panel(draw, 3.2 + key.height, "waste rate against fill rate, a line for each policy")


def _drawn(curve: FrontierCurve) -> list[tuple[float, float]]:
    return [
        (_nines(point.fill_rate.mean), point.waste_rate.mean)
        for point in curve.points
        if point.fill_rate and point.waste_rate
    ]


def _nines(fill_rate: float) -> float:
    return -math.log10(max(1 - fill_rate, 10**-MOST_NINES))


def _mark(axes: Axes, targets: Targets) -> None:
    """A line for each target, and a shade where all are met."""
    if targets.fill_rate is not None:
        axes.axvline(_nines(targets.fill_rate), **TARGET_LINE)
    if targets.waste_rate is not None:
        axes.axhline(targets.waste_rate, **TARGET_LINE)
    axes.autoscale_view()
    left, right = axes.set_xlim(axes.get_xlim())
    bottom, top = axes.set_ylim(axes.get_ylim())
    start = left if targets.fill_rate is None else _nines(targets.fill_rate)
    ceiling = top if targets.waste_rate is None else targets.waste_rate
    axes.fill_between([start, right], bottom, ceiling, color=MEETS_TARGETS, linewidth=0, zorder=0)


def _ticks(low: float, high: float) -> Sequence[float]:
    """Round fill rates between these numbers of nines."""
    ticks = [tick for tick in TICKS if low <= _nines(tick) <= high]
    if len(ticks) < 2:
        places = (low + share * (high - low) for share in (0.15, 0.5, 0.85))
        return sorted({1 - float(f"{10 ** -max(place, 0):.2g}") for place in places})
    if len(ticks) > MOST_TICKS:
        return [tick for tick in ticks if tick not in (0.8, 0.98, 0.995, 0.998)]
    return ticks
