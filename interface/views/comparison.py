"""The document of a comparison. That of a stress test uses its tables and charts for each stress case."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ..analysis.advice.figures import between, rate, targets_in_words
from ..analysis.advice.instructions import Wording
from ..analysis.evaluation.stats.display import decimals_for, rounded, with_margin
from ..analysis.evaluation.stats.estimates import Estimate
from ..analysis.experiments.compare.bounding import percent_at_most
from ..analysis.experiments.compare.policy_result import PolicyResult
from ..analysis.experiments.compare.result import Comparison
from ..analysis.experiments.stress.event_result import EventResult
from ..scenarios.prices import Targets
from ..simulator.model import Model
from ..support.words import counted
from .advice import opening
from .document import Block, Chart, Deferred, Document, Folded, Section, TextColumn, TextTable, cell
from .looks import Looks, looks_for
from .rerun import Rerun, rerun_of
from .sections import (
    COST_NAMES,
    PAIRED,
    SERVICE,
    PlottedCost,
    describe_system,
    method_section,
    names_column,
    plotted,
    rates_column,
    settings_section,
    shelf_sections,
    small_print,
    targets_text,
)

ENGINE_NAMES = {"compiled": "Compiled engine", "simpy": "SimPy engine", "mixed": "Both engines"}
AGREEMENT = {True: "yes", False: "NO", None: None}
PERIOD_CHECK = (
    "Given the shelf as the customers find it, a period's expected cost follows from the law of demand, at any "
    "size. Here that stands beside the mean cost that a sample of the run's periods was charged, undiscounted. "
    "They agree if they are within five standard errors, and no rare cost came too often or too large."
)

Cases = Mapping[str, Comparison]  # by the names of stress cases
Checked = Comparison | EventResult


def comparison_document(comparison: Comparison) -> Document:
    """What to do first, and the method last. That of one stress case is run again as a stress test."""
    scenario = comparison.scenario
    looks = looks_for(policy.name for policy in comparison.policies)
    alone = {"": comparison}
    command = "stress" if comparison.stress_case else "compare"
    blocks = [
        opening(scenario, comparison.recommendation, comparison.bound_verdict, otherwise=comparison.verdict),
        _standing(comparison, looks),
        _with_estimation(comparison, looks),
        *side_by_side(alone, looks, costs=cost_table(comparison, looks), service=service_table(comparison, looks)),
        Deferred(lambda: what_policies_do(comparison, looks)),
        settings_section(comparison.policies, Wording(scenario, scenario.model), looks),
        Deferred(lambda: period_checks(alone, looks)),
        method_section(
            comparison.notes,
            comparison.verdict,
            Deferred(lambda: [small_print(describe_system(_model_met(comparison)))]),
            small_print(describe_run(comparison), describe_checks([comparison])),
        ),
        Deferred(lambda: [rerun_of(Rerun(command, [], []), scenario, [comparison])]),
    ]
    return Document(scenario.name or "Ordering policies compared", blocks, comparison.failures, scenario.files)


def side_by_side(comparisons: Cases, looks: Looks, costs: Block, service: Block) -> list[Section]:
    """Sections with a chart for each comparison, under its name. `costs` and `service` are the figures of two."""
    model = next(iter(comparisons.values())).scenario.model

    def charts(make: Callable[[Comparison, Looks, str], Chart]) -> Callable[[], list[Chart]]:
        return lambda: [make(comparison, looks, name) for name, comparison in comparisons.items()]

    about_parts = "What the simulated cost is made of."
    if model.costs.ordering:
        about_parts += " Ordering includes the purchase of units that go to waste."
    if model.salvage_credit:
        about_parts += " A credit lies left of zero."

    sections = [plotted("costs", "Costs", _about_costs(list(comparisons.values())), charts(_costs), costs)]
    if len(looks) > 1:
        sections.append(plotted("differences", "Paired differences", PAIRED, charts(_differences)))
    sections.append(plotted("parts", "The parts of cost", about_parts, charts(_parts)))
    sections.append(plotted("service", "Waste against fill rate", SERVICE, charts(_service), service))
    return sections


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


def period_checks(comparisons: Mapping[str, Checked], looks: Looks) -> list[Section]:
    """The section that gives the period check's figures, if there are any."""
    tables = [_period_check_table(comparison, looks, name) for name, comparison in comparisons.items()]
    tables = [table for table in tables if table.rows]
    if not tables:
        return []
    return [Section("checks", "The check by period", PERIOD_CHECK, [for_each_case(tables)])]


def for_each_case(figures: Sequence[Block]) -> Block:
    """One case's figures as they are, and several folded away."""
    if len(figures) == 1:
        return figures[0]
    return Folded("The figures for each case", figures)


