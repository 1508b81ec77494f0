"""Progress of long work. The library is silent until someone listens, as the command line does."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Advance = Callable[[int], object]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]


@contextmanager
def silent(description: str, total: int | None) -> Iterator[Advance]:
    yield lambda steps: None


_listener: Listener = silent


def listen(listener: Listener) -> None:
    global _listener
    _listener = listener


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A context that gives a function to call with the number of steps just done."""
    return _listener(description, total)
