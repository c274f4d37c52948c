"""Whether what happened on the lines can be read, so that no activity goes unreported.

A broken message is the master's fault only if the capture is fine enough to be believed. Pulses
of a single sample show that it is not: others may have fallen between two samples.
"""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import chain
from typing import NamedTuple, Sequence, Tuple

from bustrace.bus import (
    CLOCKS_PER_BYTE,
    FAST_HZ,
    LINES,
    MS,
    NS,
    PERIODS_PER_BYTE,
    SAMPLES_PER_PERIOD,
    US,
    Cause,
    Ending,
    Finding,
    Loss,
    Message,
    Severity,
    Timebase,
    cut_at_start,
    format_quantity,
)
from bustrace.i2c.tuning import MOST_BYTES, Tuning

#: Time and level. Levels other than 0 and 1 are unknown.
Edge = Tuple[int, int]

TOO_LONG = Loss(
    f"the message is longer than {MOST_BYTES} bytes, and the rest is not decoded",
    cause=Cause.TOO_LONG,
)
UNKNOWN_LEVEL = Loss(
    "SCL or SDA has an unknown level (x) inside the message", cause=Cause.UNKNOWN_LEVEL
)

#: The shortest pulse and the shortest byte that a legal bus has, both in Hs mode.
_SHORTEST_PULSE, _SHORTEST_BYTE = 60 * NS, 2 * US
#: Lines that stay as they are for this long when the capture opens are not in a message.
_QUIET_OPENING = 1 * MS
#: An ACK can move SDA this often while SCL is low: the master lets go, and the chip pulls.
_HANDOVER_EDGES = 3
#: Pieces of one unreadable transfer are at most this many samples apart.
_NEARBY_SAMPLES = 20
#: A clock that is high for this many times as long as it is usually low has stopped.
_REST_IN_LOWS = 4


class Stretch(NamedTuple):
    """Each line's level at some START or STOP, and then its edges before the next one."""

    scl: Sequence[Edge]
    sda: Sequence[Edge]
    end: int

    @property
    def clocks(self) -> Sequence[int]:
        pairs = zip(self.scl, self.scl[1:])
        return array("q", (time for (_, was), (time, level) in pairs if (was, level) == (0, 1)))

    @property
    def last_edge(self) -> int:
        """A line that stays unknown may be moving up to the end."""
        lasts = self.scl[-1], self.sda[-1]
        return max(self.end if level > 1 else time for time, level in lasts)


def glitch(line: str, time: int, count: int, widest: int, timebase: Timebase) -> Finding:
    what = "a spike of" if count == 1 else f"{count} spikes of up to"
    text = f"{line} has {what} {timebase.format_interval(widest)}, left out of the decode"
    return Finding("glitch", time, text, (line,))


def stuck_line(line: str, since: int, until: int, timebase: Timebase) -> Finding:
    text = f"{line} is held low for {timebase.format_interval(until - since)} with no clock"
    return Finding("stuck-line", since, text, (line,), end=until)


def supply_off(stretch: Stretch, stuck_after: float, timebase: Timebase) -> Finding | None:
    """For the capture's last stretch: the lines fall from idle, and never come up again."""
    scl, sda = stretch.scl, stretch.sda
    if [level for _, level in scl[:3]] != [1, 0] or len(sda) > 2 or sda[-1][1] != 0:
        return None
    if stretch.end - scl[-1][0] <= stuck_after:
        return None
    low_for = timebase.format_interval(stretch.end - stretch.last_edge)
    text = f"SCL and SDA fall and are low for the last {low_for}: the supply probably went off"
    fix = "Nothing, if it did. With the supply recorded, --pin power=CH follows it."
    return Finding("stuck-line", min(scl[-1][0], sda[-1][0]), text, LINES, Severity.NOTE, fix)


def is_part_of_cut(stuck: Finding, opening: Finding | None, until: float) -> bool:
    """Any chip may be stretching the clock in the message that the capture begins inside."""
    is_cut = opening is not None and opening.severity is Severity.NOTE
    return is_cut and stuck.place == ("SCL",) and (stuck.end or 0) < until


