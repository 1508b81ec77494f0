"""Replay the method of `replenish` on every item of a shop."""

import datetime
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ....scenarios.history import DailyHistory
from ....scenarios.loading import ScenarioLike
from ....scenarios.scenario import Scenario
from ....support import progress
from ....support.dates import WEEK
from ....support.errors import InputError
from ....support.output import PathLike, check_writable, write_csv
from ....support.words import counted
from ....support.workers.choice import check_workers
from ...evaluation.stats.bootstrap import LEAST_BLOCKS, BlockBootstrap
from ...forecasting.pooling import Pool, pool_of
from ..assortment.batches import for_each
from ..assortment.items import Assortment, Item, read_assortment
from ..assortment.task import Failure
from .figures import Days, judged
from .item_replay import METHOD, ItemReplay, Timetable, replay_item
from .replay import REAL_ORDERS, split
from .result import REAL_ORDERS_KIND, ROLLING_IN_WORDS, against
from .rolling import NAME as ROLLING
from .rolling import ROLLING_KIND
from .shop_result import ShopBacktest

if TYPE_CHECKING:
    import pandas as pd

KINDS = {METHOD: METHOD, REAL_ORDERS: REAL_ORDERS_KIND, ROLLING: ROLLING_KIND}
RIVALS = {ROLLING: ROLLING_IN_WORDS, REAL_ORDERS: REAL_ORDERS}
REFITTING = {1: 4 * WEEK, WEEK: 13}  # the periods between two pools, by the days in one
MOST_POOLS = 12
FILLING = 4 * WEEK  # days: the most of a life that the warm-up allows for
SETTLING = 2 * WEEK  # days of warm-up beyond that
EFFORT_A_POOL = 2  # of an item's replay, in today's orders


def backtest_each_item(
    scenario: ScenarioLike,
    history: "PathLike | pd.Series | pd.DataFrame | None",
    options: Mapping[str, Any],
    *,
    overrides: Mapping[str, Any],
    train_until: datetime.date | str | int | None = None,
    orders_column: str | None = None,
    items: "PathLike | pd.DataFrame | None" = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait: int = 30,
    other_outputs: tuple[PathLike, ...] = (),
) -> ShopBacktest:
    """As `backtest` with `each_item`. `options` are the reader's. `other_outputs` are checked before the work."""
    choice = check_workers(workers, scheduler, wait)
    shop = read_assortment(scenario, history, items=items, overrides=overrides, orders_column=orders_column, **options)
    for output in filter(None, (out, *other_outputs)):
        check_writable(output, shop.inputs)
    sound = [item for item in shop.items if item.error is None]
    scenarios = list({id(item.scenario): item.scenario for item in sound if item.scenario}.values())
    if not scenarios:
        raise InputError(f"no item can be replayed. {shop.items[0].name}: {shop.items[0].error}")
    timetable = _timetable(shop, scenarios, train_until)

    effort = EFFORT_A_POOL * len(timetable.pools)
    answers = for_each(partial(replay_item, timetable), sound, choice, "Replaying", effort)
    totals: dict[str, Days] = {}
    rows = []
    failures = []
    for item, answer in _by_item(shop, answers):
        rows.append(_row(shop, item, answer))
        if isinstance(answer, Failure):
            failures.append((item, answer))
        else:
            totals = {name: totals[name].plus(days) if name in totals else days for name, days in answer.days.items()}
    if not totals:
        item, failure = failures[0]
        raise (RuntimeError if failure.crashed else InputError)(
            f"no item can be replayed. {item.name}: {failure.error}"
        )

    cheapest = min((days.cost for name, days in totals.items() if name != ROLLING), key=np.sum)
    targets = {scenario.targets for scenario in scenarios}
    judge = partial(
        judged, targets=targets.pop() if len(targets) == 1 else None, cheapest=cheapest, bootstrap=timetable.bootstrap
    )
    policies = {name: judge(days.as_trace(name), days, KINDS[name], {}) for name, days in totals.items()}
    verdicts = [
        against(
            policies[METHOD], policies[name], timetable.bootstrap.mean(totals[name].cost - totals[METHOD].cost), words
        )
        for name, words in RIVALS.items()
        if name in policies
    ]
    baseline = policies.pop(ROLLING)
    dates = [shop.first + datetime.timedelta(period * shop.period_days) for period in range(shop.periods)]
    result = ShopBacktest(
        name=shop.name,
        source=shop.source,
        item_columns=shop.item_columns,
        policies=tuple(policies.values()),
        baseline=baseline,
        verdict=" ".join(verdicts),
        dates=tuple(dates[timetable.training :]) if shop.is_dated else None,
        train_until=dates[timetable.training - 1] if shop.is_dated else timetable.training,
        period_length=shop.period_length,
        warm_up=timetable.training - min(timetable.pools),
        block=timetable.bootstrap.length,
        seed=scenarios[0].run.seed,
        confidence=scenarios[0].run.confidence,
        errors=tuple(f"{item.name}: {failure.error}" for item, failure in failures),
        crashed=sum(failure.crashed for _, failure in failures),
        notes=(*shop.notes, *_notes(shop, sound, scenarios, timetable)),
        inputs=shop.inputs,
        _rows=tuple(rows),
    )
    if out is not None:
        write_csv(out, result.items, for_excel=True)
    return result


