import datetime

import openpyxl
import pandas as pd
import pytest

import perishable as pr
from perishable.scenarios.history import read_history
from perishable.scenarios.tables import read_table


@pytest.fixture
def table_of(tmp_path):
    def read(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv")

    return read


def numbers_in(cells, **options):
    """A driver keeps its signs and fractions, as a quantity does not."""
    history = read_history(pd.DataFrame({"sold": 1, "x": cells}), pr.HistorySource(driver="x", **options))
    return history.drivers["x"].tolist()


def dates_in(cells, **options):
    """Each row's date, which is found by its quantity: the row's number."""
    frame = pd.DataFrame({"x": cells, "sold": range(1, len(cells) + 1)})
    history = read_history(frame, pr.HistorySource(date_column="x", **options))
    return [str(history.date(history.demand.tolist().index(number))) for number in frame["sold"]]


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", "])
def test_the_separator_is_found(table_of, separator):
    table = table_of("item,size\nmilk,1\neggs,12\n".replace(",", separator))
    assert table.names == ["item", "size"]
    assert table.column(" SIZE").cells() == ["1", "12"]


def test_rows_that_are_not_data_are_skipped_and_noted(table_of):
    table = table_of(
        "Sales, by day\nExported;2024-02-01\n\ndate;sold\n;[pcs]\n2024-01-01;1\n\ndate;sold\n"
        "2024-01-02;2\nTotal January;3\nPrinted by Ann\n"
    )
    assert table.names == ["date", "sold"]
    assert table.lines.tolist() == [6, 9]
    assert table.notes == (
        "Skipped 2 title rows (lines 1, 2): 'Sales, by day'.",
        "Skipped 1 row of units (line 5): '[pcs]'.",
        "Skipped 1 repeated header (line 8): 'date'.",
        "Skipped 1 total row (line 10): 'Total January'.",
        "Skipped 1 footer row (line 11): 'Printed by Ann'.",
        "Skipped 1 empty row (line 7).",
    )


def test_a_catalogue_keeps_its_text_and_its_sparse_rows(table_of):
    table = table_of(
        "Catalogue\nitem;costs.holding;run.horizon\nTotal yogurt;;long-run\nmilk;0,5;6\neggs;1,25;12\nbread\n"
    )
    assert table.column("item").cells() == ["Total yogurt", "milk", "eggs", "bread"]
    assert table.column("costs.holding").cells() == ["", "0,5", "1,25", ""]


def test_a_table_of_text_alone_has_a_header(table_of):
    assert table_of("item,system.unmet\nmilk,lost\n").column("system.unmet").cells() == ["lost"]


def test_line_numbers_count_breaks_inside_cells(table_of):
    assert table_of('note,n\n"two\nlines",1\nplain,2\n').lines.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("date,sold\n", "no rows of data"),
        ('a,n\nx,1\n"y,2\nz,3\n', "line 3: a quotation mark"),
        ("date,n\n2024-01-01,5\n2024-01-02,1,234\n", "line 3: has 3 cells where the table has 2"),
        ("date,n,note\n2024-01-01,5,\n2024-01-02,1,234,\n", "line 3: has 4 cells"),
        ("a," * 2001, "2,000 columns"),
    ],
)
def test_broken_tables_are_refused(table_of, text, message):
    with pytest.raises(pr.InputError, match=message):
        table_of(text)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1,234"], [1234.5, 1.234]),
        (["1\xa0234,5", "1'000", "0,125"], [1234.5, 1000, 0.125]),
        (["12,34,567", "1.2e3", ".5"], [1234567, 1200, 0.5]),
        (["(5)", "5-", "\u22125", "+5", "\uff15"], [-5, -5, -5, 5, 5]),
        (["3 kg", "4KG", 5], [3, 4, 5]),
    ],
)
def test_numbers_in_common_spellings(cells, expected):
    assert numbers_in(cells) == expected


def test_an_ambiguous_number_needs_the_decimal_mark():
    cells = ["987", "1,234"]
    with pytest.raises(pr.InputError, match=r"row 1.*could be 1234 or 1\.234.*`decimal=`"):
        numbers_in(cells)
    assert numbers_in(cells, decimal="point") == [987, 1234]
    assert numbers_in(cells, decimal="comma") == [987, 1.234]


@pytest.mark.parametrize("cell", ["5k", "5%", "inf", "1e999", "#DIV/0!", "1,5", "2 g", "5\xb2", "1 2", True])
def test_a_cell_that_is_not_this_columns_kind_of_number_names_its_row(cell):
    with pytest.raises(pr.InputError, match="row 2, column 'x'"):
        read_history(pd.Series(["1.5 kg", "2.5", cell], name="x"), pr.HistorySource(unit_size=0.5))


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-31", "2024-2-1"],
        ["31/01/2024", "01/02/2024"],
        ["1/31/24", "2/1/24"],
        ["31.01.24", "01.02.24"],
        ["24/01/31", "24/02/01"],
        ["31-Jan-24", "01-FEB-24"],
        ["Wednesday, January 31st, 2024", "Do., 1. Februar 2024"],
        ["31 de enero de 2024", "1er févr. 2024"],
        ["2024年1月31日", "20240201"],
        ["2024-01-31T23:30:00-05:00", "2024/02/01 12:10 AM"],
        ["45322", 45323.75],
        [datetime.datetime(2024, 1, 31, 23), datetime.date(2024, 2, 1)],
    ],
)
def test_dates_in_common_spellings(cells):
    assert dates_in(cells) == ["2024-01-31", "2024-02-01"]


def test_ambiguous_dates_need_their_order():
    cells = ["03/04/2024", "04/04/2024"]
    with pytest.raises(pr.InputError, match=r"2024-04-03 or 2024-03-04.*`date_order=`"):
        dates_in(cells)
    assert dates_in(cells, date_order="mdy") == ["2024-03-04", "2024-04-04"]


@pytest.mark.parametrize("cell", ["31/02/24", "02/16/24", "soon", "02/2024"])
def test_one_bad_date_does_not_change_how_the_rest_are_read(cell):
    with pytest.raises(pr.InputError, match=r"row 3.*is not a date"):
        dates_in(["13/02/24", "14/02/24", "15/02/24", cell])


def test_a_workbook_keeps_its_row_numbers_and_passes_over_notes(tmp_path):
    rows = [[], [], [None, "item", "n"], [None, "a", 1], [None, "b", 2], [None, "c", True], [None, "d", 3]]
    table = read_table(save_workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Data=rows))
    assert table.names == ["item", "n"]
    assert table.lines.tolist() == [4, 5, 6, 7]
    assert table.column("n").cells() == [1, 2, "true", 3]
    assert table.notes == ("Read the sheet 'Data', and not: Notes.",)


def test_several_sheets_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", North=[["n"], [1], [2], [3]], South=[["n"], [4], [5], [6]])
    with pytest.raises(pr.InputError, match=r"`sheet=`.*North, South"):
        read_table(path)
    assert read_table(path, sheet="south").column("n").cells() == [4, 5, 6]


def test_a_workbook_with_a_far_cell_is_refused_before_it_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "n", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(pr.TooLargeError, match="50,000,000 cells"):
        read_table(tmp_path / "far.xlsx")
