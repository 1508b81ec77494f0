"""Unsure supply and the limits of an order, in both engines."""

import math

import numpy as np
import pytest
from hypothesis import given

import perishable as pr
from helpers import policies_for, scenario, supply_problems
from perishable.analysis.evaluation.trace import trace_plan
from perishable.simulator.chance import Chance
from perishable.simulator.streams import Streams

TWO = {"kind": "uniform", "low": 2, "high": 2}
FOR_EVER = {"starts": 1, "ends": 0}  # from period 2 on


def path_of(problem, policy, *keys, **options):
    path = pr.trace(problem, policy, **options).summary
    return [path[key].tolist() for key in keys]


def test_a_late_delivery_clears_the_backlog_after_the_shortage_is_charged():
    """Three come late each period. The first leaves one, which serves one of the next period's two customers."""
    problem = scenario(TWO, 3, lifetime=2, supply={"late": 1}, capacity=3)
    short, issued, held, outdated = path_of(problem, pr.BaseStock(level=9), "short", "issued", "held", "outdated")
    assert (short, issued, held, outdated) == ([2, 1, 0], [2, 2, 2], [1, 2, 3], [0, 0, 0])
    for engine in ("simpy", "compiled"):
        [result] = pr.compare(problem, [pr.BaseStock(level=9)], replications=2, engine=engine).policies
        assert result.simulated.cost.mean == result.exact.cost == 10 * 3 + 6
        assert result.simulated.fill_rate.mean == result.exact.fill_rate == 3 / 6


def test_a_late_delivery_with_one_period_of_life_outdates_unsold():
    problem = scenario(TWO, 1, lifetime=1, unmet="lost", supply={"late": 1})
    assert path_of(problem, pr.BaseStock(level=3), "cost") == [[2 * 10 + 3 * (1 + 20)]]


def test_units_that_never_come_are_credited_when_due_but_not_the_fixed_cost():
    keys = {"lead_time": 1, "initial_in_transit": [5], "ordering": 2, "fixed_order": 7, "shortage": 0}
    problem = scenario(TWO, 3, unmet="lost", supply={"missed": 1}, **keys)
    orders, delivered, costs = path_of(problem, pr.BaseStock(level=6), "order", "delivered", "cost")
    assert (orders, delivered) == ([1, 5, 1], [0, 0, 0])
    assert costs == [7 + 2 * (1 - 5), 7 + 2 * (5 - 1), 7 + 2 * (1 - 5)]


def test_an_outage_limits_only_new_orders_and_period_1_has_none():
    problem = scenario(TWO, 3, unmet="lost", lead_time=1, case_pack=2, supply={"outage": FOR_EVER | {"capacity": 3}})
    outages, orders, short = path_of(problem, pr.BaseStock(level=20), "outage", "order", "short")
    assert (outages, orders, short) == ([False, True, True], [20, 0, 2], [2, 0, 0])


@pytest.mark.parametrize(
    ("stock", "order"),
    [([0, 6], 0), ([0, 5], 4), ([0, 1], 6), ([3, 2], 4)],
)
def test_a_rule_is_raised_to_the_least_order(stock, order):
    assert pr.order(scenario(case_pack=2, min_order=3), stock, policy=pr.BaseStock(level=6)).order == order


@pytest.mark.parametrize(("stock", "order"), [([0, 0], 8), ([0, 4], 4), ([0, 6], 0), ([0, 12], 0)])
def test_a_rule_is_cut_to_the_storage_or_to_nothing(stock, order):
    problem = scenario(case_pack=2, min_order=3, storage=9)
    assert pr.order(problem, stock, policy=pr.BaseStock(level=20)).order == order


@given(supply_problems(horizons=(6,)))
def test_every_policy_keeps_within_the_limits(problem):
    system, outage = problem.system, problem.supply.outage
    for policy in policies_for(problem):
        for day in trace_plan(problem.model, policy.plan(problem.model), 0, 0, 6).periods:
            order = day["order"]
            position = sum(day["stock"]) + sum(day["in_transit"]) - day["backlog"]
            assert order % system.case_pack == 0
            assert order == 0 or system.min_order <= order <= (system.storage or math.inf) - position
            assert not day.get("outage") or order <= outage.capacity


def test_a_function_sees_the_limits():
    seen = []

    def most(state):
        seen.append((state.capacity, state.min_order, state.outage))
        return state.capacity

    problem = scenario(TWO, 4, unmet="lost", min_order=3, storage=6, supply={"outage": FOR_EVER | {"capacity": 3}})
    pr.trace(problem, most)
    assert seen == [(6, 3, False), (0, 3, True), (3, 3, True), (3, 3, True)]
    assert pr.State(1, (), (), 0, 0, math.inf, None).outage is False


