"""The Linux kernel's i2c trace events, from /sys/kernel/tracing/trace, trace-cmd, perf or dmesg.

task-12 [000] .... 51.123456: i2c_write: i2c-2 #0 a=074 f=0000 l=3 [00-83-ff]
task-12 [000] .... 51.123890: i2c_result: i2c-2 n=1 ret=1
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.bus import Ending, Message, MessageBuilder
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.decoded.transcript import (
    Addressed,
    DecodedText,
    Unreadable,
    address_bytes,
    spread,
)
from bustrace.readers.files.text import TextFile

_SIGN = re.compile(r"\b(?:i2c|smbus)_(?:write|read|reply|result): +i2c-\d", re.IGNORECASE)
_EVENT = re.compile(
    r"(?<![\d.:])(\d{1,10}[.,]\d{1,9})"
    r"(?::|\](?:\[ *[tc]\d+\])?)\s+"  # dmesg has the time, and perhaps the caller, in brackets.
    r"(?:(?:i2c|smbus):)?(i2c|smbus)_(\w+):\s+(i2c-\d{1,9})\s+(.*)"  # perf names the subsystem.
)
_TRANSFER = re.compile(
    r"#(\d{1,4})\s+a=(0?[0-3]?[0-9a-f]{1,2})\s+f=([0-9a-f]{1,4})\s+l=(\d{1,5})(?:\s+\[(.*)\])?"
)
_RESULT = re.compile(r"n=(\d{1,4})\s+ret=(-?\d{1,9})")
_BYTES = re.compile(r"(?:[0-9a-f]{2}(?:[- ][0-9a-f]{2})*)?")
_LOST = re.compile(r"\[lost \d+ events\]|\[\d* ?events dropped\]")
_BUFFER = re.compile(r"entries-in-buffer/entries-written: (\d+)/(\d+)")

# The flags of struct i2c_msg.
_TEN_BIT, _IGNORE_NAK, _NO_START, _STOP = 0x0010, 0x1000, 0x4000, 0x8000


class _Event(NamedTuple):
    time: int
    bus: str
    kind: str
    #: A message's place in its transfer; in a result, how many messages went through.
    number: int
    address: int = 0
    flags: int = 0
    length: int = 0
    data: bytes = b""


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    return Ftrace(file, options) if _SIGN.search(file.head) else None


class Ftrace(DecodedText):
    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file, options, "Linux ftrace log")
        buses: dict[str, set[Addressed]] = {}
        smbus = set()
        for _, event in self._records(self._parse):
            if event.kind in ("write", "read"):
                self._note_bus(buses, event.bus, (event.address, event.kind == "read"))
            elif event.kind == "smbus":
                smbus.add(event.bus)
        if not buses:
            raise file.source.error("has no i2c_write or i2c_read events; enable events/i2c")
        self._bus = self._choose_bus(buses)
        if smbus:
            self.notes.add("smbus events are left out", "only the i2c events are read")
        if (buffer := _BUFFER.search(file.head)) and buffer[1] != buffer[2]:
            self.notes.add("the trace buffer overflowed, so the earliest events are missing")
        longest = max((end - parts[0].time for parts, end, _ in self._transfers()), default=0)
        self.timebase = replace(self.timebase, resolution=1000 + longest)
        self.notes.add("times are the driver's, and the bytes are spread evenly over each transfer")

    def _parse(self, line: str, unended: bool) -> _Event | None:
        line = line.lower().strip()
        if not (event := _EVENT.search(line)):
            if _LOST.search(line):
                self.report_damage("the kernel lost events", "raise buffer_size_kb and trace again")
            elif _SIGN.search(line):
                raise Unreadable("the event has no time in seconds")
            elif unended and not line.startswith("#"):
                raise Unreadable("the line is incomplete")
            return None
        stamp, family, kind, bus, details = event.groups()
        time = self._ticks(stamp)
        if family == "smbus":
            return _Event(time, bus, family, 0)
        if kind == "result" and (result := _RESULT.fullmatch(details)):
            return _Event(time, bus, kind, int(result[2]))
        if kind not in ("write", "read", "reply", "result"):
            return None
        match = _TRANSFER.fullmatch(details)
        if not match or (match[5] is None and kind != "read"):
            raise Unreadable(f"the i2c_{kind} event is incomplete")
        if not _BYTES.fullmatch(shown := match[5] or ""):
            raise Unreadable("it has a pointer for data, unlike /sys/kernel/tracing/trace")
        data = bytes.fromhex(shown.replace("-", " "))
        address, flags = int(match[2], 16), int(match[3], 16)
        return _Event(time, bus, kind, int(match[1]), address, flags, int(match[4]), data)

    def _transfers(self) -> Iterator[tuple[list[_Event], int, int | None]]:
        """Each transfer's messages, its end, and how many went through, if the log tells."""
        parts: dict[int, _Event] = {}
        now = None
        for line, event in self._records(self._parse):
            if event.bus != self._bus or event.kind == "smbus":
                continue
            self._require_order(line, event.time, now)
            if event.kind == "reply" and event.number in parts:
                request = parts[event.number]
                parts[event.number] = request._replace(data=event.data, length=event.length)
            elif event.kind == "result" and parts:
                yield list(parts.values()), event.time, event.number
                parts = {}
            elif event.kind in ("write", "read"):
                if parts and event.number <= max(parts):
                    yield list(parts.values()), now or 0, None
                    parts = {}
                parts[event.number] = event
            now = event.time
        if parts:
            yield list(parts.values()), now or 0, None

    def messages(self) -> Iterator[Message]:
        builder = MessageBuilder()
        for parts, end, done in self._transfers():
            if done is None:
                self.notes.add("a transfer has no i2c_result, so its ACKs are unknown")
            elif done < len(parts):
                self.notes.add("a transfer failed, and the log does not say at which byte")
            messages = self._wires(parts, done or 0)
            start, total, sent = parts[0].time, sum(len(wire) for wire, _, _ in messages), 0
            for wire, acks, ending in messages:
                first, last = (start + (end - start) * n // total for n in (sent, sent + len(wire)))
                yield spread(builder, (first, last), wire, acks, ending)
                sent += len(wire)

    def _wires(
        self, parts: list[_Event], done: int
    ) -> list[tuple[bytes, list[bool | None], Ending]]:
        messages: list[tuple[bytes, list[bool | None], Ending]] = []
        for part in parts:
            is_read, went_through = part.kind == "read", part.number < done
            ack = True if went_through and not part.flags & _IGNORE_NAK else None
            if part.flags & _NO_START and messages and messages[-1][2] is not Ending.CUT:
                wire, acks, _ = messages.pop()
            else:
                ten_bit = bool(part.flags & _TEN_BIT) or part.address > 0x7F
                wire = address_bytes(part.address, is_read, ten_bit)
                acks = [ack] * len(wire)
            acks += [ack] * len(part.data)
            ending = Ending.STOP if part is parts[-1] or part.flags & _STOP else Ending.RESTART
            if len(part.data) < part.length and (went_through or not is_read):
                self.report_damage(
                    f"the log shows {len(part.data)} of the {part.length} bytes of the message "
                    f"at {self.timebase.seconds(part.time):.6f} s"
                )
                ending = Ending.CUT
            elif is_read and part.data and went_through:
                acks[-1] = False
            messages.append((wire + part.data, acks, ending))
        return messages