def describe_run(comparison: Checked) -> str:
    """How long the run was, and on which engine."""
    run = comparison.scenario.run
    length = f"{counted(comparison.replications, 'replication')} of {counted(comparison.periods, 'period')}"
    if comparison.warm_up:
        length += f" after a warm-up of {comparison.warm_up:,}"
    settings = f"seed {run.seed}"
    if comparison.policies[0].simulated.cost.stderr is not None:
        settings += f", {100 * run.confidence:g}% intervals"
    engine = ENGINE_NAMES[comparison.engine]
    if comparison.replayed:
        engine += f"; SimPy replayed {comparison.replayed} with the same result"
    return f"{length}, {settings}. {engine}."


def describe_checks(comparisons: Sequence[Checked]) -> str:
    """What the simulated costs were checked against."""
    policies = [policy for comparison in comparisons for policy in comparison.policies]
    sampled = {policy.period_check.periods for policy in policies if policy.period_check}
    if not sampled:
        return "Not checked against exact values."
    periods = counted(max(sampled), "period")
    if len(sampled) > 1:
        periods = f"{min(sampled):,} to {periods}"
    by_period = f"{periods} a policy against their exact expected cost, given each one's shelf"
    judged = [policy.agrees is not None for policy in policies]
    if all(judged):
        return f"Checked: each cost against the exact one, and {by_period}."
    if any(judged):
        return f"Checked: costs against exact ones where that can be judged, and {by_period}."
    return f"Checked: {by_period}."


def cost_table(comparison: Comparison, looks: Looks, caption: str = "") -> TextTable:
    """Each policy's cost, simulated and exact. All share the decimals that suit the cheapest."""
    policies = comparison.policies
    costs = [policy.simulated.cost for policy in policies]
    decimals = decimals_for(min(costs, key=lambda cost: cost.mean))
    exact_costs = [cell(policy.exact, lambda exact: rounded(exact.cost, decimals + 1)) for policy in policies]
    room = "Room to save"
    if comparison.scenario.target_fill_rate:
        room += " with no target"
    columns = [
        names_column(policies),
        TextColumn(_cost_name(comparison), [with_margin(cost, decimals) for cost in costs]),
        TextColumn("Exact", exact_costs, is_secondary=True),
        TextColumn("Gap", [_gap(policy) for policy in policies]),
        TextColumn(room, [cell(policy.saving_at_most_percent, percent_at_most) for policy in policies]),
        TextColumn("Agrees", [_agreement(policy) for policy in policies], is_secondary=True),
        TextColumn("Over cheapest", [_over_cheapest(policy.versus_best, decimals) for policy in policies]),
    ]
    return TextTable(columns, caption).without_empty_columns().with_named_rows(looks)


def service_table(comparison: Comparison, looks: Looks, caption: str = "") -> TextTable:
    """What each policy means for customers and for waste."""
    simulated = [policy.simulated for policy in comparison.policies]
    columns = [
        names_column(comparison.policies),
        rates_column("Fill rate", [each.fill_rate for each in simulated]),
        rates_column("Waste rate", [each.waste_rate for each in simulated]),
        TextColumn("Life at issue", [cell(each.life_at_issue, _life) for each in simulated]),
        rates_column("Periods short", [each.shortage_periods for each in simulated]),
        TextColumn("Worst 5% of paths", [cell(each.worst_5_percent, with_margin) for each in simulated]),
    ]
    return TextTable(columns, caption).without_empty_columns().with_named_rows(looks)


def rate_cell(value: float | None, target: float | None) -> str | None:
    """A share, with the digits that tell it from its target."""
    return cell(value, partial(rate, target=target))


def _standing(comparison: Comparison, looks: Looks) -> Section | None:
    """Each policy's profit, and whether it meets the targets. None with neither a selling price nor a target."""
    scenario = comparison.scenario
    policies = comparison.policies
    targets = scenario.targets or Targets()
    about = ""
    if scenario.selling is not None:
        about += "Profit is sales less all costs. "
    if policies[0].targets:
        about += f"The targets: {targets_in_words(targets)}. "
    if not about:
        return None
    about += "Figures are exact where that is in reach, and else simulated."
    columns = [
        names_column(policies),
        TextColumn("Profit per period", [cell(each.profit_per_period, ",.2f") for each in policies]),
        TextColumn("Fill rate", [rate_cell(each.fill_rate, targets.fill_rate) for each in policies]),
        TextColumn("Waste rate", [rate_cell(each.waste_rate, targets.waste_rate) for each in policies]),
        TextColumn("Targets", [targets_text(each.targets) for each in policies]),
    ]
    table = TextTable(columns).without_empty_columns().with_named_rows(looks)
    return Section("standing", "Every policy at a glance", about, [table])


