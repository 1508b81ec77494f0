"""Unsure supply and the limits of an order, from the optimum to each command."""

import json
import math

import pandas as pd
import pytest

import perishable as pr
from helpers import SMALL, command, exact, scenario

SPIKY = {"kind": "pmf", "values": [0, 1, 3], "probabilities": [0.2, 0.5, 0.3]}
COSTS = {"holding": 0.5, "shortage": 11, "outdating": 4, "ordering": 2}
OUTAGE = {"starts": 0.2, "ends": 0.5}
RULE = pr.BaseStock(level=6)


# From two separate enumerations that agree, but for the long run with a backlog, which is from one.
@pytest.mark.parametrize(
    ("keys", "level", "costs"),
    [
        (
            {"lifetime": 2, "unmet": "lost", "lead_time": 2, "initial_in_transit": [3, 2], "initial_stock": [2]}
            | {"storage": 9, "salvage": 1.5, "discount": 0.9, "supply": {"missed": 0.2, "delivered_share": 0.8}},
            6,
            (32.798770839, 38.390262453),
        ),
        (
            {"lifetime": 2, "lead_time": 2, "storage": 8, "salvage": 2, "supply": {"late": 0.3, "outage": OUTAGE}},
            6,
            (112.400060697, 118.063205055),
        ),
        (
            {"unmet": "lost", "lead_time": 1, "delivery_days": ["Mon", "Wed", "Fri"], "min_order": 3, "storage": 9}
            | {"horizon": "long-run", "supply": {"late": 0.25}},
            6,
            (7.911174001, 8.863247037),
        ),
        ({"lifetime": 2, "horizon": "long-run", "supply": {"missed": 0.1, "late": 0.2}}, 3, (8.794795229, 8.901948238)),
    ],
)
def test_known_costs(keys, level, costs):
    result = pr.compare(scenario(SPIKY, **COSTS | keys), [pr.Optimal(), pr.BaseStock(level=level)])
    assert [policy.exact.cost for policy in result.policies] == pytest.approx(costs, abs=1e-7)
    assert all(policy.agrees and policy.period_check.agrees for policy in result.policies)
    assert not result.failures


def test_the_level_after_ordering_counts_the_order_as_placed():
    problem = scenario(SMALL, 4, lead_time=1, supply={"missed": 0.3, "delivered_share": 0.5})
    assert exact(problem, RULE).level_after_ordering == pytest.approx([6] * 4)


def test_tuning_and_rollout_hedge_and_the_others_say_that_they_do_not():
    problem = scenario(SMALL, "long-run", unmet="lost", outdating=1, supply={"delivered_share": 0.5, "outage": OUTAGE})
    sure = problem.replace(supply=None)
    as_if_sure = pr.BaseStock(name="as if sure", level=pr.order(sure, policy=pr.BaseStock()).parameters["level"])
    rollout = pr.Rollout(base=as_if_sure, paths=2048, steps=1)
    result = pr.compare(problem, [as_if_sure, pr.BaseStock(), rollout, pr.LookAhead()], replications=30)
    cheapest = min(exact(problem, pr.BaseStock(level=level)).cost for level in range(12))
    assert result["base-stock"].exact.cost == pytest.approx(cheapest)
    assert max(cheapest, result["rollout"].exact.cost) < 0.95 * result["as if sure"].exact.cost
    assert any("as if supply were sure" in note for note in result.notes)


def test_rollout_weighs_the_least_order_against_none():
    """Eight units for a demand of one cost 7 * 21 in waste, and none cost 10 in shortage."""
    problem = scenario({"kind": "uniform", "low": 1, "high": 1}, 3, lifetime=1, unmet="lost", min_order=8)
    base = pr.BaseStock(level=1)
    assert pr.order(problem, policy=base).order == 8
    advice = pr.order(problem, policy=pr.Rollout(base=base, paths=64, steps=1))
    assert (advice.order, [option.order for option in advice.options]) == (0, [0, 8])


def test_order_in_an_outage(tmp_path):
    file = tmp_path / "shop.toml"
    file.write_text(
        pr.examples("thesis-lost-sales") + "\n[supply]\noutage = { starts = 0.1, ends = 0.3, capacity = 2 }"
    )
    usual, limited = (json.loads(command("order", file, "--json", *flag).stdout) for flag in ([], ["--outage"]))
    assert usual["order"] > 2
    assert (limited["order"], [option["order"] for option in limited["options"]]) == (2, [1, 2])
    refusal = command("order", "thesis-lost-sales", "--outage")
    assert refusal.exit_code == 2
    assert "supply.outage" in refusal.stderr


def test_a_table_holds_the_outage_and_one_without_it_still_serves(tmp_path):
    problem = scenario(SMALL, "long-run", unmet="lost", storage=6, supply={"outage": OUTAGE | {"capacity": 1}})
    solution = pr.solve(problem, tmp_path / "hedged.csv")
    assert solution.table.groupby("outage")["order"].max()[1] == 1
    assert exact(problem, pr.Table(file=tmp_path / "hedged.csv")).cost == pytest.approx(solution.cost)

    sure = problem.replace(supply=None)
    pr.solve(sure, tmp_path / "sure.csv")
    result = pr.compare(problem, [pr.Table(file=tmp_path / "sure.csv")], replications=30)
    assert any("knows of no outages" in note for note in result.notes)
    met = pr.stress(sure, [pr.Optimal()], cases=[{"name": "Out", "supply": problem.supply}], replications=30)["Out"]
    assert result.policies[0].exact.cost == pytest.approx(met.policies[0].exact.cost)


