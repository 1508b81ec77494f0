import datetime
import json

import numpy as np
import pandas as pd
import pytest

import perishable as pr
from helpers import command, scenario
from perishable.analysis.forecasting.adaptive import fit_adaptive
from perishable.analysis.forecasting.prior import Prior
from perishable.scenarios.history import DailyHistory

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.6, 0.6])
MONDAY = datetime.date(2024, 1, 1)
COSTS = {"unmet": "lost", "holding": 0.1, "shortage": 5, "outdating": 2}
SHORT_RUN = {"replications": 40, "periods": 70, "warm_up": 14}


def dated(sold, **columns):
    return pd.DataFrame({"date": pd.date_range(MONDAY, periods=len(sold)), "sold": sold, **columns})


def drawn(means, seed=0, size=25):
    return np.random.default_rng(seed).negative_binomial(size, size / (size + means))


def moving(days, mean, seed=0):
    return drawn(mean * np.resize(WEEK, days) * np.exp(0.4 * np.sin(np.arange(days) / 17)), seed)


def shelf(demand=None, policies=None, **keys):
    return scenario(demand, "long-run", policies, SHORT_RUN, **COSTS | keys)


def column(policy, key):
    return [day[key] for day in policy.trace.periods]


def mentions(result, words):
    return any(words in note for note in result.notes)


def test_the_model_is_chosen_where_demand_moves_and_its_scenario_loads():
    result = pr.fit(dated(moving(300, 40)))
    assert result.model == "adaptive"
    assert result.scenario.demand == result.demand
    assert np.roll(result.demand.weekly, 300) == pytest.approx(WEEK, abs=0.1)
    forecast = json.loads(json.dumps(result.to_dict()))["forecast"]
    assert [day["date"] for day in forecast[::13]] == ["2024-10-27", "2024-11-09"]
    assert all(day["low"] < day["mean"] < day["high"] for day in forecast)


def test_a_fixed_model_forecasts_by_weekday():
    forecast = pr.fit(dated(np.resize([1, 2, 3, 4, 5, 6, 7], 30)), model="empirical by weekday").forecast
    assert forecast[0] == {"date": "2024-01-31", "mean": 3, "low": 3, "high": 3}


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "adaptive", "empirical by weekday"])
def test_the_mean_is_recovered_with_two_days_in_five_sold_out(model):
    means = []
    for seed in range(4):  # one history alone leaves an error of 2 to 3%
        demand = drawn(60 * np.resize(WEEK, 728), seed, size=10)
        stock = np.resize([np.quantile(demand[day::7], 0.6, method="higher") for day in range(7)], 728)
        history = dated(np.minimum(demand, stock), gone=(demand >= stock) * 1)
        assert history.sold.mean() < 55
        result = pr.fit(history, column="sold", sold_out_column="gone", model=model)
        assert mentions(result, f"ran out on {history.gone.sum()} of 728 days")
        means += [day["mean"] for day in result.forecast]
    assert np.mean(means) == pytest.approx(60, rel=0.04)


def test_drivers_and_holidays_are_recovered():
    rng = np.random.default_rng(1)
    promo = rng.random(730) < 0.15
    price = rng.choice([2.0, 2.5, 3.0], 730)
    fixed_dates = pd.date_range(MONDAY, periods=730).strftime("%m-%d").isin(["01-01", "05-01", "10-03", "12-25"])
    sold = drawn(80 * np.where(promo, 1.6, 1) * np.exp(-0.4 * price)) * ~fixed_dates
    history = dated(sold, promo=promo * 1, price=price)
    demand = pr.fit(history, column="sold", driver=["promo", "price"], holidays="DE").demand
    assert [driver.effect for driver in demand.drivers] == pytest.approx([np.log(1.6), -0.4], abs=0.07)
    assert demand.holiday_closing == pytest.approx(4 / 9, abs=0.15)  # Germany has nine


@pytest.mark.parametrize("swing", [0, 0.4])
def test_a_yearly_season_is_fitted_only_where_there_is_one(swing):
    sold = drawn(30 * np.exp(swing * np.cos(np.arange(1100) * 2 * np.pi / 365.25)))
    assert bool(pr.fit(dated(sold), model="adaptive").demand.yearly) == bool(swing)


def test_the_range_covers_four_days_in_five():
    result = pr.fit(dated(moving(1400, 80)))
    ranges = result.past().forecasts
    assert 0.76 < np.mean((ranges.low <= result.history.demand) & (result.history.demand <= ranges.high)) < 0.84


