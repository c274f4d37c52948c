"""What Total Phase's monitor program for the Aardvark prints: a line per message, `*` for a NACK.

(2026-01-05 09:00:01) [S] <74:w> 00 01 23* [P]
"""

import re
from collections.abc import Iterator

from bustrace.bus import Ending, Evidence, Loss
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.message_log import LogEntry, MessageLog, address_length
from bustrace.readers.logs.transcript import Unreadable

_SIGN = re.compile(r"\[s\] *<[0-9a-f]{2,3}:[rw]>", re.IGNORECASE)
_MESSAGE = re.compile(
    r"\s*+(?:<([0-3]?[0-9a-f]{2}):([rw])>(\*?)((?:\s++[0-9a-f]{2}\*?)*+))?\s*+(\[p\])?\s*+"
)
#: What is left of a message whose START is missing.
_FRAGMENT = re.compile(r"\[p\]|:[rw]>|^(?:\(.{0,40}\)\s*+)?[0-9a-f]{2}\*?(?:\s++[0-9a-f]{2}\*?)*+$")
_ERROR = re.compile(r"(?:\(.{0,40}\)\s*+)?error")


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    return Aardvark(file, options) if _SIGN.search(file.head) else None


class Aardvark(MessageLog):
    """Its times are the PC's, in whole seconds, and say nothing of the bus."""

    shows = Evidence.WIRES

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file, options, "Aardvark monitor log")
        self._gather_facts()

    def _entries(self) -> Iterator[tuple[int, LogEntry]]:
        is_first = True
        for line, entries in self._records(_parse):
            if not entries:
                self.notes.add("lines with no [S] and no bytes are left out")
            for entry in entries:
                is_late_start = is_first and entry.loss
                yield (
                    line,
                    LogEntry(ending=Ending.STOP, start_seen=False) if is_late_start else entry,
                )
                is_first = False

    def _ending(self, entry: LogEntry, following: LogEntry | None) -> Ending:
        return Ending.CUT if entry.ending is Ending.RESTART and not following else entry.ending


def _parse(line: str, unended: bool) -> list[LogEntry] | None:
    if not line:
        return None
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
