"""`what-if` on the bundled blood bank, as whole commands with a warm cache, beside `compare`."""

from pathlib import Path

from common import print_machine, print_table, run_on_file

SCENARIO = Path("blood-bank")
LINES = (["compare"], ["what-if", "--change", "system.lifetime=7"], ["what-if"])


def main() -> None:
    print_machine()
    run_on_file("what-if", SCENARIO, "--replications", "30")  # compiles
    rows = []
    for command, *words in LINES:
        done = run_on_file(command, SCENARIO, *words)
        rows.append([" ".join([command, *words]), f"{done.seconds:.1f}", f"{done.megabytes:.0f}"])
    print_table(["Command", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
