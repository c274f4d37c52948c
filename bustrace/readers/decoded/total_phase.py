"""CSV from Total Phase Data Center: a row per message, with `*` for a NACK.

# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data
0,1,5:04.540.193,88.550 us,2 B,,SP,74,Write Transaction,00 83*
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.bus import Ending, Evidence, Message, MessageBuilder
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.decoded.transcript import (
    DecodedText,
    Unreadable,
    address_bytes,
    find_header,
    spread,
)
from bustrace.readers.files.text import TextFile

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,6}):(\d\d?)((?:[.,]\d{3}){1,3})", re.ASCII)
# Long durations have their digits in groups: `1.234.567 ms`.
_DURATION = re.compile(r"(\d{1,9})((?:[.,]\d{1,9}){0,3}) ?([muμn]?)s", re.ASCII)
_NANOSECONDS = {"": 10**9, "m": 10**6, "u": 1000, "μ": 1000, "n": 1}
_ENDINGS = {"s": Ending.RESTART, "sp": Ending.STOP, "p": Ending.STOP}
_ADDRESS = re.compile(r"(?:0x)?([0-3]?[0-9a-f]{1,2})(\*?)")
_BYTE = re.compile(r"(?:0x)?[0-9a-f]{1,2}\*?")


class _Row(NamedTuple):
    start: int
    duration: int
    wire: bytes
    acks: list[bool]
    ending: Ending


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "addr", "record", "data")
    return TotalPhase(file, options, header) if header else None


class TotalPhase(DecodedText):
    shows = Evidence.WIRES

    def __init__(
        self, file: TextFile, options: ReadOptions, header: tuple[int, dict[str, int]]
    ) -> None:
        super().__init__(file, options, "Total Phase export")
        self._header = header
        self._time_label = next((label for label in header[1] if "m:s" in label), "")
        if not self._time_label:
            raise file.error(header[0], "there is no m:s.ms.us column; export it with the times")
        rows = (row for _, row in self._table_records(header, self._parse))
        byte_time = max((row.duration // max(1, len(row.wire)) for row in rows), default=None)
        if byte_time is None:
            raise file.source.error("has no I2C transactions; export a capture of the I2C bus")
        self.timebase = replace(self.timebase, resolution=1000 + byte_time)
        self.notes.add("the times of bytes are spread evenly over their message")

    def _parse(self, row: dict[str, str], unended: bool) -> _Row | None:
        record = row["record"].lower()
        if not record.endswith("transaction"):
            if row["addr"] and row.get("level", "0") == "0":
                self.notes.add("rows whose Record is no Read or Write Transaction are left out")
            return None
        start, duration = _time(row[self._time_label]), _duration(row.get("dur", ""))
        ending = _ENDINGS.get(row.get("s/p", "").lower(), Ending.UNRECORDED)
        if ending is Ending.UNRECORDED:
            self.notes.add("where S/P is neither S nor SP, it is unknown whether a STOP followed")
        if row.get("err"):
            self.notes.add("the analyser marks errors in the Err column", "look at them there")
        if record.split()[0] not in ("read", "write") or row["addr"].lower() in ("", "none"):
            return _Row(start, duration, b"", [], ending)
        if not (address := _ADDRESS.fullmatch(row["addr"].lower())):
            raise Unreadable(f"{quoted(row['addr'])} is no address")
        words = row["data"].lower().split()
        is_elided = bool(words) and words[-1].endswith(("...", "…"))
        words = " ".join(words).rstrip(".…").split()
        if not all(map(_BYTE.fullmatch, words)):
            raise Unreadable(f"{quoted(row['data'])} is not bytes in hex")
        stated = re.match(r"[0-9]{1,9}", row.get("len", ""))
        if is_elided or (stated and int(stated[0]) > len(words)):
            self.report_damage(f"the message at {row[self._time_label]} lacks some of its bytes")
            ending = Ending.CUT
        if unended and words and len(words[-1]) < 2:
            raise Unreadable("the byte is incomplete")
        value, is_read = int(address[1], 16), record.startswith("read")
        if self._options.address_bits == 8:
            value >>= 1
        head = address_bytes(value, is_read, ten_bit=value > 0x7F or len(address[1]) > 2)
        data = bytes(int(word.rstrip("*"), 16) for word in words)
        acks = [not address[2]] * len(head) + [not word.endswith("*") for word in words]
        return _Row(start, duration, head + data, acks, ending)

    def messages(self) -> Iterator[Message]:
        builder = MessageBuilder()
        before = end = None
        for line, row in self._table_records(self._header, self._parse):
            self._require_order(line, row.start, before)
            # Starts are rounded to a microsecond, and so can fall inside the message before.
            start = max(row.start, end or 0)
            before, end = row.start, max(start, row.start + row.duration)
            yield spread(builder, (start, end), row.wire, row.acks, row.ending)


def _time(cell: str) -> int:
    if not (match := _CLOCK.fullmatch(cell)):
        raise Unreadable(f"{quoted(cell)} is no time like 5:04.540.193")
    seconds = (int(match[1] or 0) * 60 + int(match[2])) * 60 + int(match[3])
    return seconds * 10**9 + int(re.sub(r"\D", "", match[4]).ljust(9, "0"))


def _duration(cell: str) -> int:
    if not cell:
        return 0
    if not (match := _DURATION.fullmatch(cell.casefold())):
        raise Unreadable(f"{quoted(cell)} is no duration like 88.550 us")
    decimals = re.sub(r"\D", "", match[2])
    return int(match[1] + decimals) * _NANOSECONDS[match[3]] // int(10 ** len(decimals))
