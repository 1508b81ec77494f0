"""The report of a frontier."""

from ..analysis.experiments.frontier.result import Frontier
from .contents import SERVICE, Contents, Opening, describe_system
from .frontier_chart import frontier_panel
from .frontier_text import points_table, settings_table, to_keep
from .looks import looks_for
from .page import Section
from .rerun import Call, written

METHOD = (
    "Each point is the cheapest setting found that reaches its fill rate. All are measured on the same simulated "
    "demand, which their tuning never saw."
)


def contents_of(result: Frontier) -> Contents:
    """The advice at one fill rate, and then what the others would bring."""
    scenario = result.scenario
    looks = looks_for(curve.name for curve in (*result.fixed, *result.policies))
    opening = Opening.of(result.recommendation, scenario)
    shade = " The shaded part meets the targets." if scenario.targets and scenario.targets.as_table() else ""
    table = points_table(result)
    sections = [
        Section(
            "frontier",
            "What each fill rate costs in waste",
            f"{SERVICE}{shade}",
            lambda: [frontier_panel(result, looks)],
            [table],
        ),
        Section("settings", "The settings", "What gives each point.", tables=[settings_table(result)]),
    ]
    rates = ",".join(f"{rate:.12g}" for rate in result.fill_rates)
    call = Call("frontier", [f"--fill-rates {rates}"], [f"fill_rates=[{rates}]"])
    return Contents(
        title=f"{scenario.name}: waste against fill rate" if scenario.name else "Waste against fill rate",
        verdict=METHOD if opening else result.verdict,
        about=[describe_system(scenario.model), f"Seed {scenario.run.seed}."],
        failures=result.failures,
        notes=result.notes,
        looks=looks,
        sections=sections if table.rows else [],
        rerun=lambda: written(scenario, call),
        inputs=scenario.files,
        opening=opening and opening.followed_by(result.verdict, *to_keep(result)),
    )
