"""What every policy offers."""

from contextvars import ContextVar
from typing import Any, ClassVar

from pydantic import Field

from ..simulator.model import Model
from ..simulator.plan import Plan, Randomised, State
from ..support.errors import InputError
from ..support.settings import Settings

# While a user's function runs: its plan, the state that it was given, and the engine's signal.
ASKING: ContextVar[tuple[Any, State, tuple[Any, ...]] | None] = ContextVar("asking", default=None)


class Policy(Settings):
    """A way to decide how much to order, as frozen settings. Subclass it, and give `kind` and `plan`.

    Inside a function that is itself a policy, `policy(state)` gives this one's order.

    Parameters
    ----------
    name : str, optional
        How results call the policy; unique in a scenario. By default, its kind.
    """

    kind: ClassVar[str]
    is_optimal: ClassVar[bool] = False  # its plan is the solution of the dynamic program
    rests_on_forecast: ClassVar[bool] = False  # it holds numbers that suit only the forecast that it was planned on
    name: str | None = Field(None, min_length=1, max_length=200, strict=True, description="Unique in a scenario.")

    @property
    def label(self) -> str:
        return self.name or self.kind

    def __call__(self, state: State) -> int | Randomised:
        """What this policy orders in the state that your function was given, as it would in the same comparison.

        Parameters
        ----------
        state : State
            As it was given, or a `dataclasses.replace` of it with other stock, orders in transit or backlog.

        Returns
        -------
        int or Randomised
            The second only from a policy that is torn between two orders, as Dual-Balancing can be.

        Examples
        --------
        >>> import perishable as pr
        >>> def at_most_five(state):
        ...     return min(pr.LookAhead()(state), 5)
        >>> pr.trace("thesis-backlog", at_most_five).periods[0]["order"]
        5
        """
        asking = ASKING.get()
        if asking is None or not isinstance(state, State):
            raise InputError(
                "a policy can be called only inside a function that is running as a policy, on the state that it is "
                "given. For one order elsewhere, use `order(scenario, stock, policy=...)`"
            )
        plan, given, signal = asking
        if state.signal != given.signal:
            raise InputError("must stay as it was given", "state.signal")
        return plan.consultant.answer(self, state, signal)

    def check(self, model: Model) -> None:
        """Refuse, before any work, a model that this policy can't serve."""

    def foresees_capacity(self, model: Model) -> bool:
        """Whether its plan sees for itself how long an order must last, where later periods allow no order."""
        return False

    def draft(self, model: Model) -> "Policy":
        """A policy that needs no tuning or solving, and whose plan is about as slow as this one's will be."""
        return self

    def plan(self, model: Model, seed: int = 0) -> Plan:
        """The policy's answers for the model that it believes in. Nothing may be left to tune."""
        raise NotImplementedError

    def parameters(self, model: Model) -> dict[str, Any]:
        """The settings in force, for results to show."""
        return {key: value for key, value in self.as_table().items() if key not in ("kind", "name")}
