"""What comes first in the terminal and on the page: the recommendation, and the tables that bear on it most."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ..analysis.advice.figures import amount, rate
from ..analysis.advice.instructions import MOST_LEVELS
from ..analysis.advice.result import Level, Prospect, Recommendation
from ..analysis.experiments.compare.result import Comparison, PolicyResult
from ..analysis.experiments.stress.result import StressTest
from ..scenarios.prices import Targets
from ..scenarios.scenario import Scenario
from ..support.dates import WEEK
from .text_table import TextColumn, TextTable

MISSED = "*"

Block = str | TextTable  # a paragraph or a table


def advice_blocks(advice: Recommendation, scenario: Scenario) -> list[Block]:
    """What follows the headline: how, what it brings, and why."""
    blocks: list[Block] = [" ".join(advice.instructions)]
    if len(advice.levels) <= MOST_LEVELS:
        weeks = [advice.levels[start : start + WEEK] for start in range(0, len(advice.levels), WEEK)]
        blocks += map(_levels_table, weeks)
    blocks.append(" ".join(advice.gains))
    if len(advice.prospects) > 1:
        blocks.append(_prospects_table(advice, scenario))
    blocks.append(" ".join(advice.reasons))
    return [block for block in blocks if block]


def _levels_table(levels: Sequence[Level]) -> TextTable:
    first = levels[0]
    rows = []
    if first.arrives != first.weekday:
        rows.append(["Arrives", *(str(each.arrives)[:3] for each in levels)])
    if first.reorder_point is not None:
        rows.append(["Reorder point", *(f"{each.reorder_point:,}" for each in levels)])
    rows.append(["Level", *(f"{each.level:,.10g}" for each in levels)])
    days = [each.weekday[:3] if each.weekday else str(each.period) for each in levels]
    return TextTable.of_rows(["Order on" if first.weekday else "Period", *days], rows)


def _prospects_table(advice: Recommendation, scenario: Scenario) -> TextTable:
    targets = scenario.targets or Targets()

    def row(label: str, figure: Callable[[Prospect], float | None], show: Callable[[float], str]) -> list[str | None]:
        figures = [figure(prospect) for prospect in advice.prospects]
        return [label, *(None if value is None else show(value) for value in figures)]

    rows = []
    if scenario.selling is not None:
        rows.append(row("Profit", lambda each: each.profit, amount))
    elif not scenario.cost_is_waste:
        rows.append(row("Cost", lambda each: each.cost, amount))
    rows += [
        row("Units wasted", lambda each: each.wasted, amount),
        row("Units short", lambda each: each.short, amount),
        row("Fill rate", lambda each: each.fill_rate, lambda value: rate(value, targets.fill_rate)),
        row("Waste rate", lambda each: each.waste_rate, lambda value: rate(value, targets.waste_rate)),
    ]
    return TextTable.of_rows([advice.span.capitalize(), "Recommended", "Yours"], rows)


def standing_table(comparison: Comparison) -> TextTable | None:
    """Each policy's profit, and whether it meets the targets. None with neither a selling price nor a target."""
    policies = comparison.policies
    targets = comparison.scenario.targets or Targets()
    if comparison.scenario.selling is None and not policies[0].targets:
        return None
    profits = [policy.profit_per_period for policy in policies]
    columns = [
        TextColumn("Policy", [policy.name for policy in policies], is_words=True),
        TextColumn("Profit per period", [None if profit is None else f"{profit:,.2f}" for profit in profits]),
        TextColumn("Fill rate", [_rate(each.fill_rate, targets.fill_rate) for each in policies]),
        TextColumn("Waste rate", [_rate(each.waste_rate, targets.waste_rate) for each in policies]),
        TextColumn("Targets", [targets_text(policy.targets) for policy in policies]),
    ]
    return TextTable(columns).without_empty_columns()


def targets_text(met: dict[str, bool]) -> str | None:
    """Either "met", or which are missed. None if there are no targets."""
    missed = [key.removesuffix("_rate") for key, is_met in met.items() if not is_met]
    if not missed:
        return "met" if met else None
    return "misses both" if len(missed) > 1 else f"misses {missed[0]}"


def _rate(value: float | None, target: float | None) -> str | None:
    return None if value is None else rate(value, target)


def rates_by_case(test: StressTest, key: str) -> TextTable:
    """The "fill_rate" or "waste_rate": a row for each stress case, and a column for each policy."""
    target = getattr(test.scenario.targets, key, None)

    def cell(policy: PolicyResult) -> str | None:
        text = _rate(getattr(policy, key), target)
        return text if policy.targets.get(key, True) else f"{MISSED}{text}"

    caption = f"{key.replace('_', ' ').capitalize()} by case"
    if target is not None:
        caption += f" ({MISSED} misses the target of {100 * target:g}%)"
    cells = {each.name: each.comparison.policies if each.comparison else () for each in test.cases}
    return _by_case({name: {each.name: cell(each) for each in row} for name, row in cells.items()}, caption)


def regrets_by_case(test: StressTest) -> TextTable:
    """Laid out like `rates_by_case`, with each policy's worst below."""
    regret = test.regret
    rows = {name: regret[name] for name in regret}
    cells = {name: {key: f"{value:,.1f}" for key, value in row.dropna().items()} for name, row in rows.items()}
    table = _by_case(cells, f"Cost by case, in percent over {test.baseline}")
    worst = regret.max(axis=1)
    names, *policies = table.columns
    with_worst = [replace(each, cells=[*each.cells, f"{worst[each.heading]:,.1f}"]) for each in policies]
    return replace(table, columns=[replace(names, cells=[*names.cells, "Worst"]), *with_worst])


def _by_case(cells: Mapping[str, Mapping[str, str | None]], caption: str) -> TextTable:
    fullest_first = sorted(cells.values(), key=len, reverse=True)
    policies = list(dict.fromkeys(name for row in fullest_first for name in row))
    rows = [[name, *(row.get(policy) for policy in policies)] for name, row in cells.items()]
    return TextTable.of_rows(["Case", *policies], rows, caption=caption)
