import numpy as np
import pytest
from scipy import stats

import perishable as pr
from helpers import FORECASTS, PROCESSES, scenario
from perishable.simulator.streams import Streams

WHOLE = np.arange(200)


def as_demand(value):
    return scenario(value).demand


def rounded(law):
    return np.diff(law.cdf(WHOLE + 0.5), prepend=0)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (pr.Uniform(low=1, high=8), stats.randint(1, 9).pmf(WHOLE)),
        (pr.Binomial(n=8, p=0.3), stats.binom(8, 0.3).pmf(WHOLE)),
        (pr.Poisson(mean=6), stats.poisson(6).pmf(WHOLE)),
        (pr.NegativeBinomial(mean=6, size=3), stats.nbinom(3, 1 / 3).pmf(WHOLE)),
        (pr.NegativeBinomial(mean=6, variance=18), stats.nbinom(3, 1 / 3).pmf(WHOLE)),
        (pr.Gamma(mean=4, cv=0.5), rounded(stats.gamma(4))),
        (pr.Gamma(mean=6, sd=2), rounded(stats.gamma(9, scale=2 / 3))),
        (pr.Normal(mean=2, sd=3), rounded(stats.norm(2, 3))),
        (as_demand(stats.hypergeom(20, 7, 12)), stats.hypergeom(20, 7, 12).pmf(WHOLE)),
        (as_demand(stats.geom(0.3)), stats.geom(0.3).pmf(WHOLE)),
    ],
)
def test_distributions_match_scipy_up_to_the_cut(demand, expected):
    assert demand.pmf == pytest.approx(expected[: len(demand.pmf)], abs=1e-9)
    assert expected[len(demand.pmf) :].sum() < 1e-9


def test_mass_above_max_joins_it():
    assert pr.Poisson(mean=1, max=2).pmf == pytest.approx([1 / np.e, 1 / np.e, 1 - 2 / np.e])


def paths(demand, replications=4000, periods=260, skip=60):
    demand = as_demand(demand)
    signal = np.repeat(demand.first_signal()[:, None], replications, axis=1)
    values, signals = demand.sample(Streams(1, range(replications)), 1, periods, signal)
    return values[skip:].astype(float), signals[skip:-1]


def assert_mean(terms, expected):
    """Replications are independent, so their means give the error. Four of those is a 1 in 16,000 test."""
    means = terms.mean(axis=0)
    assert abs(means.mean() - expected) <= 4 * stats.sem(means)


POISSONS = [{"kind": "poisson", "mean": 2}, {"kind": "poisson", "mean": 8}]


# Rounding a normal that is far above zero adds 1/12 to its variance (Sheppard), which an autoregression carries on.
@pytest.mark.parametrize(
    ("demand", "mean", "variance", "correlations"),
    [
        ({"kind": "poisson", "mean": 4}, 4, 4, [0, 0]),
        ({"kind": "negative-binomial", "mean": 100, "size": 25}, 100, 500, [0, 0]),
        ({"kind": "seasonal", "cycle": POISSONS}, 5, 14, [-9 / 14, 9 / 14]),
        # Shares 2/3 and 1/3; the regimes' means have variance 8, and the second eigenvalue is 0.7.
        (
            {"kind": "markov", "states": POISSONS, "transitions": [[0.9, 0.1], [0.2, 0.8]]},
            4,
            12,
            [0.7 * 8 / 12, 0.49 * 8 / 12],
        ),
        ({"kind": "autoregressive", "mean": 40, "sd": 5, "correlation": 0.6}, 40, 25 + 1 / 12 / 0.64, [0.6, 0.36]),
        ({"kind": "autoregressive", "mean": 40, "sd": 5, "correlation": -0.5}, 40, 25 + 1 / 12 / 0.75, [-0.5, 0.25]),
        ({"kind": "advance", "ahead": POISSONS}, 10, 10, [0, 0]),
        ({"kind": "forecast-evolution", "mean": 40, "revision_sd": [3, 0, 4]}, 40, 25 + 1 / 12, [0, 0]),
    ],
)
def test_samplers_have_the_mean_variance_and_autocorrelation_of_theory(demand, mean, variance, correlations):
    deviations = paths(demand)[0] - mean
    assert_mean(deviations, 0)
    assert_mean(deviations**2, variance)
    for lag, correlation in enumerate(correlations, start=1):
        assert_mean(deviations[lag:] * deviations[:-lag], correlation * variance)
    assert as_demand(demand).moments == pytest.approx((mean, variance), rel=1e-5)


def test_what_is_known_ahead_comes_true():
    demand, announced = paths({"kind": "advance", "ahead": POISSONS})
    assert_mean((demand - announced[:, 0] - 2) ** 2, 2)
    demand, forecasts = paths({"kind": "forecast-evolution", "mean": 40, "revision_sd": [3, 1, 4]})
    assert_mean((demand - forecasts[:, 0]) ** 2, 9 + 1 / 12)
    assert_mean((demand[1:] - forecasts[:-1, 1]) ** 2, 10 + 1 / 12)


