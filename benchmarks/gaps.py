"""Every policy's exact gap to the optimum, over three seeds; then what the best save on two large jobs."""

import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from common import JOBS, print_machine, print_table

import perishable as pr
from perishable.analysis.evaluation.exact.reach import evaluate
from perishable.analysis.evaluation.simulation import Engines, unchecked_tallies
from perishable.analysis.evaluation.stats.estimates import mean_of
from perishable.analysis.evaluation.stats.schedule import Schedule
from perishable.analysis.tuning.lineup import plan_policies
from perishable.analysis.tuning.tuner import Tuner
from perishable.policies.rollout.policy import USUAL_PATHS
from perishable.simulator.chance import Chance
from perishable.simulator.compiled.fleet import Fleet
from perishable.simulator.plan import Plan
from perishable.simulator.streams import Purpose, Streams

MEETING_PATHS = 64
MEETING_PERIODS = 256
SEEDS = (0, 1, 2)
SAVING_JOBS = ("hospital-platelets", "red-cells")
POLICIES = [
    pr.Rollout(name="rollout, as on large problems", steps=1, paths=USUAL_PATHS),
    pr.WeightedStock(),
    pr.LookAhead(name="look-ahead, tuned", shortage_weight="tuned"),
    pr.LookAhead(),
    pr.DualBalancing(name="dual-balancing, tuned", shortage_weight="tuned"),
    pr.DualBalancing(),
    pr.EWA(),
    pr.SS(),
    pr.BaseStock(),
    pr.Rollout(name="rollout, as on small problems"),
]


def problem(lifetime: int, lead_time: int, issuing: float, system: Any = None, **costs: float) -> pr.Scenario:
    """The problems of Temizöz et al. 2025, and variations on them."""
    return pr.Scenario(
        system={"lifetime": lifetime, "lead_time": lead_time, "issuing": issuing, "unmet": "lost"} | (system or {}),
        costs={"holding": 0, "shortage": 100, "outdating": 100} | costs,
        demand=pr.Poisson(mean=4),
        run={"horizon": "long-run"},
    )


SHELVES = [(3, 0), (3, 1), (3, 2), (4, 0), (4, 1), (5, 0)]
GROUPS = {
    "FIFO": [problem(*shelf, 1) for shelf in SHELVES],
    "Mixed and LIFO": [problem(*shelf, 0) for shelf in SHELVES]
    + [problem(*shelf, 0.5) for shelf in ((3, 0), (3, 1), (4, 0))],
    "Others": [
        problem(3, 1, 1, holding=10),
        problem(4, 1, 1, holding=5, fixed_order=100),
        problem(3, 1, 0.5, {"case_pack": 3}),
        problem(3, 1, 1, {"arrival_life": [0.2, 0.3, 0.5]}),
    ],
}


class WhereMet(Plan):
    """A rollout in the states that a run of it meets, and its base policy in the rest, which can only add to its gap.

    Exact evaluation asks about thousands of states that hardly ever occur, and racing in each would take hours.
    """

    def __init__(self, rollout: Plan, base: Plan) -> None:
        model = rollout.model
        super().__init__(rollout.name, model)
        self._rollout = rollout
        self._base = base
        self._visits: Counter[tuple[int, ...]] = Counter()
        fleet = Fleet(model, rollout, MEETING_PATHS)
        chance = Chance(model, Streams(0, range(MEETING_PATHS), Purpose.PROBE))
        for _ in range(MEETING_PERIODS):
            self._visits.update(map(tuple, fleet.states.T.tolist()))
            fleet.run(chance.take(1))

    @property
    def share_unmet(self) -> float:
        """Of periods in the long run: Good and Turing's estimate, from the states that were met once."""
        return list(self._visits.values()).count(1) / self._visits.total()

    def _decide(self, period: int, states: Any, signals: Any) -> Any:
        is_met = np.array([tuple(state) in self._visits for state in states.T.tolist()])
        orders = np.zeros(len(is_met), np.int32)
        for plan, asked in ((self._rollout, is_met), (self._base, ~is_met)):
            if asked.any():
                orders[asked], _ = plan.decide(period, states[:, asked], signals[:, asked])
        return pr.certain(orders)


@cache
def tuner_of(scenario: pr.Scenario, seed: int) -> Tuner:
    """It serves all the policies, as in a run."""
    return Tuner(scenario.model, seed)


@cache
def optimum_of(scenario: pr.Scenario) -> float:
    return evaluate(scenario.model, pr.Optimal().plan(scenario.model)).cost


def gaps_of(policy: pr.Policy, scenarios: list[pr.Scenario], shares_unmet: list[float]) -> Iterator[float]:
    """Each rollout adds its share to `shares_unmet`."""
    for number, scenario in enumerate(scenarios):
        model = scenario.model
        is_slow = isinstance(policy, pr.Rollout) and policy.steps is None  # so the seeds take turns
        for seed in [SEEDS[number % len(SEEDS)]] if is_slow else SEEDS:
            tuned = tuner_of(scenario, seed)(policy)
            plan = tuned.plan(model, seed)
            if isinstance(tuned, pr.Rollout):
                plan = WhereMet(plan, tuned.base.plan(model, seed))
                shares_unmet.append(plan.share_unmet)
            gap = 100 * (evaluate(model, plan).cost / optimum_of(scenario) - 1)
            print(policy.label, number, seed, f"{gap:.4f}", file=sys.stderr)
            yield gap


def gap_rows(shares_unmet: list[float]) -> Iterator[list[str]]:
    for policy in POLICIES:
        fifo, mixed, others = (list(gaps_of(policy, group, shares_unmet)) for group in GROUPS.values())
        columns = (fifo, mixed, fifo + mixed, others)
        yield [f"`{policy.label}`", *(f"{np.mean(gaps):.3f} / {max(gaps):.3f}" for gaps in columns)]


def saving_rows(name: str, tables: dict[str, Any]) -> Iterator[list[str]]:
    scenario = pr.load(tables)
    policies = [
        pr.BaseStock(),
        pr.WeightedStock(),
        pr.LookAhead(name="look-ahead, tuned", shortage_weight="tuned"),
    ]
    base, *others = plan_policies(scenario, policies)
    schedule = Schedule(256, 7000, 350)
    for planned in others:
        usual, own = unchecked_tallies(scenario.model, [base.plan, planned.plan], schedule, 0, Engines("compiled"))
        saving = mean_of(100 * (usual.costs - own.costs) / usual.costs.mean(), 0.95)
        yield [
            name,
            f"`{planned.name}`",
            f"{saving.mean:.2f} ± {saving.half_width:.2f}%",
            f"{schedule.replications * schedule.periods:,}",
        ]


if __name__ == "__main__":
    print_machine()
    headers = ["Policy", "FIFO (6)", "Mixed and LIFO (9)", "All 15", "Others (4)"]
    shares: list[float] = []
    print_table(headers, gap_rows(shares))
    print(f"\nIts base stood in for a rollout in {np.mean(shares):.1%} of periods, and at most {max(shares):.1%}")
    savings = (row for name in SAVING_JOBS for row in saving_rows(name, JOBS[name]))
    print_table(["Job", "Policy", "Saving over tuned base stock", "Periods compared"], savings)
