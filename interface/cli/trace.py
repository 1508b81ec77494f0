"""`perishable trace`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .running import finish, load_scenario, running
from .terminal import say, show_table

if TYPE_CHECKING:
    from ..analysis.trace import Trace


def trace(
    scenario: options.ScenarioArgument,
    policy: options.PolicyName = None,
    replication: Annotated[int, typer.Option(metavar="K", help="Which path of `compare`, from 0.")] = 0,
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="By default the horizon, or 28 of a long run.")
    ] = None,
    set_: options.Set = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    json: options.Json = False,
    csv: options.Csv = None,
) -> None:
    """Show one path, period by period, from SimPy."""
    with running():
        from ..analysis.trace import trace

        loaded = load_scenario(scenario, set_, csv, replications=replications, seed=seed)
        finish(trace(loaded, policy, replication, periods=periods), _show, json, csv)


def _show(path: "Trace") -> None:
    def text(value: Any) -> str:
        if isinstance(value, list):
            leading_zeros = next((index for index, units in enumerate(value) if units), len(value) - 1)
            shown = [f"{units:.4g}" if isinstance(units, float) else str(units) for units in value]
            return " ".join(["..", *shown[leading_zeros:]] if leading_zeros > 4 else shown)
        return f"{value:,.10g}"

    optional = ("stock", "in_transit", "backlog")
    keys = [key for key in path.periods[0] if key not in optional or any(period[key] for period in path.periods)]
    keys.remove("issued")
    say(f"Replication {path.replication} under '{path.policy}'. Stock is what the policy saw, oldest first.")
    say()
    headers = ["Waste" if key == "outdated" else key.replace("_", " ").capitalize() for key in keys]
    show_table(headers, ([text(period[key]) for key in keys] for period in path.periods), left=0)
    say()
    say(f"The cost of these periods, with any discount and salvage, is {path.cost:,.10g}.")
