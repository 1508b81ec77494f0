"""Compare policies in every case of a grid or a catalogue, saving each case as it finishes."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from ....policies.kinds import Policies
from ....scenarios.loading import ScenarioLike, dotted, load
from ....scenarios.sweep.cases import SweepCase, SweepCases, read_cases
from ....scenarios.sweep.keys import overlap, with_files
from ....support import progress
from ....support.errors import CrossCheckWarning, InputError, MissingKeyError
from ....support.output import PathLike
from ....support.workers.choice import check_workers
from ....support.workers.jobs import Workers
from ...evaluation.stats.precision import as_precision
from .folder import Folder
from .job import CaseOutcome, outcome_of
from .packing import Packer
from .results import StoredCases, Sweep, write_results

_RESUME = "Finished cases are saved, and the same command resumes."


def sweep(
    scenario: ScenarioLike,
    out: PathLike,
    *,
    policies: Policies | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait: int = 30,
    overrides: Mapping[str, Any] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    exact: bool = True,
) -> Sweep:
    """Run `compare` on each case of the scenario's `[sweep]` table, and write `out`/results.csv.

    Cases that `out` already holds are not run again. A case that fails is recorded, and the others go on.

    Parameters
    ----------
    scenario : path or dict
        A scenario with a ``[sweep]`` table: a grid of dotted keys, a catalogue of ``items``, or both.
    out : path
        The folder for the results. It is made if need be.
    policies : sequence or dict, optional
        In place of the scenario's, as for `compare`. A function must be declared with `policy`. Its cases are run
        again if it, or anything that it reads, has changed.
    workers : int, optional
        The number of processes on this machine. By default, one a core.
    scheduler : str, optional
        The address of a Dask cluster to run on instead, such as "tcp://127.0.0.1:8786".
    wait : int, default 30
        The seconds for which that cluster may have no workers.
    overrides : dict, optional
        Values for dotted keys, in every case. Keys that start with ``sweep.`` change that table.
    replications, seed : int, optional
        Shorthands for overriding ``run.replications`` and ``run.seed``.
    precision : float or str, optional
        As for `compare`: simulate each case until its intervals are this narrow, as in "0.5%".
    exact : bool, default True
        Whether to work out exact values too, where they are in reach.

    Returns
    -------
    Sweep
        The counts of cases, and the results as a table.

    Raises
    ------
    InputError
        If every case has the same fault, or if the folder or the cluster can't be used.

    Examples
    --------
    >>> import perishable as pr
    >>> grid = {
    ...     "system": {"lifetime": 2, "unmet": "lost"},
    ...     "costs": {"holding": 1, "shortage": 5, "outdating": 3},
    ...     "demand": {"kind": "uniform", "low": 4, "high": 4},
    ...     "run": {"horizon": 2, "replications": 10},
    ...     "policies": [{"kind": "base-stock"}],
    ...     "sweep": {"policies.0.level": [3, 4, 5]},
    ... }
    >>> pr.sweep(grid, "levels", workers=1, exact=False).summary["cost"].tolist()
    [10.0, 0.0, 2.0]
    """
    choice = check_workers(workers, scheduler, wait)
    shorthands = {"policies": policies, "run.replications": replications, "run.seed": seed}
    given = {**(overrides or {}), **{key: value for key, value in shorthands.items() if value is not None}}
    cases = read_cases(scenario, given)
    packer = Packer(cases, as_precision(precision), bool(exact))
    _refuse_a_fault_of_every_case(cases, packer)

    store = StoredCases(cases, packer, Folder(out))
    with store.folder.held(cases.inputs):
        with closing(choice.started(_RESUME)) as pool:
            reused = _run_missing(store, pool)
        result = write_results(store, reused)
    for failure in result.failures:
        warnings.warn(failure, CrossCheckWarning, stacklevel=2)
    return result


def _refuse_a_fault_of_every_case(cases: SweepCases, packer: Packer) -> None:
    """Say once what would be said of them all. As a rule the first case is sound, and ends the search."""
    first: InputError | None = None
    with progress.task("Checking", len(cases), "cases") as advance:
        for case in cases:
            fault = _fault(cases, packer, case)
            if fault is None or (first and fault.args != first.args):
                return
            first = fault
            if isinstance(fault, MissingKeyError) and not _could_be_supplied(dotted(fault.key), cases):
                break
            advance(1)
    if first:
        raise first


def _could_be_supplied(key: str, cases: SweepCases) -> bool:
    """Whether some case may set a key that is missing, or choose a kind that does without it."""
    table, _, _ = key.rpartition(".")
    suppliers = [key]
    if table:
        suppliers.append(f"{table}.kind")
    return any(overlap(supplier, varied) for supplier in suppliers for varied in cases.keys)


def _fault(cases: SweepCases, packer: Packer, case: SweepCase) -> InputError | None:
    try:
        packer.describe(case)
        load(with_files(cases.document(case), lambda file: str(cases.folder / file)))
    except InputError as error:
        return error
    return None


def _run_missing(store: StoredCases, pool: Workers) -> int:
    """Run the cases that have no outcome yet. Gives the number that were stored before this run."""
    folder = store.folder
    in_flight = 0
    reused = 0
    started: set[int] = set()  # hashes, which are smaller than keys: a case may have its twin in this run
    with progress.task("Sweeping", len(store.cases), "cases") as advance:
        for case in store.cases:
            try:
                described = store.packer.describe(case)
            except InputError:
                advance(1)  # it has no key to be stored under; writing the results meets the same error, and records it
                continue
            stored = folder.load(described.key)
            if stored and not stored.retry:
                if hash(described.key) not in started:
                    reused += 1
                advance(1)
                continue
            try:
                job = store.packer.pack(described)
            except InputError as error:
                folder.save(described.key, CaseOutcome(error=str(error), retry=True))
                advance(1)
                continue
            pool.submit(job)
            started.add(hash(job.key))
            in_flight += 1
            while in_flight >= pool.capacity:
                _save_one(folder, pool)
                in_flight -= 1
                advance(1)
        for _ in range(in_flight):
            _save_one(folder, pool)
            advance(1)
    return reused


def _save_one(folder: Folder, pool: Workers) -> None:
    finished = pool.collect()
    folder.save(finished.key, outcome_of(finished.answer))
