"""The first pass over a log's entries, which finds what no single entry can tell."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from math import gcd
from operator import attrgetter, sub

from bustrace.bus import Ending
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.logs.addresses import (
    Addressed,
    choose_address_bits,
    choose_bus,
    is_bus_settled,
    require_few_buses,
)
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.times import SLOWEST_BYTE

#: Entries are counted this many at a time, which is much quicker than one by one.
_BATCH = 256


@dataclass(frozen=True)
class Survey:
    #: The bus that is read. None means that a live log must keep to the bus of its first entry.
    bus: str | None
    address_bits: int
    has_acks: bool
    has_reads: bool
    has_stops: bool
    #: If true, every line says what its source could not show.
    is_declared: bool
    has_times: bool
    has_ends: bool
    in_samples: bool
    #: This is the step of the log's timer, in ticks.
    precision: int
    #: A byte can be so many ticks from the time that it is given.
    resolution: int
    #: The number of entries, by which the last one is known. A live log has none.
    count: int | None
    tally: "_Tally" = field(compare=False)

    def including(self, entry: LogEntry) -> "Survey":
        """A live log's survey after one more entry. Its bus, width and kind of times stay."""
        tally = self.tally
        tally.add([entry])
        # An entry with no time must not stop the tally of the later ones' times.
        tally.has_starts = self.has_times
        return replace(
            self,
            has_acks=tally.has_acks,
            has_reads=tally.has_reads,
            has_stops=tally.has_stops,
            is_declared=tally.is_declared,
            precision=max(1, tally.grid),
            resolution=tally.doubt(self.has_ends and tally.has_ends),
        )


def take_survey(
    entries: Iterable[LogEntry], log: Transcript, options: ReadOptions, usually_seven_bits: bool
) -> Survey:
    tallies = _tallies(entries, log)
    if not tallies or (log.is_head and not any(it.most_bytes for it in tallies.values())):
        raise NotThereYet(f"{log.name}: lists no I2C message; export a capture of the I2C bus")
    buses = {name: it.addresses for name, it in tallies.items() if name is not None}
    bus = choose_bus(log, options, buses) if any(buses) else ""
    tally, gaps = tallies[bus], tallies[None]
    bits = 7
    if tally.addresses:
        bits = choose_address_bits(log, options, tally.addresses, usually_seven_bits)
    has_times = tally.has_starts and len(tally.in_samples) == 1
    has_ends = has_times and tally.has_ends
    return Survey(
        bus=bus if is_bus_settled(log, options, tally.addresses) else None,
        address_bits=bits,
        has_acks=tally.has_acks,
        has_reads=tally.has_reads,
        has_stops=tally.has_stops or gaps.has_stops,
        is_declared=tally.is_declared and gaps.is_declared,
        has_times=has_times,
        has_ends=has_ends,
        in_samples=has_times and True in tally.in_samples,
        precision=max(1, tally.grid),
        resolution=tally.doubt(has_ends),
        count=None if log.is_head else tally.count + gaps.count,
        tally=tally,
    )


@dataclass
class _Tally:
    """What the entries of one bus have shown so far."""

    count: int = 0
    addresses: set[Addressed] = field(default_factory=set)
    has_acks: bool = False
    has_reads: bool = False
    has_stops: bool = False
    is_declared: bool = True
    has_starts: bool = True
    has_ends: bool = True
    in_samples: set[bool] = field(default_factory=set)
    most_bytes: int = 0
    #: The greatest divisor of all times reveals a coarse timer, however many digits are printed.
    grid: int = 0
    latest_start: int | None = None
    longest_interval: int = 0
    longest_message: int = 0
    longest_byte: int = 0
    #: The worst resolution that an entry states, or None if one states none.
    resolution: int | None = 0
    longest_transfer: int = 0

    def add(self, entries: list[LogEntry]) -> None:
        self.count += len(entries)
        self.has_stops |= Ending.STOP in map(attrgetter("ending"), entries)
        self.is_declared &= all(it.is_declared for it in entries)
        if not (messages := [it for it in entries if it.acks]):
            return
        for address, read, ten_bit in set(map(attrgetter("address", "read", "ten_bit"), messages)):
            self.has_reads |= read
            if address is not None:
                self.addresses.add((0, False) if ten_bit else (address, read))
        self.has_acks |= any(it.acks[0] is not None for it in messages)
        self.most_bytes = max(self.most_bytes, *[len(it.acks) for it in messages])
        self.in_samples.update([it.in_samples for it in messages])
        self._add_starts(messages)
        self._add_ends(messages)

    def _add_starts(self, messages: list[LogEntry]) -> None:
        starts = [it.start for it in messages if it.start is not None]
        self.has_starts &= len(starts) == len(messages)
        if self.has_starts:
            self.grid = gcd(self.grid, *starts)
            before = [starts[0] if self.latest_start is None else self.latest_start, *starts]
            self.longest_interval = max(self.longest_interval, *map(sub, starts, before))
            self.latest_start = starts[-1]

    def _add_ends(self, messages: list[LogEntry]) -> None:
        timed = [it for it in messages if it.end is not None]
        self.has_ends &= len(timed) == len(messages)
        if not (timed and self.has_starts):
            return
        self.grid = gcd(self.grid, *map(attrgetter("end"), timed))
        lengths = [(it.end or 0) - (it.start or 0) for it in timed]
        self.longest_message = max(self.longest_message, *lengths)
        byte_times = [length // len(it.acks) for length, it in zip(lengths, timed, strict=True)]
        self.longest_byte = max(self.longest_byte, *byte_times)
        self.longest_transfer = max(self.longest_transfer, *[it.transfer_time for it in timed])
        stated = [it.resolution for it in timed if it.resolution is not None]
        if self.resolution is not None:
            self.resolution = max(self.resolution, *stated) if len(stated) == len(timed) else None

    def doubt(self, has_ends: bool) -> int:
        """How far a byte can be from the time that it is given."""
        if self.longest_transfer:
            return self.longest_transfer
        if not has_ends:
            # A message is over by the time that the next one starts.
            slack = max(self.longest_interval, self.most_bytes * SLOWEST_BYTE)
        elif self.resolution is None:
            # A driver's times only enclose the message, which may be anywhere between them.
            slack = self.longest_byte + self.longest_message
        else:
            slack = self.longest_byte + self.resolution
        return max(1, self.grid) + slack


def _tallies(entries: Iterable[LogEntry], log: Transcript) -> defaultdict[str | None, _Tally]:
    tallies: defaultdict[str | None, _Tally] = defaultdict(_Tally)
    remaining = iter(entries)
    while batch := list(islice(remaining, _BATCH)):
        for bus in {it.bus for it in batch}:
            tallies[bus].add([it for it in batch if it.bus == bus])
        require_few_buses(log, len(tallies))
    return tallies
