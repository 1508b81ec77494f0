"""How results show in a notebook, in print and in LaTeX."""

import re

import numpy as np
import pandas as pd

import perishable as pr
from helpers import scenario
from perishable.analysis.evaluation.stats.display import with_margin
from perishable.analysis.evaluation.stats.notebook import table_html

CONSTANT = scenario(pr.Uniform(low=4, high=4), horizon=2, unmet="lost", run={"replications": 4})


def cells(page):
    return [re.findall(r"<t[hd].*?>(.*?)</t[hd]>", row) for row in re.findall("<tr.*?</tr>", page, re.DOTALL)]


def test_an_interval_takes_one_cell_and_a_column_has_one_number_of_decimals():
    frame = pd.DataFrame(
        {
            "cost": [123456.7, np.nan],
            "cost_low": [123454.2, np.nan],
            "cost_high": [123459.2, np.nan],
            "cost_stderr": [1.2, np.nan],
            "gap": [0, 1.23456],
            "bound": [3e-9, 0],
            "nothing": [np.nan] * 2,
            "stock": [[1, 2], None],
        }
    )
    assert cells(table_html(frame)) == [
        ["cost", "gap", "bound", "stock"],
        ["123,456.7 ± 2.5", "0.0000", "3e-09", "[1, 2]"],
        ["", "1.2346", "0", ""],
    ]


def test_what_is_left_out_is_said():
    assert "first 60 of 100 rows" in pr.trace("de-moor", lambda state: 3, periods=100)._repr_html_()
    result = pr.compare("thesis-backlog", [pr.BaseStock(level=7)], replications=50)
    page = result._repr_html_()
    assert {"cost", "exact_cost", "fill_rate", "waste_rate"} <= set(cells(page)[0])
    assert "life_at_issue" not in cells(page)[0]
    assert re.search("The summary also has .*life_at_issue", page)
    assert cells(result["base-stock"]._repr_html_()) == cells(page)
    assert result.recommendation._repr_html_().startswith("<p>Keep your rule")


def test_print_shows_the_costs():
    result = pr.compare(CONSTANT, [pr.BaseStock(level=3)])
    heading, _, row, *_ = str(result).splitlines()
    assert heading.split()[:3] == ["kind", "cost", "exact_cost"]
    assert row.split()[2:4] == ["20.000", "±"]  # a unit short in each of two periods


def test_latex_escapes_names_and_has_every_row():
    result = pr.compare(CONSTANT, [pr.BaseStock(level=3, name="[a]_b & 5% <\\x>")])
    assert (
        r"{[}a{]}\_b \& 5\% \textless{}\textbackslash{}x\textgreater{} & base-stock & 20.000 $\pm$ 0.000 &"
        in result.to_latex()
    )
    assert "\n100 & " in pr.trace("de-moor", lambda state: 3, periods=100).to_latex()


def test_an_agent_is_not_taken_for_the_rule_in_use():
    policies = [pr.Batched(lambda seen: seen[:, 0] * 0 + 4), pr.BaseStock(level=7)]
    assert pr.compare("thesis-backlog", policies, replications=50).recommendation.own_rule == "base-stock"


def test_an_interval_that_was_cut_is_shown_by_its_ends():
    assert with_margin(pr.Estimate(0.3, 0.3, 0, 0.9)) == "0.30 (0.00 to 0.90)"
    assert with_margin(pr.Estimate(1.3, 0.3, 0.7, 1.9)) == "1.30 ± 0.60"
