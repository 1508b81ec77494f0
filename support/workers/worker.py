"""The program of a local worker: jobs come on standard input, and answers leave on standard output."""

import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import warnings
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import BinaryIO

from ..errors import CrossCheckWarning, crash_text
from .jobs import UNFIT, Job


def serve(scratch: str) -> None:
    """Run jobs until the parent goes. `scratch` is a folder for their files."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    warnings.simplefilter("ignore", CrossCheckWarning)  # the answer holds them
    tempfile.tempdir = scratch
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not pass for an answer
    pipe = _take_standard_input()
    import_module("numpy")  # before any thread waits on the pipe, for the same reason
    jobs: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs, scratch), daemon=True).start()
    while True:
        job = jobs.get()
        answer = job.function(*job.arguments)
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            _leave(scratch)


def _take_standard_input() -> BinaryIO:
    """Move the pipe of jobs to a descriptor of its own.

    On Windows, a compiled library that is being loaded looks at standard input, and hangs if a thread is waiting
    to read it (NumPy's issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _listen(pipe: BinaryIO, jobs: SimpleQueue[Job], scratch: str) -> None:
    """The pipe closes however the parent ends, so no worker outlives it, even in the middle of a job."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(pipe))
    _leave(scratch)


def _leave(scratch: str) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    try:
        serve(sys.argv[1])
    except Exception as error:
        print(f"Error in a worker: {crash_text(error)}", file=sys.stderr, flush=True)
        os._exit(UNFIT)  # an orderly exit would wait for the thread that reads the pipe
