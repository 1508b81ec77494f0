"""`@policy`: a function of the state, with numbers to tune and perhaps a memory."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from types import FunctionType
from typing import Any, ClassVar, Self, overload

from pydantic import ConfigDict, Field

from ...simulator.model import Model
from ...simulator.plan import Plan
from ...support.errors import InputError, suggestion
from ...support.settings import real, shown, unchecked_copy, within
from ...support.user_code import fingerprint, packed, unpacked
from ..base import Policy
from ..consulting import Consultant
from ..tunable import Tunable

MOST_MEMORY = 10_000  # floats
LARGEST_WHOLE = 2**53  # that a float holds


@dataclass(frozen=True, eq=False)
class Definition:
    """What `@policy` was given."""

    function: FunctionType
    tunables: tuple[Tunable, ...]
    memory: int

    @property
    def fingerprint(self) -> str:
        """It changes with the function, with what that reads, and with the ranges and the memory."""
        ranges = [(each.key, each.low, each.high) for each in self.tunables]
        return repr((self.function.__name__, fingerprint(self.function), ranges, self.memory))

    def __reduce__(self) -> tuple[Any, ...]:
        return _definition_from, (packed(self.function), self.tunables, self.memory)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return self.function.__name__


def _definition_from(function: bytes, tunables: tuple[Tunable, ...], memory: int) -> Definition:
    return Definition(unpacked(function), tunables, memory)


class OwnPolicy(Policy):
    """What `@policy` makes of a function. Each of its numbers is an attribute, which is None until it is set."""

    model_config = ConfigDict(extra="allow")

    kind: ClassVar[str] = "own"
    definition: Definition = Field(repr=False)
    tune: Callable[[Policy], Policy] | None = Field(None, repr=False)  # fills in the policies that the function calls

    def __init__(self, *, definition: Definition, name: str | None = None, tune: Any = None, **numbers: Any) -> None:
        checked = dict.fromkeys(each.key for each in definition.tunables)
        for key in numbers:
            if key not in checked:
                raise InputError(f"unknown key. {suggestion(key, [*checked, 'name'])}", key)
        checked |= {each.key: _checked(numbers.get(each.key), each) for each in definition.tunables}
        super().__init__(definition=definition, name=name, tune=tune, **checked)

    @property
    def tunables(self) -> tuple[Tunable, ...]:  # type: ignore[override]
        return self.definition.tunables

    @property
    def label(self) -> str:
        return self.name or self.definition.function.__name__.strip("<>")

    @property
    def numbers(self) -> dict[str, Any]:
        """By name."""
        return {each.key: getattr(self, each.key) for each in self.tunables}

    def parameters(self, model: Model) -> dict[str, Any]:
        return self.numbers

    def consulting(self, tune: Callable[[Policy], Policy]) -> Policy:
        return unchecked_copy(self, {"tune": tune})

    def plan(self, model: Model, seed: int = 0) -> Plan:
        from .plan import OwnPlan  # with numba's compiler, which no other policy needs

        if self.left_out:
            raise InputError("must be set, or tuned first", self.left_out[0])
        definition = self.definition
        numbers = {each.key: _checked(getattr(self, each.key), each) for each in self.tunables}
        consultant = Consultant(model, seed, self.tune)
        return OwnPlan(self.label, model, definition.function, numbers, definition.memory, consultant)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnPolicy) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.definition, self.name, *self.numbers.values()

    def __repr__(self) -> str:
        settings = {**self.numbers, "name": self.name}
        given = ", ".join(f"{key}={value!r}" for key, value in settings.items() if value is not None)
        return f"{self.definition!r}({given})"


def definition_in(table: Any) -> Definition | None:
    """That of an own policy that `as_table` has spelt out. No file can hold one."""
    if isinstance(table, Mapping) and isinstance(table.get("definition"), Definition):
        return table["definition"]
    return None


def _checked(value: Any, tunable: Tunable) -> Any:
    if value is None or (isinstance(value, str) and value == "tuned"):
        return None
    if tunable.is_whole:
        return within(value, -LARGEST_WHOLE, LARGEST_WHOLE, tunable.key)
    try:
        return real(value)
    except InputError as error:
        raise error.under(tunable.key) from None


@overload
def policy(function: Callable[..., Any], /, *, memory: int = 0, **ranges: tuple[float, float]) -> OwnPolicy: ...
@overload
def policy(*, memory: int = 0, **ranges: tuple[float, float]) -> Callable[[Callable[..., Any]], OwnPolicy]: ...
def policy(function: Any = None, /, *, memory: int = 0, **ranges: tuple[float, float]) -> Any:
    """Make a policy of a function of the `State` and of some numbers, which are tuned unless `replace` sets them.

    The function must depend on its arguments alone. It is compiled if numba can, and else runs as Python, with a note.
    Its order is rounded up to whole cases, and kept within `min_order` and the capacity.

    Parameters
    ----------
    function : function
        The one below the decorator.
    memory : int, optional
        The length of `state.memory`: floats that start each replication at zero, and that the function may change.
        It then also sees `state.last_demand` and `state.last_sales`, and has no exact cost.
    **ranges : tuple of two numbers
        For each argument after the state, the lowest and the highest value to try. It is whole if both are.

    Returns
    -------
    Policy

    Examples
    --------
    >>> import perishable as pr
    >>> @pr.policy(level=(0, 40))
    ... def up_to(state, level):
    ...     return level - state.position
    >>> up_to.replace(level=7)
    up_to(level=7)
    """
    size = within(memory, 0, MOST_MEMORY, "memory")
    tunables = tuple(_as_tunable(key, ends) for key, ends in ranges.items())

    def decorate(function: Any) -> OwnPolicy:
        function = getattr(function, "py_func", function)  # one that the user has handed to numba already
        _check_arguments(function, list(ranges))
        return OwnPolicy(definition=Definition(function, tunables, size))

    if function is None:
        return decorate
    return decorate(function)


def _as_tunable(key: str, ends: Any) -> Tunable:
    if key in OwnPolicy.model_fields or hasattr(OwnPolicy, key) or key.startswith("_") or key == "self":
        raise InputError("a policy keeps this name for itself. Call the number something else", key)
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"must be a range, such as (0, 40), not {shown(ends)}. To set a number, use `replace`", key)
    kind = int if all(isinstance(end, Integral) for end in ends) else float
    tunable = Tunable(key, kind(0), kind(0))
    low, high = (_checked(end, tunable) for end in ends)
    if low is None or high is None or low > high:
        raise InputError(f"must be a range from a lower number to a higher, not {shown(ends)}", key)
    return Tunable(key, low, high)


def _check_arguments(function: Any, keys: list[str]) -> None:
    if not isinstance(function, FunctionType):
        raise InputError(f"`@pr.policy` takes a function that is written with `def`, not {shown(function)}")
    signature = inspect.signature(function, follow_wrapped=False)
    if not function.__code__.co_argcount:
        raise InputError(f"'{function.__name__}' must take the state as its first argument")
    try:
        signature.bind(None, **dict.fromkeys(keys))
    except TypeError as error:
        raise InputError(
            f"'{function.__name__}' must take the state, and then one argument for each range in `@pr.policy`: {error}"
        ) from None
