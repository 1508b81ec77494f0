"""Fits and backtests as a terminal shows them."""

import datetime
import shlex
from pathlib import Path
from typing import Any

from ..analysis.advice.instructions import Wording
from ..analysis.forecasting.result import Fit
from ..analysis.ordering.backtest.result import Backtest
from ..analysis.ordering.backtest.shop_result import ShopBacktest
from ..report.fit_text import adaptive_lines, forecast_table, score_table
from ..report.shop_backtest_text import describe_items, describe_replay, items_table
from ..report.tables import backtest_table
from ..scenarios.forecast.demand import Forecast
from ..simulator.demand.adaptive.demand import Adaptive
from ..support.dates import WEEK
from ..support.words import counted, settings_text
from .comparison_view import show_recommendation, show_settings
from .terminal import say, show_table

ITEMS_SHOWN = 5


def show_fit(fit: Fit, out: Path | None) -> None:
    """What `fit` prints, having written the scenario to `out`."""
    for line in fit.history.headline():
        say(line)
    say()
    if any(model.score is not None for model in fit.models):
        show_table(score_table(fit))
        say()
    for model in fit.models:
        if model.left_out:
            say(f"Left out '{model.name}': {model.left_out}.")
    say(fit.verdict)
    say()
    if isinstance(fit.demand, Adaptive):
        _show_movement(fit, fit.demand)
    else:
        _show_demand(fit)
    say()
    if out is None:
        say("Add --out FILE.toml to write a scenario with this demand.")
    else:
        say(f"Wrote {out}. Set its lifetime and costs, which are made up, then run:")
        say(f"perishable compare {shlex.quote(str(out))}", indent="  ")


def show_backtest(backtest: Backtest) -> None:
    """What `backtest` prints."""
    training = backtest.fit.history
    run = backtest.scenario.run
    dates = backtest.dates
    period = training.period_length
    show_recommendation(backtest.recommendation, backtest.scenario)
    show_table(backtest_table(backtest))
    say()
    show_settings(backtest.policies, Wording(backtest.scenario, backtest.tuned_on()))
    say(backtest.verdict)
    say(backtest.against_baseline)
    say()
    say(training.headline()[0])
    say(f"Trained on {_span(training.first, training.last, training.periods, period, training.total)}.")
    first, last = (dates[0], dates[-1]) if dates else (None, None)
    say(f"Replayed   {_span(first, last, backtest.periods, period, backtest.total)}.")
    is_users = isinstance(backtest.scenario.demand, Forecast)
    say("Policies planned on your forecast." if is_users else f"Policies planned on the model '{backtest.fit.model}'.")
    if backtest.block:
        say(f"{100 * run.confidence:g}% intervals, from a bootstrap in blocks of {backtest.block} {period}s.")


def show_shop_backtest(backtest: ShopBacktest, out: Path | None) -> None:
    """What `backtest --each-item` prints, having written the items to `out`."""
    say(f"{backtest.verdict} {describe_items(backtest)}")
    if backtest.failed:
        say(f"{counted(backtest.failed, 'item')} failed, which no total includes.")
    say()
    show_table(backtest_table(backtest))
    say()
    if (worse := items_table(backtest, ITEMS_SHOWN, gains=False)).rows:
        say("Where it did worst beside the rolling rule:")
        show_table(worse)
        say()
    say(describe_replay(backtest))
    say(f"Wrote {out}, with a row an item." if out else "Add --out FILE.csv for a row an item.")


def _span(first: datetime.date | None, last: datetime.date | None, periods: int, period: str, total: int) -> str:
    return (f"{first} to {last}: " if first else "") + f"{counted(periods, period)}, total {total:,}"


def _show_movement(fit: Fit, demand: Adaptive) -> None:
    for line in adaptive_lines(demand):
        say(line)
    say()
    show_table(forecast_table(fit, WEEK))


def _show_demand(fit: Fit) -> None:
    if "cycle" not in fit.chosen:
        say(_law_text(fit.chosen), indent="  ")
    for day, law in enumerate(fit.chosen.get("cycle", ())):
        say(f"{fit.history.weekday(day):<11}{_law_text(law)}", indent="  ")


def _law_text(law: dict[str, Any]) -> str:
    if law["kind"] == "pmf":
        values = law["values"]
        mean = sum(value * chance for value, chance in zip(values, law["probabilities"], strict=True))
        return f"pmf: {counted(len(values), 'value')} from {values[0]:,} to {values[-1]:,}, mean {mean:,.2f}"
    return f"{law['kind']}: " + settings_text({key: float(f"{law[key]:.4g}") for key in law if key != "kind"})
