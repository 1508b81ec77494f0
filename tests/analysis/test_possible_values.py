"""No interval reaches beyond what its measure can be, and a capacity that allows no order is named."""

import pandas as pd
import pytest

import perishable as pr
from helpers import command, scenario

# Two paths give intervals of 12.7 standard errors on each side.
FEW = {"replications": 2}


@pytest.mark.parametrize("seed", range(4))
def test_a_comparisons_intervals_are_possible(seed):
    result = pr.compare(scenario(unmet="lost", run=FEW), [pr.BaseStock(level=5), pr.BaseStock(level=12)], seed=seed)
    estimates = result.estimates.dropna(subset="low")
    assert (estimates["low"] >= 0).all()
    assert ((estimates["low"] <= estimates["mean"]) & (estimates["mean"] <= estimates["high"])).all()
    life = estimates.xs("life_at_issue", level="measure")
    assert ((life["low"] >= 1) & (life["high"] <= 3)).all()


def test_salvage_may_take_a_cost_below_zero_but_is_never_a_charge_under_lost_sales():
    problem = scenario(horizon=1, unmet="lost", ordering=5, salvage=5, initial_stock=[0, 9], run=FEW)
    runs = [pr.compare(problem, [pr.BaseStock(level=0)], seed=seed).policies[0].simulated for seed in range(4)]
    assert min(simulated.cost.low - simulated.cost.mean for simulated in runs) < -20
    assert max(simulated.parts["salvage"].high for simulated in runs) == 0


def test_an_orders_rare_shortage_is_not_below_zero():
    lows = []
    for seed in range(6):
        problem = scenario(pr.Pmf(values=[1, 9], probabilities=[1 - 2e-5, 2e-5]), 1)
        shortage = pr.order(problem, [0, 0], policy=pr.BaseStock(level=2), seed=seed).options[1].shortage
        lows += [shortage.low] if 0 < shortage.mean < 1.9 * shortage.stderr else []
    assert set(lows) == {0}


def test_a_backtests_one_dear_day_gives_no_negative_cost():
    sales = pd.Series([3] * 80 + [30, 3, 3, 3], pd.date_range("2025-01-06", periods=84), name="sold")
    (policy,) = pr.backtest(scenario(unmet="lost"), sales, [pr.BaseStock(level=3)]).policies
    assert (policy.cost_per_period.low, policy.parts["shortage"].low) == (0, 0)
    assert policy.cost_per_period.mean == pytest.approx(270 / 28)


@pytest.mark.parametrize("name", ["compare", "stress", "trace", "solve", "order"])
@pytest.mark.parametrize(("capacity", "when"), [("4", "at all"), ("[6, 4, 0]", "in those periods")])
def test_a_capacity_that_no_case_pack_fits_into_is_named(name, capacity, when):
    keys = ["system.case_pack=6", f"system.capacity={capacity}", "run.horizon=2", "run.replications=10"]
    outcome = command(name, "thesis-lost-sales", *(word for key in keys for word in ("--set", key)))
    assert f"No case pack of 6 fits into a capacity of 4, so nothing can be ordered {when}." in outcome.stderr


def test_a_day_without_orders_needs_no_note():
    assert pr.System(lifetime=2, unmet="lost", case_pack=6, capacity=[0, 7]).notes == ()


def test_the_refusal_of_an_endless_backlog_names_the_case_pack():
    with pytest.raises(pr.InputError, match="rounds down to case packs of 6"):
        scenario(horizon="long-run", case_pack=6, capacity=5)
