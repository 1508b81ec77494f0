"""A fit's tables and sentences, which both the terminal and the page show."""

import datetime
import math

from ..analysis.evaluation.stats.display import decimals_for, rounded, with_margin
from ..analysis.evaluation.stats.estimates import Estimate
from ..analysis.forecasting.result import Fit
from ..simulator.demand.adaptive.calendar import Driver
from ..simulator.demand.adaptive.demand import Adaptive
from ..support.settings import shown
from .text_table import TextTable

NOTABLE_CLOSING = 0.1  # a chance of closing below this is not worth a sentence


def score_table(fit: Fit) -> TextTable:
    """The models that were scored, with a star on the one chosen."""
    models = [model for model in fit.models if model.score is not None]
    largest = Estimate(max((model.score or 0 for model in models), default=0))
    decimals = max(decimals_for(largest) - 1, 0)
    rows = [
        [
            f"{'*' if model.name == fit.model else ' '} {model.name}",
            rounded(model.score or 0, decimals),
            with_margin(model.versus_best, decimals, "+") if model.versus_best and model.versus_best.mean else "best",
        ]
        for model in models
    ]
    return TextTable.of_rows(["  Model, simplest first", "Forecast error", "Over best"], rows)


def forecast_table(fit: Fit, periods: int) -> TextTable:
    """The first periods after the history."""
    rows = []
    for ahead, period in enumerate(fit.forecast[:periods], start=1):
        when = f"{datetime.date.fromisoformat(period['date']):%a %Y-%m-%d}" if period["date"] else f"{ahead} ahead"
        rows.append([when, _units(period["mean"]), f"{period['low']:,} to {period['high']:,}"])
    return TextTable.of_rows([fit.history.period_length.capitalize(), "Forecast", "80% range"], rows)


def adaptive_lines(demand: Adaptive) -> list[str]:
    """What the model has found."""
    slow = demand.level if demand.slow_level is None else demand.slow_level
    lines = [f"The level is {_units(demand.level)} a {demand.period_length}, and tends toward {_units(slow)}."]
    if demand.yearly:
        lines.append("There is a yearly season.")
    if demand.holidays:
        before, on, after = map(_lift, demand.holiday_effects)
        closing = f", and closes the shop with chance {demand.holiday_closing:.0%}"
        lines.append(
            f"A holiday changes demand by {on} ({before} just before, {after} just after)"
            f"{closing if demand.holiday_closing >= NOTABLE_CLOSING else ''}."
        )
    return lines + [_driver_line(driver) for driver in demand.drivers]


def _driver_line(driver: Driver) -> str:
    rise = 10.0 ** min(math.floor(-math.log10(abs(driver.effect) + 1e-9) + 0.3), 0)  # so that the lift is moderate
    coming = "after its given values" if driver.coming else "in the coming periods"
    return (
        f"A rise of {rise:g} in {shown(driver.name)} changes demand by {_lift(rise * driver.effect)}. "
        f"It is taken as {driver.usual:g} {coming}."
    )


def _lift(effect: float) -> str:
    return f"{math.expm1(effect):+z.0%}"


def _units(mean: float) -> str:
    return f"{mean:,.{2 if mean < 10 else 1}f}"
