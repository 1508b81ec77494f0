"""The model of work: the lengths that it gives a run, and what a job says before it takes long."""

import re
from typing import ClassVar

import pytest

import perishable as pr
from helpers import scenario
from perishable.analysis.evaluation.work import compiled_effort, period_effort, run_effort
from perishable.simulator.effort import MILLISECOND, SECOND, Care, affordable, warm_up
from perishable.support import notices
from perishable.support.notes import Weight

LEVEL = pr.BaseStock(level=7)
HARD_TO_SOLVE = {"demand": pr.Poisson(mean=75), "lifetime": 4, "unmet": "lost", "issuing": 0.5}


class Slow(pr.Policy):
    """Orders as base stock does, and says that each decision takes `effort`."""

    kind: ClassVar[str] = "slow"
    level: int
    effort: float

    def plan(self, model, seed=0):
        return SlowPlan(self, model)


class SlowPlan(pr.Plan):
    def __init__(self, policy, model):
        super().__init__(policy.label, model)
        self._level = policy.level
        self.effort = policy.effort

    def _decide(self, period, states, signals):
        return pr.certain((self._level - self.model.layout.positions(states)).clip(0))


class Told(Exception):
    pass


def first_word_of(job, *arguments, **keywords):
    def interrupt(note):
        raise Told(note)

    with notices.told_to(interrupt), pytest.raises(Told) as told:
        job(*arguments, **keywords)
    return told.value.args[0]


def coded(result, code):
    [note] = [note for note in result.notes if getattr(note, "code", None) == code]
    return note


@pytest.mark.parametrize(
    ("keys", "periods"),
    [
        ({}, 100),  # ten memories are only 30 periods
        ({"lifetime": 12, "lead_time": 3}, 150),
        ({"lifetime": 12, "lead_time": 3, "capacity": [20] * 6 + [0]}, 154),  # 22 weeks
    ],
)
def test_a_reported_run_warms_up_for_ten_memories_in_whole_cycles(keys, periods):
    problem = scenario(horizon="long-run", unmet="lost", run={"periods": 70}, **keys)
    assert pr.compare(problem, [LEVEL], replications=2, exact=False).warm_up == periods


def test_a_warm_up_is_cut_to_its_longest_and_then_rounded_to_cycles():
    care = Care(memories=2, extra=3, least=14)
    assert [warm_up(memory, care) for memory in (5, 6, 50)] == [14, 15, 103]
    assert warm_up(50, care, cycle=7, longest=40) == 42


def test_a_budget_buys_whole_things_between_its_limits():
    assert affordable(1 * SECOND, 300 * MILLISECOND) == 3
    assert affordable(1 * SECOND, 300 * MILLISECOND, least=5) == 5
    assert affordable(1 * SECOND, 300 * MILLISECOND, most=2) == 2


def test_kept_draws_spare_a_run_its_drawing_and_nothing_else():
    period = period_effort(scenario(issuing=0.5).model)
    spared = run_effort(period, 64, 100) - run_effort(period, 64, 100, keeps_draws=True)
    assert spared == pytest.approx(64 * 100 * period.drawing)
    assert period.drawing > period_effort(scenario().model).drawing > 0


def test_only_a_plan_whose_states_seldom_come_back_pays_for_every_decision():
    few = scenario(horizon="long-run").model
    many = scenario(pr.Poisson(mean=100), "long-run", lifetime=6, lead_time=3).model
    remembered = Slow(level=7, effort=MILLISECOND).plan(few)
    asked = Slow(level=500, effort=MILLISECOND).plan(many)
    assert not period_effort(few, remembered).is_asked
    assert period_effort(many, asked).is_asked
    # A million decisions of a millisecond each, or some hundreds.
    assert compiled_effort(many, asked, 1000, 1000) == pytest.approx(1000 * SECOND, rel=0.01)
    assert compiled_effort(few, remembered, 1000, 1000) < 1 * SECOND


@pytest.mark.parametrize("threads", [1, 2])
def test_a_slow_policy_gets_the_paths_that_a_minute_buys_whatever_the_threads(threads):
    problem = scenario(pr.Poisson(mean=100), 20, lifetime=6, lead_time=3)
    result = pr.compare(problem, [Slow(level=500, effort=7 * MILLISECOND)], exact=False, threads=threads)
    assert result.replications == 428  # 60 / (20 * 0.007)
    note = coded(result, "run-shortened")
    assert (note.weight, note.key) == (Weight.CAUTION, "run.replications")


def test_the_time_that_is_announced_is_that_of_the_decisions():
    problem = scenario(pr.Poisson(mean=100), 100, lifetime=6, lead_time=3)
    note = first_word_of(pr.compare, problem, [Slow(level=500, effort=SECOND)], replications=180, threads=1)
    assert note == "This will take roughly 5 hours. `replications=` below 180 shortens it."


@pytest.mark.parametrize(
    ("job", "problem", "keywords", "remedy"),
    [
        (
            pr.compare,
            scenario(horizon="long-run", policies=[LEVEL], run={"periods": 10**9}),
            {"replications": 20, "threads": 1},
            "Setting run.periods below 1,000,000,000",
        ),
        (pr.solve, scenario(horizon="long-run", **HARD_TO_SOLVE), {}, "A larger `tolerance=`"),
        (pr.solve, scenario(horizon=100, **HARD_TO_SOLVE), {}, "A shorter run.horizon"),
    ],
    ids=["few paths", "the long run", "a horizon"],
)
def test_the_remedy_for_a_long_job_is_a_key_or_an_argument(job, problem, keywords, remedy):
    assert re.match(f"This will take roughly .*{remedy} shortens it", first_word_of(job, problem, **keywords))


def test_a_run_too_short_to_trust_says_which_key_to_raise():
    problem = scenario(horizon="long-run", initial_stock=[90, 90], run={"periods": 100, "warm_up": 0})
    note = coded(pr.compare(problem, [LEVEL], replications=10, exact=False), "start-up-bias")
    assert (note.weight, note.key) == (Weight.WARNING, "run.warm_up")
