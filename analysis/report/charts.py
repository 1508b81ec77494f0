"""Panels that set the policies side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..estimates import Estimate
from .looks import INK, Look, label, lines_in
from .panels import LINE, Panel

# Greys and hatching, since colours belong to the policies.
PARTS = {
    "ordering": ("#ffffff", "...."),
    "fixed_order": ("#8c8c8c", "xxxx"),
    "holding": ("#d9d9d9", ""),
    "shortage": ("#4d4d4d", ""),
    "outdating": ("#ffffff", "/////"),
    "salvage": ("#d9d9d9", "\\\\\\\\\\"),
}
EXACT: dict[str, Any] = {"marker": "|", "markersize": 17, "markeredgewidth": 1.4, "color": INK, "linestyle": ""}
NAME_WIDTH = 20
CASES_A_PANEL = 7


class Reading(NamedTuple):
    look: Look
    estimate: Estimate
    exact: float | None = None


class Rows:
    """A row for each policy, as tall as its name needs. Places are in inches from the top."""

    def __init__(self, looks: Sequence[Look], marked: bool = False) -> None:
        self._labels = [label(f"{look.name} {look.symbol}" if marked else look.name, NAME_WIDTH) for look in looks]
        heights = np.array([LINE * (lines_in(text) + 1) for text in self._labels])
        self.edges = np.append(0, heights.cumsum())
        self.places, self.height = self.edges[1:] - heights / 2, float(self.edges[-1])

    def name(self, axes: Axes) -> None:
        axes.set_yticks(self.places, self._labels)
        axes.set_ylim(self.height, 0)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)


def intervals(readings: Sequence[Reading], measure: str, title: str = "", from_zero: bool = False) -> Panel:
    rows, has_exact = Rows([each.look for each in readings]), any(each.exact is not None for each in readings)

    def draw(axes: Axes) -> None:
        if from_zero:
            axes.axvline(0, color="#999999", linewidth=0.8)
        for place, (look, estimate, exact) in zip(rows.places, readings, strict=True):
            if exact is not None:
                axes.plot(exact, place, **EXACT)
            axes.errorbar(estimate.mean, place, xerr=_reach(estimate), capsize=3, **look.point)
        rows.name(axes)
        _measure_across(axes, measure)
        axes.margins(x=0.07)
        if has_exact:
            handles = [Line2D([], [], color="#777777", marker="o"), Line2D([], [], **EXACT | {"markersize": 11})]
            axes.figure.legend(handles, ["Simulated", "Exact"], loc="outside lower right", ncols=2)

    values = "; ".join(f"{each.look.name} {each.estimate.mean:.4g}" for each in readings)
    return Panel(draw, rows.height + 0.6 + 0.3 * has_exact, f"{measure}: {values}", title)


def stacked_parts(parts: Mapping[Look, Mapping[str, float]], measure: str, title: str = "") -> Panel:
    rows = Rows(list(parts), marked=True)
    shown = [part for part in PARTS if any(each.get(part) for each in parts.values())]

    def draw(axes: Axes) -> None:
        right, left = np.zeros((2, len(parts)))
        for part in shown:
            costs, (colour, hatch) = np.array([each.get(part, 0.0) for each in parts.values()]), PARTS[part]
            bars = axes.barh(rows.places, costs, 0.2, np.where(costs < 0, left, right), color=colour, hatch=hatch)
            bars.set_label(part.replace("_", " ").capitalize())
            for bar in bars:
                bar.set(edgecolor=INK, linewidth=0.5)
                bar.sticky_edges.x[:] = [0]
            right, left = right + costs.clip(min=0), left + costs.clip(max=0)
        rows.name(axes)
        _measure_across(axes, measure)
        if shown:
            axes.figure.legend(loc="outside lower right", ncols=3)

    legend = 0.1 + 0.2 * -(-len(shown) // 3)
    return Panel(draw, rows.height + 0.6 + legend, f"{measure}, by part", title)


def waste_against_fill(rates: Mapping[Look, tuple[Estimate | None, Estimate | None]], title: str = "") -> Panel:
    """`rates` holds each policy's fill rate and waste rate. Without demand, or without stock, one has no value."""
    labels = [label(look.name + ("" if all(pair) else " (no rate)"), NAME_WIDTH + 2) for look, pair in rates.items()]
    first_column = -(-len(labels) // 2)
    columns = (labels[:first_column], labels[first_column:])
    legend = max(sum(LINE * lines_in(text) + 0.04 for text in column) for column in columns)

    def draw(axes: Axes) -> None:
        handles = []
        for look, (fill, waste) in rates.items():
            # Open markers, since policies often share a spot.
            point = look.point | {"markerfacecolor": "none", "markeredgewidth": 1.5, "markersize": 9, "linestyle": ""}
            if fill and waste:
                axes.errorbar(fill.mean, waste.mean, _reach(waste), _reach(fill), elinewidth=1, **point)
            handles.append(Line2D([], [], **point))
        axes.margins(0.1)
        axes.set(xlabel="Fill rate (higher is better)", ylabel="Waste rate (lower is better)")
        for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
            ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
            axis.set_ticks(ticks[(ticks >= max(low, -1e-12)) & (ticks <= min(high, 1 + 1e-12))])
            axis.set_major_formatter(PercentFormatter(1))
        axes.grid()
        # The names go in afterwards: some releases of matplotlib skip one that starts with an underscore.
        key = axes.figure.legend(handles, ["x"] * len(labels), loc="outside lower center", ncols=2)
        for text, name in zip(key.get_texts(), labels, strict=True):
            text.set_text(name)

    return Panel(draw, 2.7 + legend, "waste rate against fill rate, a point for each policy", title)


def regret_matrix(
    looks: Sequence[Look], regrets: Mapping[str, Mapping[str, float | None]], stable: set[str]
) -> list[Panel]:
    """`regrets` is by case and then policy. Many cases take several panels, on one scale."""
    cases, rows = list(regrets), Rows(looks, marked=True)
    cells = np.array([[regrets[case].get(look.name) for case in cases] for look in looks], float)
    # A root, so that one disaster does not bleach the rest.
    shades = np.sqrt(cells.clip(min=0) / max(np.nan_to_num(cells).max(), 1e-9))

    def panel(start: int, stop: int) -> Panel:
        numbers = range(start + 1, stop + 1)
        names = [case + ("" if case in stable else " (unstable)") for case in cases[start:stop]]
        key = "\n".join(label(f"{number}. {name}", 52) for number, name in zip(numbers, names, strict=True))

        def draw(axes: Axes) -> None:
            edges = np.arange(start, stop + 1) + 0.5
            axes.pcolormesh(edges, rows.edges, shades[:, start:stop], cmap="Greys", vmin=-0.1, vmax=1.15, ec="white")
            for (row, column), cell in np.ndenumerate(cells[:, start:stop]):
                colour = "white" if shades[row, start + column] > 0.62 else INK
                axes.text(numbers[column], rows.places[row], _short(cell), ha="center", va="center", c=colour, size=8.5)
            rows.name(axes)
            axes.set_xticks(numbers)
            axes.tick_params(length=0, labeltop=True, labelbottom=False)
            axes.spines["bottom"].set_visible(False)
            axes.figure.supxlabel(key, x=0.01, ha="left", fontsize=9)

        return Panel(draw, rows.height + 0.45 + LINE * lines_in(key), "percent over the baseline, by policy and case")

    return [panel(start, min(start + CASES_A_PANEL, len(cases))) for start in range(0, len(cases), CASES_A_PANEL)]


def _short(percent: float) -> str:
    if np.isnan(percent):
        return "-"
    if abs(percent) >= 9999.5:
        return f"{percent / 1000:.0f}k"
    return f"{round(percent, 1) + 0.0:.{1 if abs(percent) < 99.95 else 0}f}"


def _measure_across(axes: Axes, measure: str) -> None:
    axes.set_xlabel(measure)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.grid(axis="x")


def _reach(estimate: Estimate) -> list[list[float]] | None:
    if estimate.low is None or estimate.high is None:
        return None
    return [[max(estimate.mean - estimate.low, 0.0)], [max(estimate.high - estimate.mean, 0.0)]]
