import numpy as np
import pandas as pd
import pytest

import perishable as pr

WEEK = [1, 2, 3, 4, 5, 6, 7]  # Monday to Sunday


def dated(days, first="2024-01-01", **columns):
    return pd.DataFrame({"date": pd.date_range(first, periods=len(days)), "sold": days, **columns})


def shelf(policies=None, start_date=None, **system):
    return {
        "system": {"lifetime": 2, "unmet": "lost"} | system,
        "costs": {"holding": 1, "shortage": 10, "outdating": 3, "ordering": 2, "fixed_order": 0.5},
        "demand": {"kind": "poisson", "mean": 1},
        "run": {"horizon": "long-run", "start_date": start_date},
        "policies": policies,
    }


def column(policy, key):
    return [day[key] for day in policy.trace.periods]


def test_a_replay_worked_by_hand():
    # Orders 4, 1, 3, 4. Day 2 has no value: 3 units outdate and 1 stays. Day 3 is 2 short, and day 4 leaves 2.
    scenario = shelf([pr.BaseStock(level=4)], initial_stock=[0])
    result = pr.backtest(scenario, dated([3, 3, 1, None, 6, 2]), train_until="2024-01-02")
    policy = result["base-stock"]
    assert column(policy, "order") == [4, 1, 3, 4]
    parts = {"ordering": 24, "fixed_order": 2, "holding": 9, "shortage": 20, "outdating": 9}
    assert {part: 4 * estimate.mean for part, estimate in policy.parts.items()} == parts
    assert policy.cost_per_period == pr.Estimate(16)
    assert (policy.fill_rate.mean, policy.waste_rate.mean) == (7 / 9, 3 / 10)
    assert [date.day for date in result.dates] == [3, 4, 5, 6]


def test_a_backlog_is_not_served_on_time():
    scenario = shelf([pr.BaseStock(level=3)], unmet="backlog", capacity=3, initial_stock=[0])
    policy = pr.backtest(scenario, dated([1, 1, 8, 2, 1, 1]), train_until="2024-01-02").policies[0]
    assert column(policy, "short") == [5, 4, 2, 0]
    assert policy.fill_rate.mean == 4 / 12


@pytest.mark.parametrize("start_date", ["2023-12-25", "2024-01-08", "2030-01-07"])  # Mondays
@pytest.mark.parametrize("train_until", ["2024-02-27", "2024-03-01"])
def test_lists_and_demand_keep_their_weekdays(start_date, train_until):
    history = dated(np.tile(WEEK, 14)[3:], first="2024-01-04")
    policies = [pr.BaseStock(level=WEEK), pr.BaseStock(level=50, name="capped"), pr.Optimal()]
    result = pr.backtest(shelf(policies, start_date, capacity=WEEK), history, train_until=train_until)
    assert [law.values for law in result.scenario.demand.cycle] == [(units,) for units in WEEK]
    for policy in result.policies[:2]:
        assert column(policy, "order") == column(policy, "demand") == [date.isoweekday() for date in result.dates]
    assert result["optimal"].fill_rate.mean == 1


def test_without_a_start_date_period_1_is_the_first_day():
    result = pr.backtest(shelf([pr.BaseStock(level=WEEK)], lifetime=1), dated([3] * 12, "2024-01-04"), train_until=None)
    assert column(result.policies[0], "order") == [2, 3, 4, 5]


def test_later_demand_changes_nothing_fitted_or_tuned():
    days = np.random.default_rng(0).poisson(np.tile(WEEK, 30))
    changed = np.concatenate([days[:140], 3 * days[140:200] + 1])
    scenario = shelf([pr.BaseStock(), pr.SS()])
    one, other = (pr.backtest(scenario, dated(each), train_until="2024-05-19") for each in (days, changed))
    assert one.scenario == other.scenario
    assert one.fit.models == other.fit.models
    assert [each.parameters for each in one.policies] == [each.parameters for each in other.policies]
    assert one.policies[0].fill_rate.mean > other.policies[0].fill_rate.mean


def test_an_autoregressive_plan_sees_the_real_last_demand():
    days = [*np.random.default_rng(0).poisson(20, 39), 31, 12, None, 25, 9]
    scenario = shelf([lambda state: state.signal])
    result = pr.backtest(scenario, dated(days), train_until="2024-02-09", model="autoregressive")
    assert column(result.policies[0], "order") == [31, 12, round(result.scenario.demand.mean), 25]


def test_real_orders_are_not_clipped():
    history = dated([2] * 6, ordered=[0, 0, 9, None, 3, 4])
    scenario = shelf([pr.BaseStock(level=2)], capacity=4, case_pack=2)
    result = pr.backtest(scenario, history, train_until="2024-01-02", orders_column="ordered")
    assert column(result["your orders"], "order") == [9, 0, 3, 4]
    for words in ("no value on 1 ", "above the capacity on 1 ", "whole cases of 2 on 2 "):
        assert any(words in note for note in result.notes)


def test_its_arguments_run_it_again(tmp_path):
    (tmp_path / "bare.csv").write_text("\n".join(map(str, np.random.default_rng(0).poisson(8, 90))))
    scenario = shelf([pr.BaseStock(level=5), pr.BaseStock(level=5, name="twin")])
    result = pr.backtest(scenario, tmp_path / "bare.csv", unit_size=2)
    assert (result.train_until, result.dates, result.periods) == (60, None, 30)
    assert result["twin"].versus_best == pr.Estimate(0, 0, 0, 0)
    assert result["twin"].cost_per_period.stderr > 0
    assert pr.backtest(result.scenario, **result.arguments).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("train_until", "cause"),
    [
        ("2024-03-01", "no days after"),
        ("2023-01-01", "no days up to"),
        ("soon", "a date"),
        ("2024-01-03", "no days after"),
    ],
)
def test_a_bad_split_is_refused(train_until, cause):
    with pytest.raises(pr.InputError, match=f"train_until: .*{cause}"):
        pr.backtest(shelf(), dated([1, 2, 3, None]), train_until=train_until)
