"""What an exact evaluation may spend. Work is counted in operations, so that no result depends on a clock."""

from typing import NamedTuple


class EvaluationBudget(NamedTuple):
    """The most that one plan's evaluation may take."""

    states: int
    edges: int
    operations: float


THOROUGH = EvaluationBudget(states=2**21, edges=2**26, operations=4e10)  # a minute and 1 GB: for a reported value
CHEAP = EvaluationBudget(states=2**15, edges=2**21, operations=3e8)  # a fraction of a second: for a candidate's

MOST_STATE_ENTRIES = 2**27  # half a gigabyte: a long lifetime or lead time leaves room for fewer states
MOST_LISTED_PERIODS = 1_000_000  # a result lists the level of each

# Rough operations.
PERIOD = 1e5  # what Python spends on a period
OUTCOME = 30  # to work out one outcome of a move; or one for each entry of a longer state
PUSH = 30  # to add up a state's flows, besides following its edges
DECISION = 200  # to ask a plan about a state and number its move, besides the plan's own effort
STAGE = 300  # a state's place in a new stage: this charges for the memory
FACTORING = 30  # times the square of the states, to solve a chain directly
