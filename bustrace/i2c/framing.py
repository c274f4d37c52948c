"""Clean edges to STARTs, STOPs and bytes, a whole batch at a time."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import CLOCKS_PER_BYTE, PERIODS_PER_BYTE, Ending, Message
from bustrace.edges import HIGH, LOW, UNKNOWN, Edges, Times
from bustrace.i2c import tuning
from bustrace.i2c.legibility import TOO_LONG, UNKNOWN_LEVEL
from bustrace.i2c.pulses import FAR_SHORTER
from bustrace.i2c.stretch import Edge, Stretch

Indices = NDArray[np.intp]

#: Kinds of condition. A BREAK is a line turning unknown, END is the end of the capture, and an
#: OVERFLOW comes after MOST_EDGES edges with no condition among them.
START, STOP, BREAK, END, OVERFLOW = range(5)
_ENDINGS = (Ending.RESTART, Ending.STOP, Ending.CUT, Ending.CUT, Ending.CUT)
_LOSSES = {BREAK: UNKNOWN_LEVEL, OVERFLOW: TOO_LONG}
_ACKS = np.array([True, False, None])
_NO_ACK_CLOCK = 2


class Conditions(NamedTuple):
    times: Times
    kinds: NDArray[np.uint8]

    def plus(self, time: int, kind: int) -> "Conditions":
        at = np.searchsorted(self.times, time, side="right")
        return Conditions(np.insert(self.times, at, time), np.insert(self.kinds, at, kind))

    @property
    def borders(self) -> "Conditions":
        """The conditions that begin or end a message or a gap. A BREAK in a gap does neither."""
        keep = (self.kinds != BREAK) | np.append(False, self.kinds[:-1] == START)[: len(self.kinds)]
        return Conditions(self.times[keep], self.kinds[keep])


class _Pairs(Sequence[Edge]):
    """A line's edges, each made when it is wanted. As a list, a long message's take 200 MB."""

    def __init__(self, times: memoryview, levels: memoryview) -> None:
        self._times, self._levels = times, levels

    def __len__(self) -> int:
        return len(self._times)

    def __iter__(self) -> Iterator[Edge]:
        return zip(self._times, self._levels, strict=True)

    def __getitem__(self, index: Any) -> Any:
        times, levels = self._times[index], self._levels[index]
        return _Pairs(times, levels) if isinstance(times, memoryview) else (times, levels)


class Framing:
    """The clocks, bits and conditions of two lines, whose first entries are levels, not edges."""

    def __init__(self, scl: Edges, sda: Edges) -> None:
        self.scl, self.sda = scl, sda
        self.is_clock_known = bool(scl.levels.max() < UNKNOWN)
        #: SCL rises at these times. If SDA changes in the same instant, that is data.
        self.clocks: Times = _rises(scl, self.is_clock_known)
        #: Each SDA entry is first sampled by the clock with this index.
        self.next_clock: Indices = np.searchsorted(self.clocks, sda.times)
        self.next_clock[0] = 0
        self.bits = np.repeat(sda.levels, np.diff(self.next_clock, append=len(self.clocks)))
        self.conditions = self._find_conditions()

    def _find_conditions(self) -> Conditions:
        scl, sda = self.scl, self.sda
        latest = np.searchsorted(scl.times, sda.times[1:], side="right") - 1
        at = np.flatnonzero((scl.levels[latest] == HIGH) & (scl.times[latest] < sda.times[1:])) + 1
        before, after = sda.levels[at - 1], sda.levels[at]
        kinds = np.where(after == LOW, START, STOP).astype(np.uint8)
        kinds[(before == UNKNOWN) | (after == UNKNOWN)] = BREAK
        breaks = np.concatenate(
            [scl.times[1:][scl.levels[1:] == UNKNOWN], self.clocks[self.bits == UNKNOWN]]
        )
        if not len(breaks):
            return Conditions(sda.times[at], kinds)
        times = np.concatenate([sda.times[at], breaks])
        order = np.argsort(times, kind="stable")
        return Conditions(times[order], np.append(kinds, np.full(len(breaks), BREAK))[order])

    def with_overflows(self, conditions: Conditions, since: int, until: int) -> Conditions:
        """Add an OVERFLOW where a line has too many edges after `since` or after a border."""
        lines = [it.times for it in (self.scl, self.sda) if len(it.times) > tuning.MOST_EDGES]
        while lines:
            starts = np.append(since - 1, conditions.borders.times)
            limits = np.full(len(starts), until)
            for times in lines:
                first = np.maximum(np.searchsorted(times, starts, side="right"), 1)
                last = np.append(times, until).take(first + tuning.MOST_EDGES - 1, mode="clip")
                limits = np.minimum(limits, last)
            if not (passed := limits < np.append(starts[1:], until)).any():
                break
            conditions = conditions.plus(int(limits[passed.argmax()]), OVERFLOW)
        return conditions

    @property
    def least_span(self) -> int:
        """No message has a shorter `byte_span`."""
        spans = self.clocks[PERIODS_PER_BYTE:] - self.clocks[:-PERIODS_PER_BYTE]
        return int(spans.min()) if len(spans) else 0

    def in_short_highs(self, times: Times, limit: float) -> set[int]:
        """The times in a high period of SCL that is under the limit and far under the next one."""
        edges = self.scl.times
        after = np.searchsorted(edges, times, "right")
        lengths = edges.take(after, mode="clip") - edges[after - 1]
        next_highs = edges.take(after + 2, mode="clip") - edges.take(after + 1, mode="clip")
        return set(times[(lengths < limit) & (FAR_SHORTER * lengths <= next_highs)].tolist())

    def first_edge_after(self, time: int, default: int) -> int:
        later = (
            it.times[np.searchsorted(it.times, time, "right") :] for it in (self.scl, self.sda)
        )
        return min([default, *(int(times[0]) for times in later if len(times))])

    def edges_between(self, starts: Times, ends: Times) -> Indices:
        counts = (
            np.searchsorted(it.times, ends) - np.searchsorted(it.times, starts, "right")
            for it in (self.scl, self.sda)
        )
        return np.asarray(np.maximum(*counts))

    def stretch(self, start: int, end: int) -> Stretch:
        def edges(line: Edges) -> _Pairs:
            first = max(int(np.searchsorted(line.times, start, "right")) - 1, 0)
            last = max(int(np.searchsorted(line.times, end)), first + 1)
            return _Pairs(line.times.data[first:last], line.levels.data[first:last])

        return Stretch(edges(self.scl), edges(self.sda), end)

    def data_edge_before(self, time: int) -> int | None:
        index = int(np.searchsorted(self.sda.times, time))
        return int(self.sda.times[index - 1]) if index else None

    def messages(self, conditions: Conditions, high_speed: bool | None) -> list[Message]:
        """One message for each START that is not the last of the conditions."""
        starts = np.flatnonzero(conditions.kinds[:-1] == START)
        endings = conditions.kinds[starts + 1]
        clock_of = np.searchsorted(self.clocks, conditions.times)
        first, clocks = clock_of[starts], clock_of[starts + 1] - clock_of[starts]
        # The last clock before a START or STOP only sets it up, unless it is a byte's ninth:
        # devices sample the ACK on the rising edge, before the condition.
        acked, rest = np.divmod(clocks, CLOCKS_PER_BYTE)
        rest[(endings < BREAK) & (rest > 0)] -= 1
        counts = np.where(rest == 8, acked + 1, acked)
        stray = np.where((endings < BREAK) & (clocks == acked * 9) & (acked > 0), 8, rest)
        ends = np.cumsum(counts)
        within = np.arange(counts.sum()) - np.repeat(ends - counts, counts)
        byte_clock = np.repeat(first, counts) + CLOCKS_PER_BYTE * within
        wire, acks = self._bytes(byte_clock, unacked=ends[rest == 8] - 1)
        first_bits, last_bits = (_packed(self.clocks[byte_clock + bit]) for bit in (0, 7))

        messages, a = [], 0
        for start, end, b, kind, stray_bits in zip(
            conditions.times[starts].tolist(), conditions.times[starts + 1].tolist(),
            ends.tolist(), endings.tolist(), stray.tolist(), strict=True,
        ):  # fmt: skip
            message = Message(
                start, end, wire[a:b], acks[a:b], first_bits[a:b], last_bits[a:b],
                _ENDINGS[kind], stray_bits, high_speed,
            )  # fmt: skip
            if kind in _LOSSES:
                message = message._replace(loss=_LOSSES[kind]._replace(readable=b - a))
            messages.append(message)
            high_speed, a = mode_after(message), b
        return messages

    def _bytes(self, byte_clock: Indices, unacked: Indices) -> tuple[bytes, list[bool | None]]:
        bits = np.append(self.bits, np.zeros(CLOCKS_PER_BYTE, np.uint8))
        rows = np.lib.stride_tricks.sliding_window_view(bits, CLOCKS_PER_BYTE)[byte_clock]
        answers = rows[:, 8].copy()
        answers[unacked] = _NO_ACK_CLOCK
        return np.packbits(rows[:, :8].ravel()).tobytes(), _ACKS[answers].tolist()


def mode_after(message: Message) -> bool | None:
    """Hs mode lasts from a master code, through repeated STARTs, to the next STOP."""
    if message.ending is Ending.RESTART:
        return message.is_master_code or message.high_speed
    return False


def _rises(scl: Edges, is_known: bool) -> Times:
    if is_known:
        # With no unknown level, every other edge rises.
        return np.ascontiguousarray(scl.times[1 if scl.levels[0] == LOW else 2 :: 2])
    return np.compress((scl.levels[1:] == HIGH) & (scl.levels[:-1] == LOW), scl.times[1:])


def _packed(times: Times) -> Sequence[int]:
    """A slice of an array holds no Python integers, and does not keep the whole batch alive."""
    return array("q", times.tobytes())
