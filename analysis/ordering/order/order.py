"""What to order now, and what follows from it."""

import datetime
import math
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....policies.optimal.policy import Optimal, OutOfReachError
from ....policies.rollout.futures import Futures
from ....scenarios.loading import ScenarioLike
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.base import Signals
from ....simulator.flows import Flow
from ....simulator.model import TIE, common_cycle
from ....simulator.plan import Plan
from ....simulator.streams import Purpose
from ....simulator.system import DATES_ARE_IGNORED
from ....support.errors import InputError, TooLargeError
from ....support.output import PathLike
from ...advice.instructions import Wording
from ...evaluation.stats.estimates import bounded, mean_of
from ...tuning.lineup import PlannedPolicy, optimum_out_of_reach, pick, with_shorthands
from ...tuning.saving import suggest_saving
from ...tuning.selection import default_rollout
from ..no_delivery import Covering, cancellations, without_dates
from .circumstances import Circumstances, date_today
from .result import Advice, Option
from .sales import sales_to_follow, up_to_date
from .stock_file import check_one_shelf, holding_today, less_the_fresh, options_for_sales
from .today import period_today, state_today, with_outage_today

if TYPE_CHECKING:
    import pandas as pd

MOST_FUTURES = 2**16  # a mean is then known to under 1% of its spread
LEAST_FUTURES = 2**8
APPRAISAL_EFFORT = 3e9  # a few seconds
QUICK_APPRAISAL_EFFORT = 2.5e8  # is enough under a rule: it buys tens of thousands of futures
ADAPTIVE_EFFORT = 5000  # far more than a period of it takes, since each also holds a long signal in memory


class _Answer(NamedTuple):
    planned: PlannedPolicy
    circumstances: Circumstances
    order: int
    chance: float  # of one case pack more