def _timetable(shop: Assortment, scenarios: list[Scenario], train_until: Any) -> Timetable:
    periods = DailyHistory(
        np.where(shop.is_open, 1.0, np.nan),
        first=shop.first if shop.is_dated else None,
        source=shop.source,
        period_days=shop.period_days,
    )
    training = split(periods, train_until)[0].periods
    scored = shop.periods - training
    run = scenarios[0].run
    days = shop.period_days
    filling = max(each.system.lead_time + min(each.system.lifetime - 1, FILLING // days) for each in scenarios)
    warm_up = min(filling and filling + SETTLING // days, training // 2) if run.warm_up is None else run.warm_up
    if warm_up >= training:
        raise InputError(f"must be less than the {counted(training, shop.period_length)} of training", "run.warm_up")
    between = max(REFITTING[days], math.ceil(scored / MOST_POOLS))
    starts = sorted({training - warm_up, *range(training, shop.periods, between)})
    pools = {start: _pool_before(shop, start) for start in progress.each(starts, "Pooling", len(starts), "times")}
    bootstrap = BlockBootstrap(scored, filling + 1, run.confidence, run.seed)
    return Timetable(shop.first, training, pools, shop.is_open, bootstrap)


def _pool_before(shop: Assortment, period: int) -> Pool:
    later = shop.periods - period
    return pool_of([history.split(history.periods - later)[0] for history in shop.histories if history.periods > later])


def _by_item(shop: Assortment, answers: Iterator[ItemReplay | Failure]) -> Iterator[tuple[Item, ItemReplay | Failure]]:
    for item in shop.items:
        yield item, next(answers) if item.error is None else Failure(item.error)
    next(answers, None)  # lets the workers go


def _row(shop: Assortment, item: Item, answer: ItemReplay | Failure) -> dict[str, Any]:
    key = dict(zip(shop.item_columns, item.key, strict=True))
    if isinstance(answer, Failure):
        return key | {"status": "failed", "notes": answer.error}
    return key | {"status": "ok", **answer.row, "notes": " ".join([*item.notes, *answer.notes])}


def _notes(shop: Assortment, sound: list[Item], scenarios: list[Scenario], timetable: Timetable) -> list[str]:
    period = shop.period_length
    scored = shop.periods - timetable.training
    notes = []
    marks = [item.history.sold_out for item in sound if item.history and item.history.sold_out is not None]
    if sold_out := sum(int(each[-scored:].sum()) for each in marks):
        notes.append(
            f"Stock had run out in {sold_out / (scored * len(sound)):.1%} of the items' replayed {period}s. "
            "Their sales are replayed, and real demand was higher. That favours whatever orders least."
        )
    if any(not scenario.model.supply.is_sure for scenario in scenarios):
        notes.append("Supply fails at random here, on the same days for all items, so the replay depends on the seed.")
    if timetable.bootstrap.length is None:
        notes.append(f"Intervals need at least {LEAST_BLOCKS * WEEK} replayed {period}s.")
    return notes
