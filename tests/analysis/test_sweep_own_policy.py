"""A sweep sends a user's own policy to its workers, and resumes only while the function is unchanged."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import perishable as pr
from perishable.support.user_code import fingerprint

GRID = {
    "system": {"lifetime": 2, "unmet": "lost"},
    "costs": {"holding": 1, "shortage": 5, "outdating": 3},
    "demand": {"kind": "uniform", "low": 4, "high": 4},
    "run": {"horizon": 2, "replications": 4},
    "sweep": {"policies.0.goal": [3, 4, 5]},
}
SCRIPT = """
import sys
import perishable as pr
import beside

@pr.policy(goal=(0, 9))
def mine(state, goal):
    return beside.topped_up(goal, state.position)

result = pr.sweep({grid}, "out", policies={{"top-up": mine}}, workers=1, exact=False)
print(result.reused, *result.summary["cost"], *result.errors)
"""


@pytest.mark.slow
def test_a_scripts_policy_runs_on_a_worker_and_again_only_once_what_it_calls_has_changed(tmp_path):
    def run(helper):
        (tmp_path / "beside.py").write_text(helper)
        done = subprocess.run([sys.executable, "-B", "script.py"], cwd=tmp_path, capture_output=True, text=True)
        assert not done.returncode, done.stderr
        return done.stdout.strip()

    (tmp_path / "script.py").write_text(SCRIPT.format(grid=GRID))
    helper = "def topped_up(goal, position):\n    return goal - position + EXTRA\n\nEXTRA = 0\n"
    assert run(helper) == "0 10.0 0.0 2.0"
    assert run(f"# A comment changes nothing.\n{helper}") == "3 10.0 0.0 2.0"
    assert run(helper.replace("= 0", "= 1")) == "0 0.0 2.0 4.0"


PROGRAM = """
class Shop:
    margin = 2
    def __init__(self, days):
        self.days = days
    def cover(self):
        return len(self.days) + self.margin

SHOP = Shop({"Mon", "Tue"})
TABLE = {"weights": np.array([0.5, 1.0]), "rule": pr.BaseStock(level=7)}
UNREAD = 1

def made(extra):
    def mine(state, floor=0):
        return max(SHOP.cover() + TABLE["weights"][0] + extra, floor)
    return mine

mine = made(3)
"""


def fingerprint_of(program):
    variables = {"__name__": "__main__", "np": np, "pr": pr}
    exec(program, variables)
    return fingerprint(variables["mine"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max(", "min("),
        ("floor=0", "floor=1"),
        ("made(3)", "made(4)"),
        ("0.5", "0.6"),
        ("level=7", "level=8"),
        ('"Tue"', '"Wed"'),
        ("margin = 2", "margin = 3"),
        ("+ self.margin", "- self.margin"),
    ],
)
def test_whatever_a_function_reads_counts_as_a_change(old, new):
    assert fingerprint_of(PROGRAM.replace(old, new)) != fingerprint_of(PROGRAM)


def test_nothing_else_does():
    assert fingerprint_of("\n\n" + PROGRAM.replace("UNREAD = 1", "UNREAD = 2")) == fingerprint_of(PROGRAM)


def test_what_can_not_be_sent_or_recognised_is_refused(tmp_path):
    lock = threading.Lock()

    @pr.policy(goal=(0, 9))
    def locks(state, goal):
        with lock:
            return goal

    with pytest.raises(pr.InputError, match="'locks' reads something that can't be sent"):
        pr.sweep(GRID, tmp_path, policies=[locks])
    with pytest.raises(pr.InputError, match=r"declared with `@pr\.policy`"):
        pr.sweep(GRID, tmp_path, policies=[lambda state: 0])
