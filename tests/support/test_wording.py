"""Below `interface/`, a text names an argument, and leaves it to the command line to show the flag."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ("analysis", "scenarios", "policies", "simulator", "support")

FLAG = re.compile(r"(?<![\w-])--(?:[a-z][a-z-]*|\{\})")
WHOLE_COMMAND = re.compile(r"`perishable [^`]*`|^\W*perishable [a-z].*", re.MULTILINE)
FLAGS_OF_DASK = {"--memory-limit"}


def texts_in(node):
    """Each string literal with its line. An f-string is one text, with {} for what it fills in."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring may say which flag gives the same
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    elif isinstance(node, ast.JoinedStr):
        yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                yield from texts_in(part.value)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def flags_in(source):
    return [
        (line, flag)
        for line, text in texts_in(ast.parse(source))
        for flag in FLAG.findall(WHOLE_COMMAND.sub("", text))
        if flag not in FLAGS_OF_DASK
    ]


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ('"Give --unit-size 10."', ["--unit-size"]),
        ('f"Give --{key}."', ["--{}"]),
        ("""f"Give {name or '--item'}." """, ["--item"]),
        ('"`compare --save` keeps them."', ["--save"]),
        ('f"Run `perishable order {file} --stock 3`, or give --date."', ["--date"]),
        ('f"#   perishable order {file} --stock 3"', []),
        ('("-", "--")  # --column', []),
    ],
)
def test_a_flag_is_found_unless_it_is_in_a_whole_command(source, flags):
    assert [flag for _, flag in flags_in(f"text = {source}")] == flags


@pytest.mark.slow
@pytest.mark.parametrize("layer", LAYERS)
def test_no_text_spells_a_flag(layer):
    files = sorted((ROOT / layer).rglob("*.py"))
    assert files
    found = [(str(file.relative_to(ROOT)), *each) for file in files for each in flags_in(file.read_text("utf-8"))]
    assert found == []
