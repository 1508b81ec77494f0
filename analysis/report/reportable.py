"""The methods that give a result its report and its plots. Nothing heavy is loaded until one is called."""

from typing import TYPE_CHECKING

from ...support.errors import InputError, suggestion
from ...support.output import PathLike, check_writable, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...scenarios.scenario import Scenario
    from .contents import Contents


class Reportable:
    scenario: "Scenario"

    def report(self, file: PathLike) -> None:
        """Write one HTML page that needs no network: the verdict, tables and plots, and how to run it again."""
        check_writable(file, self.scenario.files)
        write_text(file, self._contents().html())

    def plot(self, name: str = "costs") -> "Figure":
        """One of the report's plots: "costs", "differences", "parts", "service", "path", "orders" or "stress"."""
        from .panels import figure_of

        makers = {section.name: section.panels for section in self._contents().sections if section.panels}
        if name not in makers:
            advice = suggestion(name, makers) if makers else "Every case is unstable, so it has none."
            raise InputError(f"this result has no plot called {name!r}. {advice}")
        return figure_of(makers[name]())

    def plots(self) -> dict[str, "Figure"]:
        """All of the report's plots, by name."""
        from .panels import figure_of

        return {section.name: figure_of(section.panels()) for section in self._contents().sections if section.panels}

    def _contents(self) -> "Contents":
        from ..comparison import Comparison
        from ..stress import StressTest
        from . import of_comparison, of_stress

        if isinstance(self, Comparison):
            return of_comparison.contents_of(self)
        if isinstance(self, StressTest):
            return of_stress.contents_of(self)
        raise NotImplementedError
