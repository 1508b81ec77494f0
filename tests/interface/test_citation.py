"""The citation file."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_it_cites_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
