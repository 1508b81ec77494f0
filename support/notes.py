"""What a result tells its user beside the figures."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

# How `argument` writes one: `name=` or `name=value`. A scenario's key has spaces around its equals sign.
_ARGUMENT = re.compile(r"`(?P<name>[a-z_]+)=(?P<value>[^`]*)`")


class Weight(IntEnum):
    """How much a note matters. A face shows the heavier ones first."""

    DETAIL = 1  # how the input was read or the result computed
    CAUTION = 2  # something assumed, skipped or left out, which the user may want otherwise
    WARNING = 3  # the result may be wrong, or its advice unsafe


class Note(str):
    """A sentence or two, which programs may treat as any string.

    `code` names the kind of note, in words with hyphens. `key` is the scenario's key or the argument that it is about.
    """

    code: str
    weight: Weight
    key: str

    def __new__(cls, code: str, text: str, weight: Weight = Weight.DETAIL, key: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        note.weight = weight
        note.key = key
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.code, str(self), self.weight, self.key)

    def reworded(self, text: str) -> "Note":
        """The same note in other words, such as with the name of its item before it."""
        return Note(self.code, text, self.weight, self.key)


def weight_of(note: str) -> Weight:
    """A user's own plan or demand may give plain strings, which count as cautions."""
    return getattr(note, "weight", Weight.CAUTION)


def heaviest_first(notes: Iterable[str]) -> list[str]:
    """Each note once. Those of equal weight keep their order."""
    return sorted(dict.fromkeys(notes), key=weight_of, reverse=True)


def argument(name: str, value: object = None) -> str:
    """How a note or an error names a function's argument, so that the command line can show the flag instead."""
    if value is None:
        return f"`{name}=`"
    return f"`{name}={value!r}`"


def with_flags(text: str, flags: Mapping[str, str]) -> str:
    """The text with each argument as the command line spells it. `flags` is by the argument's name."""

    def as_flag(match: re.Match[str]) -> str:
        flag = flags.get(match["name"])
        if flag is None:
            return match[0]
        if match["value"] in ("", "True"):
            return flag
        return f"{flag} {_unquoted_if_plain(match['value'])}"

    worded = _ARGUMENT.sub(as_flag, text)
    return text.reworded(worded) if isinstance(text, Note) else worded


def _unquoted_if_plain(value: str) -> str:
    plain = re.fullmatch(r"'([\w.%/-]+)'", value)
    return plain[1] if plain else value
