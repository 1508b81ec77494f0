"""Prices, targets and delivery days, against the costs and capacities that they stand for, worked out by hand."""

import datetime
import math
import tomllib

import pytest
import tomli_w

import perishable as pr

SHOP = {
    "system": {"lifetime": 2, "unmet": "lost"},
    "prices": {"selling": 5, "purchase": 3, "disposal": 0.5, "goodwill": 1},
    "costs": {"holding": 0.1},
    "demand": {"kind": "uniform", "low": 1, "high": 4},
    "run": {"horizon": 4, "replications": 200},
}
BARE = {key: SHOP[key] for key in ("system", "demand", "run")}


def three(scenario):
    return scenario.costs.ordering, scenario.costs.shortage, scenario.costs.outdating


@pytest.mark.parametrize(
    ("changes", "costs"),
    [({}, (3, 6, 0.5)), ({"prices.emergency": 7}, (3, 8, 0.5)), ({"system.unmet": "backlog"}, (3, 1, 0.5))],
)
def test_prices_become_costs(changes, costs):
    scenario = pr.load(SHOP, changes)
    assert three(scenario) == costs
    assert scenario.model.costs.replace(holding=2).prices == (costs[0], 0, 2, *costs[1:])


def test_prices_give_the_results_of_the_same_costs():
    costs = {"holding": 0.1, "ordering": 3, "shortage": 6, "outdating": 0.5}
    policies = [pr.Optimal(), pr.LookAhead(), pr.BaseStock()]
    priced = pr.compare(SHOP, policies)
    costed = pr.compare(BARE | {"costs": costs}, policies)
    assert priced.summary[costed.summary.columns].equals(costed.summary)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs.ordering": 3}, "costs.ordering: prices.purchase says this already"),
        ({"costs.shortage": 0}, "costs.shortage: prices.selling says this already"),
        ({"costs.outdating": 1}, "costs.outdating: prices.disposal says this already"),
        ({"system.unmet": "backlog", "prices.goodwill": 0}, "prices.goodwill: with a backlog"),
        ({"system.unmet": "backlog", "prices.emergency": 7}, "prices.emergency: is only for"),
        ({"prices.seling": 1}, "prices.seling: unknown key. Did you mean 'selling'"),
        ({"prices.selling": -1}, "prices.selling: must be greater"),
        ({"targets.fill_rate": 99}, "targets.fill_rate: must be less than or equal to 1"),
        ({"prices": None}, "costs.shortage: this key is required"),
        ({"system.delivery_days": ["Mon", "Mo"]}, r"system.delivery_days\[1\]: must be a weekday"),
        ({"system.delivery_days": []}, "system.delivery_days: needs from 1"),
        ({"system.delivery_days": ["Mon"], "run.period_length": "week"}, "system.delivery_days: needs periods of a"),
        ({"system.no_delivery_dates": ["soon"]}, r"system.no_delivery_dates\[0\]: must be a date"),
    ],
)
def test_refusals_name_the_key(changes, message):
    with pytest.raises(pr.InputError, match=message):
        pr.load(SHOP, changes)


def test_a_fill_rate_stands_in_for_goodwill():
    changes = {"system.unmet": "backlog", "prices.goodwill": 0, "targets.fill_rate": 0.9}
    assert three(pr.load(SHOP, changes)) == (3, 0, 0.5)


def test_with_no_cost_at_all_the_cost_is_the_units_outdated():
    scenario = pr.load(BARE, {"targets.fill_rate": 0.9})
    assert scenario.costs.prices == (0, 0, 0, 0, 1)
    assert scenario.cost_is_waste
    costed = pr.load(scenario, {"costs.holding": 2})
    assert costed.costs.prices == (0, 0, 2, 0, 0)
    assert not costed.cost_is_waste


def test_a_scenario_keeps_what_was_given():
    changes = {"targets.waste_rate": 0.1, "system.delivery_days": ["Mon"], "system.no_delivery_dates": ["2026-12-25"]}
    scenario = pr.load(SHOP, changes)
    table = scenario.as_table()
    assert table["costs"] == {"holding": 0.1}
    assert table["system"]["no_delivery_dates"] == [datetime.date(2026, 12, 25)]
    assert pr.load(tomllib.loads(tomli_w.dumps(table))) == scenario
    assert three(pr.load(scenario, {"prices.selling": 9, "costs.holding": 1})) == (3, 10, 0.5)
    assert three(scenario.replace(prices=pr.Prices(selling=2))) == (0, 2, 0)
    assert three(scenario.replace(costs=pr.Costs(holding=1))) == (3, 6, 0.5)


@pytest.mark.slow
def test_a_sweep_varies_a_price(tmp_path):
    # One period and one unit bought at 3, of which demand takes one: 1.5 units are short on average.
    base = pr.load(SHOP, {"run.horizon": 1, "policies": [pr.BaseStock(level=1)]}).as_table()
    sweep = pr.sweep(base | {"sweep": {"prices.selling": [5, 7]}}, tmp_path, workers=1)
    assert sweep.summary["exact_cost"].tolist() == pytest.approx([3 + 1.5 * 6, 3 + 1.5 * 8])
    assert sweep.summary["profit_per_period"].tolist() == pytest.approx([2 - 1.5, 4 - 1.5], abs=0.3)  # less goodwill


@pytest.mark.parametrize(
    ("changes", "capacities"),
    [
        ({}, (math.inf, 0, math.inf, 0, math.inf, 0, 0)),
        ({"system.lead_time": 1}, (0, math.inf, 0, math.inf, 0, 0, math.inf)),
        ({"run.start_date": "2026-01-07", "system.capacity": 5}, (5, 0, 5, 0, 0, 5, 0)),  # a Wednesday
        ({"system.capacity": [4, 6]}, (4, 0, 4, 0, 4, 0, 0, 6, 0, 6, 0, 6, 0, 0)),
    ],
)
def test_delivery_days_become_capacities(changes, capacities):
    scenario = pr.load(SHOP, {"system.delivery_days": ["Mon", "wednesday", "Fri"]} | changes)
    assert scenario.model.system.capacities == capacities


def test_a_command_without_dates_says_that_it_ignores_them():
    result = pr.compare(pr.load(SHOP, {"system.no_delivery_dates": ["2026-12-25"]}), [pr.BaseStock(level=3)])
    assert any("`no_delivery_dates` is ignored" in note for note in result.notes)
