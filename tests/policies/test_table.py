import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perishable as pr
from helpers import PROCESSES, SMALL, exact, scenario

# Format 1 is released: this file must open in every later version.
FORMAT_1 = """\
format,cycle,period,stock_1,backlog,order
1,1,1,0,0,2
1,1,1,1,0,1
1,1,1,2,0,0
"""
ITS_SCENARIO = scenario({"kind": "uniform", "low": 0, "high": 1}, "long-run", lifetime=2, unmet="lost", outdating=0)


def table(folder, content):
    (file := folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return pr.Table(file=file)


@pytest.mark.parametrize(
    "content",
    [
        FORMAT_1,
        FORMAT_1.replace(",", ";").replace("\n", "\r\n").encode("utf-16"),
        "Mine\n\n" + FORMAT_1.upper() + ",,,,,\n",
    ],
)
def test_format_1_opens_however_it_was_saved(tmp_path, content):
    assert exact(ITS_SCENARIO, table(tmp_path, content)).cost == pytest.approx(1.5)  # up to 2, less half a unit sold


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [4, 60, "long-run"])
@pytest.mark.parametrize("demand", PROCESSES)
@pytest.mark.parametrize(
    "keys", [{"lead_time": 1}, {"capacity": [4, 2]}, {"unmet": "lost", "capacity": 3, "issuing": 0.5}]
)
def test_a_solved_table_is_the_optimal_policy(tmp_path, horizon, demand, keys):
    problem = scenario(PROCESSES[demand], horizon, lifetime=2, **keys)
    solution = pr.solve(problem, tmp_path / "table.csv")
    assert exact(problem, pr.Table(file=tmp_path / "table.csv")).cost == pytest.approx(solution.cost, abs=1e-7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMAT_1.replace("1,1,1,2,0,0\n", ""), r"has no row for period 1, stock \[2\]"),
        (FORMAT_1.replace("\n1,", "\n2,"), "has format 2"),
        (FORMAT_1.replace("0,0,2", "0,0,2.5"), "line 2: `order` must be a whole number"),
        (FORMAT_1 + "1,1,1,1,0,0\n", "line 5: this period and state have a row already"),
        (FORMAT_1.replace("stock_1", "stock_2"), "needs the columns"),
        (FORMAT_1.replace("\n1,1,", "\n1,0,"), "ends with period 1"),
        ("a,b\n1,2\n", "not a lookup table"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(pr.InputError, match=message):
        exact(ITS_SCENARIO, table(tmp_path, content))


def test_a_table_may_not_order_above_capacity(tmp_path):
    with pytest.raises(pr.PolicyError, match="more than the capacity, 1"):
        exact(scenario(SMALL, "long-run", lifetime=2, unmet="lost", capacity=1), table(tmp_path, FORMAT_1))


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(FORMAT_1)), st.integers(0, 9), st.sampled_from([*'",;\n-.9e\0é ', "1e99", "format", ""])
        )
    )
)
def test_a_damaged_table_gives_a_result_or_a_clear_error(tmp_path_factory, edits):
    text = FORMAT_1
    for place, cut, insert in edits[:3]:
        text = text[:place] + insert + text[place + cut :]
    try:
        outcome = exact(ITS_SCENARIO, table(tmp_path_factory.getbasetemp(), text)).cost >= 0
    except pr.InputError as error:
        outcome = "table" in str(error) or "states" in str(error)
    assert outcome
