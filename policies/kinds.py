"""Every kind of policy that a scenario file can name."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..support.errors import InputError
from .base import Policy
from .basic_kinds import BASIC_KINDS, policy_among
from .optimal.policy import Optimal
from .rollout.policy import Rollout

Policies = Sequence[Any] | Mapping[str, Any]  # as a user gives them: in a list, or by name

POLICY_KINDS: dict[str, type[Policy]] = {Optimal.kind: Optimal, **BASIC_KINDS, Rollout.kind: Rollout}


def as_policy(value: Any) -> Policy:
    """A policy from one of ours, a table, the name of a kind, or a function of the state."""
    return policy_among(POLICY_KINDS, value)


def listed(policies: Any) -> Any:
    """Policies that are given by name, as a list. Anything else is left for its checks.

    So is one policy's table, and what overriding `policies.0` makes where none are listed.
    """
    if not isinstance(policies, Mapping) or "kind" in policies:
        return policies
    if any(isinstance(entry, dict) and str(name).isdecimal() for name, entry in policies.items()):
        return policies
    named = []
    for name, entry in policies.items():
        try:
            named.append(as_policy(entry).replace(name=name))
        except InputError as error:
            raise error.under(f"[{name!r}]") from None
    return named
