"""A policy from outside the package declares two numbers, and every command tunes them."""

import itertools
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import perishable as pr
from helpers import exact, scenario
from perishable.policies.tunable import Tunable


class CountingOldStock(pr.Policy):
    """Order up to `level`, counting a unit on its last day as `old`."""

    kind: ClassVar[str] = "counting-old-stock"
    tunables: ClassVar = (Tunable("level", 0, 40), Tunable("old", 0.0, 1.0))
    in_words: ClassVar[str] = "Order up to {level}, and count a unit on its last day as {old}."
    level: int | None = None
    old: float | None = None

    def plan(self, model, seed=0):
        return CountingPlan(self, model)


class CountingPlan(pr.Plan):
    def __init__(self, policy, model):
        super().__init__(policy.label, model)
        self._policy = policy

    def _decide(self, period, states, signals):
        counted = self.model.layout.positions(states) - (1 - self._policy.old) * states[0]
        return pr.certain(np.maximum(np.floor(self._policy.level - counted + 0.5), 0))


KEYS = {"lifetime": 2, "lead_time": 1, "unmet": "lost", "issuing": "lifo", "holding": 0, "outdating": 7, "shortage": 10}
PROBLEM = scenario(pr.Poisson(mean=4, max=12), "long-run", run={"replications": 20, "periods": 200}, **KEYS)


@pytest.fixture(scope="module")
def every_setting():
    grid = itertools.product(range(7, 15), np.linspace(0, 1, 11))
    return [exact(PROBLEM, CountingOldStock(level=level, old=old)) for level, old in grid]


def test_compare_tunes_both_numbers_and_can_recommend_the_policy(every_setting):
    result = pr.compare(PROBLEM, [pr.BaseStock(), CountingOldStock()])
    own = result["counting-old-stock"]
    assert own.exact.cost <= 1.001 * min(each.cost for each in every_setting)
    assert isinstance(own.parameters["level"], int)
    assert 0 <= own.parameters["old"] < 1
    assert result.recommendation.policy == "counting-old-stock"
    assert result.recommendation.own_rule is None
    assert result.recommendation.instructions[0].startswith(f"Order up to {own.parameters['level']}, and count")


def test_a_number_that_is_given_stays():
    best = min(exact(PROBLEM, CountingOldStock(level=level, old=0.5)).cost for level in range(20))
    own = pr.compare(PROBLEM, [CountingOldStock(old=0.5)]).policies[0]
    assert (own.parameters["old"], own.exact.cost) == (0.5, pytest.approx(best))


@pytest.mark.slow
def test_frontier_tunes_it_to_each_fill_rate(every_setting):
    [curve] = pr.frontier(PROBLEM, [CountingOldStock()], fill_rates=[0.9, 0.97]).policies
    assert len(curve.points) == 2
    for target, point in zip([0.9, 0.97], curve.points, strict=True):
        tuned = exact(PROBLEM, CountingOldStock(**point.parameters))
        assert tuned.fill_rate >= target
        assert tuned.cost <= 1.005 * min(each.cost for each in every_setting if each.fill_rate >= target)


def test_a_range_is_never_left():
    class Lean(CountingOldStock):
        tunables: ClassVar = (Tunable("level", 2, 5), Tunable("old", 0.25, 0.75))

    result = pr.compare(PROBLEM.replace(targets={"fill_rate": 0.99}), [Lean()])
    assert result.policies[0].parameters["level"] == 5
    assert 0.25 <= result.policies[0].parameters["old"] <= 0.75
    assert any(note.code == "fill-rate-out-of-reach" for note in result.notes)


@pytest.mark.slow
def test_replenish_tunes_it_for_each_item_and_orders_by_it(every_setting):
    dates = pd.date_range("2025-01-06", periods=700)
    random = np.random.default_rng(0)
    sales = pd.concat(
        pd.DataFrame({"date": dates, "item": item, "sold": random.poisson(mean, len(dates))})
        for item, mean in (("slow", 4), ("brisk", 12))
    )
    today = dates[-1] + pd.Timedelta(days=1)
    stock = pd.DataFrame({"item": ["slow", "brisk"], "units": [4, 4], "expires": today})
    shop = {"system": PROBLEM.system, "costs": PROBLEM.costs, "policies": [CountingOldStock()]}
    orders = pr.replenish(shop, sales, stock)
    slow, brisk = orders["slow"], orders["brisk"]
    for line in (slow, brisk):
        assert line.policy == "counting-old-stock"
        assert line.order == np.floor(line.parameters["level"] - 4 * line.parameters["old"] + 0.5)
    assert brisk.parameters["level"] > 2 * slow.parameters["level"]
    tuned = exact(PROBLEM, CountingOldStock(**slow.parameters))
    assert tuned.cost <= 1.03 * min(each.cost for each in every_setting)
