"""Policies plan and tune on the scenario, and meet something else."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ....scenarios.loading import ScenarioLike
from ....scenarios.scenario import Scenario, StressCase
from ....simulator.store import UserProcess
from ....support import progress
from ....support.errors import InputError
from ...evaluation.stats.schedule import schedule_for
from ...tuning.lineup import PlannedPolicy, line_up, with_shorthands
from ...tuning.saving import suggest_saving
from ..compare.compare import compare_planned
from ..compare.length import foresee
from ..compare.options import CompareOptions
from .cases import SUPPLY_IS_UNTRIED, standard_cases, supply_cases
from .result import StressCaseResult, StressTest


def stress(
    scenario: ScenarioLike,
    policies: Sequence[Any] | None = None,
    *,
    cases: Sequence[StressCase | dict[str, Any]] | None = None,
    supply: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    exact: bool = True,
    engine: str = "auto",
    threads: int | None = None,
    processes: Sequence[UserProcess] = (),
) -> StressTest:
    """Plan and tune on the scenario, then `compare` under each stress case.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    cases : sequence of StressCase or dict, optional
        What the policies meet. By default the scenario's `[[stress]]`, or else a standard set built from its demand.
    supply : bool
        Whether to add the standard supply cases: missed, late and short deliveries, and outages.
    replications, seed, precision, exact, engine, threads, processes
        As for `compare`, in each stress case.

    Returns
    -------
    StressTest

    Examples
    --------
    >>> import perishable as pr
    >>> rules = [pr.BaseStock(name="lean", level=4), pr.BaseStock(name="full", level=8)]
    >>> busy = pr.StressCase(name="Busy", demand=pr.Uniform(low=6, high=9))
    >>> pr.stress("thesis-lost-sales", rules, cases=[busy], replications=200).most_robust
    'full'
    """
    options = CompareOptions.of(engine, threads, processes, precision, exact)
    scenario = with_shorthands(scenario, policies, replications=replications, seed=seed)
    if cases is not None:
        scenario = scenario.replace(stress=cases)
    stress_cases, notes = (list(scenario.stress), []) if scenario.stress else standard_cases(scenario.model.demand)
    if supply:
        stress_cases += supply_cases(scenario)
    elif not any(stress_case.supply for stress_case in stress_cases):
        notes.append(SUPPLY_IS_UNTRIED)
    stable = [met for stress_case in stress_cases if not (met := stress_case.applied_to(scenario.model)).unstable]
    for met in stable:
        schedule_for(met, scenario.run, met.cycle)  # refuses too long a run before any tuning
    lineup, lineup_notes = line_up(scenario, threads, partial(foresee, scenario, stable, options))
    notes += lineup_notes
    lineups = [_able_to_meet(stress_case, scenario, lineup, notes) for stress_case in stress_cases]

    results: list[StressCaseResult] = []
    cases_by_note: dict[str, list[str]] = {}
    meetings = zip(stress_cases, lineups, strict=True)
    for stress_case, able in progress.each(meetings, "Stress testing", len(stress_cases), "stress cases"):
        met = stress_case.applied_to(scenario.model)
        left = len(stress_cases) - len(results)
        comparison = None if met.unstable else compare_planned(scenario, able, options, stress_case, runs_left=left)
        its_notes = comparison.notes if comparison else [f"unstable: {met.why_unstable}."]
        for note in its_notes:
            cases_by_note.setdefault(note, []).append(stress_case.name)
        results.append(StressCaseResult(stress_case.name, comparison))
    for note, names in cases_by_note.items():
        is_everywhere = len(names) == len(stress_cases) > 1
        notes.append(f"{'In every case' if is_everywhere else '; '.join(names)}: {note}")
    suggest_saving(lineup)
    return StressTest(scenario, tuple(results), tuple(notes), supply)


def _able_to_meet(
    stress_case: StressCase, scenario: Scenario, lineup: Sequence[PlannedPolicy], notes: list[str]
) -> list[PlannedPolicy]:
    """A policy that the user named is refused if the stress case hides what it needs; a default one is left out."""
    able = []
    for planned in lineup:
        try:
            planned.plan.information_from(stress_case.applied_to(scenario.model).demand)
        except InputError as error:
            if scenario.insists_on(planned.name):
                raise InputError(f"the stress case '{stress_case.name}' can't be run: {error}") from None
            notes.append(f"{stress_case.name}: a policy is left out, because {error}.")
        else:
            able.append(planned)
    if not able:
        raise InputError(f"the stress case '{stress_case.name}' can't be run: it hides what every policy needs")
    return able
