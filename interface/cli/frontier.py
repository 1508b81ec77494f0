"""`perishable frontier`"""

from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from . import options
from .running import finish, load_scenario, running
from .terminal import say, show_table

if TYPE_CHECKING:
    from ..analysis.experiments.frontier.result import Frontier


def frontier(
    scenario: options.ScenarioArgument,
    fill_rates: Annotated[
        str | None,
        typer.Option(metavar="0.9,0.95,0.99", help="By default 0.9, 0.95, 0.98, 0.99, 0.999 and the target."),
    ] = None,
    set_: options.Set = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    json: options.Json = False,
    csv: options.Csv = None,
    report: options.Report = None,
) -> None:
    """Show waste against fill rate, with each policy tuned to each rate."""
    with running():
        from ..analysis.experiments.frontier.frontier import frontier

        rates = None if fill_rates is None else [_rate(text) for text in fill_rates.split(",")]
        loaded = load_scenario(scenario, set_, csv, report, replications=replications, seed=seed)
        finish(frontier(loaded, fill_rates=rates, threads=threads), _show, json, csv, report)


def _rate(text: str) -> float:
    number = text.strip()
    try:
        return round(float(number[:-1]) / 100, 12) if number.endswith("%") else float(number)
    except ValueError:
        raise InputError(f"must be numbers with commas, as in 0.9,0.95,0.99, not {number!r}", "--fill-rates") from None


def _show(result: "Frontier") -> None:
    from ..report.frontier_text import points_table, to_keep
    from .comparison_view import show_recommendation

    show_recommendation(result.recommendation, result.scenario)
    say(" ".join([result.verdict, *to_keep(result)]))
    table = points_table(result)
    if table.rows:
        say()
        show_table(table)
        say()
        say("--json, --csv and --report give the settings of every point.")
