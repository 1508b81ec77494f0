"""The result of a stress test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ....scenarios.prices import Targets
from ....scenarios.scenario import Scenario
from ....support.words import listing
from ...advice.result import Recommendation
from ...evaluation.reportable import Reportable
from ...evaluation.result import JSON_FORMAT, Result, frame_of
from ..compare.result import Comparison
from .advice import about_fill_rate, recommend_under_stress

if TYPE_CHECKING:
    import pandas as pd

TIED = 1e-6  # points of percent


@dataclass(frozen=True)
class StressCaseResult:
    """How the policies did in one stress case.

    Attributes
    ----------
    name : str
        The stress case's.
    comparison : Comparison or None
        None if the stress case is unstable: its backlog grows for ever.
    """

    name: str
    comparison: Comparison | None

    def excess(self, over_optimum: bool) -> dict[str, float | None]:
        """Each policy's cost in percent over the optimum here or, without `over_optimum`, over the cheapest."""
        if self.comparison is None:
            return {}
        policies = self.comparison.policies
        if over_optimum:
            return {policy.name: policy.gap_percent for policy in policies}
        if all(policy.exact for policy in policies):
            costs = {policy.name: policy.cost for policy in policies}
        else:
            costs = {policy.name: policy.simulated.cost.mean for policy in policies}
        least = min(costs.values(), default=0.0)
        if abs(least) <= 1e-9:
            return dict.fromkeys(costs)
        return {name: 100 * (cost - least) / abs(least) for name, cost in costs.items()}

    def to_dict(self) -> dict[str, Any]:
        """An entry of `cases` in the JSON."""
        if self.comparison is None:
            return {"name": self.name, "unstable": True, "policies": []}
        compared = self.comparison.to_dict()
        del compared["format"]
        del compared["recommendation"]  # nobody knows beforehand which stress case will come
        return {"name": self.name, "unstable": False, **compared}


class _Regret(NamedTuple):
    percent: float
    where: str  # the stress case's name


@dataclass(frozen=True, repr=False)
class StressTest(Result, Reportable):
    """A comparison for each stress case. `result["Demand up a quarter"]` gives one, or None if it is unstable.

    Attributes
    ----------
    scenario : Scenario
        What the policies planned on.
    cases : tuple of StressCaseResult
        Each has a `name` and a `comparison`.
    notes : tuple of str
        What was assumed or left out.
    supply : bool
        Whether the standard supply cases were added.
    """

    scenario: Scenario
    cases: tuple[StressCaseResult, ...]
    notes: tuple[str, ...]
    supply: bool = False

    def __getitem__(self, name: str) -> Comparison | None:
        return {each.name: each.comparison for each in self.cases}[name]

    @property
    def failures(self) -> tuple[str, ...]:
        """The cross-checks that failed, each after the name of its stress case."""
        return tuple(f"{name}: {failure}" for name, each in stable(self).items() for failure in each.failures)

    @property
    def baseline(self) -> str:
        """What `regret` is measured from, in words."""
        if self._has_optima:
            return "the optimum for the demand met"
        return "the cheapest policy in each case"

    @property
    def regret(self) -> "pd.DataFrame":
        """Policy by stress case: the cost of having planned wrongly, in percent over `baseline`."""
        import pandas as pd

        return pd.DataFrame(self._regrets, dtype=float).rename_axis("policy")

    @property
    def most_robust(self) -> str | None:
        """The policy whose largest regret is least."""
        worst = self._worst
        return min(worst, key=lambda name: worst[name].percent, default=None)

    @property
    def verdict(self) -> str:
        """Which policy is the most robust, and how it does at its worst."""
        best = self.most_robust
        if best is None:
            return "No case gives a ranking of the policies."
        worst = self._worst
        tied = [name for name in worst if name != best and worst[name].percent <= worst[best].percent + TIED]
        text = f"'{best}' is the most robust"
        if tied:
            text += f", level with {listing(tied)}"
        baseline = self.baseline if self._has_optima else "the cheapest policy there"
        text += f": in its worst case, '{worst[best].where}', it costs {worst[best].percent:.1f}% more than {baseline}."
        service = about_fill_rate(best, self._met_by(best), self.scenario.targets or Targets())
        text += f" That goes by cost alone: {service}."
        if not all(policy.exact for each in stable(self).values() for policy in each.policies):
            text += " Some of these figures are simulated; each case gives their intervals."
        return text

    @property
    def recommendation(self) -> Recommendation | None:
        """Which policy to follow if the plan may be wrong. None if no stress case gives a ranking."""
        regrets = {name: worst.percent for name, worst in self._worst.items()}
        return recommend_under_stress(self.scenario, stable(self), regrets, self.baseline)

    @property
    def summary(self) -> "pd.DataFrame":
        """One row for each stress case and policy."""
        rows = [{"case": name} | policy.row() for name, each in stable(self).items() for policy in each.policies]
        return frame_of(rows, "case", "policy")

    def to_dict(self) -> dict[str, Any]:
        """What `stress --json` prints."""
        advice = self.recommendation
        return {
            "format": JSON_FORMAT,
            "cases": [each.to_dict() for each in self.cases],
            "most_robust": self.most_robust,
            "recommendation": advice and advice.to_dict(),
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def _met_by(self, policy: str) -> dict[str, Comparison]:
        return {name: each for name, each in stable(self).items() if policy in (ran.name for ran in each.policies)}

    @property
    def _has_optima(self) -> bool:
        return all(each.policies[0].gap_percent is not None for each in stable(self).values())

    @property
    def _regrets(self) -> dict[str, dict[str, float | None]]:
        """By stress case, and then by policy."""
        return {each.name: each.excess(self._has_optima) for each in self.cases}

    @property
    def _worst(self) -> dict[str, _Regret]:
        """The largest regret of each policy that ran in every stress case that gives a ranking."""
        ranked = {
            where: regrets
            for where, regrets in self._regrets.items()
            if any(percent is not None for percent in regrets.values())
        }
        first = next(iter(ranked.values()), {})
        return {
            name: max(_Regret(regrets[name] or 0.0, where) for where, regrets in ranked.items())
            for name in first
            if all(name in regrets for regrets in ranked.values())
        }


def stable(test: StressTest) -> dict[str, Comparison]:
    """The comparisons of the stress cases that have one, by name."""
    return {each.name: each.comparison for each in test.cases if each.comparison}
