import json

import pytest

import perishable as pr
from helpers import FORECASTS, PROCESSES, SMALL, command, scenario

RUN = {"replications": 30, "periods": 140}
OUTAGE = {"name": "event", "event": {"periods": 3}, "capacity": 0}


def constant(units):
    return {"kind": "uniform", "low": units, "high": units}


def steady(level=25, demand=None, run=None, **keys):
    """Demand of 10, and each order comes a period later. At a level of 25, a period ends with 5 on hand."""
    keys = {"lifetime": 5, "unmet": "lost", "lead_time": 1, "ordering": 2} | keys
    return scenario(demand or constant(10), "long-run", [pr.BaseStock(level=level)], RUN | (run or {}), **keys)


def effect_of(problem, case, **arguments):
    result = pr.stress(problem, cases=[{"name": "event"} | case], **arguments)
    assert not result.failures
    return result["event"].policies[0].event


def means(effect, measure):
    return [getattr(period, measure).mean for period in effect.by_period]


@pytest.mark.parametrize("engine", ["auto", "simpy"])
def test_three_periods_without_orders_match_a_hand_calculation(engine):
    # Period 1 still gets its 10. Periods 2 to 4 get nothing, and period 5 the 25 ordered in 4, so 5 orders nothing.
    effect = effect_of(steady(), OUTAGE, engine=engine)
    assert means(effect, "short") == [0, 5, 10, 10, 0]
    assert means(effect, "chance_short") == [0, 1, 1, 1, 0]
    assert means(effect, "on_hand") == [5, 0, 0, 0, 15]
    assert (effect.chance_runs_out.mean, effect.runs_out_in, effect.recovery) == (1, 2, 2)
    assert effect.extra_short.mean == 25
    assert effect.extra_cost.mean == 25 * (10 - 2) + (-5 - 5 - 5 + 10)


def test_missed_deliveries_stop_what_is_due_and_are_not_paid_for():
    # Nothing comes in periods 1 and 2. Period 2 orders 15 and period 3 orders 10, which come in 3 and 4.
    effect = effect_of(steady(), {"event": {"periods": 2}, "supply": {"missed": 1}})
    assert means(effect, "short") == [5, 10]
    assert (effect.extra_short.mean, effect.extra_cost.mean) == (15, 15 * (10 - 2) - 5 - 5)
    assert (effect.runs_out_in, effect.recovery) == (1, 0)


@pytest.mark.parametrize("surge", [{"extra_demand": 40}, {"extra_demand": constant(40)}, {"demand": constant(50)}])
def test_a_surge_matches_a_hand_calculation(surge):
    # 15 of the 50 are served. Period 2 has just the 10 that were on their way, and orders 15.
    effect = effect_of(steady(), {"event": {"periods": 1}} | surge)
    assert (means(effect, "short"), means(effect, "on_hand")) == ([35, 0], [0, 0])
    assert effect.extra_cost.mean == 35 * 10 + 5 * 2 - 5 - 5


def test_a_backlog_counts_each_unit_once_and_is_followed_until_it_clears():
    # 100 more than the 10 on hand are owed, and 11 a period come: it takes 100 periods to clear them.
    problem = steady(level=10, unmet="backlog", lead_time=0, capacity=11)
    effect = effect_of(problem, {"event": {"periods": 1}, "extra_demand": 100})
    assert effect.recovery == 99
    assert effect.extra_short.mean == 100 + 90 * 10 + sum(range(10))
    assert effect.extra_cost.mean == 100 * 2 + 10 * sum(range(101))


def test_an_event_may_change_the_life_on_arrival_and_the_issuing():
    # The delivery lasts one period, and customers take the 5 that are fresher first: 5 outdate, and 5 more are bought.
    case = {"event": {"periods": 1}, "arrival_life": [1, 0, 0, 0, 0], "issuing": "lifo"}
    effect = effect_of(steady(), case)
    assert means(effect, "on_hand") == [0, 0]
    assert (effect.extra_short.mean, effect.runs_out_in) == (0, None)
    assert effect.extra_cost.mean == 5 * (20 + 2) - 5


def test_an_event_that_changes_nothing_has_no_extras():
    problem = steady(demand={"kind": "poisson", "mean": 10})
    effect = effect_of(problem, {"event": {"periods": 2}, "extra_demand": 0}, exact=False)
    assert (effect.extra_short.high, effect.extra_cost.low, effect.extra_cost.high, effect.recovery) == (0, 0, 0, 0)


def test_a_discount_does_not_shrink_an_events_cost():
    assert effect_of(steady(discount=0.9), OUTAGE).extra_cost == effect_of(steady(), OUTAGE).extra_cost


def test_an_event_starts_on_its_weekday_or_else_on_the_worst():
    week = {"kind": "seasonal", "cycle": [constant(units) for units in (1, 2, 9, 4, 5, 6, 7)]}
    problem = steady(9, week, {"start_date": "2026-01-06"}, lifetime=1, lead_time=0)  # a Tuesday
    cases = [
        OUTAGE | {"event": {"periods": 1}},
        OUTAGE | {"name": "given", "event": {"periods": 2, "starts": "Monday"}},
    ]
    worst, given = pr.stress(problem, cases=cases).to_dict()["cases"]
    assert worst["event"] == {"starts": "Thu", "periods": 1, "worst_for": "base-stock"}
    assert worst["policies"][0]["event"]["extra_short"]["mean"] == 9
    assert [period["short"]["mean"] for period in given["policies"][0]["event"]["by_period"]] == [7, 1]


