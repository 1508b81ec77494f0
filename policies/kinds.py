"""The policies that a scenario file can name. A new one needs its line here."""

from typing import Any

from ..support.errors import InputError
from ..support.settings import from_kind
from .base import Policy
from .ewa import EWA
from .function import Function
from .marginal.policy import DualBalancing, LookAhead
from .optimal.policy import Optimal
from .rollout.policy import Rollout
from .rules import SS, BaseStock, WeightedStock
from .table import Table

_CLASSES: tuple[type[Policy], ...] = (
    Optimal,
    LookAhead,
    DualBalancing,
    BaseStock,
    SS,
    EWA,
    WeightedStock,
    Rollout,
    Table,
)
POLICY_KINDS = {policy.kind: policy for policy in _CLASSES}


def as_policy(value: Any) -> Policy:
    """A policy from one of ours, a table, the name of a kind, or a function of the state."""
    if isinstance(value, Policy):
        return value
    if isinstance(value, type) and issubclass(value, Policy):
        raise InputError(f"give a policy, not its class: {value.__name__}()")
    if callable(value):
        return Function(function=value)
    return from_kind({"kind": value} if isinstance(value, str) else value, POLICY_KINDS)
