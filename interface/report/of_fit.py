"""The report of a fit."""

from functools import cache

from ..analysis.advice.figures import amount
from ..analysis.forecasting.result import PERIODS_AHEAD, Fit
from ..simulator.demand.adaptive.demand import Adaptive
from . import fit_charts
from .contents import Contents, Opening
from .fit_text import adaptive_lines, forecast_table, score_table
from .page import Section

NEXT = (
    "To learn what to order, set the lifetime and the costs in the scenario that `fit --out` writes, "
    "and give it to `perishable compare`."
)


def contents_of(fit: Fit) -> Contents:
    """The report may not replace the history."""
    history = fit.history
    period = history.period_length
    past = cache(fit.past)
    sections = [
        Section(
            "forecast",
            "The forecast",
            f"The last sales, and demand in the {PERIODS_AHEAD} {period}s after them. "
            f"About eight {period}s in ten should fall in the shaded range.",
            lambda: [fit_charts.ahead(fit, past())],
            [forecast_table(fit, PERIODS_AHEAD)],
        ),
        Section(
            "sales",
            "Sales and their forecasts",
            f"Each {period} beside its forecast from the {period}s before, by the model as fitted to them all. "
            "A sold-out one had at least that demand. A closed one sold nothing where 5 or more were expected. "
            "An odd one had less than a chance in a thousand of being so high, or so low.",
            lambda: fit_charts.stretches(fit, past()),
        ),
    ]
    if shapes := fit_charts.shapes(fit):
        sections.append(
            Section("shape", "The weekly and yearly shape", "Mean demand, as a share of its average.", lambda: shapes)
        )
    if any(model.score is not None for model in fit.models):
        sections.append(
            Section(
                "models",
                "The models",
                f"Each forecast the later {period}s from the earlier ones. The error is in units of demand, "
                "and the star marks the model taken.",
                tables=[score_table(fit)],
            )
        )
    return Contents(
        title=f"Demand for {history.item or history.column or 'rows'}",
        verdict=fit.verdict,
        about=[],
        failures=(),
        notes=fit.notes,
        looks={},
        sections=sections,
        rerun=None,
        inputs=[history.source],
        opening=_opening(fit),
    )


def _opening(fit: Fit) -> Opening:
    """What to expect, what that rests on, and what to do next."""
    total = amount(sum(period["mean"] for period in fit.forecast))
    found = adaptive_lines(fit.demand) if isinstance(fit.demand, Adaptive) else []
    return Opening(
        f"Expect a demand of about {total} in the next {PERIODS_AHEAD} {fit.history.period_length}s.",
        [
            " ".join([fit.verdict, *found]),
            " ".join([*fit.history.headline(), "Check that against your records."]),
            NEXT,
        ],
    )
