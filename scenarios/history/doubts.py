"""What is most likely a misreading. A command stops at it, but a stored scenario must go on opening, and warns."""

from collections.abc import Iterable

from ...support.errors import InputError
from ...support.notes import Note, Weight

_CODE = "doubtful-reading"


def doubt(problem: str, key: str = "") -> Note:
    """The note for a likely misreading. It has no effect until it is `heeded`."""
    return Note(_CODE, problem, Weight.WARNING, key)


def heeded(notes: Iterable[Note], is_lenient: bool) -> list[Note]:
    """Stop at the first doubt among these notes or, in a lenient reading, word each doubt as a warning."""
    kept = []
    for note in notes:
        if note.code != _CODE:
            kept.append(note)
        elif is_lenient:
            kept.append(note.reworded(f"Warning: this reading is probably wrong, and `fit` would stop. {note}"))
        else:
            raise InputError(str(note))
    return kept
