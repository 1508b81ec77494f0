"""Policies plan and tune on the scenario, and meet something else."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ....scenarios.loading import ScenarioLike
from ....scenarios.scenario import Scenario, StressCase
from ....simulator.demand.base import Demand
from ....simulator.store import UserProcess
from ....support import progress
from ....support.errors import InputError
from ....support.notes import Note, Weight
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
    stress_cases, notes = _cases_of(scenario, supply)
    models = [stress_case.applied_to(scenario.model) for stress_case in stress_cases]
    stable = [met for met in models if not met.unstable]
    for met in stable:
        schedule_for(met, scenario.run, met.cycle)  # refuses too long a run before any tuning
    lineup, lineup_notes = line_up(scenario, threads, partial(foresee, scenario, stable, options))
    notes += lineup_notes
    lineups = []
    for stress_case, met in zip(stress_cases, models, strict=True):
        able, left_out = _able_to_meet(stress_case.name, met.demand, scenario, lineup)
        lineups.append(able)
        notes += left_out

    results: list[StressCaseResult] = []
    notes_by_case: list[tuple[str, Sequence[str]]] = []
    runs = zip(stress_cases, models, lineups, strict=True)
    for stress_case, met, able in progress.each(runs, "Stress testing", len(stress_cases), "stress cases"):
        if met.unstable:
            comparison = None
            its_notes: Sequence[str] = [Note("unstable", f"unstable: {met.why_unstable}.", Weight.CAUTION)]
        else:
            comparison = compare_planned(scenario, able, options, stress_case, runs_left=len(models) - len(results))
            its_notes = comparison.notes
        results.append(StressCaseResult(stress_case.name, comparison))
        notes_by_case.append((stress_case.name, its_notes))
    suggest_saving(lineup)
    return StressTest(scenario, tuple(results), (*notes, *_each_once(notes_by_case)), supply)


def _cases_of(scenario: Scenario, supply: bool) -> tuple[list[StressCase], list[str]]:
    """The stress cases to run, and notes on what they leave out."""
    stress_cases = list(scenario.stress or ())
    notes: list[str] = []
    if not stress_cases:
        stress_cases, notes = standard_cases(scenario.model.demand)
    if supply:
        stress_cases += supply_cases(scenario)
    elif not any(stress_case.supply for stress_case in stress_cases):
        notes.append(SUPPLY_IS_UNTRIED)
    return stress_cases, notes


def _able_to_meet(
    case_name: str, met: Demand, scenario: Scenario, lineup: Sequence[PlannedPolicy]
) -> tuple[list[PlannedPolicy], list[Note]]:
    """The policies that can order under this demand, and a note for each default one that can't.

    A policy that the user named is refused if the stress case hides what it needs.
    """
    able = []
    notes = []
    for planned in lineup:
        try:
            planned.plan.information_from(met)
        except InputError as error:
            if scenario.insists_on(planned.name):
                raise InputError(f"the stress case '{case_name}' can't be run: {error}") from None
            text = f"{case_name}: a policy is left out, because {error}."
            notes.append(Note("policy-left-out", text, Weight.CAUTION))
        else:
            able.append(planned)
    if not able:
        raise InputError(f"the stress case '{case_name}' can't be run: it hides what every policy needs")
    return able, notes


def _each_once(notes_by_case: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each note of the stress cases, after the names of those that gave it."""
    cases_by_note: dict[str, list[str]] = {}
    for name, notes in notes_by_case:
        for note in notes:
            cases_by_note.setdefault(note, []).append(name)
    merged: list[str] = []
    for note, names in cases_by_note.items():
        where = "; ".join(names)
        if len(names) == len(notes_by_case) > 1:
            where = "In every case"
        text = f"{where}: {note}"
        merged.append(note.reworded(text) if isinstance(note, Note) else text)  # a user's plan may give plain strings
    return merged