def _with_estimation(comparison: Comparison, looks: Looks) -> Section | None:
    """Each policy's intervals that allow for demand being an estimate, if it has any."""
    rows = []
    for policy in comparison.policies:
        if ranges := policy.with_estimation:
            rates = [cell(each, partial(between, show=rate)) for each in (ranges.fill_rate, ranges.waste_rate)]
            rows.append([policy.name, between(ranges.cost_per_period), *rates])
    if not rows:
        return None
    run = comparison.scenario.run
    about = (
        f"Demand was estimated from {counted(run.estimated_from or 0, run.period_length)}. These "
        f"{100 * run.confidence:g}% intervals allow for that error, with each policy held as it is. The others here "
        "take the estimate as true. Policies move together, so two whose intervals overlap may still differ."
    )
    table = TextTable.of_rows(["With estimation error", "Cost per period", "Fill rate", "Waste rate"], rows)
    return Section("estimation", "What the data can't tell", about, [table.with_named_rows(looks)])


def _period_check_table(comparison: Checked, looks: Looks, caption: str) -> TextTable:
    rows = []
    for policy in comparison.policies:
        if check := policy.period_check:
            decimals = decimals_for(Estimate(check.exact, low=-check.stderr, high=check.stderr))
            figures = [rounded(figure, decimals) for figure in (check.simulated, check.exact, check.stderr)]
            rows.append([policy.name, AGREEMENT[check.agrees], *figures, f"{check.periods:,}"])
    headings = ["Policy", "Agrees", "Charged", "Expected", "Standard error", "Periods"]
    return TextTable.of_rows(headings, rows, caption=caption).with_named_rows(looks)


def _model_met(comparison: Comparison) -> Model:
    planned = comparison.scenario.model
    if comparison.stress_case:
        return comparison.stress_case.applied_to(planned)
    return planned


def _cost_name(comparison: Comparison) -> str:
    return COST_NAMES[comparison.objective].capitalize()


def _life(life: Estimate) -> str:
    return rounded(life.mean, min(decimals_for(life), 2))


def _agreement(policy: PolicyResult) -> str | None:
    """Either check can fail a policy. "by period" says that only the period check could judge it."""
    check = policy.period_check
    if check and check.agrees is False:
        return AGREEMENT[False]
    if check and check.agrees and policy.agrees is None:
        return "by period"
    return AGREEMENT[policy.agrees]


def _gap(policy: PolicyResult) -> str | None:
    if policy.gap_percent is None:
        return None
    decimals = 2 if policy.exact else 1
    return rounded(policy.gap_percent, decimals) + "%"


def _over_cheapest(difference: Estimate, decimals: int) -> str:
    """A paired difference is surer than a cost, and may deserve a further digit."""
    if not difference.mean:
        return "cheapest"
    deserved = max(decimals_for(difference) - 1, decimals)
    return with_margin(difference, min(deserved, decimals + 2), "+")


def _about_costs(comparisons: list[Comparison]) -> str:
    first = comparisons[0]
    policies = [policy for comparison in comparisons for policy in comparison.policies]
    level = f"{100 * first.scenario.run.confidence:g}%"
    text = f"The expected {COST_NAMES[first.objective]}, with its {level} interval where there is one; lower is better."
    if any(policy.exact for policy in policies):
        text += " An exact cost needs no simulation; the two agree if they are within five standard errors."
    if any(policy.period_check and not policy.exact for policy in policies):
        text += " 'By period' means that an exact cost is out of reach, and a sample of periods was checked instead."
    if any(comparison.optimum for comparison in comparisons):
        text += " The gap is the percent over the optimum."
    if first.lower_bound is not None:
        text += " The room to save is the most of that cost that any policy could save, whatever its fill rate."
    return text


def _costs(comparison: Comparison, looks: Looks, title: str) -> Chart:
    costs = []
    for policy in comparison.policies:
        exact = policy.exact.cost if policy.exact else None
        costs.append(PlottedCost(looks[policy.name], policy.simulated.cost, exact))
    return Chart("intervals", costs=costs, measure=_cost_name(comparison), title=title)


def _differences(comparison: Comparison, looks: Looks, title: str) -> Chart:
    best = min(comparison.policies, key=lambda policy: policy.simulated.cost.mean)
    differences = []
    for policy in comparison.policies:
        exact = policy.cost - best.cost if policy.exact and best.exact else None
        differences.append(PlottedCost(looks[policy.name], policy.versus_best, exact))
    return Chart("intervals", costs=differences, measure="Cost over the cheapest", title=title, from_zero=True)


def _parts(comparison: Comparison, looks: Looks, title: str) -> Chart:
    parts = {looks[policy.name]: policy.simulated.parts for policy in comparison.policies}
    return Chart("stacked_parts", parts=parts, measure=_cost_name(comparison), title=title)


def _service(comparison: Comparison, looks: Looks, title: str) -> Chart:
    rates = {looks[each.name]: (each.simulated.fill_rate, each.simulated.waste_rate) for each in comparison.policies}
    return Chart("waste_against_fill", rates=rates, title=title)
