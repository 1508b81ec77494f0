from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import perishable as pr
from perishable.scenarios.history import read_history

REAL = Path(__file__).parents[3] / "shared" / "histories"
needs_real_files = pytest.mark.skipif(not REAL.is_dir(), reason="the real histories are not distributed")
ITEMS = "date,product,qty\n2024-01-01,Milk,1\n2024-01-01,Eggs,10\n2024-01-02,milk ,2\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, orders_column=None, **options):
        Path("sales.csv").write_text(text, encoding="utf-8")
        return read_history("sales.csv", pr.HistorySource(**options), orders_column)

    return read


@pytest.mark.parametrize(
    ("text", "options", "demand"),
    [
        ("date,n\n2024-01-03,3\n2024-01-01,1\n", {}, [1, nan, 3]),
        ("date,n\n2024-01-01,1\n2024-01-03,n/a\n", {"missing": "zero"}, [1, 0, 0]),
        ("when,n\n2024-01-01 08:00,1\n2024-01-01 09:00,2\n2024-01-02 08:00,4\n", {}, [3, 4]),
        ("date,id\n2024-01-01,7\n2024-01-01,8\n2024-01-02,9\n", {"count_rows": True}, [2, 1]),
        ("2024-01-01\n\n2024-01-01\n2024-01-02\n", {"count_rows": True}, [2, 1]),
        (ITEMS, {"item": "MILK"}, [1, 2]),
        (ITEMS, {"all_items": True}, [11, 2]),
        (ITEMS.replace("product", "kind"), {"item": "eggs"}, [10, 0]),
        ("date,sku,n\n2024-01-01,101,1\n2024-01-01,102,5\n", {"item": 102}, [5]),
        ("date,101,102\n2024-01-01,1,5\n2024-01-02,2,6\n2024-01-03,2,7\n", {"column": 102}, [5, 6, 7]),
        (",date,n\n0,2024-01-01,4\n1,2024-01-02,5\n2,2024-01-03,9\n", {}, [4, 5, 9]),
        (",n\n2024-01-01,4\n2024-01-02,5\n", {}, [4, 5]),
        (",0\n2024-01-01,4\n2024-01-02,5\n", {}, [4, 5]),
        ("From,2024-01-01\n\nn,date\n5,2024-01-01\n6,2024-01-02\n", {}, [5, 6]),
        ("3\n0\n5\n", {}, [3, 0, 5]),
        ("demand\n3\n\n5\n", {}, [3, nan, 5]),
        ("kg\n1,5\n2,5\n", {"unit_size": 0.5}, [3, 5]),
        ("period,demand\n1,5\n2,7\n", {}, [5, 7]),
        ("2024-01-01,5\n2024-01-02,7\n", {}, [5, 7]),
        ("date,price,qty\n2024-01-01,9,5\n", {}, [5]),
        ("date,n\n45292,5\n45293,7\n", {}, [5, 7]),
        ("date,n\n2024-01-01,5\n2024-01-02,7\n,12\n", {}, [5, 7]),
        ("date;n\n01/02/2024;1.234\n02/02/2024;7\n", {"date_order": "dmy", "decimal": ","}, [1234, 7]),
    ],
)
def test_each_shape_of_history_gives_daily_demand(read, text, options, demand):
    assert_array_equal(read(text, **options).demand, demand)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,a,b\n2024-01-01,1,2\n", {}, "`column=`.*: a, b"),
        ("date,qty,sales\n2024-01-01,1,2\n", {}, "`column=`.*: qty, sales"),
        ("made,used,n\n2024-01-01,2024-01-02,2\n", {}, "`date_column=`.*: made, used"),
        ("date,id\n2024-01-01,7\n", {}, "`count_rows=`"),
        ("date,sold\n2024-01-01,7\n", {"column": "solt"}, "Did you mean 'sold'"),
        (ITEMS, {}, "2 items.*`item=`.*Eggs"),
        (ITEMS, {"item": "egg"}, "Did you mean 'Eggs'"),
        ("date,n\n2024-01-01,0\n2024-01-02,-2\n", {}, "line 3.*negative"),
        ("date,n\n2024-01-01,1\n2024-01-02,2.5\n", {}, "line 3.*`unit_size=`"),
        ("date,n\n2024-01-01,many\n2024-01-02,2\n2024-01-03,2\n", {}, "line 2.*not a number"),
        ("date,n\n2024-01-0x,1\n2024-01-02,2\n2024-01-03,2\n", {}, "line 2.*not a date"),
        ("date,n\nsoon,1\n2024-01-02,2\n2024-01-03,2\n", {}, "line 2.*not a date"),
        ("date,a,qty\nsoon,1,4\n2024-01-02,2,3\n2024-01-03,2,3\n", {}, "line 2.*not a date"),
        ("date,n\n2024-01-01,1\n,5\n2024-01-02,2\n", {}, "line 3.*no date"),
        ("date,n\n2024-01-01,1\n0224-01-02,2\n2024-01-03,2\n", {}, "line 3.*36,525 days"),
        ("date,n\n2024-01-01,2000000\n", {}, "2024-01-01, past the limit"),
        ("date,qty\n2024-01-01,\n", {}, "has no values"),
        ("month,n\n2024-01,5\n2024-02,7\n", {}, "no column of whole dates"),
        ("day,n\n1,5\n1,7\n", {}, "no column of whole dates"),
        ("n\n5\n", {"count_rows": True}, "no dates to count rows by"),
        (ITEMS, {"count_rows": True, "column": "qty"}, "not both"),
        (ITEMS, {"unit_size": 0}, "unit_size: must be"),
        (ITEMS, {"encoding": "morse"}, "encoding: 'morse'"),
    ],
)
def test_doubt_and_bad_values_are_refused_with_the_cause(read, text, options, message):
    with pytest.raises(pr.InputError, match=message):
        read(text, **options)


