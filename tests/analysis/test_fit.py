import numpy as np
import pandas as pd
import pytest

import perishable as pr

WEEK = np.array([4, 5, 6, 7, 10, 14, 2])


def dated(days, first="2024-01-01"):
    return pd.Series(days, pd.date_range(first, periods=len(days)), name="sold")


def leaning(days, mean, sd, correlation):
    rng, path = np.random.default_rng(0), [mean]
    for noise in rng.normal(0, sd * (1 - correlation**2) ** 0.5, days):
        path.append(max(round(mean + correlation * (path[-1] - mean) + noise), 0))
    return np.array(path[1:], float)


def mentions(result, words):
    return any(words in note for note in result.notes)


def test_poisson_is_recovered_and_draws_no_warning():
    result = pr.fit(dated(np.random.default_rng(0).poisson(6, 1400)))
    assert result.chosen == {"kind": "poisson", "mean": pytest.approx(6, abs=4 * (6 / 1400) ** 0.5)}
    assert len(result.notes) == 1
    assert mentions(result, "stock ran out")


def test_negative_binomial_is_recovered():
    chosen = pr.fit(dated(np.random.default_rng(0).negative_binomial(3, 3 / 11, 3000))).chosen
    assert chosen == {
        "kind": "negative-binomial",
        "mean": pytest.approx(8, rel=0.05),
        "size": pytest.approx(3, rel=0.2),
    }


def test_weekdays_are_recovered_from_the_first_day():
    result = pr.fit(dated(np.random.default_rng(0).poisson(np.tile(WEEK, 200)), first="2024-01-04"))
    assert result.model == "Poisson by weekday"
    assert (abs(np.array([law["mean"] for law in result.chosen["cycle"]]) - WEEK) < 4 * np.sqrt(WEEK / 200)).all()
    assert "Period 1 is a Thursday" in result.scenario_text
    assert result.scenario.demand == result.demand


@pytest.mark.parametrize(("mean", "sd", "missing"), [(20, 5, 0), (20, 5, 0.2), (4, 4, 0)])
def test_autoregression_is_recovered(mean, sd, missing):
    days = leaning(3000, mean, sd, 0.6)
    days[np.random.default_rng(1).random(3000) < missing] = np.nan
    # With gaps the adaptive model forecasts better, since it also uses the day before a gap.
    assert pr.fit(dated(days), model="autoregressive" if missing else None).chosen == {
        "kind": "autoregressive",
        "mean": pytest.approx(mean, abs=0.15 * sd),
        "sd": pytest.approx(sd, rel=0.08),
        "correlation": pytest.approx(0.6, abs=0.07),
    }


def test_two_humps_need_the_empirical_model():
    chosen = pr.fit(dated(np.random.default_rng(0).choice([1, 12], 700, p=[0.7, 0.3]))).chosen
    assert (chosen["kind"], chosen["values"]) == ("pmf", [1, 12])
    assert chosen["probabilities"] == pytest.approx([0.7, 0.3], abs=0.07)


def test_scores_are_of_forecasts_from_earlier_days():
    # The second week's 1 is forecast from {0}, and scores 1. The third's 2, from {0, 1}, scores 0.25 + 1.
    assert pr.fit(dated(np.repeat([0, 1, 2], 7))).summary.loc["empirical", "score"] == pytest.approx(1.125)


@pytest.mark.parametrize(
    ("means", "named", "not_named"),
    [
        (np.linspace(10, 15, 1092), "trend", "yearly season"),
        (12 + 3 * np.sin(np.arange(1092) * 2 * np.pi / 365.25), "yearly season", "trend"),
        (np.tile(WEEK, 156) * leaning(1092, 100, 25, 0.7) / 50, "correlation", "yearly season"),
    ],
)
def test_what_the_model_misses_is_named(means, named, not_named):
    result = pr.fit(dated(np.random.default_rng(0).poisson(means)), model="negative binomial by weekday")
    assert mentions(result, named)
    assert not mentions(result, not_named)


def test_a_model_can_be_named_and_its_faults_are_told():
    days = dated(np.random.default_rng(0).negative_binomial(np.tile(WEEK, 50), 0.4))
    assert mentions(pr.fit(days, model="poisson-by-weekday"), "times the variance")
    assert mentions(pr.fit(days, model="autoregressive"), "weekday pattern")
    with pytest.raises(pr.InputError, match="Did you mean 'Poisson'"):
        pr.fit(days, model="poison")
    with pytest.raises(pr.InputError, match="needs 3 weeks"):
        pr.fit(days[:10], model="empirical by weekday")


@pytest.mark.parametrize(
    ("days", "chosen"),
    [
        ([0] * 60, {"kind": "poisson", "mean": 0}),
        ([5], {"kind": "poisson", "mean": 5}),
        ([3, 4, 8], {"kind": "poisson", "mean": 5}),
        ([7] * 60, {"kind": "pmf", "values": [7], "probabilities": [1]}),
        ([10**6] * 60, {"kind": "pmf", "values": [10**6], "probabilities": [1]}),
    ],
)
def test_degenerate_histories(days, chosen):
    assert pr.fit(dated(days)).scenario.demand.as_table() == chosen


def test_a_weekday_without_values_has_no_demand():
    days = dated(np.random.default_rng(0).poisson(6, 140))
    result = pr.fit(days[days.index.day_of_week != 6])
    assert [law["mean"] > 0 for law in result.chosen["cycle"]] == [True] * 6 + [False]
    assert mentions(result, "never a value on Sunday")


def test_demand_past_the_limit_names_the_cure():
    with pytest.raises(pr.InputError, match="`unit_size=`"):
        pr.fit(dated([10**6, 999_999, 10**6]))


@pytest.mark.slow
def test_a_million_rows(tmp_path):
    dates = pd.date_range("2022-01-01", periods=1000).strftime("%Y-%m-%d,milk\n")
    (tmp_path / "till.csv").write_text("date,item\n" + "".join(dates) * 1000)
    history = pr.fit(tmp_path / "till.csv", count_rows=True).history
    assert (history.periods, history.total) == (1000, 10**6)


def test_odd_names_do_not_break_the_scenario(tmp_path):
    name = 'sold "net"\n[x] \\ \x07'
    pr.fit(dated([3, 4, 8]).rename(name), out=tmp_path / "mine.toml")
    assert pr.load(tmp_path / "mine.toml").name.startswith('sold "net"')


def test_notes_have_codes_and_name_arguments():
    rising = dated(np.random.default_rng(0).poisson(np.linspace(10, 30, 140)))
    notes = {note.code: note for note in pr.fit(rising, model="Poisson").notes}
    assert notes["trend-missed"].key == "model"
    assert notes["trend-missed"].endswith("Consider `model='adaptive'`.")
    assert "`sold_out_column=`" in notes["stock-outs-unknown"]
