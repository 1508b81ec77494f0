"""Counts, lists and settings as a sentence holds them."""

from collections.abc import Mapping, Sequence
from typing import Any

from .notes import Note, Weight, argument

IGNORED = "setting-ignored"  # the code of the note that `ignored` gives
_LONGEST_NAME = 60  # characters of a name that `first_few` shows


def counted(count: int, noun: str) -> str:
    """As in "1 day" and "1,200 days"."""
    return f"{count:,} {noun_for(count, noun)}"


def noun_for(count: int, noun: str) -> str:
    """The noun in the singular or the plural, as the count needs."""
    return noun if count == 1 else f"{noun}s"


def listing(names: list[str]) -> str:
    """Every name, quoted, as part of a sentence: 'a', 'b' and 'c'."""
    return joined([f"'{name}'" for name in names])


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """As in "a, b and c"."""
    *others, last = words
    if not others:
        return last
    return f"{', '.join(others)} {conjunction} {last}"


def first_few(names: Sequence[object], most: int = 30) -> str:
    """The start of a list that may be long: a, b and 12 more."""
    start = ", ".join(str(name)[:_LONGEST_NAME] for name in names[:most])
    if len(names) <= most:
        return start
    return f"{start} and {len(names) - most:,} more"


def option(key: str, value: object = None) -> str:
    """Name a reader's option, which is both an argument and a key of a scenario file."""
    return f"{argument(key, value)} (the key `{key}`)"


def ignored(setting: str, reason: str, key: str = "") -> Note:
    """The note for a setting that was given, and can have no effect."""
    return Note(IGNORED, f"{setting} is ignored: {reason}.", Weight.CAUTION, key)


def ignored_option(key: str, reason: str) -> Note:
    """The same for a reader's option."""
    return ignored(option(key), reason, key)


def settings_text(parameters: Mapping[str, Any]) -> str:
    """As in "level = [4, 5], reorder_point = 2"."""

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"({settings_text(value)})"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, float):
            return f"{value:.10g}"
        return str(value)

    return ", ".join(f"{key} = {text(value)}" for key, value in parameters.items())
