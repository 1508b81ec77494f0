"""Each command, declared once for every face. Its function imports the library only when it runs."""

from .experiments import compare, examples, frontier, reproduce, solve, stress, sweep, trace, what_if
from .ordering import backtest, fit, order, replenish

COMMANDS = (
    compare,
    stress,
    frontier,
    what_if,
    trace,
    solve,
    order,
    replenish,
    fit,
    backtest,
    sweep,
    reproduce,
    examples,
)
