"""A sweep's results against a key that varies."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...views.looks import Look, Looks
from ...views.sweep import KeyAxis, Measure
from .panels import LINE, MOST_VECTOR_POINTS, Panel, label, lines_in, point_style, share_label
from .policies import OPEN, Legend

MOST_TICKS = 8
MOST_LEVEL_LABELS = 4  # of categories: more are set upright
MOST_THIN_LINES = 60  # in one panel; past that the cases are dots
LOG_SPAN = 50  # values that differ by this factor get a logarithmic axis


def along_grid(rows: pd.DataFrame, axis: KeyAxis, rest: pd.Series, measure: Measure, looks: Looks) -> Panel:
    """A line for each policy. `rest` tells apart the cases that have the same value of the key."""
    points = _points(rows, axis, measure).assign(rest=rest).dropna(subset=["x", "y"])
    by_policy = {looks[str(name)]: its for name, its in points.groupby("policy", sort=False)}
    has_thin_lines = len(points.groupby(["policy", "rest"])) <= MOST_THIN_LINES

    def draw_policy(axes: Axes, look: Look, its: pd.DataFrame) -> None:
        table = its.pivot_table(index="x", columns="rest", values="y")
        style = _marks(look, linestyle=":" if axis.categories else "-", markersize=7, zorder=3)
        if table.shape[1] == 1:
            its = its.sort_values("x")
            reach = [(its["y"] - its["low"]).clip(lower=0).fillna(0), (its["high"] - its["y"]).clip(lower=0).fillna(0)]
            axes.errorbar(its["x"], its["y"], yerr=reach, capsize=3, **style)
            return
        if has_thin_lines:
            axes.plot(table.index, table.to_numpy(), color=look.colour, alpha=0.3, linewidth=0.8, marker=".")
        else:
            _dots(axes, its, look.colour, size=3, alpha=0.25, in_all=len(points))
        # A mean over other cases at each value would show their differences as the key's effect.
        axes.plot(table.index, table.dropna(axis="columns").mean(axis="columns"), linewidth=2, **style)

    return _panel(by_policy, draw_policy, axis, measure)


def across_items(rows: pd.DataFrame, axis: KeyAxis, items: pd.Series, measure: Measure, looks: Looks) -> Panel:
    """A point for each item and policy, at its mean over any grid. No line joins them: items differ in other ways."""
    points = _points(rows, axis, measure).assign(item=items).dropna(subset=["x", "y"])
    means = points.groupby(["policy", "item"], sort=False)[["x", "y"]].mean().reset_index()
    by_policy = {looks[str(name)]: its for name, its in means.groupby("policy", sort=False)}

    def draw_policy(axes: Axes, look: Look, its: pd.DataFrame) -> None:
        if len(means) > MOST_VECTOR_POINTS:
            _dots(axes, its, look.colour, size=3, alpha=0.4, in_all=len(means))
        else:
            axes.plot(its["x"], its["y"], **_marks(look, markersize=6, markeredgewidth=1))

    return _panel(by_policy, draw_policy, axis, measure)


def _points(rows: pd.DataFrame, axis: KeyAxis, measure: Measure) -> pd.DataFrame:
    columns = {"y": measure.column, "low": f"{measure.column}_low", "high": f"{measure.column}_high"}
    figures = {name: rows[column].astype(float) if column in rows else math.nan for name, column in columns.items()}
    return pd.DataFrame({"policy": rows["policy"], "x": axis.places, **figures})


def _marks(look: Look, **changes: Any) -> dict[str, Any]:
    return point_style(look) | OPEN | changes


def _dots(axes: Axes, points: pd.DataFrame, colour: str, size: float, alpha: float, in_all: int) -> None:
    look: dict[str, Any] = {"color": colour, "markersize": size, "alpha": alpha, "markeredgewidth": 0}
    axes.plot(points["x"], points["y"], "o", rasterized=in_all > MOST_VECTOR_POINTS, **look)


def _panel(
    by_policy: dict[Look, pd.DataFrame],
    draw_policy: Callable[[Axes, Look, pd.DataFrame], None],
    axis: KeyAxis,
    measure: Measure,
) -> Panel:
    shown: Sequence[Look] = list(by_policy)
    key = Legend([look.name for look in shown])

    def draw(axes: Axes) -> None:
        for look, its in by_policy.items():
            draw_policy(axes, look, its)
        _lay_out(axes, axis)
        axes.set_ylabel(label(measure.title, 30))
        if measure.is_rate:
            axes.yaxis.set_major_formatter(share_label)
        else:
            axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axes.grid()
        if shown:
            key.show(axes, [Line2D([], [], **_marks(look)) for look in shown])

    return Panel(draw, 2.7 + _labels_height(axis) + key.height, f"{measure.title} against {axis.key}, for each policy")


def _category_labels(axis: KeyAxis) -> list[str]:
    if len(axis.categories) > MOST_LEVEL_LABELS:
        return [label(text, 22) for text in axis.categories]
    return [label(text, 40 // len(axis.categories)) for text in axis.categories]


def _labels_height(axis: KeyAxis) -> float:
    """In inches."""
    labels = _category_labels(axis)
    if len(labels) > MOST_LEVEL_LABELS:
        return 0.07 * max(len(line) for text in labels for line in text.split("\n"))
    return LINE * max(map(lines_in, labels), default=1)


def _lay_out(axes: Axes, axis: KeyAxis) -> None:
    title = axis.key
    if axis.places.isna().any():
        title += " (where it is a number)"
    axes.set_xlabel(label(title, 45))
    distinct = np.unique(axis.places.dropna())
    if axis.categories:
        rotation = 90 if len(distinct) > MOST_LEVEL_LABELS else 0
        axes.set_xticks(distinct, _category_labels(axis), rotation=rotation)
        axes.set_xlim(-0.5, len(distinct) - 0.5)
        return
    gaps = np.diff(distinct)
    is_log = distinct[0] > 0 and distinct[-1] >= LOG_SPAN * distinct[0] and np.median(distinct) < distinct[-1] / 4
    if is_log:
        axes.set_xscale("log")
        axes.minorticks_off()
        gaps = np.diff(np.log(distinct))
    if gaps.min() >= gaps.sum() / MOST_TICKS:
        axes.set_xticks(distinct)
    elif not is_log:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=bool((distinct % 1 == 0).all())))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.6g}")
