"""Assumptions and warnings, as standard error shows them."""

from bustrace.common.errors import printable
from bustrace.writers.text.style import PLAIN, Style

#: A note that begins with this is a warning.
_WARNING = "warning: "


def note_line(note: str, file: str | None = None, style: Style = PLAIN) -> str:
    """`file` names the capture, where there are several."""
    text = note.removeprefix(_WARNING)
    text = printable(f"{file}: {text}" if file else text)
    if note.startswith(_WARNING):
        return f"{style('warning', 'warning:')} {text}"
    return style("dim", f"note: {text}")
