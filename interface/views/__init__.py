"""What each result says, as a document that any face can draw. Nothing here loads a library for plots or pages."""

from importlib import import_module
from typing import Any

from .document import Document

# The module and the function for each class of result. They are named, so that a command loads only its own.
VIEWS = {
    "Advice": ("order", "order_document"),
    "Backtest": ("backtest", "backtest_document"),
    "Comparison": ("comparison", "comparison_document"),
    "Examples": ("examples", "examples_document"),
    "Fit": ("fit", "fit_document"),
    "Frontier": ("frontier", "frontier_document"),
    "LowerBound": ("solve", "bound_document"),
    "Replenishment": ("replenish", "replenish_document"),
    "Reproduction": ("study", "study_document"),
    "ShopBacktest": ("backtest", "shop_backtest_document"),
    "Solution": ("solve", "solve_document"),
    "StressTest": ("stress", "stress_document"),
    "Sweep": ("sweep", "sweep_document"),
    "Trace": ("trace", "trace_document"),
    "WhatIf": ("what_if", "what_if_document"),
}


def document_of(result: Any) -> Document:
    """The document of any command's result."""
    module, function = VIEWS[type(result).__name__]
    view = getattr(import_module(f".{module}", __name__), function)
    return view(result)
