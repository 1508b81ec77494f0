"""A plot is a set of panels, each narrow enough for a phone. A page flows them; a figure puts them in a grid."""

import base64
import io
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...support.output import printable
from ...views.looks import Look

INK = "#1a1a1a"
FAINT = "#e3e3e3"
FONT = "DejaVu Sans"  # comes with matplotlib
MOST_VECTOR_POINTS = 500  # more are drawn as a picture, to keep the page small
WIDTH = 4.4  # inches
LINE = 0.16  # inches for a line of text
TITLE_WIDTH = 42  # letters
DPI = 150
STYLE = {
    "font.size": 9.5,
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.handlelength": 1.5,
    "svg.fonttype": "none",  # the browser has fonts for more scripts than matplotlib does
    "svg.hashsalt": "perishable",  # the same result gives the same file
}


class ShownFigure(Figure):
    """A figure that shows in a notebook, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


@dataclass(frozen=True)
class Panel:
    """One plot.

    Attributes
    ----------
    draw : callable
        Draws on the axes that it is given. It may put a legend on their figure, which is the panel's own.
    height : float
        In inches, without the title.
    description : str
        For those who can't see it.
    title : str
        Shown above it, after the mark of `look`, if it is about one policy.
    """

    draw: Callable[[Axes], None]
    height: float
    description: str
    title: str = ""
    look: Look | None = None

    @property
    def heading(self) -> str:
        """The title as it is drawn."""
        if self.look is None:
            return label(self.title, TITLE_WIDTH)
        return label(f"{self.look.symbol} {self.title}", TITLE_WIDTH)

    @property
    def full_height(self) -> float:
        """With the title."""
        if not self.title:
            return self.height
        return self.height + (1.2 * LINE * lines_in(self.heading) + 0.08)

    def data_uri(self) -> str:
        """As an SVG that a page can hold."""
        picture = io.StringIO()
        with style.context(["default", STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            figure_of([self]).savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
        svg = picture.getvalue().replace(f"'{FONT}'", f"'{FONT}', Verdana, sans-serif")
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def figure_of(panels: Sequence[Panel]) -> Figure:
    """The panels, two in a row."""
    columns = min(len(panels), 2)
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    heights = [max(panel.full_height for panel in row) for row in rows]
    with style.context(["default", STYLE]):
        figure = ShownFigure((WIDTH * columns, sum(heights)), dpi=DPI, layout="constrained")
        grid = figure.add_gridspec(len(rows), columns, height_ratios=heights)
        for index, panel in enumerate(panels):
            part = figure.add_subfigure(grid[divmod(index, columns)]) if len(panels) > 1 else figure
            panel.draw(part.add_subplot())
            if panel.title:
                part.suptitle(panel.heading, x=0.01, ha="left", fontsize=10, fontweight="bold")
        for text in figure.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily(list(fonts_for(text.get_text())))
    return figure


def point_style(look: Look) -> dict[str, Any]:
    """The arguments for `Axes.plot` that give a policy's colour and marker."""
    size = 10 if look.marker == "*" else 7
    return {"color": look.colour, "marker": look.marker, "markersize": size}


def tint(look: Look, strength: float) -> tuple[float, float, float]:
    """A policy's colour, thinned: white at a strength of 0, and full at 1."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(look.colour))
    return red, green, blue


def dates_across(axes: Axes, fewest: int, most: int, with_offset: bool = False) -> None:
    """Label the horizontal axis with between `fewest` and `most` dates."""
    locator = AutoDateLocator(minticks=fewest, maxticks=most)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=with_offset))


def share_label(share: float, place: float = 0) -> str:
    """A tick's label in percent. The margins beyond 0 and 100% get none."""
    if -1e-12 < share <= 1:
        return f"{100 * share:.6g}%"
    return ""


def label(text: str, width: int) -> str:
    """A user's text in lines of about `width` Latin letters. None of it is cut off, or read as mathematics."""
    text = printable(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    lines = textwrap.wrap(text, max(width * len(text) // (len(text) + wide or 1), 1))
    return "\n".join(lines).replace("$", r"\$")


def lines_in(text: str) -> int:
    """The number of lines."""
    return text.count("\n") + 1


@lru_cache(maxsize=1024)
def fonts_for(text: str) -> tuple[str, ...]:
    """The usual font, then installed ones for the letters that it lacks."""

    def lacking(path: str, letters: set[int]) -> set[int]:
        font = font_manager.get_font(path)
        return {letter for letter in letters if not font.get_char_index(letter)}

    families = [FONT]
    missing = lacking(font_manager.findfont(FONT), {ord(letter) for letter in text if not letter.isspace()})
    for entry in font_manager.fontManager.ttflist:
        if not missing:
            break
        if entry.style == "normal" and entry.weight == 400 and "Last Resort" not in entry.name:
            try:
                still_missing = lacking(entry.fname, missing)
            except (OSError, RuntimeError):  # removed since matplotlib listed it
                continue
            if still_missing != missing:
                families.append(entry.name)
            missing = still_missing
    return tuple(families)
