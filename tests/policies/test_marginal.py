import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import perishable as pr
from helpers import exact, problems, scenario
from perishable.policies.marginal.forward.kernels import StateRows
from perishable.policies.marginal.plan import MarginalPlan
from perishable.policies.marginal.terms import UNWEIGHTED, Charges, Weighing, terms_of


def demand_paths(chain, period, signal, length):
    if not length:
        yield (), 1.0
        return
    for demand, chance in enumerate(chain.pmfs_in(period)[signal]):
        for following, then in enumerate(chain.mixing[chain.after[signal, demand]]):
            if chance * then:
                for rest, later in demand_paths(chain, period + 1, following, length - 1):
                    yield (demand, *rest), chance * then * later


def play(system, period, state, order, path):
    """Batch by batch, with later orders at capacity. Gives the order's leftovers and the shortage, from arrival on."""
    later = [system.capacities[(period - 1 + wait) % len(system.capacities)] for wait in range(1, len(path))]
    batches, backlog, ours = [*state[:-1], order, *(min(units, 10**6) for units in later)], state[-1], len(state) - 1
    leftovers, shortages = [], []
    for step, demand in enumerate(path):
        wanted = backlog + demand
        for index in range(step, step + system.lifetime):
            taken = min(batches[index], wanted)
            batches[index], wanted = batches[index] - taken, wanted - taken
        backlog = wanted if system.backlogs else 0
        leftovers.append(batches[ours])
        shortages.append(wanted)
    return leftovers[system.lead_time :], shortages[system.lead_time :]


def enumerated_curves(problem, policy, period, state, signal, orders):
    system, costs = problem.system, problem.costs
    capacity = system.capacities[(period - 1) % len(system.capacities)]
    over, under = np.zeros((2, len(orders)))
    for path, chance in demand_paths(problem.demand.chain(), period, signal, problem.run.horizon - period + 1):
        unavoidable = play(system, period, state, min(capacity, 10**6), path)[1]
        for index, order in enumerate(orders):
            leftovers, shortages = play(system, period, state, order, path)
            over[index] += chance * costs.holding * sum(leftovers[: policy.holding_periods])
            over[index] += chance * costs.outdating * sum(leftovers[system.lifetime - 1 : system.lifetime])
            if not system.has_capacity:
                short = shortages[0]
            elif policy.forced_shortage == "slack":
                short = sum(min(capacity - order, units) for units in shortages)
            else:
                short = sum(shortages) - sum(unavoidable)
            under[index] += chance * costs.shortage * short
    return over, under


plain_costs = {"ordering": 0, "salvage": 0, "discount": 1, "hold_expiring": True, "fixed_order": 0, "holding": 0.7}


@pytest.mark.slow
@given(problems(horizons=(4,), **plain_costs), st.data())
def test_marginal_costs_and_orders_equal_a_brute_force_enumeration(problem, data):
    system, chain, pack = problem.system, problem.demand.chain(), problem.system.case_pack
    period, signal = data.draw(st.integers(1, 2)), data.draw(st.integers(0, chain.size - 1))
    state = [data.draw(st.integers(0, 3)) for _ in range(system.batches)] + [0]
    if system.backlogs and not any(state[: system.lifetime - 1]):
        state[-1] = data.draw(st.integers(0, 4))
    keys = {
        "holding_periods": data.draw(st.integers(1, system.lifetime)),
        "forced_shortage": data.draw(st.sampled_from(["slack", "avoidable"])),
    }
    look_ahead, balancing = pr.LookAhead(**keys), pr.DualBalancing(**keys)
    orders = range(0, min(problem.model.capacity(period), 16) + 1, pack)
    over, under = enumerated_curves(problem, look_ahead, period, state, signal, orders)
    plan, known = look_ahead.plan(problem.model), chain.signals[:, signal]
    found = plan.curves(period, np.array(state, np.int32), known, len(orders) - 1)
    assert np.array(found) == pytest.approx(np.array([over, under]), abs=1e-9)

    tabulates = data.draw(st.booleans())

    def decided(policy):
        weighing = Weighing(policy.balances, shortage_weight=1.0)
        plan = MarginalPlan("plan", problem.model, policy.charges(problem.model), weighing, tabulates)
        return plan.decide_one(period, state, tuple(known))

    totals = over + under
    assert decided(look_ahead) == (orders[np.argmax(totals <= totals.min() + 1e-9)], 0)
    order, chance = decided(balancing)
    if (over >= under - 1e-9).any():
        first = np.argmax(over >= under - 1e-9)
        nearest = slice(max(first - 1, 0), first + 1)
        assert order + chance * pack == pytest.approx(np.interp(0, (over - under)[nearest], orders[nearest]), abs=1e-7)


