"""A driver's error for a message that is only an address. On the wires, that is a NACK."""

import re
from collections.abc import Callable, Iterable, Iterator

from bustrace.bus import Ending, Notes
from bustrace.readers.logs.entries import LogEntry

#: Drivers give a NACK as -1, EIO, ENXIO, ENODEV, EREMOTEIO, or a positive code of their own.
_OTHER_CAUSE = re.compile(
    r"time.?.?out|busy|arbitr|stuck|messages done|-(?!(?:1|5|6|19|121)\b)[0-9]", re.IGNORECASE
)


def with_refused_probes(
    entries: Iterable[LogEntry], notes_on: Callable[[str | None], Notes]
) -> Iterator[LogEntry]:
    #: The latest entry of these buses had no STOP. None stands for a gap, which may be on any.
    busy: set[str | None] = set()
    for entry in entries:
        if entry.failure and _is_refused(entry, is_bus_free=not busy & {entry.bus, None}):
            notes_on(entry.bus).add_fact(
                "an address that failed with no data is taken as one that got no ACK"
            )
            entry = entry._replace(acks=[False], failure="")
        if busy:
            busy -= {entry.bus, None}
        if entry.ending is not Ending.STOP:
            busy.add(entry.bus)
        yield entry


def _is_refused(entry: LogEntry, is_bus_free: bool) -> bool:
    """A read that shares its transfer with other messages may only show their failure."""
    is_alone = is_bus_free and entry.ending is Ending.STOP
    if len(entry.acks) != 1 or entry.acks[0] or entry.loss or (entry.read and not is_alone):
        return False
    return not _OTHER_CAUSE.search(entry.failure)
