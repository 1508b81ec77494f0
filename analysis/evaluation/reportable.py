"""The one way up from a result to its report. Nothing heavy is loaded until a report or a plot is asked for."""

from types import ModuleType
from typing import TYPE_CHECKING

from ...support.output import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def presenter() -> ModuleType:
    """The module that presents results. This is the only import in the package that points upward."""
    from ...html import present

    return present


class Reportable:
    """A result that has a page and plots."""

    def report(self, file: PathLike) -> None:
        """Write one HTML page that needs no network: the verdict, tables and plots, and how to run it again.

        Parameters
        ----------
        file : str or path
            Where to write it. A file that the result was read from is refused.
        """
        presenter().write_report(self, file)

    def plot(self, name: str = "costs", *more: str) -> "Figure":
        """Draw a plot of the report.

        Parameters
        ----------
        name : str
            "costs", "differences", "parts", "service", "path", "orders" or, for a stress test, "stress" and
            "event", "event-2" and so on.
            A fit has "sales", "forecast" and "shape". A sweep has "gaps", "costs", "fill_rate", "waste_rate" and,
            with a selling price, "profit". A what-if has "savings".
        *more : str
            Further plots for the same figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return presenter().plot(self, [name, *more])

    def plots(self) -> dict[str, "Figure"]:
        """All of the report's plots, by name."""
        return presenter().plots(self)
