"""What the reader of a backtest should know about its days."""

from collections.abc import Sequence

import numpy as np

from ....scenarios.forecast.demand import Forecast
from ....scenarios.history import DailyHistory
from ....scenarios.scenario import LONG_RUN, Scenario
from ....simulator.model import Model
from ....support.dates import WEEK
from ....support.words import counted
from ...evaluation.stats.bootstrap import LEAST_BLOCKS, BlockBootstrap
from ...tuning.lineup import PlannedPolicy

LARGE_SHIFT = 0.2  # of mean demand, from training to replay: it gets a note


def replay_notes(
    given: Scenario, training: DailyHistory, replayed: DailyHistory, bootstrap: BlockBootstrap, follows: bool
) -> list[str]:
    """`follows` says whether the demand that policies plan on moves with the times."""
    notes = []
    system = given.system
    period = replayed.period_length
    if given.run.horizon != LONG_RUN:
        notes.append(f"Policies plan for the long run, not for the scenario's horizon of {given.run.horizon:,}.")
    if training.first is None and given.run.start_date:
        notes.append(f"The history has no dates, so its first row is taken as period 1, {given.run.start_date}.")
    if gaps := replayed.periods - replayed.observed:
        notes.append(f"The replay has {counted(gaps, period)} with no value: there is no demand then, and stock ages.")
    before = training.total / training.observed
    after = replayed.total / replayed.observed
    if not follows and abs(after - before) > LARGE_SHIFT * before:
        notes.append(
            f"Mean demand was {before:,.1f} a {period} in training, but {after:,.1f} on the replayed {period}s. "
            "To follow it, try --model adaptive."
        )
    if system.lead_time and system.states_its_start:
        in_transit = list(system.initial_in_transit or ()) or "nothing"
        notes.append(f"The replay starts from the scenario's initial stock, with {in_transit} in transit.")
    if given.supply and not given.supply.is_sure:
        notes.append(
            "Supply fails at random here, on the same days for every policy, so the replay depends on the seed."
        )
    if 0 < system.share_taking_oldest < 1 or not system.arrives_fresh:
        notes.append("Issuing or life on arrival is random here, so the replay depends on the seed.")
    if bootstrap.length is None:
        notes.append(f"Intervals need at least {LEAST_BLOCKS * WEEK} replayed {period}s.")
    return notes


def sold_out_periods(history: DailyHistory) -> int:
    """Those that have a value."""
    return 0 if history.sold_out is None else int((history.sold_out & ~np.isnan(history.demand)).sum())


def agent_notes(lineup: Sequence[PlannedPolicy]) -> list[str]:
    """The fitted demand may give other observations than the scenario that an agent was trained on."""
    plans = [planned.plan.follower for planned in lineup]
    return [
        f"'{plan.name}' observes the fitted demand in the long run, as the columns {', '.join(plan.observation_names)}."
        for plan in plans
        if plan.observation_names
    ]


def sold_out_notes(replayed: DailyHistory, hidden: float) -> list[str]:
    """`hidden` is the demand that the model expects beyond the sales, or zero if it does not say."""
    count = sold_out_periods(replayed)
    if not count:
        return []
    more = f", by about {hidden:,.0f} units in all ({hidden / replayed.total:.0%})" if hidden and replayed.total else ""
    return [
        f"Stock ran out on {count:,} of the {counted(replayed.periods, f'replayed {replayed.period_length}')}. "
        f"Their sales are replayed, and real demand was higher{more}. So shortage is understated and waste overstated, "
        "which favours whatever orders least, such as the orders that were really placed."
    ]


def forecast_notes(forecast: Forecast, training: DailyHistory, model: Model) -> list[str]:
    """In place of the notes of a fit."""
    notes = [*training.notes, *forecast.notes, "The replay is fair only if no forecast was made from later sales."]
    if model.system.batches:
        notes[-1] += (
            " Each order reads the forecasts of later dates too. Just before and after the replay, "
            "a date with none borrows that of its weekday's nearest."
        )
    return notes
