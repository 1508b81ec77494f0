"""The work that an evaluation still has before it, so that one that can't be finished stops early."""

from collections import deque

from ....simulator.plan import Plan
from .budget import DECISION
from .graph import Graph

# A later period is taken to have at least these shares of the states in use, which err on the side of going on.
OF_LAST_CYCLE = 3 / 4  # on average over the last cycle
OF_THIS_PERIOD = 1 / 2  # and in this period, unless some periods allow no order and so differ widely


class Outlook:
    """Every stage needs its own decisions, and every period of the season its own moves."""

    def __init__(self, graph: Graph, plan: Plan, cycle: int) -> None:
        self._graph = graph
        self._plan = plan
        self._cycle = cycle
        self._of_this_period = OF_THIS_PERIOD if graph.model.capacities.all() else 0.0
        self._last_cycle = deque([0] * cycle)  # the states in use, by period
        self._in_last_cycle = 0
        self._repeating_decisions = 0  # made so far, in the stages that come round again

    def check(self, period: int, in_use: int, undecided: int) -> None:
        """Note a period's states. Raises TooLargeError if the rest of the evaluation would go over the budget."""
        self._in_last_cycle += in_use - self._last_cycle.popleft()
        self._last_cycle.append(in_use)
        if not undecided:
            return
        graph = self._graph
        usual = max(OF_LAST_CYCLE * self._in_last_cycle / self._cycle, self._of_this_period * in_use)
        phases = len(graph.chain.pmfs)
        repeating = self._cycle
        ending = 0
        if graph.model.horizon is not None:
            periods_left = graph.model.horizon - period + 1
            phases = min(phases, periods_left)
            ending = min(self._plan.ending, periods_left)
            repeating = min(repeating, periods_left - ending)

        decisions = max(usual * repeating - self._repeating_decisions, 0) + usual * ending
        moves = max(usual * phases - graph.move_count, 0)
        graph.foresee(decisions * (self._plan.effort + DECISION), moves)
        self._repeating_decisions += undecided
