"""The Linux kernel's log of its own transfers: from ftrace, trace-cmd, perf or dmesg."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from bustrace.bus import Ending, Evidence, Loss, Message, MessageBuilder
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.kernel_events import EVENT, KernelEvent, parse_event, smbus_messages
from bustrace.readers.logs.transcript import (
    Addressed,
    DecodedText,
    Unreadable,
    address_bytes,
    spread,
)

_SIGN = re.compile(r"\b(?:i2c|smbus)_(?:write|read|reply|result): +i2c-\d", re.IGNORECASE)
_LOST = re.compile(r"\[lost (?:\d+ )?events\]|\[\d* ?events dropped\]")
_BUFFER = re.compile(r"entries-in-buffer/entries-written: (\d+)/(\d+)")

# The flags of struct i2c_msg.
_TEN_BIT, _IGNORE_NAK, _NO_START, _STOP = 0x0010, 0x1000, 0x4000, 0x8000
#: Linux's own numbers. Drivers return ENXIO for an address that got no ACK.
_ENXIO, _EREMOTEIO = -6, -121
_ERRORS = {-5: "EIO", _ENXIO: "ENXIO", -11: "EAGAIN", -110: "ETIMEDOUT", _EREMOTEIO: "EREMOTEIO"}


class _Transfer(NamedTuple):
    parts: list[KernelEvent]
    end: int
    #: How many messages went through, or a negative error; None if the log does not tell.
    result: int | None


class _Sent(NamedTuple):
    wire: bytes
    acks: list[bool | None]
    ending: Ending
    loss: Loss | None = None
    failure: str = ""


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    return Ftrace(file, options) if _SIGN.search(file.head) else None


class Ftrace(DecodedText):
    shows = Evidence.WIRES & ~Evidence.OTHER_MASTERS

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file, options, "Linux ftrace log")
        buses: dict[str, set[Addressed]] = {}
        for _, event in self._records(self._parse):
            if event.kind in ("write", "read"):
                self._note_bus(buses, event.bus, (event.address, event.kind == "read"))
        if not buses:
            raise file.source.error("has no write or read events; enable events/i2c and smbus")
        self._bus = self._choose_bus(buses)
        if (buffer := _BUFFER.search(file.head)) and buffer[1] != buffer[2]:
            self.notes.add("the trace buffer overflowed, so the earliest events are missing")
        longest = max(
            (end - parts[0].time for parts, end, _ in self._transfers() if parts), default=0
        )
        self.timebase = replace(self.timebase, resolution=1000 + longest)
        self.notes.add("times are the driver's, and the bytes are spread evenly over each transfer")

    def _parse(self, line: str, unended: bool) -> KernelEvent | None:
        line = line.lower().strip()
        if event := EVENT.search(line):
            return parse_event(self._ticks(event[1]), *event.groups()[1:])
        if _LOST.search(line):
            self.report_damage("the kernel lost events", "raise buffer_size_kb and trace again")
        elif _SIGN.search(line):
            raise Unreadable("the event has no time in seconds")
        elif unended and not line.startswith("#"):
            raise Unreadable("the line is incomplete")
        return None

    def _events(self) -> Iterator[tuple[int, KernelEvent]]:
        """Of our bus. An SMBus transfer can fail, as by its checksum, after its i2c one is done."""
        held: list[tuple[int, KernelEvent]] = []
        for line, event in (it for it in self._records(self._parse) if it[1].bus == self._bus):
            if held and event.is_smbus and event.kind == "result" and event.number < 0:
                held[0] = held[0][0], held[0][1]._replace(number=event.number)
            if not (len(held) == 1 and event.is_smbus and event.kind == "reply"):
                yield from held
                held = []
            if held or (event.kind == "result" and not event.is_smbus and event.number >= 0):
                held.append((line, event))
            else:
                yield line, event
        yield from held

    def _transfers(self) -> Iterator[_Transfer]:
        """Where an adapter does SMBus through I2C, the i2c events come inside the smbus ones."""
        parts: dict[int, KernelEvent] = {}
        request = reply = None
        is_repeated = has_begun = False
        now = 0
        for line, event in chain(self._events(), [(0, None)]):
            # A transfer with no result has ended at some time before the next one.
            latest_end = max(event.time, now) if event else now
            begins = event is None or event.kind in ("write", "read")
            if parts and begins and (event is None or event.number <= max(parts)):
                yield _Transfer(list(parts.values()), latest_end, None)
                parts = {}
            if (
                request
                and begins
                and (event is None or event.is_smbus or event.address != request.address)
            ):
                yield from [_Transfer(smbus_messages(request, reply), latest_end, None)] * (
                    not is_repeated
                )
                request = None
            if event is None:
                return
            self._require_order(line, event.time, now)
            if event.is_smbus and begins:
                request, reply, is_repeated = event, None, False
            elif event.is_smbus and event.kind == "reply":
                reply = event
            elif event.is_smbus:
                if request and not is_repeated:
                    # Older kernels log the buffer of a read that failed as its reply.
                    sent = smbus_messages(request, reply if event.number >= 0 else None)
                    yield _Transfer(sent, event.time, min(event.number, 0) or len(sent))
                elif not (request or is_repeated):
                    yield _Transfer([], event.time, event.number)
                request = None
            elif begins:
                parts[event.number], is_repeated = event, request is not None or not has_begun
            elif event.kind == "result":
                yield _Transfer(list(parts.values()), event.time, event.number)
                parts = {}
            elif asked := parts.get(event.number):
                parts[event.number] = asked._replace(data=event.data, length=event.length)
            now, has_begun = event.time, has_begun or begins

    def messages(self) -> Iterator[Message]:
        builder, has_begun = MessageBuilder(), False
        for parts, end, result in self._transfers():
            if not parts:
                loss = Loss("the log has only the result of a transfer") if has_begun else None
                empty = spread(builder, (end, end), b"", [], Ending.STOP)
                yield empty._replace(start_seen=has_begun, loss=loss)
                continue
            if result is None:
                self.notes.add("a transfer has no result event, so its ACKs are unknown")
            messages, has_begun = _as_sent(parts, result), True
            start, total, sent = parts[0].time, sum(len(it.wire) for it in messages), 0
            for wire, acks, ending, loss, failure in messages:
                first, last = (start + (end - start) * n // total for n in (sent, sent + len(wire)))
                if loss:
                    self.notes.add(f"a message to 0x{wire[0] >> 1:02X} is not printed in full")
                message = spread(builder, (first, last), wire, acks, ending)
                yield message._replace(loss=loss, failure=failure)
                sent += len(wire)


def _as_sent(parts: list[KernelEvent], result: int | None) -> list[_Sent]:
    is_one_chip = len({part.address for part in parts}) == 1
    is_bare = len(parts) == 1 and (parts[0].kind == "read" or not parts[0].length)
    if is_one_chip and (result == _ENXIO or (result == _EREMOTEIO and is_bare)):
        # The data never went out. It is kept, since it shows that this was no bare probe.
        wire, acks, *_ = _message(parts[0], went_through=False, before=None)
        return [_Sent(wire, [False, *acks[1:]], Ending.STOP)]
    messages: list[_Sent] = []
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


def _message(part: KernelEvent, went_through: bool, before: _Sent | None) -> _Sent:
    """`before` is a message that this part continues, with no START of its own."""
    is_read = part.kind == "read"
    ack = True if went_through and not part.flags & _IGNORE_NAK else None
    ten_bit = bool(part.flags & _TEN_BIT) or part.address > 0x7F
    head = before.wire if before else address_bytes(part.address, is_read, ten_bit)
    wire = head + part.data
    acks = (before.acks if before else [ack] * len(head)) + [ack] * len(part.data)
    if len(part.data) < part.length and (went_through or not is_read):
        loss = Loss(f"the log shows only {len(part.data)} of the message's data bytes", len(wire))
        return _Sent(wire, acks, Ending.RESTART, loss)
    if is_read and part.data and went_through:
        acks[-1] = False
    return _Sent(wire, acks, Ending.RESTART)


def _failure(result: int, count: int) -> str:
    if result >= 0:
        return f"{result} of {count} messages done"
    return f"error {result}" + (f", {_ERRORS[result]}" if result in _ERRORS else "")
