"""Notes that can't wait for a result, such as how long a job will take. As with progress, someone must listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .notes import Note

_listener: ContextVar[Callable[[Note], None] | None] = ContextVar("listener", default=None)


@contextmanager
def told_to(tell: Callable[[Note], None]) -> Iterator[None]:
    """Within the block, `tell` gets the first note with each code."""
    codes = set()

    def listener(note: Note) -> None:
        if note.code not in codes:
            codes.add(note.code)
            tell(note)

    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def are_heard() -> bool:
    """Whether a note is worth working out."""
    return _listener.get() is not None


def give(note: Note) -> None:
    """Tell whoever listens."""
    if listener := _listener.get():
        listener(note)
