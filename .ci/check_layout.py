"""Run mypy and import-linter on a tree of links shaped like the installed package."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONFIG = ROOT / "pyproject.toml"


def link_package(into: Path) -> None:
    for package, folder in tomllib.loads(CONFIG.read_text())["tool"]["setuptools"]["package-dir"].items():
        for source in (ROOT / folder).rglob("*.py"):
            link = into.joinpath(*package.split("."), source.relative_to(ROOT / folder))
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(source)


def main() -> int:
    with tempfile.TemporaryDirectory() as tree:
        link_package(Path(tree))
        checks = [
            [sys.executable, "-m", "mypy", "--config-file", CONFIG, "--cache-dir", ROOT / ".mypy_cache", "perishable"],
            [Path(sys.executable).with_name("lint-imports"), CONFIG, "--no-cache"],
        ]
        environment = os.environ | {"PYTHONPATH": tree}
        return max(subprocess.run(check, cwd=tree, env=environment).returncode for check in checks)


if __name__ == "__main__":
    sys.exit(main())
