"""What a history shows that the chosen model misses. A pattern must be both clear and large to be named."""

import math

import numpy as np

from ...scenarios.history import DailyHistory
from ...simulator.demand.adaptive.demand import Adaptive
from ...simulator.demand.autoregressive import Autoregressive
from ...simulator.demand.base import Demand
from ...simulator.demand.independent import Poisson, Seasonal
from ...support.dates import WEEK
from ...support.words import counted
from .candidates import WEEKS_FOR_WEEKDAYS
from .days import Days
from .likelihood import Values

BY_CHANCE = 0.002  # how often a test may speak up when there is nothing
LARGE = 0.1  # of mean demand
LEAST_CORRELATION = 0.15
LEAST_VARIANCE_RATIO = 1.25
SHORT_HISTORY = 8 * WEEK
YEAR = 365.25
WEEKS_FOR_A_TREND = 6
WEEKS_FOR_A_SEASON = 26

OFTEN_SOLD_OUT = 0.5  # of days: the rest then show too little of demand's upper half

STOCK_OUTS = (
    "If these are sales, they understate demand on days when stock ran out, and so does the model. "
    "Name those days with --sold-out-column or --stock-column."
)


def misfit_notes(history: DailyHistory, days: Days, demand: Demand) -> list[str]:
    """What the user should know before trusting `demand` as the model of these days."""
    notes = _coverage(history, days)
    if days.demand.max() == 0:
        period = history.period_length
        return [*notes, f"Demand is zero on every {period}. Check that this is the right column and item."]
    if not isinstance(demand, Adaptive):
        notes += _unused(history)
        is_testable = history.period_days == 1 and len(days) >= WEEKS_FOR_WEEKDAYS * WEEK
        if is_testable and np.ptp(days.demand) > 0 and not days.sold_out.any():
            notes += _patterns(history, days, demand)
    return [*notes, *_stock_outs(history, days)]


def _patterns(history: DailyHistory, days: Days, demand: Demand) -> list[str]:
    weekday_means = np.array([group.units.mean() if len(group.units) else 0 for group in days.by_weekday()])
    left = days.demand - weekday_means[days.weekdays]  # what the weekday does not explain
    notes = _drift(history, days, left) if np.ptp(left) > 1e-9 else []
    if isinstance(demand, Autoregressive):
        return notes + _weekdays(history, days, weekday_means, left) + _level(days, demand)
    return notes + _correlation(days, left) + _spread(days, left, demand)


def _unused(history: DailyHistory) -> list[str]:
    given = " or ".join(name for name in ("drivers", "holidays") if getattr(history, name))
    return [f"This model takes no account of {given}. Only --model adaptive does."] if given else []


def _stock_outs(history: DailyHistory, days: Days) -> list[str]:
    if history.sold_out is None:
        return [STOCK_OUTS]
    count = int(days.sold_out.sum())
    if not count:
        return []
    note = (
        f"Stock ran out on {count:,} of {counted(len(days), history.period_length)}. "
        "Demand then is taken as at least the sales."
    )
    if count > OFTEN_SOLD_OUT * len(days):
        note += " That is so often that the model's mean is largely a guess: stock more for a while, and fit again."
    return [note]


def _coverage(history: DailyHistory, days: Days) -> list[str]:
    notes = []
    if len(days) * history.period_days < SHORT_HISTORY:
        notes.append(f"The model rests on only {counted(len(days), history.period_length)}, so take it as rough.")
    if history.period_days > 1:
        return notes
    if days.closed:
        *others, last = map(history.weekday, days.closed)
        names = f"{', '.join(others)} or {last}" if others else last
        notes.append(f"There is never a value on {names}, so demand is taken as zero then.")
    seldom = [
        f"{history.weekday(weekday)} in {len(group.units):,} of {weeks:,} weeks"
        for weekday, group in enumerate(days.by_weekday())
        for weeks in [len(range(weekday, history.periods, WEEK))]
        if 0 < 2 * len(group.units) < weeks
    ]
    if seldom:
        notes.append(
            f"There is a value only on {', '.join(seldom)}, and the model has demand in all of them. "
            "If there was none in the others, set --missing zero."
        )
    return notes


