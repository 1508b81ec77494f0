"""The result of tuning policies to several fill rates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ....scenarios.scenario import Scenario
from ...advice.result import Recommendation
from ...evaluation.reportable import Reportable
from ...evaluation.result import JSON_FORMAT, Result, estimate_columns, frame_of
from ...evaluation.stats.estimates import Estimate
from ..compare.policy_result import PolicyResult

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MEASURES = ("fill_rate", "waste_rate", "cost_per_period")


@dataclass(frozen=True)
class FrontierPoint:
    """One setting of a policy, measured on paths that its tuning never saw.

    Attributes
    ----------
    target : float or None
        The fill rate that it was tuned to. None for a policy with nothing to tune.
    parameters : dict
        The settings in force.
    fill_rate, waste_rate : Estimate or None
        As in a comparison. None without any demand, or any stock.
    cost_per_period : Estimate
        At the scenario's own costs.
    """

    target: float | None
    parameters: dict[str, Any]
    fill_rate: Estimate | None
    waste_rate: Estimate | None
    cost_per_period: Estimate

    @classmethod
    def of(cls, target: float | None, policy: PolicyResult) -> "FrontierPoint":
        """From a policy's result in a comparison."""
        return cls(target, policy.parameters, *(getattr(policy.simulated, measure) for measure in MEASURES))

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as JSON holds them."""
        estimates = {measure: getattr(self, measure) for measure in MEASURES}
        as_json = {measure: estimate and estimate.to_dict() for measure, estimate in estimates.items()}
        return {"target": self.target, "parameters": self.parameters, **as_json}


@dataclass(frozen=True)
class FrontierCurve:
    """A policy's points.

    Attributes
    ----------
    name, kind : str
        The policy's.
    points : tuple of FrontierPoint
        One for each fill rate that it reaches, lowest first. A policy with nothing to tune has one.
    """

    name: str
    kind: str
    points: tuple[FrontierPoint, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as JSON holds them."""
        return {"name": self.name, "kind": self.kind, "points": [point.to_dict() for point in self.points]}


@dataclass(frozen=True, repr=False)
class Frontier(Result, Reportable):
    """Waste against fill rate. `frontier["base-stock"]` gives one policy's curve.

    Attributes
    ----------
    scenario : Scenario
        What the policies were tuned on.
    fill_rates : tuple of float
        Those that were asked for, lowest first.
    policies : tuple of FrontierCurve
        Those that were tuned.
    fixed : tuple of FrontierCurve
        The listed policies with nothing to tune, each with its one point.
    own_rule : str or None
        The name of the one among those that the user follows at present.
    recommendation : Recommendation or None
        What to follow at `advised_fill_rate`. None if no policy reaches any of the fill rates.
    advised_fill_rate : float or None
        The least that meets the scenario's target, or else the highest reached. With only a waste target, the
        highest within it. With no target, the highest that costs no more than the lowest.
    verdict : str
        What more service would cost in waste.
    notes : tuple of str
        What was assumed or left out, and each fill rate that a policy can't reach.
    failures : tuple of str
        The cross-checks that failed.
    """

    scenario: Scenario
    fill_rates: tuple[float, ...]
    policies: tuple[FrontierCurve, ...]
    fixed: tuple[FrontierCurve, ...]
    own_rule: str | None
    recommendation: Recommendation | None
    advised_fill_rate: float | None
    verdict: str
    notes: tuple[str, ...]
    failures: tuple[str, ...]

    def plot(self, name: str = "frontier", *more: str) -> "Figure":
        """Draw the report's plot, whose `name` is "frontier". It has no `more`."""
        return super().plot(name, *more)

    def __getitem__(self, name: str) -> FrontierCurve:
        return {curve.name: curve for curve in (*self.policies, *self.fixed)}[name]

    @property
    def summary(self) -> "pd.DataFrame":
        """One row a point. A policy with nothing to tune has no target."""
        rows = []
        for curve in (*self.policies, *self.fixed):
            for point in curve.points:
                row: dict[str, Any] = {"policy": curve.name, "target": point.target, "kind": curve.kind}
                for measure in MEASURES:
                    row |= estimate_columns(measure, getattr(point, measure))
                rows.append(row | {"parameters": point.parameters})
        return frame_of(rows, "policy", "target")

    def to_dict(self) -> dict[str, Any]:
        """What `frontier --json` prints."""
        return {
            "format": JSON_FORMAT,
            "seed": self.scenario.run.seed,
            "fill_rates": list(self.fill_rates),
            "policies": [curve.to_dict() for curve in self.policies],
            "fixed": [curve.to_dict() for curve in self.fixed],
            "own_rule": self.own_rule,
            "recommendation": self.recommendation and self.recommendation.to_dict(),
            "advised_fill_rate": self.advised_fill_rate,
            "verdict": self.verdict,
            "notes": list(self.notes),
            "failures": list(self.failures),
        }
