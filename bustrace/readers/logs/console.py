"""What the two forms of bustrace's own log share: other lines of a console lie among theirs."""

from collections.abc import Iterable

from bustrace.common.errors import quoted
from bustrace.common.units import counted
from bustrace.readers.capture import Transcript
from bustrace.readers.logs.lines import Unreadable
from bustrace.readers.logs.log_terms import EVIDENCE_NAMES

REMEDY = "correct or remove the line"


def note_other_lines(log: Transcript, count: int) -> None:
    if count:
        log.notes.add(f"left out: {counted(count, 'line')} with no message")


def withdraw(log: Transcript, names: Iterable[object]) -> None:
    """Take in what a listing says that its source could not show."""
    for name in names:
        if not isinstance(name, str) or name not in EVIDENCE_NAMES:
            raise Unreadable(f"{quoted(name)} is not one of {', '.join(EVIDENCE_NAMES)}")
        log.shows &= ~EVIDENCE_NAMES[name]
