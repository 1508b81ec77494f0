"""`perishable trace`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..report.text_table import TextColumn, TextTable
from . import options
from .running import finish, load_scenario, note_ignored, running
from .terminal import say, show_table

if TYPE_CHECKING:
    from ..analysis.evaluation.trace import Trace

MOST_LEADING_ZEROS = 4  # of a list of batches: more are shown as ".."
NEVER_SHOWN = ("issued", "undelivered", "outage", "late")  # other columns imply them, or carry their mark
HEADINGS = {"outdated": "Waste", "delivered": "Came"}
MARKED_BY = {"order": "outage", "delivered": "late"}
MEANING_OF_MARK = {"outage": "an order during an outage", "late": "a delivery that came after the customers"}
SHOWN_IF_USED = ("stock", "in_transit", "backlog")


def trace(
    context: typer.Context,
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
        from ..analysis.experiments.trace import trace

        note_ignored(context, "replications", "a trace is one path, which --replication chooses")
        loaded = load_scenario(scenario, set_, csv, replications=replications, seed=seed)
        finish(trace(loaded, policy, replication, periods=periods), _show, json, csv)


def _show(path: "Trace") -> None:
    columns = []
    for key in path.periods[0]:
        values = [period[key] for period in path.periods]
        if key not in NEVER_SHOWN and (key not in SHOWN_IF_USED or any(values)):
            marks = ["*" if period.get(MARKED_BY.get(key, "")) else "" for period in path.periods]
            cells = [mark + _text(value) for mark, value in zip(marks, values, strict=True)]
            columns.append(TextColumn(HEADINGS.get(key, key.replace("_", " ").capitalize()), cells))
    say(f"Replication {path.replication} under '{path.policy}'. Stock is what the policy saw, oldest first.")
    say()
    show_table(TextTable(columns))
    say()
    meanings = [meaning for key, meaning in MEANING_OF_MARK.items() if any(day.get(key) for day in path.periods)]
    if meanings:
        say(f"A * marks {', or '.join(meanings)}.")
    say(f"The cost of these periods, with any discount and salvage, is {path.cost:,.10g}.")


def _text(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:,.10g}"
    shown = [f"{units:.4g}" if isinstance(units, float) else str(units) for units in value]
    leading_zeros = next((index for index, units in enumerate(value) if units), len(value) - 1)
    return " ".join(["..", *shown[leading_zeros:]] if leading_zeros > MOST_LEADING_ZEROS else shown)
