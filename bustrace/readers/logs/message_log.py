"""Any file with an entry for each message. A format only says what its entries hold."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from math import gcd
from typing import NamedTuple

from bustrace.bus import NS, Ending, Evidence, Loss, Message, MessageBuilder, Timebase
from bustrace.readers.logs.transcript import (
    SLOWEST_BYTE,
    Addressed,
    DecodedText,
    address_bytes,
    spread,
)


class LogEntry(NamedTuple):
    start: int | None = None
    end: int | None = None
    #: As the file shows it, in 7, 8 or 10 bits. If it is None, `data` is all that is on the wire.
    address: int | None = None
    read: bool = False
    ten_bit: bool = False
    data: bytes = b""
    #: One for each byte on the wire.
    acks: Sequence[bool | None] = ()
    ending: Ending = Ending.UNRECORDED
    stray_bits: int = 0
    start_seen: bool = True
    loss: Loss | None = None
    failure: str = ""
    bus: str = ""


def address_length(read: bool, ten_bit: bool) -> int:
    return len(address_bytes(0, read, ten_bit))


@dataclass(frozen=True)
class StartTimes(Timebase):
    """Of a file that does not say when messages end, so that each is placed at its start.

    A wait after a message then looks longer than it was, by up to `resolution`. It can still be
    proved too short.
    """

    #: How far, in ticks, a start can be from the true one.
    precision: int = 1

    def is_shorter(self, measured: float, limit: float) -> bool | None:
        return measured + self.precision < limit or super().is_shorter(measured, limit)


@dataclass
class LogFacts:
    """What a first pass learns of the entries."""

    buses: dict[str, set[Addressed]] = field(default_factory=dict)
    endings: set[Ending] = field(default_factory=set)
    has_starts: bool = True
    has_ends: bool = True
    has_acks: bool = False
    has_reads: bool = False
    #: What divides every time. A coarse timer shows in it, however many digits are printed.
    grid: int = 0
    #: The longest time of a byte, of a message, and from one start to the next.
    byte_time: int = 0
    duration: int = 0
    interval: int = 0
    most_bytes: int = 0
    latest: int | None = None

    def add(self, entry: LogEntry) -> None:
        self.endings.add(entry.ending)
        if not entry.acks:
            return
        self.has_acks |= entry.acks[0] is not None
        self.has_reads |= entry.read
        self.most_bytes = max(self.most_bytes, len(entry.acks))
        self.has_starts &= entry.start is not None
        self.has_ends &= entry.end is not None
        if entry.start is not None:
            self.grid = gcd(self.grid, entry.start, entry.end or 0)
            if self.latest is not None:
                self.interval = max(self.interval, entry.start - self.latest)
            self.latest = entry.start
            if entry.end is not None:
                self.duration = max(self.duration, entry.end - entry.start)
                self.byte_time = max(self.byte_time, (entry.end - entry.start) // len(entry.acks))


class MessageLog(DecodedText):
    """A format calls `_gather_facts` once its `_entries` can run."""

    #: False where a tool can be set to show the direction bit in its addresses.
    _is_usually_seven_bits = True
    _bus = ""

    @abstractmethod
    def _entries(self) -> Iterator[tuple[int, LogEntry]]:
        """Those of every bus, each with its line number."""

    def _gather_facts(self) -> LogFacts:
        found = LogFacts()
        for _, entry in self._entries():
            found.add(entry)
            if entry.address is not None:
                shown = (0, False) if entry.ten_bit else (entry.address, entry.read)
                self._note_bus(found.buses, entry.bus, shown)
        if not found.endings:
            raise self._file.source.error("lists no I2C message; export a capture of the I2C bus")
        if any(found.buses):
            self._bus = self._choose_bus(found.buses)
        if len(found.buses) > 1:
            found = LogFacts(found.buses)
            for _, entry in self._own_entries():
                found.add(entry)
        if addresses := found.buses.get(self._bus):
            self._settle_addresses(addresses, self._is_usually_seven_bits)
        if not found.has_acks:
            self.shows &= ~Evidence.ACKS
            self.notes.add("ACK and NACK are not shown, so no byte is known to be accepted")
        self._has_times = found.has_starts and found.latest is not None
        self._has_ends = self._has_times and found.has_ends
        self._set_timebase(found)
        return found

    def _set_timebase(self, found: LogFacts) -> None:
        precision = max(1, found.grid)
        if not self._has_times:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add("not every message has a usable time, so times are line numbers")
        elif self._has_ends:
            self.timebase = replace(self.timebase, resolution=precision + found.byte_time)
            self.notes.add("the times of bytes are spread evenly over their message")
        else:
            longest = max(found.interval, found.most_bytes * SLOWEST_BYTE)
            self.timebase = StartTimes(NS, precision + longest, False, precision)
            self.notes.add(
                "messages have no end times, so a wait can be proved too short, but not long enough"
            )

    def _own_entries(self) -> Iterator[tuple[int, LogEntry]]:
        """A gap that names no bus may be in any."""
        for line, entry in self._entries():
            if entry.bus == self._bus or not (entry.bus or entry.acks):
                yield line, entry

    def _ending(self, entry: LogEntry, following: LogEntry | None) -> Ending:
        return entry.ending

    def messages(self) -> Iterator[Message]:
        builder = MessageBuilder()
        before: int | None = None
        end: int | None = None
        for this, following in pairwise(chain(self._own_entries(), [None])):
            assert this
            line, entry = this
            start = entry.start if self._has_times else line
            if start is not None and entry.acks:
                self._require_order(line, start, before)
                before = start
            # A rounded start can fall inside the message before, and a gap may have no time.
            start = max((it for it in (start, end) if it is not None), default=0)
            end = max(start, entry.end) if self._has_ends and entry.end is not None else start
            ending = self._ending(entry, following[1] if following else None)
            yield spread(builder, (start, end), self._wire(entry), entry.acks, ending)._replace(
                stray_bits=entry.stray_bits,
                start_seen=entry.start_seen,
                loss=entry.loss,
                failure=entry.failure,
            )

    def _wire(self, entry: LogEntry) -> bytes:
        if entry.address is None:
            return entry.data
        if not entry.ten_bit:
            return bytes([self._address_byte(entry.address, entry.read)]) + entry.data
        # Where addresses have their direction bit, it stands between the upper two and the rest.
        upper = entry.address >> 9 - self._shift & 3
        return address_bytes(upper << 8 | entry.address & 0xFF, entry.read, True) + entry.data
