from collections.abc import Iterable

from bustrace.bus import Note, NoteKind

_ORDER = [NoteKind.WARNING, NoteKind.GUESS, NoteKind.FACT]


def most_important_first(notes: Iterable[Note]) -> list[Note]:
    return sorted(notes, key=lambda note: _ORDER.index(note.kind))
