"""The report of a comparison. That of a stress test uses its tables and panels for each stress case."""

from collections.abc import Callable, Mapping

from ..analysis.advice.figures import targets_in_words
from ..analysis.advice.instructions import Wording
from ..analysis.experiments.compare.result import Comparison
from ..simulator.model import Model
from . import charts
from .advice import standing_table
from .charts import PlottedCost
from .contents import PAIRED, SERVICE, Contents, Opening, describe_system, settings_section, shelf_sections
from .looks import Looks, looks_for
from .page import MakePanels, Section
from .panels import Panel
from .rerun import rerun_of
from .tables import COST_NAMES, cost_table, describe_checks, describe_run, period_check_table, service_table


def contents_of(comparison: Comparison) -> Contents:
    """One stress case's comparison describes what was met, and is run again as a stress test."""
    scenario = comparison.scenario
    looks = looks_for(policy.name for policy in comparison.policies)
    return Contents(
        title=scenario.name or "Ordering policies compared",
        verdict=comparison.verdict,
        about=[describe_system(_model_met(comparison)), describe_run(comparison), describe_checks([comparison])],
        failures=comparison.failures,
        notes=comparison.notes,
        looks=looks,
        sections=[
            *_standing(comparison),
            *side_by_side({"": comparison}, looks),
            *what_policies_do(comparison, looks),
            settings_section(comparison.policies, Wording(scenario, scenario.model)),
            *period_checks({"": comparison}),
        ],
        rerun=lambda: rerun_of("stress" if comparison.stress_case else "compare", scenario, [comparison]),
        inputs=scenario.files,
        opening=Opening.of(comparison.recommendation, scenario),
    )


def _standing(comparison: Comparison) -> list[Section]:
    table = standing_table(comparison)
    scenario = comparison.scenario
    text = "Profit is sales less all costs. " if scenario.selling is not None else ""
    if scenario.targets and comparison.policies[0].targets:
        text += f"The targets: {targets_in_words(scenario.targets)}. "
    text += "Figures are exact where that is in reach, and else simulated."
    return [Section("standing", "Every policy at a glance", text, tables=[table])] if table else []


def side_by_side(comparisons: Mapping[str, Comparison], looks: Looks) -> list[Section]:
    """Each section has a panel for each comparison, under its name."""
    scenario = next(iter(comparisons.values())).scenario

    def panels(make: Callable[[Comparison, Looks, str], Panel]) -> MakePanels:
        return lambda: [make(comparison, looks, name) for name, comparison in comparisons.items()]

    cost_tables = [cost_table(comparison, name).with_details_last() for name, comparison in comparisons.items()]
    service_tables = [service_table(comparison, name) for name, comparison in comparisons.items()]
    credit = " A credit lies left of zero." if scenario.model.salvage_credit else ""
    bought = " Ordering includes the purchase of units that go to waste." if scenario.model.costs.ordering else ""

    sections = [Section("costs", "Costs", _about_costs(list(comparisons.values())), panels(_costs), cost_tables)]
    if len(looks) > 1:
        sections.append(Section("differences", "Paired differences", PAIRED, panels(_differences)))
    return [
        *sections,
        Section("parts", "The parts of cost", f"What the simulated cost is made of.{bought}{credit}", panels(_parts)),
        Section("service", "Waste against fill rate", SERVICE, panels(_service), service_tables),
    ]


def what_policies_do(comparison: Comparison, looks: Looks, stress_name: str = "") -> list[Section]:
    """The sections that show a path, and orders by state."""
    where = f" of '{stress_name}'" if stress_name else ""
    return shelf_sections(
        _model_met(comparison),
        comparison.visits,
        looks,
        path=f"The start of the first replication{where}, in which all policies meet the same demand.",
        when=f"in a sample of the replications{where}",
        caveat="Your SimPy processes are left out here." if comparison.arguments["processes"] else "",
    )


def period_checks(comparisons: Mapping[str, Comparison]) -> list[Section]:
    """The section that gives the period check's figures, if there are any."""
    tables = [period_check_table(comparison, name) for name, comparison in comparisons.items()]
    tables = [table for table in tables if table.rows]
    text = (
        "Given the shelf as the customers find it, a period's expected cost follows from the law of demand, at any "
        "size. Here that stands beside the mean cost that a sample of the run's periods was charged, undiscounted. "
        "They agree if they are within five standard errors, and no rare cost came too often or too large."
    )
    return [Section("checks", "The check by period", text, tables=tables)] if tables else []


def _model_met(comparison: Comparison) -> Model:
    planned = comparison.scenario.model
    return comparison.stress_case.applied_to(planned) if comparison.stress_case else planned


def _about_costs(comparisons: list[Comparison]) -> str:
    first = comparisons[0]
    level = f"{100 * first.scenario.run.confidence:g}%"
    text = f"The expected {COST_NAMES[first.objective]}, with its {level} interval where there is one; lower is better."
    if any(policy.exact for comparison in comparisons for policy in comparison.policies):
        text += " An exact cost needs no simulation; the two agree if they are within five standard errors."
    if any(policy.period_check and not policy.exact for comparison in comparisons for policy in comparison.policies):
        text += " 'By period' means that an exact cost is out of reach, and a sample of periods was checked instead."
    if any(comparison.optimum for comparison in comparisons):
        text += " The gap is the percent over the optimum."
    return text


def _costs(comparison: Comparison, looks: Looks, title: str) -> Panel:
    costs = [
        PlottedCost(looks[policy.name], policy.simulated.cost, policy.exact.cost if policy.exact else None)
        for policy in comparison.policies
    ]
    return charts.intervals(costs, COST_NAMES[comparison.objective].capitalize(), title)


def _differences(comparison: Comparison, looks: Looks, title: str) -> Panel:
    best = min(comparison.policies, key=lambda policy: policy.simulated.cost.mean)
    differences = []
    for policy in comparison.policies:
        exact = policy.cost - best.cost if policy.exact and best.exact else None
        differences.append(PlottedCost(looks[policy.name], policy.versus_best, exact))
    return charts.intervals(differences, "Cost over the cheapest", title, from_zero=True)


def _parts(comparison: Comparison, looks: Looks, title: str) -> Panel:
    parts = {looks[policy.name]: policy.simulated.parts for policy in comparison.policies}
    return charts.stacked_parts(parts, COST_NAMES[comparison.objective].capitalize(), title)


def _service(comparison: Comparison, looks: Looks, title: str) -> Panel:
    rates = {looks[each.name]: (each.simulated.fill_rate, each.simulated.waste_rate) for each in comparison.policies}
    return charts.waste_against_fill(rates, title)
