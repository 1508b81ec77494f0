"""How a sweep's time and memory grow with its catalogue, and what a second worker gains.

Every figure is of a whole `perishable sweep` command, start-up included. Needs psutil, which Dask brings.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

SCENARIO = """
system = { unmet = "lost" }
costs = { holding = 1, shortage = 5, outdating = 3 }
demand = { kind = "poisson" }
run = { horizon = 7 }
policies = [{ kind = "base-stock", level = 6 }]
sweep = { items = "items.csv" }
"""
# Replications. Storing a case costs the same for both, and competes with the workers when they have every core.
FEW, MANY = 50, 200_000


class Measured(NamedTuple):
    seconds: float
    main_bytes: int
    worker_bytes: int


def measure(items: int, replications: int, workers: int) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        rows = (f"item {row},{2 + row % 2},{2 + 2 * row / items:.6f}\n" for row in range(items))
        Path(folder, "items.csv").write_text("item,system.lifetime,demand.mean\n" + "".join(rows))
        Path(folder, "sweep.toml").write_text(SCENARIO)
        command = [sys.executable, "-m", "perishable", "sweep", "sweep.toml", "--out", "out"]
        command += [f"--replications={replications}", f"--workers={workers}"]
        main_bytes = worker_bytes = 0
        started = time.perf_counter()
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                main_bytes = max(main_bytes, process.memory_info().rss)
                worker_bytes = max([worker_bytes, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.1)
        if process.returncode:
            sys.exit(f"The sweep ended with status {process.returncode}.")
        return Measured(time.perf_counter() - started, main_bytes, worker_bytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=int, nargs="?", default=1_000, help="items in the small catalogue")
    parser.add_argument("large", type=int, nargs="?", default=10_000, help="items in the large one")
    sizes = parser.parse_args()
    measure(2, FEW, 1)  # compiles the kernels, if that is still to do
    settings = [(sizes.small, FEW, 2), (sizes.large, FEW, 2), (sizes.large, FEW, 1)]
    settings += [(sizes.small, MANY, 2), (sizes.small, MANY, 1)]
    small, large, large_alone, longer, longer_alone = runs = [measure(*each) for each in settings]

    print("| Items | Replications | Workers | Seconds | Peak MiB, main process | Peak MiB, a worker |")
    print("|---:" * 6 + "|")
    for (items, replications, workers), run in zip(settings, runs, strict=True):
        memory = f"{run.main_bytes / 2**20:.0f} | {run.worker_bytes / 2**20:.0f}"
        print(f"| {items:,} | {replications:,} | {workers} | {run.seconds:.1f} | {memory} |")
    growth = f"{sizes.large / sizes.small:g} times the items"
    ratios = {
        f"Time, with {growth}": large.seconds / small.seconds,
        f"Memory of the main process, with {growth}": large.main_bytes / small.main_bytes,
        f"Memory of a worker, with {growth}": large.worker_bytes / small.worker_bytes,
        f"Speed of two workers over one, at {FEW:,} replications": large_alone.seconds / large.seconds,
        f"Speed of two workers over one, at {MANY:,} replications": longer_alone.seconds / longer.seconds,
    }
    print("\n| Ratio | |\n|---|---:|")
    for name, ratio in ratios.items():
        print(f"| {name} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
