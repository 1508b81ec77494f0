"""The workers of a Dask cluster. We only connect to it: nothing here listens."""

import asyncio
import logging
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from .. import progress
from ..errors import InputError, InputWarning
from ..notes import Note, Weight
from ..settings import shown
from .jobs import JOBS_PER_WORKER, Finished, Job, version

CONNECT_SECONDS = 5  # a mistyped address should be refused at once
SILENT_SECONDS = 30  # a scheduler that has answered before may only be busy
CHECK_SECONDS = 1.0  # between two counts of the workers
POLL_SECONDS = 0.25  # the longest that Ctrl-C waits


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'perishable[cluster]'", "scheduler") from None
    try:
        _, port = get_address_host_port(address)
    except (ValueError, TypeError, ImportError):
        port = 0
    if not 0 < port < 2**16:
        raise InputError(f"must be an address such as tcp://127.0.0.1:8786, not {shown(address)}", "scheduler")
    client: Future[Any] = Future()

    def attempt() -> None:
        try:
            client.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False))
        except Exception as error:
            client.set_exception(error)

    # Dask's timeout leaves out its handshake, so it would wait for ever on a port that is open but silent.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        return client.result(CONNECT_SECONDS)
    except OSError:
        raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} seconds") from None
    except Exception as error:  # a server of another sort, or TLS that is not set up
        raise InputError(f"can't connect to {shown(address)}: {error}", "scheduler") from None


class ClusterWorkers:
    """The `Workers` of the scheduler at `address`, which may have none for `wait` seconds."""

    def __init__(self, address: str, wait: float, advice: str = "") -> None:
        self._advice = advice
        self._address = address
        self._wait = wait
        self._keys: dict[Any, str] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._threads = 0
        self._checked = time.monotonic() - CHECK_SECONDS
        self._mismatch = ""
        with ExitStack() as stack:
            stack.enter_context(_without_dask_warnings())
            self._client = _connect(address)
            stack.callback(self._disconnect)
            self._mismatch = self._version_mismatch()
            if self._mismatch:
                note = Note("dask-versions-differ", self._mismatch, Weight.CAUTION, "scheduler")
                warnings.warn(note, InputWarning, stacklevel=1)
                stack.enter_context(_without_dask_logs())
            self._until_closed = stack.pop_all()

    @property
    def capacity(self) -> int:
        self._watch()
        return JOBS_PER_WORKER * max(self._threads, 1)

    def submit(self, job: Job) -> None:
        try:
            future = self._client.submit(job.function, *job.arguments, pure=False)
        except Exception:  # Dask raises a bare one when its client has closed
            raise self._lost() from None
        self._keys[future] = job.key
        future.add_done_callback(self._done.put)

    def collect(self) -> Finished:
        while True:
            self._watch()
            with suppress(Empty):
                future = self._done.get(timeout=POLL_SECONDS)
                try:
                    answer = self._answer(future)
                except TimeoutError:  # as when it was lost with its worker, and is being made again
                    future.add_done_callback(self._done.put)
                else:
                    return Finished(self._keys.pop(future), answer)

    def close(self) -> None:
        self._until_closed.close()

    def _disconnect(self) -> None:
        logging.getLogger("distributed.client").addFilter(_is_news)
        with suppress(OSError):  # the scheduler drops our jobs once the connection is gone
            self._client.close(timeout=0.5)

    def _answer(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result(timeout=CONNECT_SECONDS)
        except KilledWorker:
            return None
        except TimeoutError:
            raise
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            raise self._error(
                f"the cluster can't do this work: {error}. "
                f"Install perishable {version()} for its scheduler and all its workers."
            ) from None

    def _watch(self) -> None:
        """Keep up with the cluster's size, and wait only so long for it to have a worker that is running."""
        if time.monotonic() < self._checked + CHECK_SECONDS:
            return
        self._threads = self._count_threads()
        if not self._threads:
            self._wait_for_a_worker()
        self._checked = time.monotonic()

    def _wait_for_a_worker(self) -> None:
        deadline = time.monotonic() + self._wait
        with progress.task("Waiting for a worker") as advance:
            while not self._threads and self._done.empty():  # a paused worker still finishes the job that it has
                if time.monotonic() >= deadline:
                    raise self._idle()
                time.sleep(POLL_SECONDS)
                advance(1)
                self._threads = self._count_threads()

    def _count_threads(self) -> int:
        """Count the threads that take jobs. Those of a paused worker don't."""
        return sum(self._ask("ncores_running").values())

    def _ask(self, question: str) -> Any:
        try:
            return self._client.sync(getattr(self._client.scheduler, question), callback_timeout=SILENT_SECONDS)
        except (OSError, CancelledError, RuntimeError, AttributeError):  # the last if the client has let go of it
            raise self._lost() from None

    def _version_mismatch(self) -> str:
        """Dask promises nothing between releases. Close ones often work, so it is only a note until something fails."""
        from distributed import __version__ as ours

        theirs = self._ask("versions")["packages"]["distributed"]
        if theirs == ours:
            return ""
        return f"This machine has Dask {ours}, and the scheduler has Dask {theirs}. Install the same version on both."

    def _idle(self) -> InputError:
        if self._ask("ncores"):
            return self._error(
                f"every worker of the scheduler at {self._address} was paused for {self._wait:g} seconds, which Dask "
                "does when one is short of memory. Start them with a higher --memory-limit."
            )
        return self._error(
            f"the scheduler at {self._address} had no workers for {self._wait:g} seconds. "
            f"Run `dask worker {self._address}` where perishable {version()} is installed."
        )

    def _lost(self) -> InputError:
        return self._error(f"the scheduler at {self._address} stopped answering.")

    def _error(self, cause: str) -> InputError:
        return InputError(" ".join(filter(None, (cause, self._mismatch, self._advice))))


def _is_news(record: logging.LogRecord) -> bool:
    """A client that is closed while it reconnects logs a traceback of that, a moment later."""
    _, error, _ = record.exc_info or (None, None, None)
    return not isinstance(error, asyncio.CancelledError)


@contextmanager
def _without_dask_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        # Dask would have large files scattered instead, but those are lost with the worker that holds them.
        warnings.filterwarnings("ignore", "Sending large graph")
        warnings.filterwarnings("ignore", "Mismatched versions")  # a table at each reconnection; we say it in a line
        yield


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Between unlike releases, Dask logs a traceback for each message that it can't follow."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
