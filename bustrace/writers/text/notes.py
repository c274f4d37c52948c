"""Notes, as standard error shows them."""

from bustrace.bus import Note, NoteKind
from bustrace.common.errors import printable
from bustrace.writers.text.style import PLAIN, Style


def note_lines(note: Note, file: str | None = None, style: Style = PLAIN) -> list[str]:
    """`file` names the capture, where there are several. Only a terminal gets wrapped lines."""
    is_warning = note.kind is NoteKind.WARNING
    label = "warning:" if is_warning else "note:"
    text = f"{label} {file}: {note}" if file else f"{label} {note}"
    first, *rest = style.wrapped(text, "", "  ") if style.columns else [printable(text)]
    if is_warning:
        return [style("warning", label) + first.removeprefix(label), *rest]
    return [style("dim", line) for line in (first, *rest)]
