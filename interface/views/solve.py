"""The document of a solution."""

from ..analysis.experiments.solve import Solution
from ..support.words import counted
from .document import Blocks, Document, FirstScreen, Headline, NoteList
from .sections import COST_NAMES

NOTABLE_ERROR = 1e-7  # a smaller one does not show in the cost's six decimals


def solve_document(solution: Solution) -> Document:
    """The cost, and the states that it took."""
    name = COST_NAMES[solution.scenario.model.objective]
    whose = "optimal" if solution.shortage_price is None else "policy's"
    cost = f"{solution.cost:,.6f}"
    if solution.error_bound > NOTABLE_ERROR:
        cost += f", to within {solution.error_bound:.1g}"
    headline = f"The {whose} expected {name} is {cost}, from {counted(solution.states, 'state')}."
    blocks: Blocks = [FirstScreen([Headline(headline)]), NoteList(solution.notes)]
    return Document("The optimal policy", blocks, solution.failures, solution.scenario.files)
