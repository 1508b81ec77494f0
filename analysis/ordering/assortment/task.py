"""A batch of items on a worker. A Dask scheduler imports this module too, and has no use for the simulator."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from ....support import progress
from ....support.errors import InputError, crash_text
from ....support.workers.jobs import OUT_OF_MEMORY, check_version


class Failure(NamedTuple):
    """What an item has in place of its answer."""

    error: str
    crashed: bool = False  # nothing foresaw the error


def run_batch(release: str, batch: bytes) -> bytes:
    """The answers, pickled. The batch holds a function, and what to call it with for each item."""
    check_version(release, "run")
    work, inputs = pickle.loads(batch)
    return pickle.dumps([answer_of(work, each) for each in inputs])


def answer_of(work: Callable[[Any], Any], given: Any) -> Any:
    """One item must not end the others."""
    try:
        with progress.hidden():
            return work(given)
    except InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(OUT_OF_MEMORY)
    except Exception as error:
        return Failure(crash_text(error), crashed=True)
