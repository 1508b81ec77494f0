"""The parts of a page, and the HTML that they become."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..support.notes import with_flags
from ..support.output import printable
from .panels import Panel
from .text_table import TextTable

TEMPLATES = Path(__file__).with_name("templates")

MakePanels = Callable[[], Sequence[Panel]]  # on demand, since some need a simulation


@dataclass(frozen=True)
class Section:
    """A part of a page. `name` is the one that `plot` takes.

    Each row of its `tables` starts with a policy's name, and each of its `tables_by_case` with a stress case's.
    """

    name: str
    title: str
    text: str
    panels: MakePanels | None = None
    tables: Sequence[TextTable] = ()
    tables_by_case: Sequence[TextTable] = ()


def render(template: str, **values: Any) -> str:
    """Fill in a file of `templates/`. Every value is escaped."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["printable"] = lambda text: printable(with_flags(text))
    return environment.get_template(template).render(version=version("perishable"), **values)
