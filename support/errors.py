"""The errors that the library raises on purpose. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that has no answer. `key` is the dotted path of the setting at fault, if there is one."""

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause = cause
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def under(self, parent: str) -> "InputError":
        """The same error, seen from the table that holds the setting."""
        joint = "." if parent and self.key and not self.key.startswith("[") else ""
        return type(self)(self.cause, parent + joint + self.key)


class TooLargeError(InputError):
    """A job that is out of reach: too many states, too much work, or an iteration that does not settle."""


class PolicyError(InputError):
    """A policy gave no order, or one that the system does not allow."""


class CrossCheckWarning(RuntimeWarning):
    """The two engines differ, or a simulated cost does not agree with the exact one."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence to follow "unknown ...": the nearest known word, or else all of them."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower()[:100], by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