@pytest.mark.parametrize("planned", [{}, {"capacity": 3, "supply": {"outage": OUTAGE}}])
@pytest.mark.parametrize("met", [{"capacity": [2, 5]}, {"supply": {"missed": 0.2, "outage": OUTAGE | {"capacity": 1}}}])
def test_rules_and_functions_go_by_a_stress_cases_limits(planned, met):
    def watchful(state):
        return min(max(6 - state.position, 0), state.capacity)

    policies = [RULE, watchful, pr.Optimal(), pr.DualBalancing()]
    result = pr.stress(scenario(SMALL, **planned), policies, cases=[{"name": "Met", **met}], replications=300)["Met"]
    expected = exact(scenario(SMALL, **planned | met), RULE).cost
    assert result["base-stock"].exact.cost == result["watchful"].exact.cost == pytest.approx(expected)
    assert result.replayed
    assert not result.failures


def test_an_order_that_a_stress_case_does_not_allow_is_cut():
    def blind(state):
        return 5

    problem = scenario({"kind": "uniform", "low": 5, "high": 5}, 3, lifetime=1, unmet="lost", min_order=2)
    cases = [{"name": "Small", "capacity": [3, 1, 9]}]
    result = pr.stress(problem, [pr.Optimal(), pr.LookAhead(), blind], cases=cases, replications=2)["Small"]
    for policy in result.policies:
        assert policy.exact.level_after_ordering == (3, 0, 5)
        assert policy.simulated.cost.mean == 10 * (2 + 5)


def test_a_stress_cases_capacity_keeps_the_delivery_days():
    problem = scenario(horizon=7, delivery_days=["Wed"], run={"start_date": "2026-01-06"})  # a Tuesday
    met = pr.StressCase(name="Small", capacity=4).applied_to(problem.model)
    assert met.capacities.tolist() == [0, 4, 0, 0, 0, 0, 0]


def test_the_standard_supply_cases():
    problem = scenario(SMALL, 3, supply={"missed": 0.2}, stress=[{"name": "LIFO", "issuing": "lifo"}])
    plain, stressed = (pr.stress(problem, [RULE], supply=flag, replications=2, exact=False) for flag in (False, True))
    assert any("`supply=True`" in note for note in plain.notes)
    assert not any("`supply=True`" in note for note in stressed.notes)
    supplies = [case.comparison.stress_case.supply for case in stressed.cases[1:]]
    assert [supply.missed for supply in supplies] == pytest.approx([1 - 0.8 * 0.95, 0.2, 0.2, 0.2])
    assert (supplies[1].late, supplies[2].delivered_share, supplies[3].outage.ends) == (0.2, 0.9, 0.25)


def test_a_supply_case_whose_backlog_grows_for_ever_is_unstable():
    problem = scenario(horizon="long-run", capacity=5, run={"periods": 60})
    result = pr.stress(problem, [RULE], cases=[{"name": "Short", "supply": {"delivered_share": 0.9}}])
    assert result["Short"] is None


def test_a_backtest_meets_the_scenarios_supply_and_limits():
    sales = pd.Series([4, 5, 3, 6] * 21, pd.date_range("2025-01-06", periods=84), name="sold")
    supply = {"missed": 0.3, "delivered_share": 0.9, "late": 0.1, "outage": OUTAGE}
    problem = scenario(unmet="lost", lead_time=1, ordering=2, min_order=4, storage=11, supply=supply)
    result = pr.backtest(problem, sales, [pr.BaseStock(level=14)])
    assert any("supply" in note.lower() and "seed" in note for note in result.notes)
    for policy in [*result.policies, result.baseline]:
        assert math.fsum(part.mean for part in policy.parts.values()) == pytest.approx(policy.cost_per_period.mean)
        days = policy.trace.periods
        assert any(day["in_transit"][0] > day["delivered"] for day in days)
        for day in days:
            room = 0 if day["outage"] else 11 - sum(day["stock"]) - sum(day["in_transit"])
            assert day["order"] == 0 or 4 <= day["order"] <= room
    delivered = result.visits()["base-stock"].delivered[:, 0]
    assert delivered.tolist() == [day["delivered"] for day in result["base-stock"].trace.periods]


def test_the_instructions_name_the_limits():
    problem = scenario(unmet="lost", case_pack=2, min_order=3, storage=9, supply={"outage": OUTAGE})
    text = " ".join(pr.compare(problem, [RULE], replications=50, exact=False).recommendation.instructions)
    assert all(words in text for words in ("at least 4", "more than 9", "outage"))


def test_an_outage_too_rare_for_the_run_to_meet_is_no_failed_check():
    """The run should meet a fiftieth of one outage, which would cost some 8,000."""
    demand = {"kind": "pmf", "values": [9, 10], "probabilities": [0.9995, 0.0005]}
    supply = {"outage": {"starts": 4e-6, "ends": 0.01}}
    run = {"replications": 50, "periods": 100}
    problem = scenario(demand, "long-run", lifetime=1, unmet="lost", supply=supply, run=run)
    result = pr.compare(problem, [pr.BaseStock(level=8)])
    [policy] = result.policies
    assert policy.exact.cost - policy.simulated.cost.mean > 5 * policy.simulated.cost.stderr
    assert policy.agrees is None
    assert not result.failures


def test_the_optimum_orders_nothing_from_above_the_storage():
    assert pr.order(scenario(unmet="lost", storage=6), [5, 9], policy=pr.Optimal()).order == 0
