"""Today's order for every item, with what to expect of it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....policies.levels import periods_to_cover
from ....policies.rules import RulePlan
from ....scenarios.scenario import Scenario
from ....simulator.chance import Chance
from ....simulator.compiled.fleet import Fleet
from ....simulator.flows import Flow
from ....simulator.state import States
from ....simulator.streams import Purpose, Streams
from ....support import limits, progress
from ....support.dates import WEEK
from ....support.tables.table import Mask
from ....support.workers.choice import check_workers
from ...forecasting.pooling import Pool, pool_of
from ..order.today import state_today
from .batches import for_each
from .items import Assortment, Item, Key
from .method import NO_POLICY, Planned, is_discontinued, last_sale, planned_for
from .task import Failure

DRAWS = 8192  # of demand, over the futures of one order
FUTURES = (256, 2048)  # the fewest and the most
RANGE = (0.1, 0.9)


class Shelf(NamedTuple):
    """What an item has before today's order."""

    stock: Sequence[int]  # with 1, 2, ... lifetime - 1 periods left
    in_transit: Sequence[int]  # today's arrival first
    backlog: int = 0
    fresh: int = 0  # with no lead time: what has come today already


@dataclass(frozen=True)
class ItemOrder:
    """One item's order, or why it has none. Expected figures are in units."""

    key: Key
    error: str | None = None
    crashed: bool = False  # nothing foresaw the error
    notes: tuple[str, ...] = ()
    order: int | None = None
    policy: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    can_order: bool = False  # whether any order is allowed today
    periods_covered: int = 0  # from today until the delivery after this one
    forecast: float = 0.0  # of demand in those periods
    forecast_low: float = 0.0  # its 80% range
    forecast_high: float = 0.0
    forecast_today: float = 0.0
    shortage: float = 0.0  # in those periods
    expiring: float = 0.0  # outdated in those periods, before any unit of this order could be
    waste: float = 0.0  # outdated until the order's life ends
    last_sale: datetime.date | None = None
    discontinued: bool = False


def order_items(
    assortment: Assortment,
    shelves: Mapping[Key, Shelf],
    workers: int | None = None,
    scheduler: str | None = None,
    wait: int = 30,
) -> list[ItemOrder]:
    """One for each item, in their order. An item with no shelf has no stock."""
    choice = check_workers(workers, scheduler, wait)
    with progress.task("Pooling the items"):
        pool = pool_of(assortment.histories)
    sound = [item for item in assortment.items if item.error is None]
    inputs = [(item, shelves.get(item.key)) for item in sound]
    answers = iter(list(for_each(partial(_order, pool, assortment.is_open), inputs, choice, "Ordering")))
    orders = []
    for item in assortment.items:
        answer = next(answers) if item.error is None else Failure(item.error)
        orders.append(ItemOrder(item.key, answer.error, answer.crashed) if isinstance(answer, Failure) else answer)
    return orders


def _order(pool: Pool, is_open: Mask, given: tuple[Item, Shelf | None]) -> ItemOrder:
    item, shelf = given
    history = item.history
    scenario = item.scenario
    assert history is not None
    assert scenario is not None
    system = scenario.system
    shelf = shelf or Shelf([0] * (system.lifetime - 1), [0] * system.lead_time)
    state = state_today(scenario.model, shelf.stock, shelf.in_transit, shelf.backlog, [])
    state = scenario.model.layout.with_outage(state, False)
    last = last_sale(history.demand)
    sold_on = None if last is None else history.date(last)
    if last is None or (not shelf.backlog and is_discontinued(history.demand, is_open, history.period_days)):
        left = float(sum(shelf.stock) + sum(shelf.in_transit) + shelf.fresh)
        never_stocked = last is not None and history.sold_out is not None and history.sold_out[last + 1 :].all()
        notes = ("It has had no stock since its last sale, so there may still be demand.",) if never_stocked else ()
        return ItemOrder(
            item.key, notes=notes, order=0, policy=NO_POLICY, waste=left, last_sale=sold_on, discontinued=True
        )

    planned = planned_for(scenario, history, pool)
    order = _decided(planned, state, shelf.fresh)
    return ItemOrder(
        item.key,
        notes=planned.notes,
        order=order,
        policy=planned.policy.label,
        parameters=planned.parameters,
        can_order=planned.model.largest_order(planned.period, state) > 0,
        last_sale=sold_on,
        **_outlook(scenario, planned, state, order + shelf.fresh),
    )


def _decided(planned: Planned, state: States, fresh: int) -> int:
    """What has come today is as good as ordered."""
    model = planned.model
    pack = model.system.case_pack
    order = planned.order(tuple(state.tolist()), planned.demand.state)
    if not fresh:
        return order
    lacking = pack * max(round((order - fresh) / pack), 0)
    with_fresh = state.copy()
    with_fresh[model.layout.backlog_at] -= fresh  # so that it takes up storage
    return int(model.order_limits.applied(model.capacity(planned.period), with_fresh[:, None], np.array([lacking]))[0])


def _outlook(scenario: Scenario, planned: Planned, state: States, arriving: int) -> dict[str, Any]:
    """The fields of an `ItemOrder` that come from simulated futures."""
    model = planned.model
    system = model.system
    covered = periods_to_cover(model, planned.period)
    futures = int(np.clip(DRAWS // (system.batches + 1), *FUTURES))
    follower = planned.plan.follower
    if is_in_line := system.share_taking_oldest == 1 and system.arrives_fresh:
        follower = RulePlan(NO_POLICY, model, -limits.QUANTITY)  # later orders wait their turn, and change nothing
    streams = Streams(scenario.run.seed, range(futures), Purpose.APPRAISAL)
    chance = Chance(model, streams, planned.period, planned.demand.state)
    fleet = Fleet(model, follower, futures)
    fleet.states[:] = state[:, None]

    demand = np.zeros(futures)
    expiring = 0.0
    for ahead in range(covered):
        tile = chance.take(1)
        fleet.run(tile, first_order=None if ahead else arriving)
        demand += tile.demand[0]
        if ahead < system.batches:
            expiring = float(fleet.counts[Flow.OUTDATED].mean())
    shortage = float(fleet.counts[Flow.SHORT].mean())
    for ahead in range(covered, system.batches + 1, WEEK):
        if is_in_line and not model.layout.batches(fleet.states).any():
            break
        fleet.run(chance.take(min(WEEK, system.batches + 1 - ahead)))
    means = planned.demand.laws_ahead(covered).mean
    low, high = np.quantile(demand, RANGE, method="inverted_cdf").tolist()
    return {
        "periods_covered": covered,
        "forecast": float(means.sum()),
        "forecast_low": low,
        "forecast_high": high,
        "forecast_today": float(means[0]),
        "shortage": shortage,
        "expiring": expiring,
        "waste": float(fleet.counts[Flow.OUTDATED].mean()),
    }
