"""`perishable stress`"""

from typing import Annotated

import typer

from . import options
from .running import finish, load_scenario, note_idle_threads, replications_unless_precision, running


def stress(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    supply: Annotated[
        bool, typer.Option("--supply", help="Add cases with missed, late and short deliveries, and outages.")
    ] = False,
    set_: options.Set = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    precision: options.Precision = None,
    no_exact: options.NoExact = False,
    engine: options.Engine = "auto",
    threads: options.Threads = None,
    json: options.Json = False,
    csv: options.Csv = None,
    report: options.Report = None,
) -> None:
    """Compare policies under demand or supply that they did not plan for."""
    with running():
        from ..analysis.experiments.stress.stress import stress
        from .comparison_view import show_stress

        note_idle_threads(context)
        replications = replications_unless_precision(context)
        loaded = load_scenario(scenario, set_, csv, report, replications=replications, seed=seed)
        result = stress(loaded, supply=supply, precision=precision, exact=not no_exact, engine=engine, threads=threads)
        finish(result, show_stress, json, csv, report)