def _drift(history: DailyHistory, days: Days, left: Values) -> list[str]:
    """Regress weekly means on time and, given a year of them, on yearly waves."""
    _, weeks = np.unique(days.numbers // WEEK, return_inverse=True)
    sizes = np.bincount(weeks)
    times = np.bincount(weeks, days.numbers) / sizes
    means = np.bincount(weeks, left) / sizes
    if len(means) < WEEKS_FOR_A_TREND:
        return []
    harmonics = min(int((history.periods + 1) / YEAR), 2) if len(means) >= WEEKS_FOR_A_SEASON else 0
    waves = [wave(2 * math.pi * k * times / YEAR) for k in range(1, harmonics + 1) for wave in (np.sin, np.cos)]
    design = np.column_stack([np.ones(len(times)), times / history.periods, *waves])
    weights = np.sqrt(sizes)

    def regressed(columns: list[int]) -> tuple[Values, Values]:
        effects = np.linalg.lstsq(design[:, columns] * weights[:, None], means * weights)[0]
        return effects, (means - design[:, columns] @ effects) * weights

    everything = list(range(design.shape[1]))
    effects, errors = regressed(everything)
    # Weeks that lean on each other count as fewer.
    lean = float(np.clip(errors[1:] @ errors[:-1] / (errors @ errors + 1e-300), 0, 0.9))
    freedom = max(len(means) * (1 - lean) / (1 + lean) - len(everything), 2)

    def is_needed(columns: list[int]) -> bool:
        _, without = regressed([column for column in everything if column not in columns])
        return _is_clear(float(without @ without), float(errors @ errors), len(columns), freedom)

    notes = []
    level = days.demand.mean()
    trend = effects[1]
    swing = np.ptp(design[:, 2:] @ effects[2:])
    if abs(trend) > LARGE * level and is_needed([1]):
        notes.append(
            f"Demand has a trend that the model misses: it {'rises' if trend > 0 else 'falls'} by about "
            f"{abs(trend) / level:.0%} of its mean from the first day to the last. "
            "Consider --model adaptive."
        )
    if waves and swing > LARGE * level and is_needed(everything[2:]):
        notes.append(
            f"Demand has a yearly season that the model misses: from low to high it moves by about {swing / level:.0%} "
            "of its mean. Consider --model adaptive."
        )
    return notes


def _is_clear(squares_without: float, squares_with: float, terms: int, freedom: float) -> bool:
    """The F test of some terms of a regression: F = ((without - with) / terms) / (with / freedom)."""
    from scipy.special import fdtri

    return bool(
        (squares_without - squares_with) / terms * freedom > fdtri(terms, freedom, 1 - BY_CHANCE) * squares_with
    )


def _weekdays(history: DailyHistory, days: Days, means: Values, left: Values) -> list[str]:
    is_large = np.ptp(means) > LARGE * days.demand.mean()
    all_squares = float(days.demand.var() * len(days))
    if not (is_large and _is_clear(all_squares, float(left @ left), WEEK - 1, len(days) - WEEK)):
        return []
    low, high = (f"{means[day]:,.1f} on {history.weekday(int(day))}" for day in (means.argmin(), means.argmax()))
    return [f"Demand has a weekday pattern that the model misses: its mean runs from {low} to {high}."]


def _level(days: Days, demand: Autoregressive) -> list[str]:
    own = demand.moments.mean
    seen = days.demand.mean()
    if abs(own - seen) <= LARGE / 2 * seen:
        return []
    return [f"The model's mean demand is {own:,.1f} and the history's is {seen:,.1f}: a normal suits it poorly."]


def _spread(days: Days, left: Values, demand: Demand) -> list[str]:
    """The score is slow to tell a Poisson from a law a little wider or narrower, and the best order is not."""
    from scipy.special import chdtr

    laws = demand.cycle if isinstance(demand, Seasonal) else (demand,)
    if not all(isinstance(law, Poisson) for law in laws):
        return []
    means = days.demand - left
    busy = means > 0
    squares = (left[busy] ** 2 / means[busy]).sum()  # chi-square, if the days are Poisson
    freedom = busy.sum() - len(set(days.weekdays[busy]))
    if freedom < WEEK or BY_CHANCE / 2 < chdtr(freedom, squares) < 1 - BY_CHANCE / 2:
        return []
    ratio = squares / freedom
    if 1 / LEAST_VARIANCE_RATIO < ratio < LEAST_VARIANCE_RATIO:
        return []
    advice = "For high fill rates, choose a negative binomial" if ratio > 1 else "To follow it, choose an empirical one"
    return [f"Demand has {ratio:.2g} times the variance that the model has. {advice} with --model."]


def _correlation(days: Days, left: Values) -> list[str]:
    from scipy.special import ndtri

    in_a_row = np.diff(days.numbers) == 1
    earlier, later = left[:-1][in_a_row], left[1:][in_a_row]
    scale = math.sqrt((earlier @ earlier) * (later @ later))
    if scale < 1e-9:
        return []
    correlation = earlier @ later / scale
    if abs(correlation) <= max(LEAST_CORRELATION, ndtri(1 - BY_CHANCE / 2) / math.sqrt(len(later))):
        return []
    return [
        f"Demand has a correlation of {correlation:.2f} from one day to the next that the model misses. "
        'Demand of kind = "history" keeps it.'
    ]
