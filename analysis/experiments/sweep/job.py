"""One case as a worker gets it, and what it sends back. Both are plain data, and name no path of any machine."""

import json
import os
import pickle
import tempfile
import zlib
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ....support.errors import InputError, crash_text
from ....support.workers.jobs import OUT_OF_MEMORY, WORKER_DIED, check_version


@dataclass(frozen=True)
class CaseOutcome:
    """What came of one case. Its fields are part of the folder's format."""

    rows: list[dict[str, Any]] = field(default_factory=list)  # one a policy
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # of cross-checks
    error: str | None = None
    retry: bool = False  # the error was not the input's fault, so the next run tries again
    crashed: bool = False  # the error is one that nothing foresaw


def outcome_of(answer: str | None) -> CaseOutcome:
    """Read what a worker sent back. None means that it died."""
    if answer is None:
        return CaseOutcome(error=WORKER_DIED, retry=True)
    return CaseOutcome(**json.loads(answer))


def run_job(description: str, files: dict[str, bytes], code: dict[str, bytes] | None = None) -> str:
    """The outcome as JSON. Raises only if this worker is unfit for the whole sweep.

    `description` is JSON of all that the outcome depends on. `files` are compressed, by the names that it uses.
    `code` holds the pickled definitions of the user's own policies, by the fingerprints that stand for them in it.
    """
    case = json.loads(description)
    check_version(case["version"], "sweep")
    scratch = ""
    try:
        with ExitStack() as stack:
            if files:
                scratch = os.path.realpath(stack.enter_context(tempfile.TemporaryDirectory(prefix="perishable-")))
            for name, content in files.items():
                Path(scratch, name).write_bytes(zlib.decompress(content))
            if code:
                case = json.loads(description, object_hook=partial(_with_definition, code))
            outcome = _compare(case, scratch)
    except _NotLoaded as error:
        outcome = CaseOutcome(error=str(error), retry=True)
    except InputError as error:
        outcome = CaseOutcome(error=str(error))
    except MemoryError:
        outcome = CaseOutcome(error=OUT_OF_MEMORY, retry=True)
    except Exception as error:  # one case must not end the others
        outcome = CaseOutcome(error=crash_text(error), retry=True, crashed=True)
    return _without_folder(json.dumps(vars(outcome)), scratch)


class _NotLoaded(Exception):
    """A worker lacks something that a user's policy needs."""


def _with_definition(code: dict[str, bytes], table: dict[str, Any]) -> dict[str, Any]:
    fingerprint = table.get("definition")
    if not isinstance(fingerprint, str) or fingerprint not in code:
        return table
    try:
        return table | {"definition": pickle.loads(code[fingerprint])}
    except Exception as error:  # unpickling runs imports, which can raise anything
        raise _NotLoaded(
            f"its worker can't load a policy of yours ({error!r}). It needs the same Python and packages"
        ) from error


def _without_folder(text: str, folder: str) -> str:
    """JSON in which the files of `folder` go by their bare names."""
    if not folder:
        return text
    as_in_json = json.dumps(os.path.join(folder, "")).strip('"')
    return text.replace(as_in_json, "")


def _compare(case: dict[str, Any], scratch: str) -> CaseOutcome:
    # A Dask scheduler imports this module too, and has no use for the simulator.
    from ....scenarios.sweep.keys import with_files
    from ..compare.compare import compare

    document = with_files(case["scenario"], lambda name: os.path.join(scratch, name))
    result = compare(document, precision=case["precision"], exact=case["exact"], threads=1)
    shared = {"objective": result.objective, "replications": result.replications}
    rows = [policy.row() | shared for policy in result.policies]
    return CaseOutcome(rows, notes=list(result.notes), failures=list(result.failures))
