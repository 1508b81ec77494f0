"""The same work for every item, shared out in batches. No answer depends on the batch or the worker that it had."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from ....support import progress
from ....support.errors import InputError
from ....support.workers.choice import WorkerChoice
from ....support.workers.jobs import WORKER_DIED, Job, version
from .task import Failure, answer_of, run_batch

Given = TypeVar("Given")
Answer = TypeVar("Answer")

BATCH_EFFORT = 32  # in today's orders for one item: under a second
WORTH_WORKERS = 400  # the same: less is done before a process could start


def for_each(
    work: Callable[[Given], Answer], inputs: Sequence[Given], choice: WorkerChoice, description: str, effort: int = 1
) -> Iterator[Answer | Failure]:
    """The answers, in the order of the inputs. `effort` is that of one input."""
    with progress.task(description, len(inputs), "items") as advance:
        if choice.is_left_open and (effort * len(inputs) < WORTH_WORKERS or not _can_be_sent(inputs[0])):
            for each in inputs:
                yield answer_of(work, each)
                advance(1)
        else:
            yield from _on_workers(work, inputs, choice, max(BATCH_EFFORT // effort, 1), advance)


def _can_be_sent(value: Any) -> bool:
    try:
        return b"__main__" not in pickle.dumps(value)  # a worker does not run the caller's script
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _on_workers(
    work: Callable[[Any], Any], inputs: Sequence[Any], choice: WorkerChoice, size: int, advance: progress.Advance
) -> Iterator[Any]:
    if inputs and not _can_be_sent(inputs[0]):
        raise InputError("can't be sent to other processes, so leave out `workers` and `scheduler`", "policies")
    early: dict[int, Any] = {}  # answers that wait for their turn
    given = 0
    waiting = deque(range(len(inputs))[start : start + size] for start in range(0, len(inputs), size))
    running: dict[str, range] = {}
    with closing(choice.started()) as pool:
        while waiting or running:
            while waiting and len(running) < pool.capacity:
                places = waiting.popleft()
                batch = pickle.dumps((work, [inputs[place] for place in places]))
                running[str(places)] = places
                pool.submit(Job(str(places), run_batch, (version(), batch)))
            finished = pool.collect()
            places = running.pop(finished.key)
            if finished.answer is None and len(places) > 1:  # find the item that kills its worker
                waiting.extendleft([places[len(places) // 2 :], places[: len(places) // 2]])
                continue
            found = [Failure(WORKER_DIED)] if finished.answer is None else pickle.loads(finished.answer)
            early.update(zip(places, found, strict=True))
            advance(len(places))
            while given in early:
                yield early.pop(given)
                given += 1
