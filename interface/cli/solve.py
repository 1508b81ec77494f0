"""`perishable solve`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.words import counted
from . import options
from .running import finish, load_scenario, note_ignored, running
from .terminal import say

if TYPE_CHECKING:
    from ..analysis.experiments.solve import Solution


def solve(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Where to write the lookup table.")] = None,
    tolerance: Annotated[float, typer.Option(help="The span of change at which value iteration stops.")] = 1e-10,
    set_: options.Set = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Find the optimal lookup table and its cost."""
    with running():
        from ..analysis.experiments.solve import solve

        note_ignored(context, "replications", "solving simulates nothing")
        note_ignored(context, "seed", "solving draws nothing at random")
        loaded = load_scenario(scenario, set_, out, replications=replications, seed=seed)
        finish(solve(loaded, out, tolerance=tolerance), lambda solution: _show(solution, out), json)


def _show(solution: "Solution", out: Path | None) -> None:
    from ..report.tables import COST_NAMES

    name = COST_NAMES[solution.scenario.model.objective]
    bound = f", to within {solution.error_bound:.1g}" if solution.error_bound > 1e-7 else ""
    which = "optimal" if solution.shortage_price is None else "policy's"
    say(f"The {which} expected {name} is {solution.cost:,.6f}{bound}, from {counted(solution.states, 'state')}.")
    if out:
        say(f"Wrote {counted(len(solution.table), 'row')} to {out}.")
    else:
        say("Add --out FILE.csv for the lookup table.")
