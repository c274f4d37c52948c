"""A message as a log gives it, and how it is laid out in time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bustrace.bus import CLOCKS_PER_BYTE, Ending, Loss, Message
from bustrace.readers.logs.addresses import address_bytes

#: A longer text of a failure or a loss is cut, since it ends up in findings.
LONGEST_REMARK = 200


class LogEntry(NamedTuple):
    line: int = 0
    #: The bus is None for a gap that names no bus, and so may be on any.
    bus: str | None = ""
    start: int | None = None
    #: If true, the times are sample numbers.
    in_samples: bool = False
    #: The address as the file shows it, in 7, 8 or 10 bits. With None, `data` has every byte.
    address: int | None = None
    read: bool = False
    ten_bit: bool = False
    data: bytes = b""
    #: There is an ACK for each byte on the wire, so an entry that stands for a gap has none.
    acks: Sequence[bool | None] = ()
    ending: Ending = Ending.UNRECORDED
    stray_bits: int = 0
    start_seen: bool = True
    loss: Loss | None = None
    failure: str = ""
    end: int | None = None
    #: The times can be off by so many ticks. With None, they only enclose the message.
    resolution: int | None = 0
    #: If only a whole transfer is timed, the bytes can be anywhere in so many ticks.
    transfer_time: int = 0
    #: If true, the line says what the source could not show.
    is_declared: bool = False
    after_jump: bool = False
    #: If true, the start is before that of a line above, because a task printed the line late.
    is_late: bool = False


def gap_entry(line: int, reason: str) -> LogEntry:
    """An entry for traffic that is lost, on any bus."""
    return LogEntry(line, None, ending=Ending.CUT, loss=Loss(reason), is_declared=True)


def placed(
    entries: Iterable[LogEntry], has_ends: bool, has_times: bool = True, address_bits: int = 7
) -> Iterator[Message]:
    """Each entry as a message that does not overlap the one before. Times can be line numbers."""
    end: int | None = None
    high_speed = False
    for entry in entries:
        start = entry.start if has_times else entry.line
        # A rounded start can fall inside the message before, and a gap may have no time.
        if start is None or (end is not None and start < end):
            start = end or 0
        end = max(start, entry.end) if has_ends and entry.end is not None else start
        late_by = 0
        if entry.is_late:
            late_by = 1 if entry.start is None else start - entry.start
        wire = entry.data
        if entry.address is not None:
            wire = address_bytes(entry.address, entry.read, entry.ten_bit, address_bits) + wire
        message = Message(
            start, end, wire, tuple(entry.acks), *_bit_times(start, end, len(wire)),
            entry.ending, entry.stray_bits, high_speed,
            start_seen=entry.start_seen, loss=entry.loss, failure=entry.failure,
            after_jump=entry.after_jump, late_by=late_by,
        )  # fmt: skip
        high_speed = message.ending is Ending.RESTART and (high_speed or message.is_master_code)
        yield message


def _bit_times(start: int, end: int, count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The first and the eighth bit of each of `count` bytes, spread evenly over a message."""
    if start == end:
        times = (start,) * count
        return times, times
    length, clocks = end - start, CLOCKS_PER_BYTE * count + 1
    first_bits = [start + length * clock // clocks for clock in range(1, clocks, CLOCKS_PER_BYTE)]
    last_bits = [start + length * clock // clocks for clock in range(8, clocks, CLOCKS_PER_BYTE)]
    return tuple(first_bits), tuple(last_bits)
