"""How a failed cross-check reaches the user: in a result's `failures`, and as a warning."""

import warnings
from collections.abc import Iterable

from ....support.errors import CrossCheckWarning


def warned_of(failures: Iterable[str]) -> tuple[str, ...]:
    """Warn of each failure once, and give them back for a result to hold."""
    distinct = tuple(dict.fromkeys(failures))
    for failure in distinct:
        warnings.warn(failure, CrossCheckWarning, stacklevel=2)
    return distinct