def test_describe_says_what_was_read_and_skipped(read):
    assert read("Date,Sold\n2024-01-01,1000\n2024-01-03,5\nTotal,1005\n").describe().splitlines() == [
        "Read 'Sold' by 'Date' from sales.csv.",
        "2024-01-01 to 2024-01-03: 3 days, 2 with a value, total 1,005.",
        "Skipped 1 total row (line 4): 'Total'.",
        "Skipped 1 day with no value for 'Sold' (2024-01-02). If there was none on those days, set `missing='zero'`.",
    ]


def test_a_unit_size_rounds_each_days_sum_and_says_by_how_much(read):
    history = read("date,n\n2024-01-01,13\n2024-01-01,13\n2024-01-02,4\n2024-01-03,20\n", unit_size=10)
    assert_array_equal(history.demand, [3, 0, 2])
    assert "rounded 2 days: its total of 50 became 50 (+0.00%), and 1 day fell to zero" in history.describe()


def test_adding_rows_that_may_be_different_items_is_noted(read):
    assert "2 values of 'kind'" in read(ITEMS.replace("product", "kind")).describe()


def test_a_split_keeps_orders_beside_demand(read):
    history = read("date,n,bought\n2024-01-01,1,9\n2024-01-02,2,\n2024-01-03,3,7\n", orders_column="bought")
    early, late = history.until(date(2024, 1, 2)), history.after("2024-01-02")
    assert (early.first, early.last, early.total) == (date(2024, 1, 1), date(2024, 1, 2), 3)
    assert (late.first, late.last, late.total) == (date(2024, 1, 3), date(2024, 1, 3), 3)
    assert_array_equal(early.orders, [9, nan])
    assert_array_equal(late.orders, [7])
    with pytest.raises(pr.InputError, match="no days after 2024-01-03"):
        history.after(date(2024, 1, 3))


def test_a_bare_column_has_no_dates_to_split_at():
    history = read_history(pd.Series([nan, 2, 3]))
    assert (history.first, history.last, history.periods, history.observed) == (None, None, 3, 2)
    with pytest.raises(pr.InputError, match="has no dates"):
        history.until(date(2024, 1, 1))


@pytest.mark.parametrize(
    "source",
    [
        pd.Series([1, None, 3], pd.date_range("2024-01-01 23:00", periods=3, tz="America/Lima"), "Int64"),
        pd.Series([1, nan, 3], pd.period_range("2024-01-01", periods=3, freq="D")),
        pd.DataFrame({"day": ["2024-01-03", "2024-01-01"], "n": [3, 1]}, index=[7, 2]),
    ],
)
def test_pandas_sources(source):
    history = read_history(source)
    assert history.first == date(2024, 1, 1)
    assert_array_equal(history.demand, [1, nan, 3])


@needs_real_files
@pytest.mark.parametrize(
    ("file", "column", "figures"),
    [
        ("aachen_platelets_2008.csv", "Transfused", ("2008-01-01", "2008-12-31", 366, 366, 2566)),
        ("yaz_steak.csv", "STEAK", ("2013-10-04", "2015-11-07", 765, 760, 17085)),
        ("tulips.csv", "SoldTulips", ("2020-02-07", "2020-05-11", 95, 78, 11338)),
    ],
)
def test_real_histories(file, column, figures):
    history = read_history(REAL / file, pr.HistorySource(column=column))
    assert (
        str(history.first),
        str(history.last),
        history.periods,
        history.observed,
        history.total,
    ) == figures


@needs_real_files
def test_a_real_history_of_money_needs_a_unit_size():
    with pytest.raises(pr.InputError, match=r"line 5.*`unit_size=`"):
        read_history(REAL / "florist.csv", pr.HistorySource(column="CutFlowers"))
    history = read_history(REAL / "florist.csv", pr.HistorySource(column="CutFlowers", unit_size=10))
    assert history.observed == 1359
    assert "total of 331,591.57" in history.describe()
