"""Time both sides of each row in one run, check that they give the same answer, and print the ratios.

Usage: python benchmarks/speed.py PYTHON_WITH_PEERS    (`make bench` sets that up)
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import print_machine, print_table, run_command, timed
from peers.loops import numpy_loop, simpy_loop

import perishable as pr
from perishable.analysis.evaluation.exact.reach import evaluate
from perishable.analysis.evaluation.simulation import Engines, unchecked_tallies
from perishable.analysis.evaluation.stats.schedule import Schedule

PATHS, PERIODS, LEVEL, SPAN = 10_000, 2000, 8, 1e-4
SHELF = pr.load("de-moor", {"system.lifetime": 3, "costs.discount": 1, "demand.max": 30, "run.horizon": PERIODS})
peer_compiles: dict[str, float] = {}


def in_turns(*works: Callable[[], Any], turns: int = 9) -> list[tuple[float, Any]]:
    """Each side's best time. Taking turns lets both meet the same load; the first turn also compiles."""
    rounds = [[timed(work) for work in works] for _ in range(turns)]
    return [min(side, key=lambda run: run[0]) for side in zip(*rounds, strict=True)]


def ours(scenario: pr.Scenario, policy: Any, paths: int, engine: str = "compiled", threads: int = 1) -> Any:
    """What `compare` runs, from a new plan to each path's cost."""
    model = scenario.model
    plan = policy.plan(model)
    return lambda: (
        unchecked_tallies(model, [plan], Schedule(paths, model.horizon), 0, Engines(engine, threads))[0].costs
    )


def check(scenario: pr.Scenario, policy: Any, *samples: Any) -> None:
    """The sides draw different demand, so each is held to the exact cost."""
    exact = evaluate(scenario.model, policy.plan(scenario.model)).cost
    for costs in samples:
        if abs(np.mean(costs) - exact) > 5 * np.std(costs, ddof=1) / np.sqrt(len(costs)):
            raise SystemExit(f"{policy.kind}: a mean cost of {np.mean(costs)} is not the exact {exact}")


def peer(name: str, **job: Any) -> dict[str, Any]:
    words, environment = (
        [sys.argv[1], Path(__file__).parent / "peers" / "with_jax.py"],
        os.environ | {"JAX_PLATFORMS": "cpu"},
    )
    done = subprocess.run(words, input=json.dumps(job), env=environment, stdout=subprocess.PIPE, text=True, check=True)
    answer = json.loads(done.stdout.splitlines()[-1])
    peer_compiles[name] = answer["compile"]
    return answer


def row(work: str, beside: str, our_time: float, their_time: float, periods: int = 0) -> list[str]:
    figures = [
        f"{periods / seconds / 1e6:,.3g} M/s" if periods else f"{seconds:.3g} s" for seconds in (our_time, their_time)
    ]
    ratio = their_time / our_time
    return [work, beside, *figures, f"{ratio:.3g}"]


def simulation_rows(folder: str) -> Iterator[list[str]]:
    pmf, total = SHELF.demand.pmf, PATHS * PERIODS
    table = pr.solve(pr.load(SHELF, {"run.horizon": "long-run"}), file := Path(folder, "table.csv")).table["order"]
    for name, policy, plain in (
        ("Base stock", pr.BaseStock(level=LEVEL), LEVEL),
        ("Lookup table", pr.Table(file=file), table.to_numpy(np.int32)),
    ):
        sides = (
            ours(SHELF, policy, PATHS),
            ours(SHELF, policy, PATHS, threads=2),
            partial(numpy_loop, pmf, plain, PATHS, PERIODS),
        )
        one, two, loop = in_turns(*sides)
        jax = peer(
            "JAX", work="simulate", pmf=pmf.tolist(), policy=np.asarray(plain).tolist(), paths=PATHS, periods=PERIODS
        )
        check(SHELF, policy, one[1], two[1], loop[1], jax["costs"])
        yield row(f"{name}, one thread", "NumPy loop", one[0], loop[0], total)
        yield row(f"{name}, two threads", "JAX loop", two[0], jax["seconds"], total)
        yield row(f"{name}, two threads", "one thread", two[0], one[0], total)

    thesis, policies = pr.load("thesis-backlog"), [pr.BaseStock(level=7), pr.LookAhead(), pr.DualBalancing()]
    runs = in_turns(*(ours(thesis, policy, 10**6) for policy in policies))
    for policy, (seconds, costs) in zip(policies[1:], runs[1:], strict=True):
        check(thesis, policy, costs)
        yield row(f"`{policy.kind}`, the thesis's problem", "our base stock", seconds, runs[0][0], 6 * 10**6)

    base_stock = pr.BaseStock(level=LEVEL)
    engine, loop = in_turns(ours(SHELF, base_stock, 40, "simpy"), partial(simpy_loop, pmf, LEVEL, 40, PERIODS))
    check(SHELF, base_stock, engine[1], loop[1])
    yield row("Our SimPy engine", "plain SimPy loop", engine[0], loop[0], 40 * PERIODS)


def solver_rows() -> Iterator[list[str]]:
    for issuing in ("fifo", "lifo"):
        scenario = pr.load("de-moor", {"system.lifetime": 5, "demand.max": 30, "system.issuing": issuing})
        [(seconds, solution)] = in_turns(partial(pr.solve, scenario, tolerance=SPAN))
        mdpax = peer("mdpax", work="solve", issuing=issuing, span=SPAN)
        # Stopping at a span leaves orders whose costs are closer than that undecided.
        differing = np.count_nonzero(solution.table["order"] != mdpax["orders"])
        if differing > solution.states / 10_000:
            raise SystemExit(f"{differing} of the {issuing} orders differ from mdpax's")
        work = f"Solve {solution.states:,} states, {issuing.upper()} ({differing} orders differ)"
        yield row(work, "mdpax", seconds, mdpax["seconds"])


def our_compile_seconds() -> float:
    scenario = pr.load("thesis-backlog").as_table()
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        cold, warm = (run_command("compare", scenario).seconds for _ in range(2))
    del os.environ["NUMBA_CACHE_DIR"]
    print(f"`perishable compare thesis-backlog` takes {cold:.1f} s the first time and {warm:.1f} s after that.")
    return cold - warm


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Work", "Beside", "Ours", "Theirs", "Ratio"], (*simulation_rows(folder), *solver_rows()))
    large = pr.load("de-moor", {"system.lifetime": 5, "system.lead_time": 2, "demand.max": 30}).as_table()
    solved = run_command("solve", large, "--tolerance", str(SPAN))
    print(
        f"\nSolving {json.loads(solved.output)['states']:,} states "
        f"takes {solved.seconds:.1f} s and {solved.megabytes:.0f} MB."
    )
    compiles = {"ours": our_compile_seconds()} | peer_compiles
    print(
        "Compiling, left out above: " + ", ".join(f"{name} {seconds:.1f} s" for name, seconds in compiles.items()) + "."
    )


if __name__ == "__main__":
    main()