def test_a_short_history_borrows_a_pooled_weekly_shape():
    history = DailyHistory(np.array([1.0, 0, 0, 1, 0]), first=MONDAY + datetime.timedelta(2))
    pooled = Prior(weekly=tuple(np.log(WEEK)), weekly_sd=0.02)
    assert fit_adaptive(history, pooled).after(history).weekly == pytest.approx(WEEK, abs=0.07)


@pytest.mark.slow
def test_later_days_change_no_earlier_forecast_or_order():
    sold = moving(210, 12)
    changed = np.concatenate([sold[:180], 3 * sold[180:] + 5])
    policies = [pr.LookAhead(), pr.DualBalancing(), pr.EWA(), pr.Rollout(base=pr.BaseStock(safety=1), paths=64)]
    problem = shelf(policies=policies, lifetime=2, lead_time=1)
    one, other = (pr.backtest(problem, dated(days), model="adaptive") for days in (sold, changed))
    for own, others in zip((*one.policies, one.baseline), (*other.policies, other.baseline), strict=True):
        assert column(own, "order")[:41] == column(others, "order")[:41]  # day 181 is ordered for before it is seen
        assert column(own, "order")[41:] != column(others, "order")[41:]
    forecasts, others = (column(each.policies[0], "signal") for each in (one, other))
    assert forecasts[:41] == others[:41]
    assert forecasts[41] < others[41]


def test_a_listed_optimum_follows_the_forecast():
    sold = drawn(np.repeat([2, 6, 2, 9], [30, 30, 30, 10]))
    result = pr.backtest(shelf(policies=[pr.Optimal()], lifetime=2), dated(sold), train_until="2024-03-30")
    orders = column(result["optimal"], "order")
    assert np.mean(orders[5:]) > orders[0] + 3
    assert mentions(result, "solved again every period")


def test_a_scenario_with_adaptive_demand_is_replayed_with_it():
    steady = dated([4] * 60)
    rule = [pr.BaseStock(level=5)]
    assert pr.backtest(shelf(pr.Adaptive(level=1), rule), steady).fit.model == "adaptive"
    assert pr.backtest(shelf(None, rule), steady).fit.model != "adaptive"


def test_weeks_go_through_every_command(tmp_path):
    dated(moving(420, 3)).to_csv(tmp_path / "sales.csv", index=False)
    pr.fit(tmp_path / "sales.csv", period_length="week", model="adaptive", out=tmp_path / "shop.toml")
    replay = pr.backtest(tmp_path / "shop.toml", policies=[pr.LookAhead()])
    assert (replay.dates[1] - replay.dates[0]).days == 7
    assert replay.policies[0].fill_rate.mean > 0.9
    assert mentions(pr.order(tmp_path / "shop.toml", policy=pr.BaseStock(safety=1)), "2025-02-24, the week after")


def test_an_order_reads_the_scenarios_own_history_once_it_has_grown(tmp_path):
    def ordered():
        return pr.order(tmp_path / "shop.toml", policy=pr.BaseStock(safety=0), date="2024-04-15")

    sold = moving(98, 30)
    dated(sold).to_csv(tmp_path / "sales.csv", index=False)
    pr.fit(tmp_path / "sales.csv", model="adaptive", out=tmp_path / "shop.toml")
    stale = ordered()
    dated(np.append(sold, 2 * sold[-7:])).to_csv(tmp_path / "sales.csv", index=False)
    assert ordered().order > 1.2 * stale.order
    (tmp_path / "sales.csv").unlink()
    assert ordered().order == stale.order


def test_the_shelf_starts_in_its_usual_state_unless_one_is_stated():
    def first_day(**keys):
        problem = shelf(policies=[pr.BaseStock(level=10)], lead_time=1, **keys)
        day = pr.backtest(problem, dated([4] * 30)).policies[0].trace.periods[0]
        return day["period"], sum(day["stock"]), day["in_transit"]

    assert first_day() == (1, 2, [4])
    assert first_day(initial_stock=[0, 1]) == (1, 1, [0])


def test_the_rolling_rule_worked_by_hand():
    # After 20 on a Monday for 10: the week's mean is 80 / 7, Tuesday's index 560 / 570, and most ratios are 1.
    sold = [10] * 70 + [20, 10]
    result = pr.backtest(shelf(policies=[pr.BaseStock(level=1)], lifetime=1), dated(sold), train_until="2024-03-10")
    assert column(result.baseline, "order") == [10, 11]
    assert result.to_dict()["baseline"]["cost_per_period"]["mean"] == pytest.approx((5 * 10 + 2.1) / 2)
    lasting = pr.backtest(shelf(policies=[pr.BaseStock(level=1)], lead_time=1), dated([10] * 70))
    assert (lasting.baseline.parameters, lasting.baseline.cost_per_period.mean) == ({"factor": 1}, 0)