@pytest.mark.parametrize("demand", [*PROCESSES.values(), FORECASTS])
def test_conditional_means_are_unbiased(demand):
    values, signals = paths(demand, replications=200_000, periods=11, skip=7)
    errors = values - as_demand(demand).means(8, signals[0], 4)
    for error in errors:
        assert_mean(error[None] * (1 + signals[0].sum(axis=0)), 0)


def test_an_array_of_paths_is_replayed_row_by_row():
    problem = scenario(np.array([[1, 5, 2], [4, 0, 9]]), horizon=3, unmet="lost")
    result = pr.compare(problem, [pr.BaseStock(level=4)])
    # Row one holds 3, is 1 short, holds 2. Row two holds 0, then 4, and is 5 short.
    assert (result.replications, result.policies[0].simulated.cost.mean) == (2, (15 + 54) / 2)
    assert result.policies[0].exact is None
    with pytest.raises(pr.InputError, match="needs 3 paths"):
        pr.compare(problem, replications=3)


def test_a_users_process_gives_both_engines_the_same_paths():
    def walk(rng):
        level = 4
        while True:
            level = min(max(level + rng.integers(-1, 2), 0), 8)
            yield level

    results = [pr.compare(scenario(walk), [pr.LookAhead()], replications=50, engine=each) for each in ("auto", "simpy")]
    assert results[0].policies[0].simulated == results[1].policies[0].simulated
    assert results[0].policies[0].simulated.cost.stderr > 0


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (stats.poisson(3, loc=-1), "can't be below zero"),
        (stats.poisson(3, loc=0.5), "on whole numbers"),
        (stats.zipf(2.5), "tail is too long"),
        (stats.pareto(1.5), "tail is too long"),
        ({"kind": stats.zipf(2.5), "max": -1}, "demand.max"),
        (stats.poisson, "have its parameters"),
        ([[1, 2.5]], "2.5 in period 2 of path 1"),
        ([[1, 2], [3]], "rows of one length"),
    ],
)
def test_unfit_python_demand_is_refused(demand, message):
    with pytest.raises(pr.InputError, match=message):
        scenario(demand)


def test_a_demand_takes_in_sales_as_far_as_they_tell_its_signal():
    sales = np.array([7, np.nan, 2])
    leaning = pr.Autoregressive(mean=4, sd=1, correlation=0.5)
    assert leaning.learns_from_sales
    assert leaning.signals_through(sales).tolist() == [[4], [7], [4], [2]]
    assert not pr.Poisson(mean=4).learns_from_sales
    assert pr.Poisson(mean=4).signals_through(sales).shape == (4, 0)


def test_a_delayed_demand_starts_earlier_in_its_season():
    cycle = pr.Seasonal(cycle=[pr.Poisson(mean=mean) for mean in (1, 2, 3)])
    assert [law.mean for law in cycle.delayed_by(1).cycle] == [3, 1, 2]
    assert pr.Adaptive(level=4, starts_on="Tuesday").delayed_by(2).starts_on == "Sunday"
    assert pr.Poisson(mean=4).delayed_by(5) == pr.Poisson(mean=4)
    with pytest.raises(pr.InputError, match="another place in its season"):
        pr.Markov(states=[cycle], transitions=[[1]]).delayed_by(1)


def test_only_a_forecast_from_a_file_is_dated(tmp_path):
    file = tmp_path / "forecast.csv"
    file.write_text("date,mean,sd\n2025-03-03,5,1\n2025-03-04,6,1\n")
    assert [date.day for date in pr.Forecast(file=file).dated_forecast.dates] == [3, 4]
    assert pr.Adaptive(level=4, date="2025-03-03").dated_forecast is None


@pytest.mark.parametrize(
    ("given", "own"),
    [
        (stats.gamma(4, scale=1.5), pr.Gamma(mean=6, sd=3)),
        (stats.norm(2, 3), pr.Normal(mean=2, sd=3)),
        ({"kind": stats.gamma(4, scale=1.5), "max": 7}, pr.Gamma(mean=6, sd=3, max=7)),
        ({"kind": stats.poisson(4), "max": 5}, pr.Poisson(mean=4, max=5)),
        (stats.nbinom(3, 0.25), pr.NegativeBinomial(mean=9, size=3)),
    ],
)
def test_a_scipy_distribution_is_rounded_and_cut_as_ours_are(given, own):
    assert pr.Seasonal(cycle=[given]).cycle[0].pmf == pytest.approx(own.pmf, abs=1e-12)


@pytest.mark.parametrize("keys", [{"size": 1e-18}, {"size": 5e-324}, {"variance": 1e20}])
def test_a_negative_binomial_whose_size_is_lost_in_rounding_is_refused(keys):
    [key] = keys
    with pytest.raises(pr.InputError, match=f"{key}.* beside the mean, 5,"):
        pr.NegativeBinomial(mean=5, max=9, **keys)


def test_a_negative_binomial_with_a_tiny_size_that_survives_rounding_is_nearly_always_zero():
    assert pr.NegativeBinomial(mean=5, size=1e-15, max=9).moments.mean < 1e-12
