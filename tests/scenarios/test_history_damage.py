"""Whatever has happened to a file, reading it gives a sound history or an InputError."""

import io
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perishable as pr
from perishable.scenarios.history import read_history

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

CSV = b"Sales\ndate;item;qty\n30.01.2024;milk;1.200,0\n31.01.2024;milk;7\n\n01.02.2024;eggs;3\nTotal;;1210\n"
SPLINTERS = [b"", b'"', b",", b";", b"\n", b"\t", b"-", b"9999", b"e99", b"\xff", b"\0", b"<", b"Z"]
CELLS = ["", "date", "qty", "item", "milk", "Total", "n/a", "kg", "0", "7", "-1", "1,234", "2.5", "1e300"]
CELLS += ["2024-01-31", "2024-02-02", "03/04/24", "9999-12-31", "45322"]

damage = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 9), st.sampled_from(SPLINTERS)), max_size=4)
options = st.sampled_from(
    [
        {},
        {"item": "milk"},
        {"all_items": True, "unit_size": 2, "missing": "zero"},
        {"all_items": True, "count_rows": True},
        {"column": "qty", "date_column": "date", "date_order": "dmy", "decimal": "comma"},
    ]
)


def damaged(data, edits):
    for place, length, splinter in edits:
        start = place % (len(data) + 1)
        data = data[:start] + splinter + data[start + length :]
    return data


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "history"


@pytest.fixture(scope="module")
def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("date", "item", "qty"), *((date(2024, 1, day), "milk", day) for day in (1, 2, 3))]:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def is_sound_or_refused(path, data, options):
    path.write_bytes(data)
    try:
        history = read_history(path, pr.HistorySource(**options))
    except pr.InputError as error:
        return bool(str(error))
    known = history.demand[~np.isnan(history.demand)]
    return len(known) > 0 and (known >= 0).all() and (known % 1 == 0).all() and bool(history.describe())


@seeded
@given(damage, options)
def test_damaged_text(path, edits, options):
    assert is_sound_or_refused(path, damaged(CSV, edits), options)


@seeded
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6), options)
def test_cells_in_any_arrangement(path, rows, options):
    assert is_sound_or_refused(path, "\n".join(map(";".join, rows)).encode(), options)


@seeded
@given(damage)
def test_a_damaged_archive(path, workbook, edits):
    assert is_sound_or_refused(path, damaged(workbook, edits), {})


@seeded
@given(damage)
def test_a_damaged_sheet(path, workbook, edits):
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as sound, zipfile.ZipFile(repacked, "w") as archive:
        for name in sound.namelist():
            archive.writestr(name, damaged(sound.read(name), edits if "worksheets" in name else []))
    assert is_sound_or_refused(path, repacked.getvalue(), {})
