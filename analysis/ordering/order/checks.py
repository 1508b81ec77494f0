"""An option's figures and intervals, worked out a second time from its futures."""

from ...evaluation.checks.recount import fault_in_mean
from ...evaluation.stats.estimates import Sample
from ..consequences import Consequences
from .result import Option


def failures_of_option(
    option: Option, costs: Sample, advised_costs: Sample, brought: Consequences, most_waste: float, confidence: float
) -> list[str]:
    """The first figure that the futures do not give, if any."""
    extra = costs - advised_costs
    faults = {
        "extra_cost": fault_in_mean(option.extra_cost, extra, confidence),
        "shortage": fault_in_mean(option.shortage, brought.short, confidence, least=0),
        "waste": fault_in_mean(option.waste, brought.waste, confidence, least=0, most=most_waste),
    }
    wrong = [f"its {figure} {fault}" for figure, fault in faults.items() if fault]
    return [
        f"The figures of an order of {option.order:,} do not follow from its futures: {each}." for each in wrong[:1]
    ]
