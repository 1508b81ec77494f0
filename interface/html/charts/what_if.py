"""What each change brings, as a ranked list."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ...analysis.advice.figures import amount
from ...views.looks import COLOURS, Look
from ...views.what_if import Gain
from .panels import INK, Panel
from .policies import PolicyRows, error_bar, measure_across

GAIN, LOSS = COLOURS[:2]
ROOM = 0.3  # of the bars' span, for the figures beside them


def ranked_gains(gains: Sequence[Gain], measure: str) -> Panel:
    """A bar for each change, with its interval and its figure."""
    looks = [Look(name, LOSS if estimate.mean < 0 else GAIN, "o") for name, estimate in gains]
    rows = PolicyRows(looks)

    def draw(axes: Axes) -> None:
        reached = [0.0]
        for place, look, (_, estimate) in zip(rows.places, looks, gains, strict=True):
            axes.barh(place, estimate.mean, 0.2, color=look.colour)
            axes.errorbar(estimate.mean, place, xerr=error_bar(estimate), color=INK, capsize=3, elinewidth=1)
            margin = estimate.half_width or 0
            reached += [estimate.mean - margin, estimate.mean + margin]
            end = (max(estimate.mean + margin, 0), place)
            axes.annotate(amount(estimate.mean), end, (4, 0), textcoords="offset points", va="center", size=9)
        width = (max(reached) - min(reached)) or 1
        axes.set_xlim(min(reached) - 0.02 * width, max(reached) + ROOM * width)
        axes.axvline(0, color="#777777", linewidth=0.8)
        rows.name(axes)
        measure_across(axes, measure)

    values = "; ".join(f"{name} {amount(estimate.mean)}" for name, estimate in gains)
    return Panel(draw, rows.height + 0.6, f"{measure}: {values}")
