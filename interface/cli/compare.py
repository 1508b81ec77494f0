"""`perishable compare`"""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .running import finish, load_scenario, note_idle_threads, replications_unless_precision, running


def compare(
    context: typer.Context,
    scenario: options.ScenarioArgument,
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
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Also write the scenario with its tuned policies filled in."),
    ] = None,
) -> None:
    """Simulate policies on the same demand, beside their exact costs."""
    with running():
        from ..analysis.experiments.compare.compare import compare
        from .comparison_view import show_comparison

        note_idle_threads(context)
        replications = replications_unless_precision(context)
        loaded = load_scenario(scenario, set_, csv, report, save, replications=replications, seed=seed)
        result = compare(loaded, precision=precision, exact=not no_exact, engine=engine, threads=threads, save=save)
        finish(result, show_comparison, json, csv, report)
