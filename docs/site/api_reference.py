"""The API reference: a page in api/ for each group of public names, made from their docstrings."""

import inspect
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import perishable as pr
import perishable.gym as gym
from perishable.analysis.evaluation.result import Result
from perishable.support.settings import Settings


def derives_from(*bases: type) -> Callable[[Any], bool]:
    return lambda thing: inspect.isclass(thing) and issubclass(thing, bases)


# A name goes to the first group that takes it.
GROUPS: dict[str, Callable[[Any], bool]] = {
    "Functions": inspect.isfunction,
    "Policies": derives_from(pr.Policy),
    "Demand": derives_from(pr.Demand),
    "Scenarios": derives_from(Settings),
    "Results": derives_from(Result, pr.Recommendation, pr.Estimate),
    "Errors": derives_from(Exception),
    "Your own code": lambda thing: True,
}
# Of settings and of these classes, users call or write only some methods. The rest are the package's own.
METHODS = {
    "Scenario": ["replace", "as_table"],
    "Shelf": ["discard", "add", "cancel"],
    "Policy": ["plan"],
    "Plan": ["_decide"],
    "Demand": ["moments", "largest", "sample", "chain"],
    "Distribution": ["_pmf"],
}
PARTS_OF_RESULTS = [
    "experiments.compare.policy_result.PolicyResult",
    "evaluation.stats.tally.Simulated",
    "evaluation.exact.values.Exact",
    "evaluation.checks.period.PeriodCheck",
    "ordering.backtest.result.ReplayedPolicy",
    "experiments.frontier.result.FrontierCurve",
    "experiments.frontier.result.FrontierPoint",
    "experiments.what_if.result.Alternative",
    "ordering.order.result.Option",
    "ordering.replenish.lines.OrderLine",
    "advice.result.Level",
    "advice.result.Prospect",
]


def heading(title: str, line: str = "=") -> str:
    return f"{title}\n{line * len(title)}\n"


def entry(name: str) -> str:
    thing = getattr(pr, name)
    if inspect.isfunction(thing):
        return f".. autofunction:: {name}\n"
    if GROUPS["Results"](thing):
        return f".. autoclass:: {name}()\n   :members:\n   :inherited-members:\n"
    if name in METHODS:
        return f".. autoclass:: {name}()\n\n" + indented([member(thing, each) for each in METHODS[name]])
    return f".. autoclass:: {name}()\n"


def member(owner: type, name: str) -> str:
    return f".. {'automethod' if callable(getattr(owner, name)) else 'autoproperty'}:: {name}"


def parts_of_results() -> list[str]:
    intro = "Results hold these. Their attributes are public, but the classes are not for importing.\n"
    entries = [
        f".. autoclass:: perishable.analysis.{path}()\n   :members:\n   :exclude-members: row\n"
        for path in PARTS_OF_RESULTS
    ]
    return [heading("Parts of results", "-"), intro, *entries]


def environments() -> list[str]:
    entries = [f".. autoclass:: {name}\n" for name in gym.__all__]
    return [heading("API: Gymnasium"), ".. automodule:: perishable.gym\n", *entries]


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, "api")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    left = sorted(pr.__all__, key=str.lower)
    index = [heading("API reference"), "Each name is an attribute of `perishable`. :doc:`../python` is the overview.\n"]
    index += [".. module:: perishable\n"]
    pages = []
    for title, takes in GROUPS.items():
        names = [name for name in left if takes(getattr(pr, name))]
        left = [name for name in left if name not in names]
        page = title.lower().replace(" ", "-")
        pages.append(f"{title} <{page}>")
        parts = [heading(f"API: {title}"), ".. currentmodule:: perishable\n", *map(entry, names)]
        if title == "Results":
            parts += parts_of_results()
        (folder / f"{page}.rst").write_text("\n".join(parts), "utf-8")
        index += [f".. rubric:: {title}\n", ".. autosummary::\n   :nosignatures:\n", indented(names)]
    (folder / "gym.rst").write_text("\n".join(environments()), "utf-8")
    pages.append("Gymnasium <gym>")
    index += [".. toctree::\n   :hidden:\n", indented(pages)]
    (folder / "index.rst").write_text("\n".join(index), "utf-8")


def indented(lines: list[str]) -> str:
    return "".join(f"   {line}\n" for line in lines)


def link_names(app: Sphinx, page: nodes.document) -> None:
    """In the overview, each public name leads to its entry."""
    if app.env.docname != "python":
        return
    for code in list(page.findall(nodes.literal)):
        name, call, _ = code.astext().partition("(")
        is_attribute = name.islower() and not call  # such as an advice's `order`
        if name in pr.__all__ and not is_attribute and not isinstance(code.parent.parent, pending_xref):
            code.replace_self(
                pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=f"perishable.{name}")
            )


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("doctree-read", link_names)
