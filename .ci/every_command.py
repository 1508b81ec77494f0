"""Run each command once, on the least input that makes it do its work."""

import re
import shlex
import subprocess
from pathlib import Path

FILES = {
    "tiny.toml": """
system = { lifetime = 2, unmet = "lost" }
costs = { holding = 1, shortage = 5, outdating = 3 }
demand = { kind = "poisson", mean = 3 }
run = { horizon = 4, replications = 50 }
policies = [{ kind = "base-stock" }]
""",
    "sales.csv": "date,item,sold\n" + "".join(f"2026-03-{day:02},milk,{2 + day % 3}\n" for day in range(1, 29)),
    "stock.csv": "item,units,expires\nmilk,1,2026-03-29\n",
}
# Each line, and what its standard output must hold.
COMMANDS = {
    "examples": "thesis-backlog",
    "compare tiny.toml --report tiny.html": "Follow 'base-stock'",
    "stress tiny.toml": "Demand up a quarter",
    "frontier tiny.toml --fill-rates 0.9": "Tuned to",
    "what-if tiny.toml": "A period more life",
    "trace tiny.toml": "Demand",
    "solve tiny.toml --out table.csv": "table.csv",
    "order tiny.toml --stock 1": "Extra cost",
    "fit sales.csv --out fitted.toml": "total 84",
    "backtest tiny.toml sales.csv": "rolling rule",
    "replenish tiny.toml sales.csv --stock-file stock.csv --out orders.xlsx": "orders.xlsx",
    "sweep tiny.toml --set sweep.costs.holding=[1,2] --workers 1 --out grid": "Cases: 2",
    "reproduce": "holds",
}


def run_every_command(perishable: Path, folder: Path) -> None:
    def output_of(line: str) -> str:
        done = subprocess.run([perishable, *shlex.split(line)], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"`perishable {line}` exited with {done.returncode}:\n{done.stderr}")
        return done.stdout

    offered = set(re.findall(r"^  ([\w-]+)", output_of("--help").partition("Commands:")[2], re.MULTILINE))
    tried = {line.split()[0] for line in COMMANDS}
    if offered != tried:
        raise SystemExit(f"The commands are {sorted(offered)}, but {Path(__file__).name} runs {sorted(tried)}")
    for name, text in FILES.items():
        (folder / name).write_text(text, "utf-8")
    for line, expected in COMMANDS.items():
        if expected not in (output := output_of(line)):
            raise SystemExit(f"`perishable {line}` did not print {expected!r}:\n{output}")
