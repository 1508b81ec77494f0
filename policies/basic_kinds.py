"""The kinds of policy that a rollout can build on: all but itself and the optimum. A new one needs its line here."""

from collections.abc import Mapping
from typing import Any

from ..simulator.model import Model
from ..support.errors import InputError
from ..support.settings import from_kind
from .base import Policy
from .ewa import EWA
from .function import Function
from .marginal.policy import DualBalancing, LookAhead
from .own.policy import OwnPolicy, definition_in
from .rules import SS, BaseStock, WeightedStock
from .table import Table

_CLASSES: tuple[type[Policy], ...] = (LookAhead, DualBalancing, BaseStock, SS, EWA, WeightedStock, Table)
BASIC_KINDS = {policy.kind: policy for policy in _CLASSES}
RULES = (BaseStock, SS, EWA, WeightedStock)  # the simplest first


def suitable_rules(model: Model) -> list[Policy]:
    """The rules that can differ from each other in this model, with all their numbers left out."""
    rules = [kind() for kind in RULES]
    return [rule for rule in rules if rule.suits(model)]


def policy_among(kinds: Mapping[str, type[Policy]], value: Any) -> Policy:
    """A policy from one of ours, a function of the state, or the table or name of one of `kinds`."""
    if isinstance(value, Policy):
        return value
    if isinstance(value, type) and issubclass(value, Policy):
        raise InputError(f"give a policy, not its class: {value.__name__}()")
    if callable(value):
        return Function(function=value)
    if definition_in(value):
        return OwnPolicy(**{key: entry for key, entry in value.items() if key != "kind"})
    return from_kind({"kind": value} if isinstance(value, str) else value, kinds)