def opens_with_whole_bytes(clocks: int) -> bool:
    """Whether a capture that opens with SCL high and SDA low was triggered by a START."""
    return clocks > CLOCKS_PER_BYTE and clocks % CLOCKS_PER_BYTE == 1


def may_open_in_high_speed(clocks: Sequence[int], triggered: bool, timebase: Timebase) -> bool:
    """From the clocks before the first START or STOP: a master code may have come before them."""
    if not triggered:
        return len(clocks) > 1
    span = clocks[PERIODS_PER_BYTE] - clocks[0]
    return bool(timebase.is_shorter(span, timebase.ticks(1000 * MS * PERIODS_PER_BYTE / FAST_HZ)))


def high_speed_from(first_bit: int, last_bit: int) -> int:
    """The master may speed up once the ninth clock of its master code has risen."""
    return last_bit + (last_bit - first_bit) * 8 // 49


class Legibility:
    """Judges a capture's messages and the gaps between them, in order of time."""

    def __init__(self, tuning: Tuning) -> None:
        self._timebase = timebase = tuning.timebase
        self._sample = tuning.sample_period or timebase.resolution
        self._can_miss_pulses = self._sample > timebase.ticks(_SHORTEST_PULSE)
        self._coarse_span = (SAMPLES_PER_PERIOD * PERIODS_PER_BYTE - 1.5) * self._sample
        self._last_empty: Message | None = None
        self._last_doubt: int | None = None
        rate = format_quantity(1 / timebase.seconds(self._sample), "Hz")
        subject = f"the sample rate of {rate}" if timebase.tick else "the sample rate"
        self._too_slow = f"{subject} is too low"

    def is_suspect(self, message: Message, least_span: float = 0) -> bool:
        """A quick test that most messages pass. The others go to `judge_message`.

        It is quicker still if none of the message's bytes can be shorter than `least_span`.
        """
        return (
            self._can_miss_pulses
            and not message.loss
            and (
                message.ending is Ending.CUT
                or _is_broken(message)
                or least_span < self._coarse_span > message.byte_span
            )
        )

    def judge_message(self, message: Message, stretch: Stretch) -> Message:
        clocks = stretch.clocks
        is_coarse = bool(message.wire) and message.byte_span < self._coarse_span
        doubt = None if message.wire or message.stray_bits else self._chatter(message)
        is_broken = _is_broken(message) or self._may_run_on(message, stretch, clocks)
        if doubt is None and len(stretch.scl) > 1 and is_broken:
            doubt = self._first_short_pulse(stretch, clocks)
            if (
                self._is_near_doubt(message.start)
                or _may_hide_a_start(message, stretch, clocks)
                or _has_unclocked_data(stretch, clocks)
                or self._is_unresolved(message, stretch, clocks)
            ):
                doubt = message.start
        if is_coarse and (doubt is not None or _has_lost_clocks(stretch, clocks)):
            doubt = message.start
        if doubt is None:
            return message
        self._last_doubt = message.end
        readable = bisect_right(message.last_bits, doubt - 1)
        reason = f"{self._too_slow} to follow the message"
        return message._replace(loss=Loss(reason, readable, Cause.UNDERSAMPLING, stretch.last_edge))

    def judge_gap(self, stretch: Stretch, follows_loss: bool) -> Finding | None:
        """Activity outside any message. After a loss, it is the rest of that message."""
        first = min(edges[1][0] for edges in (stretch.scl, stretch.sda) if len(edges) > 1)
        if (since := self._unknown_clock(stretch)) is not None:
            text = "SCL has an unknown level (x) for long enough to hide a message"
            return Cause.UNKNOWN_LEVEL.finding(since, text, stretch.last_edge)
        if follows_loss:
            return None
        clocks = stretch.clocks
        is_coarse = self._can_miss_pulses and self._first_short_pulse(stretch, clocks) is not None
        start_falls = len(stretch.scl) > 1 and stretch.scl[1] in stretch.sda[1:2]
        may_lack_start = is_coarse or (self._can_miss_pulses and start_falls)
        # Both lines fall together when the supply does, but then only once.
        is_busy = len(stretch.sda) > 3 or (start_falls and len(stretch.scl) > 3)
        is_busy |= self._follows_empty_message(first)
        if not (_carries_data(stretch, clocks) or (may_lack_start and is_busy)):
            return None
        self._last_doubt = stretch.end
        text = "the lines carry data with no START before it"
        if may_lack_start:
            text = f"{self._too_slow}: {text}"
            return Cause.UNDERSAMPLING.finding(first, text, stretch.last_edge)
        return Finding("unreadable", first, text, end=stretch.last_edge)

    def judge_opening(self, stretch: Stretch, ends_with_stop: bool) -> Finding | None:
        """What comes before the first START or STOP. Each line begins at its first known level."""
        scl, sda = map(_known, stretch[:2])
        if not (scl and sda):
            return None
        known = Stretch(scl, sda, stretch.end)
        opened, clocks = max(scl[0][0], sda[0][0]), known.clocks
        first = min([stretch.end, *(edges[1][0] for edges in (scl, sda) if len(edges) > 1)])
        if first - opened > (self._timebase.ticks(_QUIET_OPENING) or 1000):
            was_idle = (scl[0][1], sda[0][1]) == (1, 1)
            if was_idle and first < stretch.end:
                return self.judge_gap(known, follows_loss=False)
            if not _carries_data(known, clocks):
                return None
        elif len(clocks) < 2 and not ends_with_stop:
            return None
        # What follows a rest may be a whole message, whose START fell between two samples.
        if self._rests(known, until=scl[-1][0]):
            return cut_at_start(opened, Severity.WARNING)
        return cut_at_start(opened)

    def _may_run_on(self, message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
        """Whether a message that lasts to the end of the capture may have lost its STOP."""
        return message.ending is Ending.CUT and (
            self._is_near_doubt(message.start)
            or self._rests(stretch, until=stretch.end)
            or _has_unclocked_data(stretch, clocks)
        )

    def _rests(self, stretch: Stretch, until: int) -> bool:
        """Whether both lines are high for far longer than the clock is low, as on an idle bus."""
        scl, sda = stretch.scl, stretch.sda
        lows = sorted(b - a for (a, level), (b, _) in zip(scl, scl[1:]) if level == 0)
        if not lows:
            return False
        longest = _REST_IN_LOWS * lows[len(lows) // 2] + self._sample
        ends = chain((time for time, _ in scl[1:]), [until])
        return any(
            level == 1 and end - since > longest and _level_at(sda, end - longest) == 1
            for (since, level), end in zip(scl, ends)
        )

    def _is_unresolved(self, message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
        """A fast clock can alias to long pulses. But its setup and hold times then vanish."""
        if message.ending is Ending.CUT:
            return False
        hold, setup = stretch.scl[1][0] - message.start, message.end - stretch.scl[-1][0]
        moves = {time for time, _ in stretch.sda[1:]}
        return min(hold, setup) < 1.5 * self._sample or not moves.isdisjoint(clocks)

    def _is_near_doubt(self, time: int) -> bool:
        last = self._last_doubt
        return last is not None and time - last <= _NEARBY_SAMPLES * self._sample

    def _chatter(self, message: Message) -> int | None:
        """With SCL sampled high every time, each 0 bit looks like a START and a STOP."""
        is_in_high_speed = message.high_speed and message.ending is not Ending.CUT
        is_repeat = self._follows_empty_message(message.start)
        self._last_empty = message
        is_doubtful = is_in_high_speed or is_repeat or self._is_near_doubt(message.start)
        return message.start if is_doubtful else None

    def _follows_empty_message(self, time: int) -> bool:
        last = self._last_empty
        return last is not None and time - last.start <= _NEARBY_SAMPLES * self._sample

    def _first_short_pulse(self, stretch: Stretch, clocks: Sequence[int]) -> int | None:
        moves = _moves_by_clock(stretch, clocks)

        def is_handover(time: int, until: int) -> bool:
            clock = bisect_right(clocks, time - 1)
            at_ack = clock > 0 and clock % CLOCKS_PER_BYTE in (0, 8)
            within = clock == bisect_right(clocks, until - 1)
            return at_ack and within and moves[clock] <= _HANDOVER_EDGES

        scl, sda = (
            ((a, b) for (a, _), (b, _) in zip(it[1:], it[2:]) if b - a < 1.5 * self._sample)
            for it in stretch[:2]
        )
        pulses = chain(scl, (it for it in sda if not is_handover(*it)))
        return min((a for a, _ in pulses), default=None)

    def _unknown_clock(self, stretch: Stretch) -> int | None:
        ends = chain((time for time, _ in stretch.scl[1:]), [stretch.end])
        for (since, level), until in zip(stretch.scl, ends):
            if level > 1 and until - since > self._timebase.ticks(_SHORTEST_BYTE):
                first, last = (bisect_left(stretch.sda, (it,)) for it in (since + 1, until))
                if last > max(first, 1) or stretch.sda[max(first - 1, 0)][1] > 1:
                    return since
        return None


def _known(edges: Sequence[Edge]) -> Sequence[Edge]:
    """A copy is made only where it must be, since a line can have a million edges here."""
    edges = edges[1:] if edges[0][1] > 1 else edges
    return [it for it in edges if it[1] < 2] if any(it[1] > 1 for it in edges) else edges


def _is_broken(message: Message) -> bool:
    if message.is_master_code and (len(message.wire) > 1 or message.ending is Ending.STOP):
        return True
    # The end of the capture can come at any bit of a good message.
    return message.ending is not Ending.CUT and (not message.wire or message.stray_bits > 0)


def _level_at(edges: Sequence[Edge], time: float) -> int:
    return edges[max(bisect_left(edges, (time,)) - 1, 0)][1]


def _carries_data(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """As against the bare clocks that free a stuck bus."""
    return len(clocks) >= 8 and (len(stretch.sda) > 3 or any(it[1] > 1 for it in stretch.sda))


def _has_unclocked_data(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """Between two clocks SDA takes one new level, or a few more around an ACK."""
    return any(
        count > (_HANDOVER_EDGES if clock and clock % CLOCKS_PER_BYTE in (0, 8) else 2)
        for clock, count in _moves_by_clock(stretch, clocks).items()
    )


def _moves_by_clock(stretch: Stretch, clocks: Sequence[int]) -> Counter[int]:
    """How often SDA moves, by the number of clocks before."""
    return Counter(bisect_right(clocks, time - 1) for time, _ in stretch.sda[1:])


def _has_lost_clocks(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """A lost clock doubles one period of a byte, and can leave two bits between two clocks."""
    for first in range(0, len(clocks) - PERIODS_PER_BYTE, CLOCKS_PER_BYTE):
        byte = clocks[first : first + PERIODS_PER_BYTE + 1]
        periods = [b - a for a, b in zip(byte, byte[1:])]
        if max(periods) >= 1.9 * min(periods):
            return True
    moves = _moves_by_clock(stretch, clocks).items()
    return any(count > 1 and 0 < clock % CLOCKS_PER_BYTE < 8 for clock, count in moves)


def _may_hide_a_start(message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
    """A repeated START whose SDA edge shares a sample with an SCL edge looks like one more bit."""
    return 0 < message.stray_bits < 4 and any(
        level == 0
        and bisect_left(stretch.scl, (time,), 1) < bisect_left(stretch.scl, (time + 1,), 1)
        and (count := bisect_right(clocks, time)) > CLOCKS_PER_BYTE
        and count % CLOCKS_PER_BYTE == 1
        and count + CLOCKS_PER_BYTE < len(clocks)
        for time, level in stretch.sda[1:]
    )
