"""The colour and the marker that stand for a policy in every plot and table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

# Okabe and Ito's colours for colour-blind readers, with Tol's wine for their yellow, which is faint on paper.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444", "#882255")
# Matplotlib's markers and their twins in text. 8 and 13 share no factor, so 104 policies all look different.
MARKERS = dict(zip("os^Dv*<P>Xphd", "●■▲◆▼★◀✚▶✖⬟⬢♦", strict=True))


@dataclass(frozen=True)
class Look:
    """A policy's name, with its colour and its marker."""

    name: str
    colour: str
    marker: str

    @property
    def symbol(self) -> str:
        """The marker, as text."""
        return MARKERS[self.marker]


Looks = Mapping[str, Look]  # by name


def looks_for(names: Iterable[str]) -> Looks:
    """A different look for each name, in turn."""
    markers = list(MARKERS)
    return {
        name: Look(name, COLOURS[index % len(COLOURS)], markers[index % len(markers)])
        for index, name in enumerate(dict.fromkeys(names))
    }