def test_a_cycle_that_is_shifted_for_good_is_said_not_to_recover():
    problem = steady(lead_time=0).replace(policies=[pr.SS(reorder_point=0, level=20)])
    result = pr.stress(problem, cases=[{"name": "event", "event": {"periods": 1}, "extra_demand": 10}])
    assert result["event"]["s-S"].event.recovery is None
    assert "no-recovery" in [note.code for note in result.notes]


def up_to_five(state):
    return min(max(5 - state.position, 0), state.capacity)


EVERYTHING = {
    "name": "event",
    "event": {"periods": 3},
    "capacity": 2,
    "issuing": 0.5,
    "arrival_life": [0.5, 0.5],
    "supply": {"missed": 0.3, "late": 0.4, "delivered_share": 0.8},
    "extra_demand": {"kind": "poisson", "mean": 2},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "instead", "policy"),
    [
        (PROCESSES["markov"], None, pr.LookAhead()),
        (PROCESSES["autoregressive"], None, pr.EWA(level=5)),
        (PROCESSES["advance"], FORECASTS, pr.DualBalancing()),
        ({"kind": "adaptive", "level": 2}, SMALL, pr.EWA(level=5)),
    ],
)
def test_both_engines_play_an_event_alike_and_it_passes_the_checks(demand, instead, policy):
    supply = {"outage": {"starts": 0.1, "ends": 0.5}}
    policies = [policy, pr.BaseStock(level=5), up_to_five]
    problem = scenario(
        demand, "long-run", policies, RUN | {"periods": 7}, supply=supply, lifetime=2, lead_time=1, unmet="lost"
    )
    case = EVERYTHING | {"event": {"periods": 3, "starts": "Tue"}, "demand": instead}
    result = pr.stress(problem, cases=[case])
    event = result["event"]
    assert (result.failures, event.engine, event.replayed > 0) == ((), "mixed", True)
    assert all(each.period_check.agrees and each.event.extra_short.low > 0 for each in event.policies)
    assert event["up_to_five"].event == event["base-stock"].event


@pr.policy(memory=1)
def replace_the_demand(state):
    """It orders 25 at first, and then all that has been asked for and that it has not yet been allowed to order."""
    state.memory[0] += 25 if state.period == 1 else state.last_demand
    order = min(state.memory[0], state.capacity)
    state.memory[0] -= order
    return int(order)


@pytest.mark.slow
def test_a_policy_keeps_its_memory_through_an_event():
    # With a backlog that is base stock: 40 are ordered after the event, and 5, 15 and 25 wait meanwhile.
    problem = steady(unmet="backlog").replace(policies=[replace_the_demand])
    effect = effect_of(problem, OUTAGE)
    assert means(effect, "short") == [0, 5, 10, 10]
    assert effect.extra_cost.mean == 10 * (5 + 15 + 25) - 3 * 5


@pytest.mark.slow
def test_events_are_not_ranked_and_change_no_other_figure():
    problem = steady(demand={"kind": "poisson", "mean": 10}, lifetime=2)
    problem = problem.replace(policies=[pr.BaseStock(level=22), pr.BaseStock(level=28)])
    busy = {"name": "busy", "extra_demand": 3}
    both, lasting, alone = (
        pr.stress(problem, cases=cases, exact=False) for cases in ([OUTAGE, busy], [busy], [OUTAGE])
    )
    assert both.to_dict()["cases"] == [*alone.to_dict()["cases"], *lasting.to_dict()["cases"]]
    assert (list(both.regret), both.recommendation) == (["busy"], lasting.recommendation)
    assert alone.most_robust is None
    assert both.summary.loc["event", "extra_short"].gt(0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run.horizon": 6}, r"stress\[0\].event: .* needs run.horizon = 'long-run'"),
        ({"stress": [OUTAGE | {"event": {"periods": 0}}]}, r"stress\[0\].event.periods"),
        ({"stress": [OUTAGE | {"event": {"periods": 1, "starts": "Fry"}}]}, "must be a weekday"),
        ({"stress": [OUTAGE | {"event": {"periods": 1, "starts": "Fri"}}], "run.period_length": "week"}, "are weeks"),
        ({"stress": [OUTAGE | {"supply": {"outage": {"starts": 1, "ends": 0}}}]}, "give it a `capacity`"),
        ({"stress": [OUTAGE | {"extra_demand": -1}]}, r"stress\[0\].extra_demand: must be from 0"),
    ],
)
def test_a_bad_event_is_refused(changes, message):
    with pytest.raises(pr.InputError, match=message):
        pr.stress(pr.load(scenario(horizon="long-run", stress=[OUTAGE]), changes))


@pytest.mark.slow
def test_the_terminal_the_json_and_the_plot_tell_of_an_event(tmp_path):
    file = tmp_path / "steady.toml"
    problem = steady(stress=[OUTAGE | {"event": {"periods": 3, "starts": "Fri"}}])
    pr.compare(problem, exact=False).save(file)
    printed = " ".join(command("stress", file).stdout.split())
    assert "base-stock 100% day 2, Sat 25.0 195 2 days" in printed
    [policy] = json.loads(command("stress", file, "--json").stdout)["cases"][0]["policies"]
    assert set(policy["event"]["by_period"][0]) == {"short", "chance_short", "on_hand"}
    stock, shortage = pr.stress(problem).plot("event").axes
    assert [list(line.get_ydata()) for line in stock.lines] == [[5] * 7, [5, 0, 0, 0, 15, 5, 5]]
    assert list(shortage.lines[1].get_ydata()) == [0, 5, 10, 10, 0, 0, 0]
