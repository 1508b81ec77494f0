"""Functions that are declared with `@pr.policy`: compiled or not, with numbers to tune and with memory."""

import functools
import math
from fractions import Fraction

import numba
import numpy as np
import pandas as pd
import pytest

import perishable as pr
from helpers import FORECASTS, PROCESSES, brute_force_cost, scenario

SHORT = {"replications": 40, "periods": 30, "warm_up": 10}
LONG_RUN = scenario(pr.Poisson(mean=4, max=12), "long-run", run=SHORT, unmet="lost", lead_time=1, outdating=4)
LIMITED = scenario(
    horizon=12,
    run={"replications": 40},
    lead_time=1,
    case_pack=2,
    min_order=3,
    storage=15,
    capacity=[12, 0, 9],
    supply={"late": 0.3, "outage": {"starts": 0.2, "ends": 0.5, "capacity": 4}},
)


def in_python(function, **keys):
    """The same policy, where numba can't see the function."""
    hidden = functools.partial(function)

    def uncompiled(state, level):
        return hidden(state, level)

    return pr.policy(level=(0, 40), **keys)(uncompiled).replace(name=function.__name__)


def declared(function, **keys):
    return pr.policy(level=(0, 40), **keys)(function)


BOTH_WAYS = pytest.mark.parametrize("declare", [declared, in_python])


def codes(result):
    return {getattr(note, "code", None) for note in result.notes}


def costs(problem, policy, **keys):
    return pr.compare(problem, [policy], exact=False, **keys).replication_costs.iloc[:, 0].tolist()


def up_to(state, level):
    return level - state.position


@pytest.mark.slow
@BOTH_WAYS
def test_base_stock_tunes_to_the_built_in_ones_level_and_exact_cost(declare):
    result = pr.compare(LONG_RUN, [pr.BaseStock(), declare(up_to)])
    built_in, own = result.policies
    assert own.parameters == built_in.parameters
    assert own.exact.cost == pytest.approx(built_in.exact.cost, rel=1e-12)
    assert own.simulated == built_in.simulated
    assert (result.engine, result.replayed, result.failures) == ("compiled", 20, ())
    assert ("not-compiled" in codes(result)) == (declare is in_python)


@pytest.mark.slow
@BOTH_WAYS
@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_an_order_is_made_allowed_as_a_rules_is(declare, engine):
    assert costs(LIMITED, declare(up_to).replace(level=11), engine=engine) == costs(LIMITED, pr.BaseStock(level=11))


@pytest.mark.slow
def test_it_is_tuned_to_a_fill_rate_and_meets_stress_as_the_built_in_rule_does():
    problem = LONG_RUN.replace(targets={"fill_rate": 0.99})
    cases = [{"name": "tight", "capacity": 5}, {"name": "busy", "demand": pr.Poisson(mean=6, max=15)}]
    result = pr.stress(problem.replace(stress=cases), [pr.BaseStock(), declared(up_to)], exact=False)
    for case in ("tight", "busy"):
        built_in, own = result[case].policies
        assert (own.parameters, own.simulated) == (built_in.parameters, built_in.simulated)


def halves(state, parts=2, *, level):
    return (level - state.position) / parts


@pytest.mark.slow
def test_evaluate_gives_exact_values_by_name_and_none_where_there_are_none():
    problem = scenario(horizon=3)
    own = declared(halves).replace(level=12)
    result = pr.evaluate(problem, {"halves": own, "learner": declared(learns, memory=2).replace(level=1)})
    expected = brute_force_cost(problem, lambda position, capacity: max(math.ceil((12 - position) / 2), 0))
    assert result["halves"].cost == pytest.approx(expected)
    assert result["learner"] is None
    assert "not-compiled" not in codes(result)
    assert result.parameters == {"halves": {"level": 12}, "learner": {"level": 1}}
    assert "'learner' has no exact value: it has memory" in str(result)


def test_policies_may_be_given_by_name():
    policies = {"low": pr.BaseStock(level=4), "none": lambda state: 0, "best": "optimal"}
    assert list(pr.compare(scenario(horizon=2), policies, replications=5).summary.index) == list(policies)
    with pytest.raises(pr.InputError, match=r"policies\['low'\].level"):
        scenario(policies={"low": {"kind": "base-stock", "level": "x"}})
    with pytest.raises(pr.InputError, match="policies: must be a list"):
        scenario(policies={"kind": "base-stock"})


