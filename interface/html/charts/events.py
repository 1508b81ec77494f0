"""An event, period by period: the stock on hand and the units short, with it and without."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis.experiments.stress.event_result import EventResult
from ...support.dates import WEEK
from ...views.looks import Looks
from .panels import INK, Panel, point_style
from .policies import Legend

MEASURES = {"on_hand": "Mean units left at the close", "short": "Mean units short"}
TITLES = {"on_hand": "stock", "short": "shortage"}
DURING = "#f3e9dc"
WITHOUT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2}
PERIODS_BEYOND = 2  # the recovery, to show that it is over
LONGEST_RECOVERY = 8 * WEEK  # that is drawn, of one that was never seen to end
MOST_TICKS = 9


def event_course(event: EventResult, looks: Looks) -> list[Panel]:
    """A line for each policy, and a dotted one for the same paths without the event, whose periods are shaded."""
    recoveries = [policy.event.recovery for policy in event.policies]
    longest = max(LONGEST_RECOVERY if recovery is None else recovery for recovery in recoveries)
    shown = min(max(event.lasts + longest + PERIODS_BEYOND, WEEK), event.periods)
    periods = range(1, shown + 1)
    key = Legend([*(policy.name for policy in event.policies), "without the event"])

    def panel(measure: str) -> Panel:
        def draw(axes: Axes) -> None:
            axes.axvspan(0.5, event.lasts + 0.5, color=DURING, linewidth=0, zorder=0)
            axes.text(0.5, 1, "Event", transform=axes.get_xaxis_transform(), va="bottom", size=8.5)
            handles = []
            for policy in event.policies:
                look = looks[policy.name]
                pairs = policy.event.beside_usual(shown)
                disrupted, usual = (
                    [getattr(each, measure).mean for each in course] for course in zip(*pairs, strict=True)
                )
                axes.plot(periods, usual, color=look.colour, **WITHOUT)
                style: dict[str, Any] = point_style(look) | {
                    "markersize": 4,
                    "markevery": math.ceil(shown / (4 * WEEK)),
                }
                handles += axes.plot(periods, disrupted, linewidth=1.4, clip_on=False, **style)
            _name_periods(axes, event, periods)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))
            axes.set_ylabel(MEASURES[measure])
            axes.grid(axis="y")
            key.show(axes, [*handles, Line2D([], [], color=INK, **WITHOUT)])

        description = f"{MEASURES[measure].lower()}, with the event and without"
        return Panel(draw, 2.7 + key.height, description, f"{event.name}: {TITLES[measure]}")

    return [panel(measure) for measure in MEASURES]


def _name_periods(axes: Axes, event: EventResult, periods: range) -> None:
    ticks = periods[:: math.ceil(len(periods) / MOST_TICKS)]
    labels = [f"{tick}\n{(event.weekday(tick) or '')[:3]}".strip() for tick in ticks]
    axes.set_xticks(ticks, labels)
    axes.set_xlim(0.5, periods.stop - 0.5)
    axes.set_xlabel(f"{event.period_name.capitalize()}s from the event's start")