@pytest.mark.parametrize(
    ("answer", "fault"), [(2, "at least `min_order`, 3"), (pr.Randomised(0, 0.5), "min_order"), (7, "capacity, 6")]
)
def test_a_functions_order_outside_the_limits_is_an_error(answer, fault):
    with pytest.raises(pr.PolicyError, match=fault):
        pr.trace(scenario(min_order=3, storage=6), lambda state: answer)


def test_a_plan_of_the_users_is_not_shown_the_outage_and_is_kept_within_it():
    class Backlog(pr.Plan):
        def _decide(self, period, states, signals):
            return pr.certain(states[-1] + 5)

    class Mine(pr.Policy):
        def plan(self, model, seed=0):
            return Backlog("mine", model)

    problem = scenario([[9, 0]], 2, supply={"outage": FOR_EVER | {"capacity": 8}})
    assert path_of(problem, Mine(name="mine"), "order") == [[5, 8]]


def test_supply_leaves_the_other_draws_alone():
    def tile(**keys):
        model = scenario(issuing=0.5, arrival_life=[0.2, 0.3, 0.5], **keys).model
        return Chance(model, Streams(3, range(50))).take(6)

    sure, unsure = tile(), tile(supply={"missed": 0.1, "late": 0.1, "delivered_share": 0.9, "outage": FOR_EVER})
    for name in ("demand", "taking_oldest", "arrival_draws", "rounding_draws"):
        assert np.array_equal(getattr(sure, name), getattr(unsure, name))


def test_a_users_process_can_delay_and_cancel_what_is_in_transit():
    def meddle(env, shelf):
        yield env.timeout(1)
        assert shelf.in_transit == [4, 2]
        shelf.in_transit[0] = 0
        shelf.in_transit[1] += 4
        yield env.timeout(1)
        assert shelf.cancel(1) == 1

    keys = {"lead_time": 2, "initial_in_transit": [2, 4], "capacity": 2, "ordering": 3, "holding": 0, "shortage": 0}
    problem = scenario(TWO, 3, unmet="lost", **keys)
    in_transit, costs = path_of(problem, pr.BaseStock(level=50), "in_transit", "cost", processes=[meddle])
    assert (in_transit, costs) == ([[2, 4], [0, 6], [5, 2]], [6, 6, 3])


@pytest.mark.parametrize("orders", [[], [-1], [0.5]])
def test_what_a_process_leaves_in_transit_is_checked(orders):
    def meddle(env, shelf):
        yield env.timeout(1)
        shelf.in_transit = orders

    with pytest.raises(pr.InputError, match=r"shelf\.in_transit"):
        pr.trace(scenario(lead_time=1), pr.BaseStock(level=5), processes=[meddle])


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"initial_in_transit": [1]}, "system.initial_in_transit"),
        ({"min_order": -1}, "system.min_order"),
        ({"storage": 2.5}, "system.storage"),
        ({"supply": {"missed": 1.1}}, "supply.missed"),
        ({"supply": {"lat": 0.1}}, "supply.lat"),
        ({"supply": {"outage": {"starts": 0.1}}}, "supply.outage.ends"),
        ({"supply": {"outage": 0.1}}, "supply.outage"),
    ],
)
def test_a_bad_key_is_named(keys, key):
    with pytest.raises(pr.InputError) as error:
        scenario(**keys)
    assert error.value.key == key


@pytest.mark.parametrize(
    ("keys", "deliverable"),
    [
        ({"capacity": 5, "supply": {"missed": 0.2}}, 4),
        ({"capacity": 6, "supply": {"missed": 0.5, "delivered_share": 0.5}}, 1.5),
        ({"capacity": 6, "supply": {"outage": {"starts": 0.3, "ends": 0.3, "capacity": 3}}}, 4.5),
        ({"capacity": 6, "min_order": 4, "supply": {"outage": {"starts": 0.3, "ends": 0.3, "capacity": 3}}}, 3),
        ({"capacity": [2, 30], "supply": {"outage": {"starts": 1, "ends": 1}}}, 1),
        ({"supply": {"outage": FOR_EVER | {"capacity": 4}}}, 4),
        ({"supply": {"missed": 1}}, 0),
    ],
)
def test_a_backlog_that_supply_cannot_keep_up_with_is_refused(keys, deliverable):
    with pytest.raises(pr.InputError, match=f"delivered after outages.*, {deliverable}, does not exceed .* 4.5"):
        scenario(horizon="long-run", **keys)


def test_an_empty_start_under_a_lead_time_gets_a_note():
    def is_noted(**keys):
        notes = pr.compare(scenario(**keys), [pr.BaseStock(level=9)], replications=2, exact=False).notes
        return any("starts empty" in note for note in notes)

    assert is_noted(lead_time=1)
    assert not is_noted(lead_time=0)
    assert not is_noted(lead_time=1, initial_in_transit=[4])
    assert not is_noted(lead_time=1, horizon="long-run", run={"periods": 28})
