"""The commands that study a scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..support.errors import InputError
from ..support.output import printable
from ..support.words import counted
from ..views.document import Verbatim
from .declaration import REQUIRED, Completed, Given, Parameter, PathRole, command, output_file, switch
from .options import CSV, ENGINE, JSON, POLICY, REPLICATIONS, REPORT, SCENARIO, SEED, SET, SIMULATION, THREADS, WORKERS

BOUND_EFFORT = Parameter("bound_effort", float, "TIMES", "As --bound, with so many times the usual work.")


@command(
    SCENARIO,
    switch("bound", "Also prove how much any policy could save."),
    BOUND_EFFORT,
    SET,
    *SIMULATION,
    *ENGINE,
    JSON,
    CSV,
    REPORT,
    output_file("save", "FILE.toml", "Also write the scenario with its tuned policies filled in."),
)
def compare(given: Given) -> Completed:
    """Simulate policies on the same demand, beside their exact costs."""
    from ..analysis.experiments.compare.compare import compare

    named = given.named("engine", "threads", "save", "bound", "bound_effort")
    return Completed(compare(given.scenario(), **_accuracy(given), **named))


@command(
    SCENARIO,
    switch("supply", "Add cases with missed, late and short deliveries, and outages."),
    SET,
    *SIMULATION,
    *ENGINE,
    JSON,
    CSV,
    REPORT,
)
def stress(given: Given) -> Completed:
    """Compare policies under demand or supply that they did not plan for."""
    from ..analysis.experiments.stress.stress import stress

    return Completed(stress(given.scenario(), **_accuracy(given), **given.named("supply", "engine", "threads")))


@command(
    SCENARIO,
    Parameter(
        "changes",
        list[str],
        "KEY=VALUE",
        "As in system.lifetime=7. Several make one alternative. With none, standard changes are ranked.",
        alias="--change",
    ),
    SET,
    *SIMULATION,
    *ENGINE,
    JSON,
    CSV,
    REPORT,
)
def what_if(given: Given) -> Completed:
    """Show what a change, such as a longer life, would save."""
    from ..analysis.experiments.what_if.what_if import what_if
    from ..scenarios.loading import parse_overrides

    changes = parse_overrides(given["changes"] or (), "changes")
    return Completed(what_if(given.scenario(), changes, **_accuracy(given), **given.named("engine", "threads")))


def _accuracy(given: Given) -> dict[str, Any]:
    return {"precision": given["precision"], "exact": not given["no_exact"]}


@command(
    SCENARIO,
    Parameter("fill_rates", str, "0.9,0.95,0.99", "By default 0.9, 0.95, 0.98, 0.99, 0.999 and the target."),
    SET,
    REPLICATIONS,
    SEED,
    THREADS,
    JSON,
    CSV,
    REPORT,
)
def frontier(given: Given) -> Completed:
    """Show waste against fill rate, with each policy tuned to each rate."""
    from ..analysis.experiments.frontier.frontier import frontier

    rates = None
    if given["fill_rates"] is not None:
        rates = [_rate(text.strip()) for text in given["fill_rates"].split(",")]
    result = frontier(given.scenario(), fill_rates=rates, threads=given["threads"])
    if not any(curve.points for curve in (*result.fixed, *result.policies)):
        return Completed(result)
    return Completed(result, ["--json, --csv and --report give the settings of every point."])


def _rate(text: str) -> float:
    try:
        if text.endswith("%"):
            return round(float(text[:-1]) / 100, 12)
        return float(text)
    except ValueError:
        raise InputError(f"must be numbers with commas, as in 0.9,0.95,0.99, not {text!r}", "--fill-rates") from None


@command(
    SCENARIO,
    POLICY,
    Parameter("replication", int, "K", "Which path of `compare`, from 0.", 0),
    Parameter("periods", int, "N", "By default the horizon, or 28 of a long run."),
    SET,
    REPLICATIONS.ignored("a trace is one path, which --replication chooses"),
    SEED,
    JSON,
    CSV,
)
def trace(given: Given) -> Completed:
    """Show one path, period by period, from SimPy."""
    from ..analysis.experiments.trace import trace

    return Completed(trace(given.scenario(), **given.named("policy", "replication", "periods")))


@command(
    SCENARIO,
    output_file("out", "FILE.csv", "Where to write the lookup table."),
    Parameter("tolerance", float, None, "The span of change at which value iteration stops.", 1e-10).ignored(
        "a lower bound needs none", when=lambda given: given["bound"] or given["bound_effort"]
    ),
    switch("bound", "In place of solving, prove a cost that no policy can go below."),
    BOUND_EFFORT,
    SET,
    REPLICATIONS.ignored("solving simulates nothing"),
    SEED.ignored("solving draws nothing at random"),
    JSON,
)
def solve(given: Given) -> Completed:
    """Find the optimal lookup table and its cost."""
    from ..analysis.experiments.solve import LowerBound, solve

    solution = solve(given.scenario(), **given.named("out", "tolerance", "bound", "bound_effort"))
    if isinstance(solution, LowerBound):
        return Completed(solution, ["`perishable compare --bound` holds policies against it."])
    if given["out"] is None:
        return Completed(solution, ["Add --out FILE.csv for the lookup table."])
    return Completed(solution, [f"Wrote {counted(len(solution.table), 'row')} to {given['out']}."])


@command(
    replace(SCENARIO, metavar="FILE", help="A scenario with a [sweep] table."),
    Parameter(
        "out",
        Path,
        "DIR",
        "The folder for results.csv. The same command resumes.",
        REQUIRED,
        role=PathRole.OUTPUT_FOLDER,
    ),
    *WORKERS,
    SET,
    *SIMULATION,
    Parameter("decimal", str, "point|comma", "The catalogue's decimal mark.", key="sweep.decimal"),
    Parameter("encoding", str, "NAME", "The catalogue's encoding.", key="sweep.encoding"),
    Parameter("sheet", str, "NAME", "The catalogue's sheet in a workbook.", key="sweep.sheet"),
    JSON,
    REPORT,
    compiles=False,
)
def sweep(given: Given) -> Completed:
    """Compare policies over a grid of settings or a catalogue of items."""
    from ..analysis.experiments.sweep.folder import CASES, LOCK, MARKER, RESULTS
    from ..analysis.experiments.sweep.sweep import sweep
    from ..scenarios.sweep.cases import read_cases

    scenario = given["scenario"]
    out = given["out"]
    overrides = given.overrides()
    if given["report"] is not None:
        its_own = [out / name for name in (CASES, LOCK, MARKER, RESULTS)]
        given.check_outputs(read_cases(scenario, overrides).inputs, its_own)
    result = sweep(scenario, out, overrides=overrides, **_accuracy(given), **given.stated(WORKERS))
    closing = Verbatim(printable(f"Wrote {out / RESULTS}"))
    return Completed(result, [closing], result.errors, result.crashed, part="case")


@command(
    Parameter(
        "out", Path, "DIR", "Write the tables, the figures and index.html to this folder.", role=PathRole.OUTPUT_FOLDER
    ),
    JSON,
)
def reproduce(given: Given) -> Completed:
    """Compute the thesis's study exactly, and say which findings hold."""
    from ..analysis.experiments.thesis.reproduce import reproduce

    result = reproduce(given["out"])
    if result.folder is None:
        return Completed(result, ["Add --out DIR for the tables and figures."])
    return Completed(result, [f"The tables and figures are in {result.folder}; start with index.html."])


@command(
    Parameter("name", str, "[NAME]", "Print this scenario, or this generated sample.", is_positional=True),
    JSON,
    compiles=False,
)
def examples(given: Given) -> Completed:
    """List the bundled scenarios, or print one."""
    from ..views.examples import Examples

    return Completed(Examples(given["name"]))
