"""The report of a stress test."""

from ..analysis.advice.instructions import Wording
from ..analysis.experiments.compare.result import PolicyResult
from ..analysis.experiments.stress.result import StressTest, stable
from . import charts
from .advice import rates_by_case
from .contents import Contents, Opening, describe_system, settings_section
from .looks import Looks, looks_for
from .of_comparison import period_checks, side_by_side, what_policies_do
from .page import Section
from .rerun import rerun_of
from .tables import describe_checks, describe_run


def contents_of(test: StressTest) -> Contents:
    """The run is described once if all stress cases share it, and else for each."""
    scenario = test.scenario
    comparisons = stable(test)
    about = [f"Policies plan on this, and meet each case instead. {describe_system(scenario.model)}"]
    runs = {name: describe_run(comparison) for name, comparison in comparisons.items()}
    remarks = []
    if len(set(runs.values())) == 1:
        about += set(runs.values())
    else:
        remarks = [f"{name}: {run}" for name, run in runs.items()]
    if comparisons:
        about.append(describe_checks(list(comparisons.values())))
    looks = looks_for(policy.name for policy in _policies(test))
    return Contents(
        title=f"{scenario.name}, under stress" if scenario.name else "Ordering policies under stress",
        verdict=test.verdict,
        about=about,
        failures=test.failures,
        notes=test.notes,
        looks=looks,
        sections=_sections(test, looks) if comparisons else [],
        rerun=lambda: rerun_of("stress", scenario, list(comparisons.values()), remarks, test.supply),
        inputs=scenario.files,
        opening=Opening.of(test.recommendation, scenario),
    )


def _policies(test: StressTest) -> list[PolicyResult]:
    """One result for each policy, in the order of the stress case that has the most."""
    fullest_first = sorted(stable(test).values(), key=lambda comparison: -len(comparison.policies))
    return list({policy.name: policy for comparison in fullest_first for policy in comparison.policies}.values())


def _sections(test: StressTest, looks: Looks) -> list[Section]:
    comparisons = stable(test)
    regret = test.regret.reindex(list(looks))
    hardest = regret[list(comparisons)].sum().idxmax()
    names = [each.name + ("" if each.comparison else " (unstable)") for each in test.cases]
    matrix = Section(
        "stress",
        "The cost of having planned wrongly",
        f"Percent over {test.baseline}; darker is worse. A dash is a case that is unstable, that the policy could not "
        "meet, or whose baseline costs nothing.",
        lambda: charts.regret_matrix(list(looks.values()), names, regret.to_numpy()),
    )
    rates = Section(
        "rates",
        "Service and waste in each case",
        "The fill rate is the share of demand served in its own period, and the waste rate the share of units that "
        "outdate. Policies keep to their plan, and do not know which case they are in.",
        tables_by_case=[rates_by_case(test, "fill_rate"), rates_by_case(test, "waste_rate")],
    )
    return [
        rates,
        matrix,
        *side_by_side(comparisons, looks),
        *what_policies_do(comparisons[hardest], looks, hardest),
        settings_section(_policies(test), Wording(test.scenario, test.scenario.model)),
        *period_checks(comparisons),
    ]
