"""The terminal view of Saleae Logic 2. It has no times, no STOP and no ACK of a data byte.

write to 0x74 ack data: 0x00 0x83 0xFF
write to 0x75 nak
"""

import re
from collections.abc import Iterator
from functools import partial

from bustrace.bus import Evidence
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.message_log import MessageLog

_SIGN = re.compile(r'^[ \t"]*+(?:read|write)\s+to\s+\S+\s+(?:ack|nak)\b', re.I | re.MULTILINE)
_MESSAGE = re.compile(
    r"(read|write)\s++to\s++0x([0-9a-f]{2})\s++(ack|nak)(?:\s++data:((?:\s++0x[0-9a-f]{2})*+))?"
)
_FRAGMENT = re.compile(r"0x[0-9a-f]|\b(?:ack|nak|data:|(?:read|write)\s++to)(?!\w)")


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not _SIGN.search(file.beginning):
        return None
    log = MessageLog(
        file.name,
        "Saleae Logic 2 terminal text",
        partial(_entries, file),
        options,
        shows=Evidence.WIRES & ~Evidence.STOPS,
    )
    log.notes.add_fact(
        "STOPs and the ACKs of data bytes are not shown, so no write is known to be accepted",
        "Logic 2's data table shows them",
    )
    return log


def _entries(file: TextFile, log: Transcript) -> Iterator[LogEntry]:
    with Lines(file_lines(file, log), log) as lines:
        for text in filter(None, (line.lower().strip() for line in lines)):
            if match := _MESSAGE.fullmatch(text):
                direction, address, ack, shown = match.groups("")
                data = bytes(int(word, 16) for word in shown.split())
                yield LogEntry(
                    lines.number,
                    address=int(address, 16),
                    read=direction == "read",
                    data=data,
                    acks=[ack == "ack", *[None] * len(data)],
                )
            elif lines.is_unended or _FRAGMENT.search(text):
                raise Unreadable("it is no message in hex, like write to 0x74 ack data: 0x00")
            else:
                log.notes.add_fact("lines with no address and no bytes are left out")