def order(
    scenario: ScenarioLike,
    stock: Sequence[int] | None = None,
    in_transit: Sequence[int] | None = None,
    *,
    policy: Any = None,
    period: int | None = None,
    date: datetime.date | str | None = None,
    backlog: int = 0,
    outage: bool = False,
    signal: float | Sequence[float] | None = None,
    seed: int | None = None,
    history: "PathLike | pd.Series | pd.DataFrame | None" = None,
    stock_file: "PathLike | pd.DataFrame | None" = None,
    stock_sheet: str | None = None,
    **options: Any,
) -> Advice:
    """Say what to order now, and what one case pack less or more would bring.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `compare`.
    stock : sequence of int, optional
        Units with 1, 2, ... `lifetime - 1` periods left. By default the scenario's initial stock.
    in_transit : sequence of int, optional
        One number for each period of the lead time, today's arrival first. By default the scenario's
        `initial_in_transit`, or nothing.
    policy : str, policy or callable, optional
        A name in the scenario, a kind, a policy or a function. By default `optimal` if it is in reach, or else
        `rollout`.
    period : int, optional
        The period now, from 1.
    date : date or str, optional
        The date now, in place of `period`.
    backlog : int
        Demand that is still waiting.
    outage : bool
        Whether the supplier has an outage now. The scenario must have `supply.outage`.
    signal : float or sequence of float, optional
        The regime's index, the last demand, or announcements or forecasts from today on. For adaptive demand, the
        demand of the periods just before today, oldest first.
    seed : int, optional
        In place of `run.seed`.
    history : path, Series or DataFrame, optional
        Sales, as for `fit`. Adaptive demand is updated through their last period before `date`, which by default is
        the period after them. By default, the file of the scenario's `[history]` table, if it has newer sales.
    stock_file : path or DataFrame, optional
        In place of `stock` and `in_transit`: rows of ``units``, with the date on which each ``expires`` and, if it
        is in transit, ``arrives``. If it has several items, the option ``item`` chooses one.
    stock_sheet : str, optional
        Its sheet, in a workbook that has several tables.
    **options
        The reader's, as for `fit`. They override the scenario's `[history]` table.

    Returns
    -------
    Advice

    Examples
    --------
    >>> import perishable as pr
    >>> pr.order("thesis-backlog", stock=[1, 2], policy=pr.BaseStock(level=7)).order
    4
    """
    scenario = with_shorthands(scenario, seed=seed)
    closed_dates = scenario.system.no_delivery_dates or ()
    scenario = without_dates(scenario)
    notes = [*scenario.demand.notes, *scenario.system.notes, *scenario.cost_warnings]
    check_one_shelf(stock_file, stock_sheet, stock, in_transit)
    for_sales = options if stock_file is None else options_for_sales(scenario, history, options)
    sales = sales_to_follow(scenario, history, for_sales, notes)
    scenario, period, date, known = up_to_date(scenario, sales, period, date, signal, notes)
    model = scenario.model.as_planned
    today = date_today(scenario, period, date)
    fresh = 0
    if stock_file is not None:
        holding = holding_today(scenario, stock_file, stock_sheet, today, options, notes)
        stock, in_transit, fresh = holding.stock, holding.in_transit, holding.fresh
        if scenario.start_date is None and (period is not None or model.cycle == 1):
            date = None  # periods have no dates, so it only tells the stock's age
    state = with_outage_today(model, state_today(model, stock, in_transit, backlog, notes), outage, notes)
    period_today(scenario, period, date, model.cycle)  # refuses a bad one before any tuning
    if closed_dates and today is None:
        notes.append(DATES_ARE_IGNORED)

    def ask(chosen: Any) -> _Answer:
        planned = pick(scenario, chosen)
        suggest_saving([planned])
        now = period_today(scenario, period, date, common_cycle(model.cycle, planned.plan.cycle))
        seen = tuple(_as_known_to(planned.plan, known).tolist()) if planned.plan.reads_signal else ()
        cancelled = cancellations(model, closed_dates, now, today, 1, known) if today and closed_dates else None
        plan = Covering(planned.plan, cancelled) if cancelled else planned.plan
        circumstances = Circumstances(scenario, model, now, today, state, cancelled)
        return _Answer(planned, circumstances, *plan.decide_one(now, tuple(state.tolist()), seen))

    try:
        if policy is None and (reason := optimum_out_of_reach(model, fill_rate=scenario.target_fill_rate)):
            raise TooLargeError(reason)
        planned, circumstances, units, chance = ask(Optimal() if policy is None else policy)
    except TooLargeError as error:
        if policy is not None:
            raise
        reason = error.reason if isinstance(error, OutOfReachError) else str(error)
        notes.append(f"The optimum is out of reach, so this order is from 'rollout': {reason}.")
        planned, circumstances, units, chance = ask(default_rollout(scenario, notes))

    if policy is None and any(listed.kind != planned.policy.kind for listed in scenario.policies or ()):
        notes.append(
            f"This order is from '{planned.name}'. To follow one of the scenario's policies, name it with --policy."
        )
    if chance:
        higher = units + model.system.case_pack
        notes.append(
            f"'{planned.name}' orders {higher:,} with chance {chance:.3f}, and {units:,} otherwise. "
            "The likelier is shown."
        )
        units = higher if chance > 0.5 else units
    if period is None and date is None and planned.plan.cycle > 1:
        notes.append("This is for period 1 of the cycle. Give the period or the date for another.")
    if circumstances.cancelled:
        notes.append(circumstances.cancelled.note)
    units = less_the_fresh(units, fresh, model.system)
    try:
        futures = _futures_after(planned.plan, circumstances)
        seen = _as_known_to(planned.plan, known)
        if not scenario.asks_for_a_fill_rate:
            units = _cheapest_cover(futures, circumstances, seen, units)
        nearby = _options(futures, circumstances, seen, units, fresh)
    except InputError as error:  # another order can lead where the policy has no answer
        notes.append(f"What follows from the order can't be shown: {error}.")
        nearby = ()
    return Advice(
        policy=planned.name,
        parameters=planned.parameters,
        period=circumstances.period,
        order=units,
        options=nearby,
        notes=(*notes, *planned.plan.notes),
        date=today,
        weekday=circumstances.weekday(),
        timing=circumstances.timing(units),
        limit=circumstances.limit(units),
        periods_covered=circumstances.periods_covered,
        settings=Wording(scenario, model).settings(planned.parameters),
    )


