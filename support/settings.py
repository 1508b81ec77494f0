"""Frozen, validated settings. A scenario file and a Python call pass the same checks and read the same errors."""

import datetime
import math
from collections.abc import Callable, Mapping
from numbers import Real as RealNumber
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from . import limits
from .errors import InputError, suggestion

if TYPE_CHECKING:
    # Pydantic tells type checkers that a constructor takes only the stored types. Ours also take lists and tables.
    class _Model:
        model_fields: ClassVar[dict[str, Any]]
        model_fields_set: set[str]
else:
    _Model = BaseModel


class Settings(_Model):
    """A table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explain(error, type(self)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some keys changed."""
        return type(self)(**{key: getattr(self, key) for key in self.model_fields_set} | changes)

    def as_table(self) -> dict[str, Any]:
        """The keys that were set, as a scenario file would hold them."""
        kind = {"kind": self.kind} if hasattr(self, "kind") else {}
        given = (key for key in type(self).model_fields if key in self.model_fields_set)
        return kind | {key: _plain(getattr(self, key)) for key in given if getattr(self, key) is not None}

    def __eq__(self, other: object) -> bool:
        # Pydantic's own test would also compare cached arrays.
        fields = type(self).model_fields
        return type(other) is type(self) and all(getattr(self, key) == getattr(other, key) for key in fields)

    def __hash__(self) -> int:
        return hash((type(self), *(getattr(self, key) for key in type(self).model_fields)))


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.as_table()
    return [_plain(entry) for entry in value] if isinstance(value, tuple) else value


def _explain(error: ValidationError, table: type[Settings]) -> InputError:
    # A misspelt key also leaves the right one missing, and the spelling is the more useful news.
    first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
    inner = first.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return inner.under(key)
    if first["type"] == "extra_forbidden":
        return InputError(f"unknown key. {suggestion(key, table.model_fields)}", key)
    if first["type"] == "missing":
        return InputError("this key is required", key)
    if first["type"] in ("too_long", "too_short", "string_too_long", "string_too_short"):
        unit = "characters" if "string" in first["type"] else "entries"
        bound = first["ctx"].get("max_length")
        return InputError(f"may have at most {bound:,} {unit}" if bound else "must not be empty", key)
    wording = {"model_type": "must be a table", "tuple_type": "must be a list"}
    rule = wording.get(first["type"], first["msg"].replace("Input should", "must"))
    return InputError(f"{rule}, not {shown(first['input'])}", key)


def shown(value: object) -> str:
    """A value as an error message quotes it."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number that large"
    text = str(value) if isinstance(value, datetime.date | datetime.time) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def real(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, RealNumber):
        raise InputError(f"must be a number, not {shown(value)}")
    if not -1e300 < cast(float, value) < 1e300:  # also true of nan, and of an integer too large for a float
        raise InputError(f"must be a finite number below 1e300, not {shown(value)}")
    return float(value)


def whole(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, RealNumber) or not real(value).is_integer():
        raise InputError(f"must be a whole number, not {shown(value)}")
    return int(value)  # type: ignore[call-overload]


def within(value: Any, low: int, high: int, key: str = "") -> int:
    """`value` as a whole number from `low` to `high`."""
    try:
        number = whole(value)
    except InputError as error:
        raise error.under(key) from None
    if not low <= number <= high:
        raise InputError(f"must be from {low:,} to {high:,}, not {shown(number)}", key)
    return number


def one_or_list(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A validator for one value, or a list of them that repeats."""

    def validate(value: Any) -> Any:
        if value is None:
            return None
        if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
            return check(value)
        if not 0 < len(value) <= limits.CYCLE:
            raise InputError(f"a list that repeats needs from 1 to {limits.CYCLE:,} entries")
        return tuple(check(entry) for entry in value)

    return validate


def as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def summing_to_one(chances: tuple[float, ...]) -> tuple[float, ...]:
    if abs(math.fsum(chances) - 1) > 1e-6:
        raise InputError(f"must sum to 1, not {math.fsum(chances):.8g}")
    return chances


Kind = TypeVar("Kind", bound=Settings)


def from_kind(table: Any, kinds: Mapping[str, type[Kind]]) -> Kind:
    """Build the class that a table's `kind` names."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table with a `kind`, not {shown(table)}")
    values = {str(key): value for key, value in table.items()}
    if "kind" not in values:
        raise InputError(f"this key is required. Choose from: {', '.join(kinds)}.", "kind")
    kind = values.pop("kind")
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"{shown(kind)} is not a kind that fits here. {suggestion(kind, kinds)}", "kind")
    return kinds[kind](**values)


Whole = Annotated[int, BeforeValidator(whole)]
Real = Annotated[float, BeforeValidator(real)]
Probability = Annotated[Real, Field(ge=0, le=1)]


def list_of(check: Callable[[Any], Any], most: int) -> BeforeValidator:
    """A validator for a list of tables, whose errors say which entry is at fault."""

    def validate(entries: Any) -> tuple[Any, ...] | None:
        if entries is None:
            return None
        if not isinstance(entries, list | tuple):
            raise InputError(f"must be a list, not {shown(entries)}")
        if not 0 < len(entries) <= most:
            raise InputError(f"needs from 1 to {most:,} entries, not {len(entries):,}")
        built = []
        for index, entry in enumerate(entries):
            try:
                built.append(check(entry))
            except InputError as error:
                raise error.under(f"[{index}]") from None
        return tuple(built)

    return BeforeValidator(validate)
