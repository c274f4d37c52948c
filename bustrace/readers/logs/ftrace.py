"""The Linux kernel's log of its own transfers: from ftrace, trace-cmd, perf or dmesg."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bustrace.bus import Ending, Evidence, Loss
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import address_length
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.kernel_events import SIGN, KernelEvent, kernel_events
from bustrace.readers.logs.lines import file_lines
from bustrace.readers.logs.message_log import MessageLog
from bustrace.readers.logs.smbus import NO_RESULT, as_i2c

SHOWS = Evidence.WIRES & ~Evidence.OTHER_MASTERS

_BUFFER = re.compile(r"entries-in-buffer/entries-written: (\d+)/(\d+)")

#: The kernel prints whole microseconds.
_PRECISION = 1000
# These flags are those of struct i2c_msg.
_TEN_BIT, _IGNORE_NAK, _NO_START, _STOP = 0x0010, 0x1000, 0x4000, 0x8000
#: The numbers are Linux's own. Some drivers, as for i.MX and Rockchip, give ENXIO for any NACK.
_ERRORS = {
    -5: "EIO",
    -6: "ENXIO, which often means that the address got no ACK",
    -11: "EAGAIN",
    -110: "ETIMEDOUT",
    -121: "EREMOTEIO",
}


class _Transfer(NamedTuple):
    #: The parts are the writes and reads. There are none if the log has only its result.
    parts: list[KernelEvent]
    #: The transfer was over when this event came.
    end: KernelEvent
    #: The driver returned this count of messages, or this negative error. None is not logged.
    result: int | None


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not SIGN.search(file.beginning):
        return None
    entries, options = partial(_entries, file), replace(options, address_bits=7)
    log = MessageLog(file.name, "Linux ftrace log", entries, options, shows=SHOWS, by_driver=True)
    if (buffer := _BUFFER.search(file.beginning)) and buffer[1] != buffer[2]:
        log.notes.add_warning("the trace buffer overflowed, so the earliest events are missing")
    return log


def _entries(file: TextFile, log: MessageLog) -> Iterator[LogEntry]:
    """The messages of every bus. Those of a transfer come once its result is in."""
    buses: set[str] = set()
    has_parts = False
    for parts, end, result in _transfers(as_i2c(kernel_events(file_lines(file, log), log))):
        notes, is_first = log.notes_on(end.bus), end.bus not in buses
        buses.add(end.bus)
        has_parts = has_parts or bool(parts)
        if is_first and all(it.kind == "read" and it.number for it in parts):
            notes.add_warning("the trace begins inside a transfer, which is left out")
            if result is not None and result < 0:
                yield LogEntry(end.line, end.bus, end.time, ending=Ending.STOP, start_seen=False)
        elif not parts:
            loss = Loss("the log has only the result of a transfer")
            yield LogEntry(end.line, end.bus, end.time, ending=Ending.STOP, loss=loss)
        else:
            # A head can end inside a transfer whose result is still to come.
            if result is None and not log.is_head:
                notes.add_warning("a transfer has no result event, so its ACKs are unknown")
            for entry in _as_sent(parts, result, end.time):
                if entry.loss:
                    notes.add_fact(f"a message to 0x{entry.address:02X} is not printed in full")
                yield entry
    if not has_parts:
        raise NotThereYet(f"{log.name}: has no write or read events; enable events/i2c and smbus")


def _transfers(events: Iterable[KernelEvent]) -> Iterator[_Transfer]:
    """A transfer is its writes and reads, then the replies to those reads, then its result."""
    open_parts: defaultdict[str, dict[int, KernelEvent]] = defaultdict(dict)
    latest: dict[str, KernelEvent] = {}
    for event in events:
        parts, latest[event.bus] = open_parts[event.bus], event
        if event.begins:
            if parts and event.number <= max(parts):
                # A transfer with no result has ended at some time before the next one.
                yield _Transfer(list(parts.values()), event, None)
                parts.clear()
            parts[event.number] = event
        elif event.is_smbus:
            yield _Transfer([], event, event.number)
        elif event.kind != "reply":
            result = None if event.kind == NO_RESULT else event.number
            yield _Transfer(list(parts.values()), event, result)
            parts.clear()
        elif asked := parts.get(event.number):
            parts[event.number] = asked._replace(data=event.data, length=event.length)
    for bus, parts in open_parts.items():
        if parts:
            yield _Transfer(list(parts.values()), latest[bus], None)


def _spread(messages: list[LogEntry], start: int, length: int) -> Iterator[LogEntry]:
    """The messages of a transfer share its time, each by its number of bytes."""
    total, sent = sum(len(it.acks) for it in messages), 0
    for message in messages:
        first = start + length * sent // total
        sent += len(message.acks)
        last = start + length * sent // total
        yield message._replace(start=first, end=last)


def _as_sent(parts: list[KernelEvent], result: int | None, end: int) -> Iterable[LogEntry]:
    start, length = parts[0].time, max(0, end - parts[0].time)
    messages: list[LogEntry] = []
    failed = set()
    for part in parts:
        went_through = result is not None and part.number < result
        joins = part.flags & _NO_START and messages and not messages[-1].loss
        ending = Ending.STOP if part is parts[-1] or part.flags & _STOP else Ending.RESTART
        sent = _message(part, went_through, ending, start, length)
        if joins:
            sent = _joined(messages.pop(), sent)
        if result is not None and not went_through and (joins or part.address not in failed):
            failed.add(part.address)
            sent = sent._replace(failure=_failure(result, len(parts)))
        messages.append(sent)
    return messages if len(messages) == 1 else _spread(messages, start, length)


def _message(
    part: KernelEvent, went_through: bool, ending: Ending, start: int, length: int
) -> LogEntry:
    """The message takes the whole time of its transfer, which `start` and `length` give."""
    is_read = part.kind == "read"
    ack = True if went_through and not part.flags & _IGNORE_NAK else None
    ten_bit = bool(part.flags & _TEN_BIT) or part.address > 0x7F
    acks = [ack] * (address_length(is_read, ten_bit) + len(part.data))
    loss = None
    if len(part.data) < part.length and (went_through or not is_read):
        loss = Loss(f"the log shows only {len(part.data)} of the message's data bytes", len(acks))
    elif is_read and part.data and went_through:
        acks[-1] = False
    return LogEntry(
        part.line, part.bus, start, False, part.address, is_read, ten_bit, part.data, acks, ending,
        loss=loss, end=start + length, transfer_time=length + _PRECISION,
    )  # fmt: skip


def _joined(first: LogEntry, rest: LogEntry) -> LogEntry:
    """`rest` has no START and no address of its own on the wire."""
    acks = [*first.acks, *rest.acks[address_length(rest.read, rest.ten_bit) :]]
    loss = rest.loss and rest.loss._replace(readable=len(acks))
    return first._replace(data=first.data + rest.data, acks=acks, ending=rest.ending, loss=loss)


def _failure(result: int, count: int) -> str:
    if result >= 0:
        return f"{result} of {count} messages done"
    return f"error {result}" + (f", {_ERRORS[result]}" if result in _ERRORS else "")