def by_one_signal(state, level):
    return level + state.signal + state.period % 2 - state.position


def by_several(state, level):
    return level + sum(state.signal[: state.period % 3]) - state.position


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "demand"),
    [
        (by_one_signal, PROCESSES["seasonal"]),
        (by_one_signal, PROCESSES["markov"]),
        (by_several, PROCESSES["advance"]),
        (by_several, FORECASTS),
        (by_several, {"kind": "adaptive", "level": 4, "gain": 0.2}),
    ],
)
def test_compiled_code_sees_the_signal_that_python_does(function, demand):
    problem = scenario(demand, horizon=9, run={"replications": 30})
    result = pr.compare(problem, [declared(function).replace(level=2)], exact=False)
    assert "not-compiled" not in codes(result)
    assert result.replication_costs.iloc[:, 0].tolist() == costs(problem, in_python(function).replace(level=2))


def learns(state, level):
    state.memory[0] += 0.3 * (state.last_demand - state.memory[0])
    state.memory[1] = max(0.9 * state.memory[1], state.last_sales)
    return level + state.memory.sum() - state.position


@pytest.mark.slow
@pytest.mark.parametrize("problem", [LIMITED, LONG_RUN], ids=["backlog", "lost"])
def test_memory_gives_the_same_orders_on_both_engines_whatever_the_threads(problem):
    policy = declared(learns, memory=2).replace(level=3)
    expected = costs(problem, policy, engine="simpy")
    assert costs(problem, in_python(learns, memory=2).replace(level=3), engine="compiled") == expected
    for threads in (1, 3):
        assert costs(problem, policy, engine="compiled", threads=threads) == expected
    result = pr.compare(problem, [policy])
    assert (result.replayed, result.failures, result.policies[0].exact) == (20, (), None)
    assert result.policies[0].period_check


def echoes(state, level):
    """Orders the last sales in even periods, and else the demand before the last."""
    before = state.memory[0]
    state.memory[0] = state.last_demand
    return before if state.period % 2 else state.last_sales


@pytest.mark.slow
@BOTH_WAYS
def test_memory_starts_at_zero_and_holds_the_last_demand_and_sales(declare):
    problem = scenario(horizon=12, initial_stock=[2, 3])
    days = pr.trace(problem, declare(echoes, memory=1).replace(level=0), replication=3).summary
    expected = np.where(days.index % 2, days["demand"].shift(2).fillna(0), days["issued"].shift(1).fillna(0))
    assert days["order"].tolist() == expected.tolist()


def replaces_yesterdays(state, level):
    state.memory[0] += 1
    return state.last_demand + state.memory[0]


@pytest.mark.slow
def test_a_backtest_carries_memory_from_day_to_day_and_an_order_warns_that_it_has_none():
    sold = np.random.default_rng(0).poisson(5, 70)
    sales = pd.DataFrame({"date": pd.date_range("2025-01-06", periods=70), "sold": sold})
    policy = declared(replaces_yesterdays, memory=1).replace(level=0)
    result = pr.backtest(LONG_RUN, sales, [policy], train_until="2025-02-23")
    days = result.policies[0].trace.summary
    counted = (days["order"] - days["demand"].shift(1)).dropna()
    assert set(counted.diff().dropna()) == {1}
    advice = pr.order(LONG_RUN, policy=policy)
    assert (advice.order, "memory-is-blank" in codes(advice)) == (1, True)


WEIGHTS = np.array([1.0, 0.5])


@numba.njit
def weight_of(life):
    return WEIGHTS[life]


def past_the_stock(state, level):
    return state.stock[level]


def past_an_array(state, level):
    return weight_of(level)


def past_the_memory(state, level):
    state.memory[level] = 1
    return 0


def divides(state, level):
    return max(level / state.position, 0)


def hides_nan(state, level):
    return max(0, np.sqrt(state.position - level))


def rounds_infinity(state, level):
    return max(round(state.capacity), 0)


def returns_nan(state, level):
    return state.capacity * state.position


def forgets(state, level):
    if state.position > level:
        order = level
    return order


