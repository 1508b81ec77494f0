import datetime
import re
import zipfile

import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import perishable as pr
from perishable.scenarios.history import read_history
from perishable.scenarios.tables import read_table
from perishable.support import limits

DAYS = [datetime.date(2024, 1, day) for day in (1, 2, 3)]


def book_of(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


@pytest.fixture
def saved(tmp_path):
    """Saves a workbook, perhaps with an edit to the XML of its sheets."""

    def save(book, edit=lambda xml: xml):
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as edited:
            for name in plain.namelist():
                edited.writestr(name, edit(plain.read(name).decode()) if "worksheets" in name else plain.read(name))
        return tmp_path / "a.xlsx"

    return save


@pytest.mark.parametrize(
    ("merged", "expected"),
    [
        ("C3:C5", [[7, 7, 7], [2, 4, 6]]),
        ("C3:D3", [[7, 3, 5], [7, 4, 6]]),
        ("C4:D5", [[7, 3, 3], [2, 3, 3]]),
        ("D4:F9", [[7, 3, 5], [2, 4, 4]]),
    ],
)
def test_a_merged_range_holds_for_each_of_its_cells(saved, merged, expected):
    rows = [[], [None, "item", "x", "y"], [None, "a", 7, 2], [None, "b", 3, 4], [None, "c", 5, 6]]
    table = read_table(saved(book_of(rows, merged)))
    assert [table.column(name).cells() for name in "xy"] == expected


def test_merged_titles_headers_and_remarks_are_not_spread(saved):
    rows = [["Sales"], ["date", "sold"], *([day, 5] for day in DAYS), ["Printed by the till"]]
    table = read_table(saved(book_of(rows, "A1:C1", "B2:C2", "B3:C3", "B4:C4", "B5:C5", "A6:C6")))
    assert (table.names, table.lines.tolist()) == (["date", "sold"], [3, 4, 5])


def test_merged_items_and_dates_hold_for_each_row(saved):
    rows = [["item", "date", "sold"], ["Milk", DAYS[0], 1], [None, None, 2], [None, DAYS[1], 4], ["Jam", DAYS[1], 8]]
    history = read_history(saved(book_of(rows, "A2:A4", "B2:B3")), pr.HistorySource(item="Milk"))
    assert history.demand.tolist() == [3, 4]


def test_a_merged_quantity_is_counted_once(saved):
    rows = [["date", "sold"], [DAYS[0], 6], [DAYS[0], None], [DAYS[1], 4]]
    history = read_history(saved(book_of(rows, "B2:B3")))
    assert history.demand.tolist() == [6, 4]
    assert "merged quantity in 'sold' once, in its first cell, and not again in row 3" in history.describe()


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!", "#NAME?", "#SPILL!", "#CALC!", "#FIELD!", "#BUSY!"])
def test_an_error_in_a_history_has_no_value_and_is_named(saved, error):
    book = book_of([["date", "sold"], [DAYS[0], 1], [DAYS[1], "#REF!"], [DAYS[2], 3]])
    history = read_history(saved(book, lambda xml: xml.replace("#REF!", error)))
    assert_array_equal(history.demand, [1, nan, 3])
    assert f"1 cell with an error in place of a value: B3 ({error})" in history.describe()


def test_errors_are_found_where_cells_have_no_addresses(saved):
    book = book_of([["a", "b"], [1, 2], [3, "#REF!"], [5, "=A4"]])
    table = read_table(saved(book, lambda xml: re.sub(r' r="\w+"', "", xml)))
    assert table.column("b").errors_by_row() == {
        1: ("cell B3", "#REF!"),
        2: ("cell B4", "a formula with no saved result"),
    }


@pytest.mark.parametrize("result", ['t="str"><f>A3</f><v></v>', "><f>A3</f><v>3</v>"])
def test_a_formula_with_a_result_is_no_error(saved, result):
    book = book_of([["a", "b"], [1, 2], [3, "=A3"], [5, 6]])
    assert read_table(saved(book, lambda xml: re.sub(r"><f>.*?</c>", f" {result}</c>", xml))).notes == ()


@pytest.mark.parametrize("first", [43830, "43830", DAYS[0]])
def test_a_workbook_may_count_its_days_from_1904(saved, first):
    book = book_of([["date", "sold"], [first, 1], [43831, 2], [43832, 3]])  # 120 years with 30 leap days
    book.epoch = CALENDAR_MAC_1904
    history = read_history(saved(book))
    assert (history.first, history.last) == (DAYS[0], DAYS[2])
    assert "in days from 1904" in history.describe()


@pytest.mark.parametrize("far", ["XFD1", "ZZ1000000"])
def test_a_sheet_is_too_large_only_if_it_is_read(saved, far):
    book = book_of([["n"], [1], [2], [3]])
    book.create_sheet("Lists")[far] = 1
    with pytest.raises(pr.InputError, match="several sheets"):
        read_table(saved(book))
    assert len(read_table(saved(book), sheet="Sheet")) == 3
    book["Lists"].sheet_state = "hidden"
    assert len(read_table(saved(book))) == 3
    with pytest.raises(pr.TooLargeError):
        read_table(saved(book), sheet="Lists")


def test_a_sheet_that_is_not_read_may_unpack_to_any_size(saved, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**16)
    book = book_of([["n"], [1], [2], [3]])
    archive = book.create_sheet("Archive")
    for _ in range(3000):
        archive.append([1])
    plain = saved(book).with_name("plain.xlsx")
    assert len(read_table(plain, sheet="Sheet")) == 3
    with pytest.raises(pr.TooLargeError, match="unpacks"):
        read_table(plain, sheet="Archive")


def test_options_that_can_not_apply_get_a_note(saved):
    path = saved(book_of([["date", "sold"], *([day, 1] for day in DAYS)]))
    notes = read_history(path, pr.HistorySource(encoding="cp1250", decimal="comma", date_order="mdy")).notes
    assert [note.split()[0] for note in notes if "is ignored" in note] == ["`encoding=`", "`date_order=`", "`decimal=`"]


def test_a_workbook_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**20)
    path = saved(book_of([["n"], [1]]))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**20)
    with pytest.raises(pr.TooLargeError, match="unpacks to more than the limit of 1 MiB"):
        read_table(path)
