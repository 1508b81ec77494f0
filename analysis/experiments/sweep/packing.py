"""From a case to its job, and to the key under which its outcome is stored."""

import hashlib
import os
import pickle
import zlib
from dataclasses import dataclass
from functools import lru_cache

from ....policies.own.policy import Definition
from ....scenarios.sweep.cases import SweepCase, SweepCases
from ....scenarios.sweep.keys import with_files
from ....support import limits
from ....support.errors import InputError
from ....support.text import read_bytes
from ....support.workers.jobs import Job, version
from .folder import canonical, digest
from .job import run_job

_FILES_KEPT = 8  # in memory, compressed; neighbouring cases mostly share theirs


@dataclass(frozen=True)
class Described:
    """A case as the folder knows it, before its files are packed."""

    key: str
    description: str
    files: dict[str, str]  # each file's name on a worker, by the path that the scenario gives
    code: dict[str, bytes]  # the definitions of the user's own policies, pickled, by fingerprint


class Packer:
    """Turns cases into jobs.

    A file counts by its name and content, so inputs may move. It is looked at once, so a run sees one content.
    The same holds for a policy of the user's own, and for what its function reads.
    """

    def __init__(self, cases: SweepCases, precision: float | None, exact: bool) -> None:
        self._cases = cases
        self._options = {"version": version(), "precision": precision, "exact": exact}
        self._digests: dict[str, str] = {}
        self._unreadable: dict[str, str] = {}
        self._definitions: dict[Definition, tuple[str, bytes]] = {}
        self._compressed = lru_cache(maxsize=_FILES_KEPT)(self._compress)

    def describe(self, case: SweepCase) -> Described:
        """Work out a case's key. Raises InputError if its keys can't be set, or a file of its can't be read."""
        names: dict[str, str] = {}
        code: dict[str, bytes] = {}

        def name_for(file: str) -> str:
            name = os.path.basename(file)
            while file not in names and name.casefold() in map(str.casefold, names.values()):
                name = f"{len(names) + 1}-{name}"
            return names.setdefault(file, name)

        def fingerprint_of(definition: Definition) -> str:
            if definition not in self._definitions:
                self._definitions[definition] = _sealed(definition)
            fingerprint, code[fingerprint] = self._definitions[definition]
            return fingerprint

        scenario = with_files(self._cases.document(case), name_for)
        digests = {name: self._digest(file) for file, name in names.items()}
        description = canonical({"scenario": scenario, "files": digests, **self._options}, fingerprint_of)
        return Described(digest(description), description, names, code)

    def pack(self, case: Described) -> Job:
        """Make the job that runs a case. Raises InputError if a file has changed since it was described."""
        files = {name: self._compressed(file) for file, name in case.files.items()}
        if case.code:
            return Job(case.key, run_job, (case.description, files, case.code))
        return Job(case.key, run_job, (case.description, files))  # which a worker of any release can refuse in words

    def _digest(self, file: str) -> str:
        if file not in self._digests and file not in self._unreadable:
            try:
                self._digests[file] = hashlib.sha256(self._read(file)).hexdigest()
            except InputError as error:
                self._unreadable[file] = str(error)
        if file in self._unreadable:
            raise InputError(self._unreadable[file])
        return self._digests[file]

    def _compress(self, file: str) -> bytes:
        content = self._read(file)
        if hashlib.sha256(content).hexdigest() != self._digests[file]:
            raise InputError(f"{file} changed while the sweep ran")
        return zlib.compress(content, level=1)

    def _read(self, file: str) -> bytes:
        return read_bytes(self._cases.folder / file, limits.TABLE_BYTES, name=file)


def _sealed(definition: Definition) -> tuple[str, bytes]:
    try:
        return digest(definition.fingerprint), pickle.dumps(definition)
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise InputError(
            f"'{definition!r}' reads something that can't be sent to a worker: {error}", "policies"
        ) from None