@pytest.mark.slow
@pytest.mark.parametrize(
    ("declare", "function", "mistake"),
    [
        (declared, past_the_stock, "raised IndexError"),
        (declared, past_an_array, "raised IndexError"),
        (functools.partial(declared, memory=2), past_the_memory, "raised IndexError"),
        (declared, divides, "raised ZeroDivisionError"),
        (declared, hides_nan, "raised FloatingPointError"),
        (declared, rounds_infinity, "raised OverflowError"),
        (declared, returns_nan, "returned nan"),
        (declared, forgets, "raised UnboundLocalError"),
        (in_python, hides_nan, "raised FloatingPointError"),
        (in_python, returns_nan, "returned nan"),
    ],
)
def test_a_mistake_names_the_function_and_the_state(declare, function, mistake):
    where = r"in period 1, stock \[0, 0\], in transit \[0\], with level = 2"
    with pytest.raises(pr.PolicyError, match=f"policy '{function.__name__}' {mistake}.* {where}"):
        costs(LONG_RUN, declare(function).replace(level=2), engine="compiled")


def test_the_last_demand_needs_memory():
    with pytest.raises(pr.PolicyError, match=r"as with `@pr.policy\(memory=1\)`"):
        pr.trace(LONG_RUN, lambda state: state.last_demand)


def wraps_around(state, level):
    state.memory[0] += 1
    return (state.position * 2**61 + int(state.memory[0])) % 7


def joins_tuples(state, level):
    return level - sum(state.stock + state.in_transit)


def negative_power(state, level):
    return level * 2 ** -min(state.position, 3)


@pytest.mark.slow
@pytest.mark.parametrize("function", [wraps_around, joins_tuples, negative_power])
def test_where_numba_would_differ_the_numbers_are_pythons(function):
    own, twin = (declare(function, memory=1).replace(level=9) for declare in (declared, in_python))
    assert costs(LONG_RUN, own, engine="compiled") == costs(LONG_RUN, twin, engine="compiled")


@pytest.mark.slow
def test_it_is_compiled_once_and_again_when_a_variable_that_it_reads_changes():
    from numba.core import event

    extra = 0

    @pr.policy(level=(0, 20))
    def mine(state, level):
        return level + extra - state.position

    with event.install_recorder("numba:compile") as compilations:
        tuned = pr.evaluate(scenario(), [mine]).parameters["mine"]["level"]
        pr.evaluate(scenario(lifetime=2, lead_time=1), [mine.replace(level=3)])
    starts = [each.data["dispatcher"].py_func.__name__ for _, each in compilations.buffer if each.is_start]
    assert starts.count("mine") == 1
    extra = 2
    assert pr.evaluate(scenario(), [mine]).parameters["mine"]["level"] == tuned - 2


def test_a_function_that_is_not_compiled_may_call_other_policies():
    @pr.policy
    def capped(state):
        return min(pr.BaseStock(level=7)(state), Fraction(5))

    assert costs(scenario(run={"replications": 5}), capped) == costs(
        scenario(run={"replications": 5}, capacity=5), pr.BaseStock(level=7)
    )


@pytest.mark.slow
def test_a_function_that_keeps_state_is_named_as_the_cause():
    calls = []

    def tires(state):
        calls.append(None)
        return max((7 if len(calls) <= 6000 else 3) - state.position, 0)

    with pytest.warns(pr.CrossCheckWarning, match="'tires'.* keeps state between calls"):
        pr.compare(scenario(), [tires], replications=1000)

    @pr.policy
    def counts(state):
        calls.append(None)
        return len(calls) % 9

    with pytest.warns(pr.CrossCheckWarning, match="engines differ under 'counts'.* keeps state"):
        pr.compare(scenario(), [counts], replications=20, exact=False)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.policy(level=7), "level: must be a range"),
        (lambda: pr.policy(level=(9, 1)), "from a lower number to a higher"),
        (lambda: pr.policy(level=(0, math.inf)), "level: must be a finite number"),
        (lambda: pr.policy(plan=(0, 1)), "keeps this name for itself"),
        (lambda: pr.policy(memory=-1), "memory: must be from 0"),
        (lambda: pr.policy(up_to), "'up_to' must take the state.*'level'"),
        (lambda: pr.policy(level=(0, 1), weight=(0, 1))(up_to), "'up_to' must take the state.*'weight'"),
        (lambda: declared(up_to).replace(levle=3), "Did you mean 'level'"),
        (lambda: declared(up_to).replace(level=2.5), "level: must be a whole number"),
        (lambda: scenario(policies=[{"kind": "own", "definition": "os.getcwd"}]), "not a kind that fits"),
        (lambda: pr.compare(scenario(), [declared(up_to)], save="x.toml"), "can't hold the policy 'up_to'"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()
