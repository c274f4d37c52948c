"""What `bustrace i2c` lists. A saved listing can be checked later, so it hides no doubt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import tee
from typing import Any

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.records import MessageRecord, message_records
from bustrace.bus import Ending, Evidence, Message
from bustrace.common.errors import BustraceError
from bustrace.readers.logs.log_terms import EVIDENCE_NAMES


@dataclass(frozen=True, kw_only=True)
class ListedMessage(MessageRecord):
    #: The capture ends, or stops being readable, inside the message.
    cut: bool
    #: In an unreadable message, so many bytes can be trusted, from the address on.
    readable: int | None
    #: Only an Hs master code has a master's number.
    master: int | None
    #: A log's clock jumped just before the message, so no wait since an earlier message is known.
    after_jump: bool
    #: These two fields say what the source cannot show, and how finely it resolves time.
    not_shown: list[str]
    resolution: float

    @property
    def is_gap(self) -> bool:
        """A gap has no START, and only stands for traffic that the capture has lost."""
        is_empty = self.address is None and self.cut and self.time == self.end
        return is_empty and bool(self.unreadable or not self.start_seen)


def one_for_each_start(messages: Iterable[ListedMessage]) -> Iterator[dict[str, Any]]:
    """For JSON lines, which programs count: a gap is a key of the message beside it."""
    last: dict[str, Any] = {}
    gap: ListedMessage | None = None

    def ending() -> Iterator[dict[str, Any]]:
        if last:
            yield last | _gap_key("gap_after", gap)
        elif gap:
            yield vars(gap)

    try:
        for message in messages:
            if not message.is_gap:
                if last:
                    yield last
                last, gap = vars(message) | _gap_key("gap_before", gap), None
            elif not (gap and gap.unreadable):
                gap = message
    except BustraceError:
        yield from ending()
        raise
    yield from ending()


def _gap_key(key: str, gap: ListedMessage | None) -> dict[str, Any]:
    return {key: {"time": gap.time, "unreadable": gap.unreadable}} if gap else {}


def listing(session: Session) -> Iterator[ListedMessage]:
    """No traffic is an error: at once for a file, and at the end for a live input."""
    if not session.is_live:
        session.require_traffic()
    timebase, record = session.timebase, None
    messages, copies = tee(map(_as_logged, _messages(session)))
    for record, message in zip(message_records(messages, timebase), copies, strict=True):
        yield ListedMessage(
            **vars(record),
            cut=message.ending is Ending.CUT,
            readable=message.loss.readable if message.loss else None,
            master=message.wire[0] & 7 if message.is_master_code else None,
            after_jump=message.after_jump,
            not_shown=_not_shown(session.shows),
            resolution=timebase.seconds(session.timebase.resolution),
        )
    if record is None:
        session.require_traffic()


@cache
def _not_shown(shows: Evidence) -> list[str]:
    return [name for name, it in EVIDENCE_NAMES.items() if it not in shows]


def _as_logged(message: Message) -> Message:
    """A late line is listed with its own time, so that it is just as late when it is read back."""
    if not message.late_by:
        return message
    start = message.start - message.late_by
    return message._replace(start=start, end=message.end if message.end > message.start else start)


def _messages(session: Session) -> Iterator[Message]:
    """Where the file breaks off, a last and unreadable message says so."""
    end = 0
    try:
        for message in session.messages(noting=True, late_start=True):
            end, has_acks = message.end, Evidence.ACKS in session.shows
            yield message if has_acks else message._replace(acks=[None] * len(message.wire))
    except BustraceError:
        yield Message.gap(end, "the rest of the file cannot be read")
        raise
    if damage := session.capture.damage:
        yield Message.gap(end, damage.text)
