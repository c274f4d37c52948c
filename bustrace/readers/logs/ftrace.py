"""The Linux kernel's log of its own transfers: from ftrace, trace-cmd, perf or dmesg."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bustrace.bus import Ending, Evidence, Loss, Message
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import (
    Addressed,
    address_bytes,
    choose_bus,
    is_bus_settled,
    of_one_bus,
    require_few_buses,
)
from bustrace.readers.logs.entries import LogEntry, placed
from bustrace.readers.logs.jumps import steadied
from bustrace.readers.logs.kernel_events import SIGN, KernelEvent, kernel_events
from bustrace.readers.logs.lines import LineSource, file_lines
from bustrace.readers.logs.probes import with_refused_probes
from bustrace.readers.logs.smbus import NO_RESULT, as_i2c

#: This finds the buses much more quickly than parsing each event does.
_TARGET = re.compile(r"_(write|read):\s+(i2c-\d{1,9})\s+(?:#\d+\s+)?a=([0-9a-f]{1,4})\s+f=")
_BUFFER = re.compile(r"entries-in-buffer/entries-written: (\d+)/(\d+)")

#: The kernel prints whole microseconds.
_PRECISION = 1000
# These are the flags of struct i2c_msg.
_TEN_BIT, _IGNORE_NAK, _NO_START, _STOP = 0x0010, 0x1000, 0x4000, 0x8000
#: These are Linux's own numbers. Some drivers, as for i.MX and Rockchip, give ENXIO for any NACK.
_ERRORS = {
    -5: "EIO",
    -6: "ENXIO, which often means that the address got no ACK",
    -11: "EAGAIN",
    -110: "ETIMEDOUT",
    -121: "EREMOTEIO",
}


class _Transfer(NamedTuple):
    #: It is empty if the log has only the result.
    parts: list[KernelEvent]
    end: int
    #: It counts the messages that went through, or is a negative error. None is not logged.
    result: int | None


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not SIGN.search(file.beginning):
        return None
    trace = Ftrace(file.name, partial(file_lines, file), options)
    if (buffer := _BUFFER.search(file.beginning)) and buffer[1] != buffer[2]:
        trace.notes.add("the trace buffer overflowed, so the earliest events are missing")
    return trace


class Ftrace(Transcript):
    """A first pass finds the bus and the longest transfer. A transfer is given at its result."""

    shows = Evidence.WIRES & ~Evidence.OTHER_MASTERS

    def __init__(self, name: str, lines: LineSource, options: ReadOptions) -> None:
        super().__init__(name, "Linux ftrace log")
        self._lines = lines
        self._bus = self._choose_bus(options)
        if not sum(1 for it in self._transfers() if it.parts):
            raise NotThereYet(f"{name}: has no write or read events; enable events/i2c and smbus")
        self.notes.add("times are the driver's, and the bytes are spread evenly over each transfer")

    def _choose_bus(self, options: ReadOptions) -> str | None:
        buses: dict[str, set[Addressed]] = {}
        for target in filter(None, map(_TARGET.search, map(str.lower, self._lines(self)))):
            kind, bus, address = target.groups()
            buses.setdefault(bus, set()).add((int(address, 16), kind == "read"))
            require_few_buses(self, len(buses))
        if not buses:
            return ""
        bus = choose_bus(self, options, buses)
        return bus if is_bus_settled(self, options, buses[bus]) else None

    def messages(self) -> Iterator[Message]:
        entries = _entries(self._transfers(), self)
        return placed(steadied(with_refused_probes(entries, self), self), has_ends=True)

    def _transfers(self) -> Iterator[_Transfer]:
        """A byte can be anywhere in its transfer, so the longest one so far sets the resolution."""
        events = of_one_bus(kernel_events(self._lines(self), self), self._bus, self)
        for transfer in _transfers(as_i2c(events)):
            if transfer.parts:
                resolution = _PRECISION + max(0, transfer.end - transfer.parts[0].time)
                if resolution > self.timebase.resolution:
                    self.timebase = replace(self.timebase, resolution=resolution)
            yield transfer


def _transfers(events: Iterable[KernelEvent]) -> Iterator[_Transfer]:
    """A transfer is its writes and reads, then the replies to those reads, then its result."""
    parts: dict[int, KernelEvent] = {}
    now = 0
    for event in events:
        now = event.time
        if event.begins:
            if parts and event.number <= max(parts):
                # A transfer with no result has ended at some time before the next one.
                yield _Transfer(list(parts.values()), now, None)
                parts = {}
            parts[event.number] = event
        elif event.is_smbus:
            yield _Transfer([], now, event.number)
        elif event.kind != "reply":
            result = None if event.kind == NO_RESULT else event.number
            yield _Transfer(list(parts.values()), now, result)
            parts = {}
        elif asked := parts.get(event.number):
            parts[event.number] = asked._replace(data=event.data, length=event.length)
    if parts:
        yield _Transfer(list(parts.values()), now, None)


def _entries(transfers: Iterable[_Transfer], log: Transcript) -> Iterator[LogEntry]:
    """The messages of a transfer share its time, each by its number of bytes."""
    for count, (parts, end, result) in enumerate(transfers):
        if count == 0 and all(it.kind == "read" and it.number for it in parts):
            log.notes.add("the trace begins inside a transfer, which is left out")
            if result is not None and result < 0:
                yield LogEntry(start=end, ending=Ending.STOP, start_seen=False)
            continue
        if not parts:
            loss = Loss("the log has only the result of a transfer")
            yield LogEntry(start=end, ending=Ending.STOP, loss=loss)
            continue
        if result is None:
            log.notes.add("a transfer has no result event, so its ACKs are unknown")
        messages = _as_sent(parts, result)
        start, total, sent = parts[0].time, sum(len(it.data) for it in messages), 0
        length = max(0, end - start)
        for it in messages:
            first, last = (start + length * n // total for n in (sent, sent + len(it.data)))
            if it.loss:
                log.notes.add(f"a message to 0x{it.data[0] >> 1:02X} is not printed in full")
            yield it._replace(start=first, end=last)
            sent += len(it.data)


def _as_sent(parts: list[KernelEvent], result: int | None) -> list[LogEntry]:
    messages: list[LogEntry] = []
    failed = set()
    for part in parts:
        went_through = result is not None and part.number < result
        joins = part.flags & _NO_START and messages and not messages[-1].loss
        sent = _message(part, went_through, messages.pop() if joins else None)
        if result is not None and not went_through and (joins or part.address not in failed):
            failed.add(part.address)
            sent = sent._replace(failure=_failure(result, len(parts)))
        if part is parts[-1] or part.flags & _STOP:
            sent = sent._replace(ending=Ending.STOP)
        messages.append(sent)
    return messages


def _message(part: KernelEvent, went_through: bool, before: LogEntry | None) -> LogEntry:
    """`before` is a message that this part continues, with no START of its own."""
    is_read = part.kind == "read"
    ack = True if went_through and not part.flags & _IGNORE_NAK else None
    ten_bit = bool(part.flags & _TEN_BIT) or part.address > 0x7F
    head = before.data if before else address_bytes(part.address, is_read, ten_bit)
    wire = head + part.data
    acks = [*(before.acks if before else [ack] * len(head)), *[ack] * len(part.data)]
    loss = None
    if len(part.data) < part.length and (went_through or not is_read):
        loss = Loss(f"the log shows only {len(part.data)} of the message's data bytes", len(wire))
    elif is_read and part.data and went_through:
        acks[-1] = False
    return LogEntry(part.line, data=wire, acks=acks, ending=Ending.RESTART, loss=loss)


def _failure(result: int, count: int) -> str:
    if result >= 0:
        return f"{result} of {count} messages done"
    return f"error {result}" + (f", {_ERRORS[result]}" if result in _ERRORS else "")
