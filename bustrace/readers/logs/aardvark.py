"""What Total Phase's monitor program for the Aardvark prints: a line per message, `*` for a NACK.

(2026-01-05 09:00:01) [S] <74:w> 00 01 23* [P]
"""

import re
from collections.abc import Iterator
from functools import partial

from bustrace.bus import Ending, Loss
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import address_length
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.message_log import MessageLog

_SIGN = re.compile(r"\[s\] *<[0-9a-f]{2,3}:[rw]>", re.IGNORECASE)
_MESSAGE = re.compile(
    r"\s*+(?:<([0-3]?[0-9a-f]{2}):([rw])>(\*?)((?:\s++[0-9a-f]{2}\*?)*+))?\s*+(\[p\])?\s*+"
)
#: A fragment is what is left of a message whose START is missing.
_FRAGMENT = re.compile(r"\[p\]|:[rw]>|^(?:\(.{0,40}\)\s*+)?[0-9a-f]{2}\*?(?:\s++[0-9a-f]{2}\*?)*+$")
_ERROR = re.compile(r"(?:\(.{0,40}\)\s*+)?error")


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not _SIGN.search(file.beginning):
        return None
    return MessageLog(file.name, "Aardvark monitor log", partial(_entries, file), options)


def _entries(file: TextFile, log: Transcript) -> Iterator[LogEntry]:
    """The entries have no times, since the log has only the PC's whole seconds."""
    # Only the next entry shows that a message with no STOP had a repeated START, and is not cut.
    unstopped, is_first = None, True
    with Lines(file_lines(file, log), log) as lines:
        for text in filter(None, lines):
            if not (entries := _parse(text, lines.is_unended)):
                log.notes.add_fact("lines with no [S] and no bytes are left out")
            for entry in entries:
                if unstopped:
                    yield unstopped
                if is_first and entry.loss:
                    entry = LogEntry(ending=Ending.STOP, start_seen=False)
                entry, unstopped, is_first = entry._replace(line=lines.number), None, False
                if entry.ending is Ending.RESTART:
                    unstopped = entry
                else:
                    yield entry
    if unstopped:
        yield unstopped._replace(ending=Ending.CUT)


def _parse(line: str, unended: bool) -> list[LogEntry]:
    before, *messages = line.lower().split("[s]")
    entries = []
    if _FRAGMENT.search(before.strip()):
        entries.append(LogEntry(ending=Ending.CUT, loss=Loss("the log has bytes with no START")))
    elif _ERROR.match(before):
        entries.append(LogEntry(ending=Ending.CUT, loss=Loss("the monitor reports an error")))
    if unended and not line.lower().endswith("[p]") and (messages or line.startswith(("(", "["))):
        raise Unreadable("the line is incomplete")
    return entries + [_entry(text) for text in messages]


def _entry(text: str) -> LogEntry:
    if not (match := _MESSAGE.fullmatch(text)):
        raise Unreadable("it is no message like [S] <74:w> 00 83 ff [P]")
    address, direction, refused, data, stop = match.groups("")
    entry = LogEntry(ending=Ending.STOP if stop else Ending.RESTART)
    if not address:
        return entry
    is_read, ten_bit = direction == "r", len(address) > 2
    acks = [not refused] * address_length(is_read, ten_bit)
    return entry._replace(
        address=int(address, 16),
        read=is_read,
        ten_bit=ten_bit,
        data=bytes.fromhex(" ".join(data.replace("*", "").split())),
        acks=acks + ["*" not in word for word in data.split()],
    )
