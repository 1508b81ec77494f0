"""Figures from outside this code. docs/evidence.md says where each comes from."""

import pytest

import perishable as pr
from helpers import THESIS_DEMANDS, exact, scenario

CAPACITY = [8, 4, 6, 5, 8, 5]
LA, DB = pr.LookAhead, pr.DualBalancing


# The thesis's problems (Diao 2016, chapter 4), from two separate enumerations that agree.
@pytest.mark.parametrize(
    ("unmet", "capacity", "demand", "holding", "outdating", "policy", "cost", "levels"),
    [
        ("backlog", None, "uniform", 0.1, 20, pr.Optimal(), 10.25104980, [8, 8, 8, 7.37695, 8, 8]),
        ("backlog", None, "uniform", 0.1, 20, LA(), 10.62549744, [7, 7.25, 7.29688, 7.29883, 8, 8]),
        ("backlog", None, "uniform", 5, 5, DB(), 82.04855740, [5.04726, 5.16149, 5.17612, 5.17449, 5.18769, 5.31389]),
        ("backlog", None, "binomial", 5, 5, LA(holding_periods=2), 46.54054484, [5] * 6),
        (
            "lost",
            None,
            "binomial",
            2.5,
            5,
            DB(holding_periods=1),
            31.24292199,
            [4.78432, 4.80604, 4.80659, 4.80646, 4.80714, 4.80715],
        ),
        ("lost", None, "distribution-3", 2.5, 5, pr.Optimal(), 61.70629501, [8, 8, 8, 7.71484, 8, 8]),
        (
            "backlog",
            CAPACITY,
            "uniform",
            1,
            20,
            LA(holding_periods=1),
            36.65198517,
            [8, 6.75, 7.03125, 6.27930, 7.54736, 6.96527],
        ),
        (
            "backlog",
            CAPACITY,
            "binomial",
            5,
            1,
            pr.Optimal(),
            48.78882307,
            [5, 4.45312, 4.8302, 4.73717, 4.99316, 4.81339],
        ),
        (
            "backlog",
            CAPACITY,
            "distribution-3",
            5,
            5,
            DB(forced_shortage="avoidable"),
            108.63752245,
            [6.18610, 4.79168, 4.79666, 4.03153, 4.91492, 3.95453],
        ),
        ("lost", CAPACITY, "uniform", 5, 1, LA(), 81.60248566, [7, 5.375, 6.01562, 5.40039, 6, 5.625]),
        ("lost", CAPACITY, "binomial", 1, 20, DB(), 18.07080323, [5.88392, 4.97448, 5.412, 5.09166, 5.51316, 5.14252]),
    ],
)
def test_the_thesis_problems(unmet, capacity, demand, holding, outdating, policy, cost, levels):
    found = exact(
        scenario(THESIS_DEMANDS[demand], unmet=unmet, capacity=capacity, holding=holding, outdating=outdating), policy
    )
    assert found.cost == pytest.approx(cost, abs=1e-6)
    assert found.level_after_ordering == pytest.approx(levels, abs=1e-5)


def six_policies(level, look_ahead, balancing):
    rules = [pr.BaseStock(level=level), pr.EWA(level=level), pr.SS(reorder_point=level - 2, level=level + 1)]
    return [pr.Optimal(), *rules, LA(holding_periods=look_ahead), DB(holding_periods=balancing)]


POISSON = pr.Poisson(mean=2, max=5)
NINE_SEVEN = {"unmet": "lost", "shortage": 9, "outdating": 7}


