"""From what happened on each replayed day to figures with intervals, for one item or for the sum of many."""

from typing import Any, NamedTuple

import numpy as np

from ....scenarios.prices import Targets
from ....scenarios.scenario import Scenario
from ....simulator.flows import COST_PARTS
from ...evaluation.stats.bootstrap import BlockBootstrap
from ...evaluation.stats.estimates import Sample, bounded
from ...evaluation.trace import Trace
from .result import ReplayedPolicy, daily


class Days(NamedTuple):
    """One policy's figures, by day. Those of several items add up."""

    order: Sample
    demand: Sample
    on_time: Sample
    short: Sample
    outdated: Sample
    issued: Sample
    cost: Sample
    parts: Sample  # of the cost, by [part, day]
    revenue: Sample  # had all demand been met; NaN without a selling price

    @classmethod
    def of(cls, trace: Trace, scenario: Scenario) -> "Days":
        order = daily(trace, "order")
        demand = daily(trace, "demand")
        short = daily(trace, "short")
        outdated = daily(trace, "outdated")
        paid_for = order - [period.get("undelivered", 0) for period in trace.periods]
        charged = np.array([paid_for, np.sign(order), daily(trace, "held"), short, outdated])
        return cls(
            order=order,
            demand=demand,
            on_time=np.maximum(demand - short, 0),  # a backlog is served first, so today's demand goes short first
            short=short,
            outdated=outdated,
            issued=daily(trace, "issued"),
            cost=daily(trace, "cost"),
            parts=np.array(scenario.costs.prices)[:, None] * charged,
            revenue=(np.nan if scenario.selling is None else scenario.selling) * demand,
        )

    def plus(self, other: "Days") -> "Days":
        return Days(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))

    def as_trace(self, name: str) -> Trace:
        """With no shelf in it, since the items have no one shelf."""
        units = {key: getattr(self, key).astype(int).tolist() for key in ("order", "demand", "short", "outdated")}
        rows = tuple(
            {"period": day + 1, **{key: values[day] for key, values in units.items()}, "cost": cost}
            for day, cost in enumerate(self.cost.tolist())
        )
        return Trace(name, 0, rows, float(self.cost.sum()), ())


def judged(
    trace: Trace,
    days: Days,
    kind: str,
    parameters: dict[str, Any],
    *,
    targets: Targets | None,
    cheapest: Sample,
    bootstrap: BlockBootstrap,
) -> ReplayedPolicy:
    """`cheapest` is the daily cost of the cheapest policy."""
    fill_rate = bootstrap.share(days.on_time, days.demand)
    waste_rate = bootstrap.share(days.outdated, days.outdated + days.issued)
    rates = [rate.mean if rate else None for rate in (fill_rate, waste_rate)]
    return ReplayedPolicy(
        name=trace.policy,
        kind=kind,
        parameters=parameters,
        cost_per_period=bounded(bootstrap.mean(days.cost)),
        fill_rate=fill_rate,
        waste_rate=waste_rate,
        versus_best=bootstrap.mean(days.cost - cheapest),
        parts={part: bounded(bootstrap.mean(costs)) for part, costs in zip(COST_PARTS, days.parts, strict=True)},
        trace=trace,
        profit_per_period=None if np.isnan(days.revenue).any() else bootstrap.mean(days.revenue - days.cost),
        targets=(targets or Targets()).met_by(*rates),
    )
