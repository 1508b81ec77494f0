"""One line of progress on a terminal, for a whole command.

A thread of its own draws the line, so it ticks through a long step, between tasks, and however short each task is.
The work only counts its steps.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TextIO

from ..support import progress
from ..support.output import printable

DELAY = 0.5  # seconds: a command that ends sooner shows nothing
TICK = 0.2  # seconds between drawings
USUAL_COLUMNS = 80  # of a terminal that does not tell its width
SCALED_FROM = 10_000  # steps, from which 12,000 is shown as 12.0k

WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt}{unit} [{elapsed}<{remaining}]"
WITH_COUNT = "{desc}: {n_fmt}{unit} [{elapsed}]"
WITH_TIME_ALONE = "{desc} [{elapsed}]"


@dataclass(eq=False)
class Task:
    """A piece of work that is under way: the arguments of `progress.task`, the steps done, and when it began."""

    description: str
    total: int | None = None
    unit: str = ""
    done: int = 0
    began: float = field(default_factory=time.monotonic)


class ProgressLine:
    """Shows the innermost task that is under way. Any thread may call any method."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._command = Task("Working")
        self._tasks: list[Task] = []  # the outermost first
        self._drawn = 0  # columns
        self._lock = threading.RLock()
        self._ended = threading.Event()

    @contextmanager
    def task(self, description: str, total: int | None, unit: str) -> Iterator[progress.Advance]:
        """The listener for `progress.reported_to`."""
        task = Task(printable(description), total, unit)

        def advance(steps: int) -> None:
            with self._lock:
                task.done += steps

        with self._lock:
            self._tasks.append(task)
        try:
            yield advance
        finally:
            with self._lock:
                self._tasks.remove(task)

    def text(self, columns: int) -> str:
        """The line as it stands. Outer tasks that have a total come first, as in "2/5 stress cases | "."""
        from tqdm import tqdm

        with self._lock:
            *outer, task = self._tasks or [self._command]
        counts = [f"{each.done:,}/{each.total:,} {each.unit} | " for each in outer if each.total and each.unit]
        done = task.done
        total = None
        if task.total and done <= task.total:
            total = task.total
            bar_format = WITH_TOTAL
        elif done:
            bar_format = WITH_COUNT
        else:
            bar_format = WITH_TIME_ALONE
        return tqdm.format_meter(
            done,
            total,
            time.monotonic() - task.began,
            ncols=columns,
            prefix="".join([*counts, task.description]),
            ascii=(self._terminal.encoding or "").lower() != "utf-8",
            unit=f" {task.unit}" if task.unit else "",
            unit_scale=max(done, task.total or 0) >= SCALED_FROM,
            bar_format=bar_format,
        )

    def keep_drawing(self) -> None:
        """Draw until `end` is called, or the terminal has gone."""
        pause = DELAY
        while not self._ended.wait(pause):
            pause = TICK
            try:
                self._draw()
            except OSError:
                return

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """Within the block, the line is blank and stays so."""
        with self._lock:
            if self._drawn:
                self._write(" " * self._drawn)
                self._drawn = 0
            yield

    def end(self) -> None:
        """Clear the line for good."""
        with self.cleared():
            self._ended.set()

    def _draw(self) -> None:
        columns = (os.get_terminal_size(self._terminal.fileno()).columns or USUAL_COLUMNS) - 1  # the last would wrap
        text = self.text(columns)
        with self._lock:
            if not self._ended.is_set():
                self._write(text + " " * (columns - _width(text)))
                self._drawn = columns

    def _write(self, text: str) -> None:
        self._terminal.write(f"\r{text}\r")
        self._terminal.flush()


def _width(text: str) -> int:
    from tqdm.utils import disp_len

    return disp_len(text)


_showing: list[ProgressLine] = []  # the command's line, if it has one


@contextmanager
def shown() -> Iterator[None]:
    """Show the progress of the block, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    line = ProgressLine(sys.stderr)
    _showing.append(line)
    threading.Thread(target=line.keep_drawing, daemon=True).start()
    try:
        with progress.reported_to(line.task):
            yield
    finally:
        end()


def end() -> None:
    """The work is done, and the terminal is for results."""
    while _showing:
        _showing.pop().end()


@contextmanager
def cleared() -> Iterator[None]:
    """For a message that is printed while the work goes on."""
    if not _showing:
        yield
        return
    with _showing[-1].cleared():
        yield