def test_a_backtest_counts_its_sold_out_days():
    history = dated(moving(90, 12), gone=np.arange(90) % 10 == 0)
    problem = shelf(policies=[pr.LookAhead()])
    result = pr.backtest(problem, history, column="sold", sold_out_column="gone", model="adaptive")
    assert result.sold_out == 3
    assert mentions(result, "ran out on 3 of the 30 replayed days")


def test_an_order_uses_the_sales_before_its_date_and_no_others():
    sold = moving(200, 30)
    fitted = pr.load(pr.fit(dated(sold[:150]), model="adaptive").scenario, {"system.lifetime": 1})

    def advice(days, date=None):
        return pr.order(fitted, policy=pr.BaseStock(safety=0.5), history=dated(days), date=date)

    usual = advice(sold[:182])
    assert usual.period == 1
    assert advice(np.append(sold[:182], [999] * 9), "2024-07-01").order == usual.order
    assert advice(np.append(sold[:172], 2 * sold[172:182])).order > 1.5 * usual.order
    assert not mentions(usual, "long ago")
    assert mentions(advice(sold[:182], "2024-08-01"), "long ago: 31 days")
    by_signal = pr.order(fitted, policy=pr.BaseStock(safety=0.5), signal=sold[150:182], date="2024-07-01")
    assert by_signal.order == pytest.approx(usual.order, abs=1)


@pytest.mark.parametrize("level", [0.2, 2000])
def test_policies_are_simulated_and_checked(level):
    demand = pr.Adaptive(level=level, weekly=WEEK.tolist(), gain=0.3, dispersion=0.03, closing=0.01)
    result = pr.compare(shelf(demand, lead_time=1), [pr.DualBalancing(), pr.EWA(safety=1)])
    assert not result.failures
    assert result.replayed
    assert [policy.period_check.agrees for policy in result.policies] == [True, True]


@pytest.mark.slow
def test_tuning_finds_the_newsvendors_point_or_a_fill_rate():
    problem = shelf(pr.Adaptive(level=200, dispersion=0.02), lifetime=1)
    cheapest, promised = pr.compare(problem, [pr.BaseStock(), pr.BaseStock(min_fill_rate=0.99, name="full")]).policies
    assert cheapest.parameters["safety"] == pytest.approx(0.537, abs=0.06)  # the normal's 5 / 7.1 point
    assert promised.simulated.fill_rate.mean == pytest.approx(0.99, abs=0.002)


def test_a_table_plans_on_the_present_forecast(tmp_path):
    problem = shelf(pr.Adaptive(level=2, weekly=WEEK.tolist()), lifetime=2, capacity=6)
    solution = pr.solve(problem, tmp_path / "table.csv")
    by_weekday = pr.Seasonal(cycle=[pr.Poisson(mean=2 * day) for day in WEEK])
    assert solution.cost == pytest.approx(pr.solve(problem.replace(demand=by_weekday)).cost, rel=0.15)
    assert mentions(solution, "present forecast")
    optimal, table = pr.compare(problem, [pr.Optimal(), pr.Table(file=tmp_path / "table.csv")]).policies
    assert optimal.simulated.cost == table.simulated.cost
    assert pr.order(problem, [1], period=6, policy=pr.Table(file=tmp_path / "table.csv")).order > 1


def test_under_stress_the_model_learns_from_any_demand():
    problem = shelf(pr.Adaptive(level=5, slow_gain=0.1), [pr.BaseStock(safety=1.5)])
    standard = pr.stress(problem)
    assert len(standard.cases) == 5
    assert sum("No exact" in note or "no exact" in note for note in standard.notes) == 1
    [busy] = pr.stress(problem, cases=[{"name": "Busy", "demand": pr.Poisson(mean=20)}]).cases
    assert busy.comparison.policies[0].simulated.fill_rate.mean > 0.95
    assert busy.comparison.policies[0].period_check.agrees


def test_the_report_marks_days(tmp_path):
    sold = moving(100, 40)
    sold[[50, 70]] = [0, 400]
    dated(sold, gone=(np.arange(100) == 60) * 1).to_csv(tmp_path / "sales.csv", index=False)
    result = pr.fit(tmp_path / "sales.csv", column="sold", sold_out_column="gone", model="adaptive")
    marks = {line.get_label(): line.get_ydata().tolist() for line in result.plot("sales").axes[0].lines[2:]}
    assert marks == {"sold out": [sold[60]], "closed": [0], "odd": [400]}
    words = ("fit", tmp_path / "sales.csv", "--column", "sold", "--report")
    assert command(*words, tmp_path / "sales.csv").exit_code == 2
    assert command(*words, tmp_path / "fit.html").exit_code == 0
    assert "weekly and yearly shape" in (tmp_path / "fit.html").read_text()
