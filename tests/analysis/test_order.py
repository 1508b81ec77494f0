import pytest

import perishable as pr
from helpers import PROCESSES, exact, scenario

NEWSVENDOR = scenario(horizon="long-run", lifetime=1, unmet="lost", outdating=1)


def test_the_newsvendors_order_and_its_neighbours():
    advice = pr.order(NEWSVENDOR)
    assert (advice.policy, advice.order) == ("optimal", 7)
    # Units short are 3/8, 1/8 and 0, at 10; units left are 15/8, 21/8 and 28/8, at 2.
    for option, short, waste, extra in zip(advice.options, (3, 1, 0), (15, 21, 28), (8, 0, 4), strict=True):
        for estimate, eighths in ((option.shortage, short), (option.waste, waste), (option.extra_cost, extra)):
            assert abs(estimate.mean - eighths / 8) <= 4 * estimate.stderr


def test_the_signal_and_the_date_choose_the_order():
    regimes = [pr.Uniform(low=2, high=2), pr.Uniform(low=6, high=6)]
    markov = NEWSVENDOR.replace(demand=PROCESSES["markov"] | {"states": regimes})
    assert [pr.order(markov, signal=index).order for index in (0, 1)] == [2, 6]
    weekly = pr.load(NEWSVENDOR.replace(demand=pr.Seasonal(cycle=regimes)), {"run.start_date": "2026-01-10"})
    assert [pr.order(weekly, date=date).order for date in ("2026-01-12", "2026-01-13", "2026-01-09")] == [2, 6, 6]
    forecasts = NEWSVENDOR.replace(demand=pr.ForecastEvolution(mean=5, revision_sd=[0, 2]))
    advice = pr.order(forecasts, signal=[11.2])
    assert (advice.policy, advice.order) == ("rollout", 11)


@pytest.mark.parametrize("policy", ["optimal", "look-ahead"])
@pytest.mark.parametrize("unmet", ["lost", "backlog"])
@pytest.mark.parametrize(("correlation", "last", "order"), [(0.8, 60, 51), (0.8, 30, 27), (-0.8, 0, 37)])
def test_a_last_demand_far_from_the_mean_is_not_cut_short(policy, unmet, correlation, last, order):
    # The newsvendor orders 0.97 sd, or about one unit, above the conditional mean.
    demand = pr.Autoregressive(mean=10 if last else 20, sd=2, correlation=correlation)
    problem = scenario(demand, 1, lifetime=1, unmet=unmet, outdating=1)
    assert pr.order(problem, signal=last, policy=policy).order == order


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stock": [1]}, "stock: needs 2 numbers"),
        ({"stock": [1, -2]}, "stock: must be from 0"),
        ({"in_transit": [1]}, "in_transit: needs 0 numbers"),
        ({"stock": [1, 0], "backlog": 2}, "backlog: stock on hand would have served it"),
        ({"period": 7}, "period: must be from 1 to 6"),
        ({"date": "2026-01-01"}, "set run.start_date"),
        ({"signal": 1}, "has no signal"),
        ({"policy": "lookahead"}, "Did you mean 'look-ahead'"),
    ],
)
def test_a_bad_state_is_refused(arguments, message):
    with pytest.raises(pr.InputError, match=message):
        pr.order("thesis-backlog", **arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"issuing": "lifo"},
        {"fixed_order": 12, "ordering": 1},
        {"case_pack": 3, "lead_time": 1},
        {"arrival_life": [0.3, 0.3, 0.4], "unmet": "backlog"},
        {"horizon": 5, "ordering": 2, "salvage": 1, "capacity": [6, 0, 9]},
        {"demand": PROCESSES["markov"], "discount": 0.9},
    ],
)
def test_rollout_comes_within_one_percent_of_the_optimum(keys):
    problem = scenario(
        **{
            "demand": pr.Poisson(mean=2.5, max=8),
            "horizon": "long-run",
            "unmet": "lost",
            "holding": 0.5,
            "outdating": 6,
        }
        | keys
    )
    # The settings that large problems get, which are also the weakest default.
    assert exact(problem, pr.Rollout(steps=1, paths=2**16)).cost <= 1.01 * pr.solve(problem).cost


def test_a_rollout_of_few_states_gets_more_steps_and_futures():
    problem = scenario(pr.Poisson(mean=1, max=3), "long-run", lifetime=2, unmet="lost")
    parameters = pr.order(problem, policy=pr.Rollout(base=pr.BaseStock(level=2))).parameters
    assert (parameters["steps"], parameters["paths"]) == (3, 2**19)
    poor = pr.Rollout(base=pr.BaseStock(level=0), steps=2, paths=4096)
    assert exact(problem, poor).cost <= 1.01 * pr.solve(problem).cost
