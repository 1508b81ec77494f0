"""Stress tests: the time of two events, whether policies break where `holds` says, and an event's intervals."""

import argparse
import time

from common import print_machine, print_table, run_command
from scipy import stats

import perishable as pr

EVENTS = [
    {"name": "No orders over a long weekend", "event": {"starts": "Fri", "periods": 3}, "capacity": 0},
    {"name": "Mass casualties", "event": {"periods": 1}, "extra_demand": 40},
]
LONG = {"run.seed": 1, "run.replications": 2_000}  # ten times the usual run, on other draws


def time_two_events() -> None:
    bank = pr.load("blood-bank", {"stress": EVENTS})
    run_command("stress", bank.as_table())  # compiles
    seconds = run_command("stress", bank.as_table()).seconds
    start = time.process_time()
    pr.stress(bank)
    print(
        f"Two events on blood-bank: {seconds:.1f} s as a command, and {time.process_time() - start:.1f} s of CPU here"
    )


def rates_at_the_ends() -> None:
    """Each end becomes a stress case of its own, in which one rate should sit on its target."""
    bank = pr.load("blood-bank", {"stress": [{"name": "Same"}]})
    found = pr.stress(bank, exact=False)
    tuned = found.as_planned["levels by weekday"]
    changes = {
        "demand": lambda factor: {"demand": bank.demand.with_mean_times(factor)},
        "spread": lambda factor: {"demand": bank.demand.with_spread_times(factor)},
        "missed": lambda chance: {"supply": {"missed": chance}},
    }
    cases = [
        {"name": f"{hold.change} {end}", **changes[hold.change](end)}
        for hold in found.holds
        for end in (hold.low, hold.high)
        if hold.policy == tuned.name and end is not None
    ]
    longer = pr.load(bank.replace(targets=None), LONG)
    result = pr.stress(longer, [pr.BaseStock(**tuned.parameters)], cases=cases, exact=False)
    rows = [(name, f"{row.fill_rate:.3%}", f"{row.waste_rate:.3%}") for (name, _), row in result.summary.iterrows()]
    print_table(["End", "Fill rate (target 99%)", "Waste rate (target 3%)"], rows)


def coverage(seeds: int) -> None:
    """With a life of one period and no order, all that would have been sold is short."""
    truth = stats.poisson(10).expect(lambda demand: demand.clip(max=12))
    stall = pr.Scenario(
        system={"lifetime": 1, "unmet": "lost"},
        costs={"holding": 0, "shortage": 3, "outdating": 1},
        demand=pr.Poisson(mean=10),
        run={"horizon": "long-run", "replications": 100, "periods": 100},
        policies=[pr.BaseStock(level=12)],
        stress=[{"name": "Closed", "event": {"periods": 1}, "capacity": 0, "extra_demand": 0}],
    )
    results = [pr.stress(stall, seed=seed) for seed in range(seeds)]
    extras = [result["Closed"].policies[0].event.extra_short for result in results]
    covered = sum(extra.low <= truth <= extra.high for extra in extras)
    failed = sum(bool(result.failures) for result in results)
    print(f"\nOf {seeds} intervals of an event's extra shortage, {covered} cover the truth. Failed checks: {failed}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    seeds = parser.parse_args().seeds
    print_machine()
    time_two_events()
    rates_at_the_ends()
    coverage(seeds)
