"""What an exact evaluation may spend, and what each of its steps takes."""

from typing import NamedTuple

from ....simulator.effort import MICROSECOND, MILLISECOND, NANOSECOND, SECOND


class EvaluationBudget(NamedTuple):
    """The most that one plan's evaluation may take."""

    states: int
    edges: int
    effort: float


THOROUGH = EvaluationBudget(states=2**21, edges=2**26, effort=40 * SECOND)  # and 1 GB: for a reported value
CHEAP = EvaluationBudget(states=2**15, edges=2**21, effort=300 * MILLISECOND)  # for a candidate's

MOST_STATE_ENTRIES = 2**27  # half a gigabyte: a long lifetime or lead time leaves room for fewer states
MOST_LISTED_PERIODS = 1_000_000  # a result lists the level of each

PERIOD = 100 * MICROSECOND  # what Python spends on a period
OUTCOME = 30 * NANOSECOND  # to work out one outcome of a move; or one for each entry of a longer state
PUSH = 30 * NANOSECOND  # to add up a state's flows, besides following its edges
DECISION = 200 * NANOSECOND  # to ask a plan about a state and number its move, besides the plan's own effort
STAGE = 300 * NANOSECOND  # a state's place in a new stage: this charges for the memory
FACTORING = 30 * NANOSECOND  # times the square of the states, to solve a chain directly
