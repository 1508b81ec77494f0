"""Each job beside the last release, as whole commands with default settings and a warm cache.

`make bench` installs the release and runs this.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from common import JOBS, blood_product, print_machine, print_table, run_command, run_on_file

# Small, but with every default policy and `order`, so that both sides compile their kernels before any timing.
WARM_UP = blood_product(2, {"kind": "poisson", "mean": 1})
WARM_UP_SHELVES = ({}, {"issuing": 0.5, "arrival_life": [0.5, 0.5], "capacity": [3, 0]})


class Side(NamedTuple):
    """One release's `compare` of a job. `policies` are those of its JSON, by name."""

    seconds: float
    megabytes: float
    policies: dict[str, Any]

    def widest_interval(self, names: set[str]) -> str:
        costs = [self.policies[name]["simulated"]["cost"] for name in names]
        return f"{max((cost['high'] - cost['low']) / 2 / abs(cost['mean']) for cost in costs):.3%}"

    def best(self) -> str:
        name = min(self.policies, key=self._cost)
        return f"{self._cost(name):,.4f} ({name})"

    def with_exact_values(self) -> str:
        return ", ".join(name for name, policy in self.policies.items() if policy["exact"]) or "none"

    def _cost(self, name: str) -> float:
        policy = self.policies[name]
        return policy["exact"]["cost"] if policy["exact"] else policy["simulated"]["cost"]["mean"]


def compared(job: dict[str, Any], python: str) -> Side:
    done = run_command("compare", job, python=python)
    policies = {policy["name"]: policy for policy in json.loads(done.output)["policies"]}
    return Side(done.seconds, done.megabytes, policies)


def warm_up(python: str) -> None:
    for shelf in WARM_UP_SHELVES:
        job = WARM_UP | {"system": WARM_UP["system"] | shelf}
        run_command("compare", job, python=python)
        run_command("order", job, "--policy", "rollout", python=python)


def order_from_saved(job: dict[str, Any]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "saved.toml")
        run_command("compare", job, "--save", str(saved))
        return run_on_file("order", saved).seconds


def rows_of(job: dict[str, Any], released_python: str) -> list[list[str]]:
    released = compared(job, released_python)
    ours = compared(job, sys.executable)
    sides = (released, ours)
    shared = released.policies.keys() & ours.policies.keys()
    released_order = run_command("order", job, python=released_python).seconds
    our_order = run_command("order", job).seconds
    return [
        ["`compare`, seconds", *(f"{side.seconds:.1f}" for side in sides), f"{released.seconds / ours.seconds:.1f}"],
        ["Peak MB", *(f"{side.megabytes:.0f}" for side in sides), ""],
        ["Policies", *(str(len(side.policies)) for side in sides), ""],
        ["Widest half-width, of the policies that both have", *(side.widest_interval(shared) for side in sides), ""],
        ["The best policy's cost", *(side.best() for side in sides), ""],
        ["Exact values", *(side.with_exact_values() for side in sides), ""],
        ["`order`, seconds", f"{released_order:.1f}", f"{our_order:.1f}", f"{released_order / our_order:.1f}"],
        ["`order` from a saved scenario, seconds", "", f"{order_from_saved(job):.1f}", ""],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"by default all: {', '.join(JOBS)}")
    parser.add_argument("--released", default=".venv-released/bin/python", help="the interpreter that has the release")
    given = parser.parse_args()
    if unknown := [name for name in given.jobs if name not in JOBS]:
        parser.error(f"there is no job called {unknown[0]!r}; choose from {', '.join(JOBS)}")
    released = Path(given.released).absolute()
    if not released.exists():
        parser.error(f"there is no {released}; `make bench` installs it")

    print_machine()
    for python in (str(released), sys.executable):
        warm_up(python)
    for name in given.jobs or JOBS:
        print_table([name, "Released", "This tree", "Ratio"], rows_of(JOBS[name], str(released)))


if __name__ == "__main__":
    main()
