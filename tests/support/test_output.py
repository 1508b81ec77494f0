import csv
import json
import os
import stat

import pandas as pd
import pytest

import perishable as pr
from helpers import command
from perishable.simulator.compiled import kernels
from perishable.support.output import inert, write_csv, write_text, written_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
@pytest.mark.parametrize("write", [lambda path: write_text(path, "a"), lambda path: write_csv(path, pd.DataFrame([1]))])
def test_a_file_that_is_replaced_keeps_its_mode(tmp_path, mode, write):
    (tmp_path / "file").touch()
    (tmp_path / "file").chmod(mode)
    write(tmp_path / "file")
    assert mode_of(tmp_path / "file") == mode
    assert (tmp_path / "file").read_text()


@posix
def test_the_draft_of_a_private_file_is_private_and_a_new_file_is_not(tmp_path):
    (tmp_path / "private").touch(0o600)
    with written_whole(tmp_path / "private") as draft:
        draft.write_text("secret")
        assert mode_of(draft) == 0o600
    (tmp_path / "usual").touch()
    write_text(tmp_path / "new", "a")
    assert mode_of(tmp_path / "new") == mode_of(tmp_path / "usual")


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_a_file_that_is_replaced_keeps_its_owner(tmp_path):
    (tmp_path / "file").touch()
    os.chown(tmp_path / "file", 1234, 5678)
    write_text(tmp_path / "file", "a")
    found = (tmp_path / "file").stat()
    assert (found.st_uid, found.st_gid) == (1234, 5678)


@pytest.mark.parametrize("split_on", ",;\t|")
@pytest.mark.parametrize("formula", ["=3+3", "+3", "-3+A1", "@SUM(1)", " =3", '"=3', "\uff1d3"])
def test_no_separator_lays_a_formula_bare(tmp_path, split_on, formula):
    names = [f"x{before}{formula}" for before in (";", "\t", "|", "\n", "\r", ";;")]
    write_csv(tmp_path / "a.csv", pd.DataFrame({"n": 1, f"y;{formula}": names}))
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=split_on) for cell in row]
    assert len(cells) > len(names)
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@\uff1d"))] == []


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("x;=3+3", "x;'=3+3"),
        ("x =3", "x '=3"),
        ("x,=3", "x,'=3"),
        ("\x1b[2Jx\x00", "\\x1b[2Jx\\x00"),
        ("LA, l=1; level = -2", "LA, l=1; level = -2"),
    ],
)
def test_text_changes_only_where_it_must(text, written):
    assert inert(text) == written


def test_json_in_a_cell_stays_json():
    parameters = {"weights": [0.5, -0.25], "level": -1}
    assert json.loads(inert(json.dumps(parameters))) == parameters


def test_csv_has_no_byte_order_mark(tmp_path):
    write_csv(tmp_path / "a.csv", pd.DataFrame({"é": [1]}))
    assert (tmp_path / "a.csv").read_bytes() == b"\xc3\xa9\n1\n"


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    (file := tmp_path / "out.csv").write_text("old")

    def interrupted():
        with written_whole(file) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (file.read_text(), os.listdir(tmp_path)) == ("old", ["out.csv"])


@pytest.mark.parametrize(
    "words",
    [["compare", "--csv"], ["compare", "--report"], ["stress", "--csv"], ["trace", "--csv"], ["solve", "--out"]],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, words, monkeypatch):
    monkeypatch.setattr(kernels, "advance", None)
    (file := tmp_path / "mine.toml").write_text(text := pr.examples("de-moor"))
    for target, cause in (
        (tmp_path / "no" / "out", "does not exist"),
        (tmp_path, "is a folder"),
        (file, "is an input"),
    ):
        result = command(words[0], file, words[1], target)
        assert (result.exit_code, cause in result.stderr) == (2, True)
    assert (file.read_text(), os.listdir(tmp_path)) == (text, ["mine.toml"])
