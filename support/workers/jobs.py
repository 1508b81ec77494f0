"""What a worker is given, and what every kind of worker offers."""

from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple, Protocol

from ..errors import InputError

ATTEMPTS = 3  # at a job whose worker dies
UNFIT = 1  # the exit status of a local worker that can run no job, as is Python's for an uncaught error
JOBS_PER_WORKER = 4  # kept in flight, so that no worker waits while answers are saved
WORKER_DIED = "its worker died each time it was tried, perhaps for lack of memory"
OUT_OF_MEMORY = "it needs more memory than its worker has"


class Job(NamedTuple):
    """A call to make. A Dask scheduler imports the function's module too, so that should import little."""

    key: str
    function: Callable[..., Any]  # it raises only if the worker is unfit for every job
    arguments: tuple[Any, ...]  # plain data, which any release can unpickle


class Finished(NamedTuple):
    key: str
    answer: Any  # None if the worker died each time


class Workers(Protocol):
    """Somewhere to run jobs."""

    @property
    def capacity(self) -> int:
        """How many jobs to keep in flight, so that no worker waits."""

    def submit(self, job: Job) -> None:
        """Start a job, without waiting for it."""

    def collect(self) -> Finished:
        """Wait for any one job."""

    def close(self) -> None:
        """Stop at once, whatever is running."""


@cache
def version() -> str:
    """The release that is installed here."""
    return metadata.version("perishable")


def check_version(needed: str, work: str) -> None:
    """On a worker: refuse the jobs of another release."""
    if needed != version():
        raise InputError(f"a worker has perishable {version()}, and this {work} needs {needed}")
