"""Where to run: the arguments that the commands with workers share."""

from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..settings import within
from .cluster import ClusterWorkers
from .jobs import Workers
from .local import LocalWorkers

LONGEST_WAIT = 7 * 24 * 3600  # a week, in seconds: time for a batch system's queue


class WorkerChoice(NamedTuple):
    """So many processes here, or the cluster of a scheduler, which may have no worker for `wait` seconds."""

    processes: int | None  # None for one a core
    scheduler: str | None
    wait: int

    @property
    def is_left_open(self) -> bool:
        return self.processes is None and self.scheduler is None

    def started(self, advice: str = "") -> Workers:
        """Start the processes, or connect to the cluster. `advice` ends the message if a cluster fails."""
        if self.scheduler is not None:
            return ClusterWorkers(self.scheduler, self.wait, advice)
        return LocalWorkers(self.processes or limits.available_threads())


def check_workers(workers: int | None, scheduler: str | None, wait: int) -> WorkerChoice:
    """Check a command's arguments. Nothing is started yet."""
    if workers is not None and scheduler is not None:
        raise InputError("is for this machine, so it can't go with a scheduler", "workers")
    if workers is not None:
        workers = within(workers, 1, limits.THREADS, "workers")
    return WorkerChoice(workers, scheduler, within(wait, 0, LONGEST_WAIT, "wait"))
