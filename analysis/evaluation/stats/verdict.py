"""Which policy is cheapest, and whether the difference is real."""

from collections.abc import Mapping

from ....support.words import listing
from .display import with_margin
from .estimates import Estimate, t_factor


def verdict(
    differences: Mapping[str, Estimate],
    samples: int,
    confidence: float,
    exact: Mapping[str, float] | None = None,
    unseen: float = 0.0,
    negligible: float = 0.0,
) -> str:
    """Name the cheapest policy, and those that chance could have put behind it.

    That policy is picked after the fact, so by Bonferroni's rule each of the k (k - 1) / 2 pairs of k policies is
    tested at the level 1 - (1 - confidence) / pairs.

    Parameters
    ----------
    differences : mapping of str to Estimate
        Each policy's cost less that of the one that came out cheapest, paired.
    samples : int
        How many the differences rest on.
    confidence : float
        The level for all the pairs together.
    exact : mapping of str to float, optional
        The exact costs that are known. No difference is called real against them.
    unseen : float
        What rare events that the run missed could add to the cheapest policy's cost.
    negligible : float
        A real difference below this is called negligible.
    """
    best, *others = sorted(differences, key=lambda name: differences[name].mean)
    if not others:
        return f"'{best}' is the only policy, so there is nothing to compare it with."
    if differences[others[0]].stderr is None:
        return f"'{best}' came out cheapest, but one sample can't show whether the difference is real."
    exact = exact or {}
    pairs = len(differences) * len(others) // 2
    factor = t_factor(1 - (1 - confidence) / pairs, samples)

    same, close, dearer = [], [], []
    for name in others:
        difference = differences[name]
        clear_by = difference.mean - factor * (difference.stderr or 0)
        is_confirmed = clear_by > unseen
        if name in exact and best in exact:
            is_confirmed = exact[name] > exact[best]
        if abs(difference.mean) < 1e-12 and not difference.stderr:
            same.append(name)
        elif clear_by > 0 and is_confirmed:
            dearer.append(name)
        else:
            close.append(name)

    level = f"at {100 * confidence:g}% confidence"
    if pairs > 1:
        level += f", allowing for {pairs} comparisons"
    subject = f"'{best}' is"
    if same:
        subject = f"{listing([best, *same])} cost the same on every path, and are"

    def real(name: str) -> str:
        difference = differences[name].mean
        if name in exact and best in exact:
            difference = exact[name] - exact[best]
        if difference < negligible:
            return "real but negligible"
        return "real"

    if close:
        text = f"{subject} cheapest in this run, but the difference from {listing(close)} could be chance ({level})."
        if dearer:
            text += f" The others cost more, and that difference is {real(dearer[-1])}."
        return text + _by_exact_cost([best, *close], exact)
    if not dearer:
        return f"{listing([best, *same])} cost the same on every path."
    margin = with_margin(differences[dearer[0]])
    following = f"the next, '{dearer[0]}', costs {margin} more"
    return f"{subject} cheapest, and the difference is {real(dearer[0])} ({level}): {following}."


def _by_exact_cost(names: list[str], exact: Mapping[str, float]) -> str:
    if any(name not in exact for name in names):
        return ""
    least = min(exact[name] for name in names)
    cheapest = [name for name in names if exact[name] <= least + 1e-9 * (1 + abs(least))]
    if len(cheapest) == 1:
        return f" By exact cost, {listing(cheapest)} is cheapest."
    return f" By exact cost, {listing(cheapest)} are tied."
