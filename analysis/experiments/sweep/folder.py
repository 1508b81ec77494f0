"""A sweep's folder. Its format, which docs/formats.md describes, is a promise: later releases must read it."""

import errno
import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ....support import limits
from ....support.errors import InputError, InputWarning
from ....support.notes import Note, Weight
from ....support.output import DRAFT_SUFFIX, PathLike, check_writable, write_text
from ....support.settings import shown
from ....support.text import read_bytes, read_text
from .job import CaseOutcome

FORMAT = 1
MARKER = "perishable-sweep.json"
LOCK = ".perishable-sweep.lock"
CASES = "cases"
RESULTS = "results.csv"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as network and cluster file systems answer


def canonical(value: Any, stand_in: Callable[[Any], str] | None = None) -> str:
    """JSON that is the same for equal values. `stand_in` names each that JSON can't hold."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=stand_in)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Folder:
    """Stores each case's outcome under its key."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"must be the path of a folder, not {shown(path)}", "out")
        self.path = Path(path).absolute()
        self.results = self.path / RESULTS

    @contextmanager
    def held(self, inputs: Iterable[Path]) -> Iterator[None]:
        """Make or reopen the folder, check that it can be written, and keep other sweeps out of it."""
        self._check_it_is_ours()
        with ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                check_writable(self.results, inputs)
                self._lock(stack)
            except InputError:
                raise
            except (OSError, ValueError) as error:
                raise self._unwritable(error) from None
            self._prepare()
            yield

    def load(self, key: str) -> CaseOutcome | None:
        """The outcome that is stored under a key. None if it is missing or damaged."""
        try:
            stored = json.loads(read_bytes(self._case(key), limits.TABLE_BYTES))
            if stored["checksum"] != digest(key + canonical(stored["outcome"])):
                return None
            return CaseOutcome(**stored["outcome"])
        except (ValueError, TypeError, KeyError, RecursionError):
            return None

    def save(self, key: str, outcome: CaseOutcome) -> None:
        stored = {"checksum": digest(key + canonical(vars(outcome))), "outcome": vars(outcome)}
        write_text(self._case(key), json.dumps(stored) + "\n")

    def _case(self, key: str) -> Path:
        return self.path / CASES / f"{key}.json"

    def _lock(self, until_closed: ExitStack) -> None:
        from filelock import FileLock, Timeout

        try:
            until_closed.enter_context(FileLock(self.path / LOCK, timeout=0))
        except Timeout:
            raise InputError(f"another sweep is running in {self.path}. Wait for it, or use another folder.") from None
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            text = f"{self.path} is on a file system without locks, so see that no other sweep runs in it."
            warnings.warn(Note("no-locks", text, Weight.CAUTION, "out"), InputWarning, stacklevel=1)

    def _check_it_is_ours(self) -> None:
        # Looked for before the marker, which a sweep that is just starting writes first.
        taken = [name for name in (RESULTS, CASES) if os.path.lexists(self.path / name)]
        marker = self.path / MARKER
        if not os.path.lexists(marker):
            if taken:
                raise InputError(f"won't write to {self.path}: it has a '{taken[0]}', and is not a sweep's folder")
            return
        text = read_text(marker, limits.SCENARIO_BYTES)
        stated = None
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            stated = json.loads(text)["format"]
        if type(stated) is not int or stated < 1:
            raise InputError(f'{marker} is damaged. If this release made the folder, it held {{"format": {FORMAT}}}.')
        if stated > FORMAT:
            raise InputError(
                f"{self.path} has format {shown(stated)}, and this release reads up to {FORMAT}. Upgrade perishable"
            )

    def _prepare(self) -> None:
        try:
            if not (self.path / MARKER).exists():
                write_text(self.path / MARKER, json.dumps({"format": FORMAT}) + "\n")
            (self.path / CASES).mkdir(exist_ok=True)
            check_writable(self._case("any"))
            _remove_drafts(self.path, f".{RESULTS}.")
            _remove_drafts(self.path / CASES, ".")
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or error
        if isinstance(error, FileExistsError):
            cause = "it is not a folder"
        return InputError(f"can't write to {getattr(error, 'filename', None) or self.path}: {cause}")


def _remove_drafts(folder: Path, prefix: str) -> None:
    """Clear away what a killed sweep was writing."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(prefix) and entry.name.endswith(DRAFT_SUFFIX):
                os.unlink(entry)
