"""The standard supply cases. Each adds one kind of failure to any that the scenario has already."""

from ....scenarios.scenario import Scenario, StressCase
from ....simulator.supply import Outage

MISSED = 1 / 20
LATE = 1 / 5
SHORT = 1 / 10
OUTAGE_STARTS = 1 / 50
OUTAGE_ENDS = 1 / 4  # so one lasts four periods on average

SUPPLY_IS_UNTRIED = "Supply is not stressed here. --supply adds missed, late and short deliveries, and outages."


def supply_cases(scenario: Scenario) -> list[StressCase]:
    """Those whose names the scenario's own stress cases leave free."""
    own = scenario.model.supply
    own_outage = own.outage or Outage(starts=0, ends=1)
    outage = Outage(starts=_either(own_outage.starts, OUTAGE_STARTS), ends=min(own_outage.ends, OUTAGE_ENDS))
    supplies = {
        "1 delivery in 20 missed": own.replace(missed=_either(own.missed, MISSED)),
        "1 delivery in 5 late": own.replace(late=_either(own.late, LATE)),
        "Deliveries a tenth short": own.replace(delivered_share=own.delivered_share * (1 - SHORT)),
        f"Outages of several {scenario.run.period_length}s": own.replace(outage=outage),
    }
    taken = {stress_case.name for stress_case in scenario.stress or ()}
    return [StressCase(name=name, supply=supply) for name, supply in supplies.items() if name not in taken]


def _either(chance: float, other: float) -> float:
    """The chance that at least one of two independent things happens."""
    return min(chance + (1 - chance) * other, 1.0)
