"""The first pass over a log's entries, which finds what no single entry can tell."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from math import gcd
from operator import attrgetter, sub

from bustrace.bus import Ending
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.logs.addresses import Addressed, choose_bus, require_few_buses
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.times import SLOWEST_BYTE

#: Entries are counted this many at a time, which is much quicker than one by one.
_BATCH = 256


@dataclass
class Survey:
    """What the entries of one bus have shown so far. All lengths of time are in ticks."""

    count: int = 0
    addresses: set[Addressed] = field(default_factory=set)
    has_acks: bool = False
    has_reads: bool = False
    has_stops: bool = False
    #: If true, every line says what its source could not show.
    is_declared: bool = True
    #: Each of these flags is true if every message has such a time.
    has_starts: bool = True
    has_ends: bool = True
    #: The set holds True if a message's time is a sample number, and False if one is not.
    in_samples: set[bool] = field(default_factory=set)
    most_bytes: int = 0
    #: The greatest divisor of all times reveals a coarse timer, however many digits are printed.
    grid: int = 0
    latest_start: int | None = None
    longest_interval: int = 0
    longest_message: int = 0
    longest_byte: int = 0
    longest_transfer: int = 0
    #: The worst resolution that an entry states, or None if one states none.
    stated_resolution: int | None = 0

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
        if starts:
            self.grid = gcd(self.grid, *starts)
            before = [starts[0] if self.latest_start is None else self.latest_start, *starts]
            self.longest_interval = max(self.longest_interval, *map(sub, starts, before))
            self.latest_start = starts[-1]

    def _add_ends(self, messages: list[LogEntry]) -> None:
        timed = [it for it in messages if it.end is not None and it.start is not None]
        self.has_ends &= len(timed) == len(messages)
        if not timed:
            return
        self.grid = gcd(self.grid, *map(attrgetter("end"), timed))
        lengths = [(it.end or 0) - (it.start or 0) for it in timed]
        self.longest_message = max(self.longest_message, *lengths)
        byte_times = [length // len(it.acks) for length, it in zip(lengths, timed, strict=True)]
        self.longest_byte = max(self.longest_byte, *byte_times)
        self.longest_transfer = max(self.longest_transfer, *[it.transfer_time for it in timed])
        stated = [it.resolution for it in timed if it.resolution is not None]
        if self.stated_resolution is None or len(stated) < len(timed):
            self.stated_resolution = None
        else:
            self.stated_resolution = max(self.stated_resolution, *stated)

    @property
    def precision(self) -> int:
        """The step of the log's timer."""
        return max(1, self.grid)

    @property
    def resolution(self) -> int:
        """How far a byte can be from the time that it is given."""
        if self.longest_transfer:
            return self.longest_transfer
        if not self.has_ends:
            # A message is over by the time that the next one starts.
            return self.precision + max(self.longest_interval, self.most_bytes * SLOWEST_BYTE)
        if self.stated_resolution is None:
            # A driver's times only enclose the message, which may be anywhere between them.
            return self.precision + self.longest_byte + self.longest_message
        return self.precision + self.longest_byte + self.stated_resolution


def take_survey(
    entries: Iterable[LogEntry], log: Transcript, options: ReadOptions
) -> tuple[str, Survey]:
    """The bus to read, and its survey."""
    surveys: defaultdict[str | None, Survey] = defaultdict(Survey)
    remaining = iter(entries)
    while batch := list(islice(remaining, _BATCH)):
        for name in {it.bus for it in batch}:
            surveys[name].add([it for it in batch if it.bus == name])
        require_few_buses(log, len(surveys))
    if not surveys or (log.is_head and not any(it.most_bytes for it in surveys.values())):
        raise NotThereYet(f"{log.name}: lists no I2C message; export a capture of the I2C bus")
    buses = {name: it.addresses for name, it in surveys.items() if name is not None}
    bus = choose_bus(log, options, buses) if any(buses) else ""
    # A gap that names no bus belongs to every bus.
    survey, gaps = surveys[bus], surveys[None]
    survey.count += gaps.count
    survey.has_stops |= gaps.has_stops
    survey.is_declared &= gaps.is_declared
    return bus, survey
