"""What a report holds, and the sections that all kinds of report share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..analysis.advice.instructions import Wording
from ..analysis.advice.result import Recommendation
from ..analysis.evaluation.visits import Visits
from ..scenarios.scenario import Scenario
from ..simulator.model import Model
from ..support.output import PathLike
from . import shelf_charts
from .advice import Block, advice_blocks
from .looks import Look, Looks
from .page import MakePanels, Section, render
from .rerun import Rerun
from .tables import Policies
from .text_table import TextTable

PAIRED = (
    "Every policy meets the same demand, so a difference is usually known more closely than either cost. "
    "One whose interval reaches zero could be chance."
)
SERVICE = (
    "The fill rate is the share of demand served in its own period. The waste rate is the share of the units leaving "
    "the shelf that had outdated. Toward the lower right is better."
)


@dataclass(frozen=True)
class Opening:
    """What a page's first screen holds."""

    headline: str
    blocks: Sequence[Block]

    @classmethod
    def of(cls, advice: Recommendation | None, scenario: Scenario) -> "Opening | None":
        return cls(advice.headline, advice_blocks(advice, scenario)) if advice else None

    def followed_by(self, *blocks: Block) -> "Opening":
        return Opening(self.headline, [*self.blocks, *blocks])


@dataclass(frozen=True)
class Contents:
    """A page. It starts with `opening`, or else `verdict`, and ends with `about` and `notes`.

    `inputs` are the files that it must not replace.
    """

    title: str
    verdict: str
    about: Sequence[str]
    failures: Sequence[str]
    notes: Sequence[str]
    looks: Looks
    sections: Sequence[Section]
    rerun: Callable[[], Rerun] | None
    inputs: Sequence[PathLike]
    opening: Opening | None = None

    @property
    def plots(self) -> dict[Any, MakePanels]:
        """By the names of their sections."""
        return {section.name: section.panels for section in self.sections if section.panels}

    def html(self) -> str:
        """The whole page."""
        return render("report.html", **vars(self))


def describe_system(model: Model) -> str:
    """The shelf, its demand and its costs and its supply, in a few sentences."""
    system = model.system
    costs = model.costs
    mean = float(f"{model.demand.moments.mean:.4g}")
    prices = {"holding": costs.holding, "shortage": costs.shortage, "outdating": costs.outdating}
    if costs.ordering:
        prices["ordering"] = costs.ordering
    if costs.fixed_order:
        prices["each order"] = costs.fixed_order
    return (
        f"Lifetime {system.lifetime}, lead time {system.lead_time}, mean demand {mean:,.10g} a "
        f"period; unmet demand {'waits' if system.backlogs else 'is lost'}. "
        f"Costs: {', '.join(f'{name} {price:,.10g}' for name, price in prices.items())}."
        f"{_describe_supply(model)}"
    )


def _describe_supply(model: Model) -> str:
    """The limits of an order and the failures of supply, as further sentences."""
    system = model.system
    supply = model.supply
    limits = []
    if system.min_order:
        limits.append(f"is zero or at least {system.min_order:,}")
    if system.storage is not None:
        limits.append(f"never takes the position above {system.storage:,}")
    failures = []
    if supply.missed:
        failures.append(f"{100 * supply.missed:.3g}% of deliveries are missed")
    if supply.late:
        failures.append(f"{100 * supply.late:.3g}% of those that come are late")
    if supply.delivered_share < 1:
        failures.append(f"a delivery holds {100 * supply.delivered_share:.3g}% of its order on average")
    if outage := supply.outage:
        allowed = f"orders of up to {outage.capacity:,}" if outage.capacity else "no order"
        failures.append(f"outages take {100 * outage.share_of_periods:.3g}% of periods, and allow {allowed}")
    of_limits = f" An order {' and '.join(limits)}." if limits else ""
    return of_limits + (f" Supply: {'; '.join(failures)}." if failures else "")


def shelf_sections(
    model: Model, replay: Callable[[], dict[str, Visits]], looks: Looks, path: str, when: str, caveat: str = ""
) -> list[Section]:
    """What the policies do in `model`. `path` says which is the first path of `replay`, and `when` what all are."""
    late = "A late delivery is drawn with the rest, though it came after the customers. " if model.supply.late else ""
    closed = "" if model.capacities.all() else "Periods that allow no order are left out. "

    @cache
    def visits() -> dict[Look, Visits]:
        return {looks[name]: each for name, each in replay().items()}

    return [
        Section(
            "path",
            "Stock by age, period by period",
            f"{path} Bars above the line are the shelf before customers come, by periods of life left, with the "
            f"oldest lowest and darkest. Below the line is what outdated or was short at the period's end. "
            f"{late}{caveat}",
            lambda: shelf_charts.paths(model, visits()),
        ),
        Section(
            "orders",
            "What each policy orders",
            f"The mean order in the states that each policy reached {when}; darker is "
            "more, and a blank cell was not reached. The position is stock on hand and in transit, less any backlog. "
            f"{closed}{caveat}",
            lambda: shelf_charts.order_maps(model, visits()),
        ),
    ]


def settings_section(policies: Policies, wording: Wording) -> Section:
    """Each policy's kind and settings."""
    rows = [[each.name, ": ".join(filter(None, [each.kind, wording.settings(each.parameters)]))] for each in policies]
    table = TextTable.of_rows(["Policy", "Kind and settings"], rows, words=2)
    return Section("settings", "The policies", "The settings in force, with those that were tuned.", tables=[table])
