"""The unit of work, and how long a shelf is played before its periods count.

An *effort* is the time that one core would need, worked out from a formula. No result therefore depends on a clock
or on the threads. `analysis/evaluation/work.py` builds the efforts of whole jobs on this.
"""

import math
from typing import NamedTuple

NANOSECOND = 1.0
MICROSECOND = 1e3
MILLISECOND = 1e6
SECOND = 1e9
MINUTE = 60 * SECOND

EFFORT_AT_ONCE = 200 * MILLISECOND  # in one call to a kernel, so that Ctrl-C is never far away


def affordable(budget: float, each: float, least: float = 0, most: float = math.inf) -> int:
    """How many periods, paths or decisions a budget buys at an effort of `each`, kept between two limits."""
    return int(min(max(budget / each, least), most))


def future_effort(batches: int) -> float:
    """The effort of drawing and playing one period of a simulated future, apart from its decision.

    It sets how many futures a reported figure rests on, so changing it changes results.
    """
    return (batches + 10) * NANOSECOND


class Care(NamedTuple):
    """How careful a warm-up is: it lasts some `memories` and `extra` periods, and no fewer periods than `least`."""

    memories: int
    extra: int = 0
    least: int = 0

    def at_least(self, periods: int) -> "Care":
        return self._replace(least=max(self.least, periods))


TO_REPORT = Care(memories=10, least=100)  # a long-run average, whose bias must be lost in a narrow interval
TO_SETTLE = Care(memories=5, least=30)  # the rates of a discounted run, which has few periods to spare
TO_MEASURE = Care(memories=3)  # a candidate's fill rate
TO_RANK = Care(memories=2, least=14)  # candidates on the same draws, which share most of any bias
TO_REPLAY = Care(memories=1, extra=14)  # a history, where each period of warm-up is taken from the training
TO_PROBE = Care(memories=1, extra=8)  # a glance at the usual states


def warm_up(memory: int, care: Care, cycle: int = 1, longest: float = math.inf) -> int:
    """The periods to play before any count: no more than `longest`, and then rounded up to whole cycles.

    `memory` is `Model.memory`. Where demand starts in a state that is to be kept, only the shelf has a start to
    forget, and it is `System.batches`.
    """
    periods = max(care.memories * memory + care.extra, care.least)
    return rounded_up(min(periods, longest), cycle)


def rounded_up(periods: float, cycle: int) -> int:
    """Round up to a whole number of cycles."""
    return math.ceil(periods / cycle) * cycle