# Mixed keys and demand processes, from separate enumerations.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "costs"),
    [
        (
            scenario(
                pr.Gamma(mean=2.5, cv=0.6, max=5),
                7,
                six_policies(3, 2, 3),
                issuing=0.6,
                case_pack=2,
                holding=1.125,
                shortage=18.323,
                outdating=3.09,
                ordering=1.5,
                fixed_order=6,
                discount=0.95,
                salvage=1.5,
            ),
            [73.8261999, 85.6561160, 85.6561160, 80.6924813, 77.0982371, 83.9468544],
        ),
        (
            scenario(
                POISSON,
                5,
                six_policies(4, 3, 3),
                unmet="lost",
                issuing=0.6,
                case_pack=3,
                arrival_life=[0.1, 0.3, 0.6],
                initial_stock=[2, 2],
                holding=0.23,
                shortage=16.39,
                outdating=9.193,
                ordering=1.5,
                salvage=1.5,
            ),
            [45.3556522, 54.5578016, 54.5578016, 55.5361131, 50.9386399, 51.5629563],
        ),
        (
            scenario(
                POISSON,
                "long-run",
                six_policies(8, 1, 2),
                lifetime=2,
                lead_time=1,
                initial_stock=[4],
                holding=0.49,
                shortage=19.076,
                outdating=5.584,
                ordering=1.5,
                fixed_order=6,
                discount=0.95,
            ),
            [312.8391991, 350.7269056, 445.1768650, 363.4077562, 321.6126139, 335.9566715],
        ),
        (
            scenario(
                pr.Autoregressive(mean=2.2, sd=1.3, correlation=0.6, max=5),
                "long-run",
                six_policies(8, 2, 2),
                lead_time=1,
                issuing="lifo",
                holding=1.829,
                shortage=13.726,
                outdating=4.841,
                ordering=1.5,
                discount=0.95,
            ),
            [263.3616534, 324.4146762, 367.1394684, 347.9637650, 269.2189003, 281.6507897],
        ),
        (
            scenario(
                pr.Seasonal(cycle=[pr.Poisson(mean=mean, max=6) for mean in (1, 3, 2)]),
                "long-run",
                [LA(), DB()],
                capacity=[8, 0, 6],
                **NINE_SEVEN,
            ),
            [5.0731471, 5.1309793],
        ),
        (
            scenario(
                pr.Normal(mean=1.2, sd=1.1, max=3),
                11,
                [*(kind(holding_periods=4, shortage_weight=1.5) for kind in (LA, DB)), pr.EWA(level=7)],
                lifetime=5,
                lead_time=3,
                holding=0.3,
                **NINE_SEVEN,
            ),
            [44.0966123, 44.8624527, 53.4095639],
        ),
        (
            scenario(
                pr.Advance(ahead=[pr.Binomial(n=1, p=p) for p in (0.7, 0.4, 0.55)]),
                "long-run",
                [LA(), DB(), pr.Optimal(), pr.EWA(level=4)],
                lifetime=2,
                lead_time=1,
                **NINE_SEVEN,
            ),
            [2.1231512, 2.3330318, 2.1231512, 3.6021762],
        ),
    ],
)
def test_general_problems(problem, costs):
    result = pr.compare(problem)
    assert result.summary["exact_cost"].tolist() == pytest.approx(costs, abs=1e-6)
    assert all(policy.agrees for policy in result.policies)


def test_de_moor():
    # De Moor, Gijsbrechts and Boute 2022; the costs are mdpax 0.2.2's.
    result = pr.compare("de-moor", [pr.Optimal(), pr.BaseStock(level=7)])
    assert result.summary["exact_cost"].tolist() == pytest.approx([1510.470057, 1537.512297], abs=1e-4)
    orders = pr.solve("de-moor").table.set_index(["stock_1", "in_transit_1"])["order"]
    assert orders[0].tolist()[:6] == [4, 4, 4, 3, 3, 2]


def test_mirjalili():
    # Mirjalili 2022, by way of viso_jax and mdpax: the orders are published, the cost computed.
    solution = pr.solve("platelets")
    orders = solution.table.set_index(["period", "stock_1", "stock_2"])["order"]
    assert solution.cost == pytest.approx(410.284628, abs=1e-4)
    assert [orders[state] for state in [(1, 0, 0), (1, 5, 2), (2, 0, 5), (3, 2, 0)]] == [13, 0, 8, 12]


def test_textbook_problems_without_expiry():
    # Snyder and Shen, Example 4.7, and Zheng and Federgruen 1991, by way of stockpyl.
    keys = {"horizon": "long-run", "outdating": 0}
    assert pr.solve(scenario(pr.Poisson(mean=6), lifetime=6, shortage=4, fixed_order=5, **keys)).cost == pytest.approx(
        8.034112, abs=1e-5
    )
    problem = scenario(pr.Poisson(mean=10), lifetime=10, shortage=9, fixed_order=64, **keys)
    assert exact(problem, pr.SS(reorder_point=6, level=40)).cost == pytest.approx(35.021555, abs=1e-5)


def deep_learning_row(lifetime, lead_time, issuing):
    keys = {"unmet": "lost", "holding": 0, "shortage": 100, "outdating": 100}
    return scenario(pr.Poisson(mean=4), "long-run", lifetime=lifetime, lead_time=lead_time, issuing=issuing, **keys)


# Temizöz et al. 2025, by way of DynaPlex.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "optimum", "base_stock_gap"),
    [((3, 1, 1.0), 23.2582, 5.78), ((3, 0, 0.5), 32.5869, 5.53), ((4, 0, 0.0), 35.7869, 23.51)],
)
def test_the_deep_learning_benchmark(row, optimum, base_stock_gap):
    policies = [pr.BaseStock(), pr.Rollout(), LA(shortage_weight="tuned")]
    result = pr.compare(deep_learning_row(*row), policies, replications=40)
    assert result.optimum == pytest.approx(optimum, rel=2e-4)
    assert result["base-stock"].gap_percent == pytest.approx(base_stock_gap, abs=0.01)
    assert result["rollout"].gap_percent < 0.3
    assert (result["look-ahead"].gap_percent < 0.1) == (row[2] == 1)