def _as_known_to(plan: Plan, signal: Signals) -> Signals:
    """A plan for the present forecast has no use for the state of the model behind it."""
    return signal if len(plan.model.demand.first_signal()) else np.zeros(0, np.int32)


def _futures_after(plan: Plan, circumstances: Circumstances) -> Futures:
    follower = plan.follower
    if circumstances.cancelled:
        follower = Covering(follower, circumstances.cancelled)
    seed = circumstances.scenario.run.seed
    return Futures(plan.model, follower, seed, Purpose.APPRAISAL, _affordable_futures(follower))


def _cheapest_cover(futures: Futures, circumstances: Circumstances, signal: Signals, order: int) -> int:
    """Before a date with no delivery, the order is a first guess: walk from it while the simulated cost falls."""
    period = circumstances.period
    aside = circumstances.cancelled.aside(period) if circumstances.cancelled else 0
    if not aside:
        return order
    limits = futures.model.order_limits

    @cache
    def cost(rank: int) -> float:
        if rank < 0 or limits.order_of(rank) > circumstances.largest:
            return math.inf
        return float(futures.costs(period, circumstances.state, signal, limits.order_of(rank), 0).mean())

    rank = limits.rank_of(order)
    stride = max(aside // limits.pack // 4, 1)
    while stride:
        best = min((rank - stride, rank + stride), key=cost)
        if cost(best) < cost(rank) - TIE:
            rank = best
        else:
            stride //= 2
    return int(limits.order_of(rank))


def _options(
    futures: Futures, circumstances: Circumstances, signal: Signals, advised: int, fresh: int
) -> tuple[Option, ...]:
    """The advised order and its neighbours, each on the same simulated futures. `fresh` units come with each."""
    model = futures.model
    system = model.system
    run = circumstances.scenario.run
    period = circumstances.period
    state = circumstances.state
    rank = model.order_limits.rank_of(advised)
    neighbours = map(model.order_limits.order_of, range(max(rank - 1, 0), rank + 2))
    orders = [units for units in neighbours if units <= max(circumstances.largest, advised)]
    costs = {units: futures.costs(period, state, signal, units + fresh, 0) for units in orders}

    def option(units: int) -> Option:
        short = futures.units(period, state, signal, units + fresh, Flow.SHORT, circumstances.periods_covered)
        outdated = futures.units(period, state, signal, units + fresh, Flow.OUTDATED, system.batches + 1)
        # Fresh units that are ordered later outlive this order.
        most_waste = int(model.layout.batches(state).sum()) + units + fresh if system.arrives_fresh else math.inf
        return Option(
            order=units,
            extra_cost=mean_of(costs[units] - costs[advised], run.confidence),
            shortage=bounded(mean_of(short, run.confidence)),
            waste=bounded(mean_of(outdated, run.confidence), 0, most_waste),
        )

    return tuple(map(option, orders))


def _affordable_futures(follower: Plan) -> int:
    batches = follower.model.system.batches
    effort_a_period = follower.effort + batches + 10
    if isinstance(follower.model.demand, Adaptive):
        effort_a_period += ADAPTIVE_EFFORT
    periods = 6 * (batches + 5)  # roughly, over all the orders tried
    effort = QUICK_APPRAISAL_EFFORT if follower.rule else APPRAISAL_EFFORT
    return int(min(max(effort / (effort_a_period * periods), LEAST_FUTURES), MOST_FUTURES))
