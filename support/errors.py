"""The errors that the library raises on purpose. The command line prints them without a traceback."""

import os
import traceback
from collections.abc import Iterable
from difflib import get_close_matches

TRACEBACK_VARIABLE = "PERISHABLE_TRACEBACK"
_LONGEST_CRASH = 300  # characters of its message; numba's run to pages
_LONGEST_WORD = 100  # characters compared; the search's time grows with the square of this
_MOST_CHOICES = 30


class InputError(ValueError):
    """Input that has no answer. The command line prints it, and exits with status 2.

    Parameters
    ----------
    cause : str
        What is wrong, and how to put it right.
    key : str, optional
        The dotted path of the setting at fault, such as ``costs.holding``. Empty if no one setting is.

    Both are also attributes.
    """

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause = cause
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def under(self, parent: str) -> "InputError":
        """The same error, seen from the table that holds the setting."""
        return type(self)(self.cause, self._key_under(parent))

    def _key_under(self, parent: str) -> str:
        if parent and self.key and not self.key.startswith("["):
            return f"{parent}.{self.key}"
        return parent + self.key


class MissingKeyError(InputError):
    """A required key that was not given."""


class DemandLimitError(InputError):
    """Demand that passes a limit. `reason` is the cause without its `advice`, for a caller that has better."""

    def __init__(self, reason: str, advice: str, key: str = "") -> None:
        super().__init__(f"{reason}; {advice}", key)
        self.reason = reason
        self.advice = advice
        self.args = (reason, advice, key)  # what a pickle makes it again from

    def under(self, parent: str) -> "DemandLimitError":
        """The same error, seen from the table that holds the setting."""
        return DemandLimitError(self.reason, self.advice, self._key_under(parent))


class TooLargeError(InputError):
    """A job that is out of reach: too many states, too much work, or an iteration that does not settle.

    Parameters
    ----------
    cause : str
        The size of the job, and the limit that it is past.
    key : str, optional
        The dotted path of the setting that makes it so large, if one does.
    """


class PolicyError(InputError):
    """A policy gave no order, or one that the system does not allow.

    Parameters
    ----------
    cause : str
        What the policy did, and in which state.
    key : str, optional
        The dotted path of the setting at fault, if there is one.
    """


class CrossCheckWarning(RuntimeWarning):
    """The engines differ, draws break their law, or a figure contradicts an exact value or a second count.

    The result is still returned, and its ``failures`` hold the same messages. The command line exits with status 1.
    """


class InputWarning(UserWarning):
    """A note on the input, where there is no result yet to carry it. The command line prints it as a note."""


def crash_text(error: BaseException) -> str:
    """One line on an error that nothing foresaw, and its traceback too if the environment asks for that."""
    message = " ".join(str(error).split())[:_LONGEST_CRASH]
    what = type(error).__name__
    if message:
        what += f": {message}"
    line = f"something unforeseen went wrong, through no fault of the input ({what})."
    if os.environ.get(TRACEBACK_VARIABLE, "") in ("", "0"):
        return f"{line} Set {TRACEBACK_VARIABLE}=1 to see where."
    return "\n".join([line, "".join(traceback.format_exception(error)).rstrip()])


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence to follow "unknown ...": the nearest known word, or else all of them."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower()[:_LONGEST_WORD], by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    if len(choices) > _MOST_CHOICES:
        choices[_MOST_CHOICES:] = ["..."]
    return f"Choose from: {', '.join(choices)}."
