"""Figures 1 to 11 of the thesis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analysis.experiments.thesis.curves import HELD_STILL, FirstOrder, GapCurves
from ...views.looks import COLOURS, looks_for
from .panels import INK, Panel, point_style


def gap_curves(number: int, curves: GapCurves) -> Panel:
    """Dual-Balancing's gap against the holding cost."""
    letter, fixed = ("b", "o") if curves.varied == "shortage" else ("o", "b")
    looks = looks_for(f"{letter} = {value}" for value in curves.gaps)

    def draw(axes: Axes) -> None:
        for gaps, look in zip(curves.gaps.values(), looks.values(), strict=True):
            axes.plot(curves.holding, gaps, label=look.name, **point_style(look))
        axes.set(xscale="log", xlabel="Holding cost h (log scale)", ylabel="Percent over the optimum", ylim=(0, None))
        axes.set_xticks(curves.holding, [f"{holding:g}" for holding in curves.holding])
        axes.minorticks_off()
        axes.grid(axis="y")
        axes.figure.legend(loc="outside lower center", ncols=len(looks))

    problem = f"{curves.variant.unmet_in_words}, {curves.demand} demand, {fixed} = {HELD_STILL}"
    title = f"Figure {number}. Dual-Balancing's gap: {problem}"
    return Panel(draw, 3.0, f"the gap against the holding cost, with a line for each {curves.varied} cost", title)


def marginal_costs(number: int, first: FirstOrder) -> Panel:
    """The costs that decide the first order, and where each policy settles."""

    def draw(axes: Axes) -> None:
        orders = np.arange(len(first.leftover))
        total = first.leftover + first.shortage
        crossing = np.interp(first.dual_balancing, orders, first.leftover)
        axes.plot(orders, first.leftover, color=COLOURS[0], label="Holding + outdating")
        axes.plot(orders, first.shortage, "--", color=COLOURS[1], label="Shortage")
        axes.plot(orders, total, ":", color=INK, label="Their sum")
        mark: dict[str, Any] = {"color": INK, "clip_on": False, "markersize": 7}
        axes.plot(first.look_ahead, total[first.look_ahead], "s", label=f"Look-Ahead: {first.look_ahead}", **mark)
        balanced = f"Dual-Balancing: {first.dual_balancing:.2f}"
        axes.plot(first.dual_balancing, crossing, "o", markerfacecolor="white", label=balanced, **mark)
        axes.set(xlabel="Order in period 1", ylabel="Expected marginal cost", ylim=(0, None), xticks=orders)
        axes.grid(axis="y")
        axes.figure.legend(loc="outside lower center", ncols=2)

    capacity = "a capacity" if first.variant.has_capacity else "no capacity"
    costs = f"h={first.costs.holding:g}, b={first.costs.shortage:g}, o={first.costs.outdating:g}"
    title = f"Figure {number}. An order's marginal costs with {capacity}: {costs}"
    orders = f"Look-Ahead orders {first.look_ahead} and Dual-Balancing {first.dual_balancing:.2f} on average"
    return Panel(draw, 3.3, orders, title)