def test_forced_shortage_with_lost_sales_follows_the_prose_not_the_printed_recursion():
    # Enumerated from the thesis's definition; its recursion G in 3.3.1.4 gives 4.560692.
    problem = scenario(unmet="lost", capacity=[6, 1, 1, 1, 1, 1], shortage=1)
    _, under = pr.LookAhead().plan(problem.model).curves(1, np.zeros(3, np.int32), np.zeros(0, np.int32), 6)
    assert under[5] == pytest.approx(4.545952, abs=1e-6)


def test_forecasts_give_the_marginal_costs_of_their_normals():
    demand = {"kind": "forecast-evolution", "mean": 5, "revision_sd": [1.2, 1.6]}
    plan = pr.LookAhead().plan(scenario(demand, horizon=9, lifetime=2).model)
    over, under = plan.curves(1, np.array([2, 0], np.int32), np.array([7.3, 4.1]), 9)
    units = np.arange(30)
    today, tomorrow = (np.diff(stats.norm(*law).cdf(units + 0.5), prepend=0) for law in ((7.3, 1.2), (4.1, 2)))
    for order in range(10):
        left = np.clip(order - np.maximum(units - 2, 0), 0, None)
        assert over[order] == pytest.approx(today @ left + 21 * today @ np.maximum(left[:, None] - units, 0) @ tomorrow)
        assert under[order] == pytest.approx(10 * today @ np.maximum(units - 2 - order, 0), abs=1e-12)


@pytest.mark.parametrize(("unmet", "capacity"), list(itertools.product(["lost", "backlog"], [6, [math.inf, 0, 3], 30])))
def test_stopping_the_sum_early_gives_the_whole_sum(unmet, capacity):
    plan = pr.DualBalancing().plan(scenario(horizon=400, unmet=unmet, capacity=capacity).model)
    state, nothing = np.array([1, 2, 0], np.int32), np.zeros(0, np.int32)
    terms = terms_of(plan.model, 1, Charges(3, "avoidable"), UNWEIGHTED)
    orders = np.array([*range(7), terms.full_order])
    whole = plan.passes.run_trials(terms, StateRows(state[None], np.zeros((1, 0))), 0 * orders, orders, 400).costs
    assert plan.curves(1, state, nothing, 6)[1] == pytest.approx(whole[:-1] - whole[-1], abs=1e-7)


@pytest.mark.parametrize("policy", [pr.Optimal(), pr.LookAhead(), pr.DualBalancing()])
def test_ten_thousand_periods_cost_what_the_long_run_does(policy):
    keys = {"demand": {"kind": "uniform", "low": 0, "high": 3}, "lifetime": 2, "capacity": 3}
    long_run = exact(scenario(horizon="long-run", **keys), policy).cost
    # The first and last periods differ from the rest by a few periods' cost in all.
    assert exact(scenario(horizon=10_000, **keys), policy).cost == pytest.approx(10_000 * long_run, abs=5 * long_run)


@pytest.mark.parametrize(("keys", "words"), [({"fixed_order": 5}, "fixed order cost"), ({"issuing": "lifo"}, "LIFO")])
def test_known_weaknesses_are_noted(keys, words):
    assert any(words in note for note in pr.compare(scenario(**keys), [pr.LookAhead()], replications=2).notes)
