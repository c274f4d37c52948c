"""Whether what happened on the lines can be read, so that no activity goes unreported.

A broken message is the master's fault only if the capture is fine enough to be believed. Pulses
of a single sample show that it is too coarse: other pulses may have fallen between two samples.
But a few short pulses in an otherwise good clock are spikes, which no higher sample rate cures.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from itertools import chain
from typing import Sequence

from bustrace.bus import (
    CLOCKS_PER_BYTE,
    FAST_HZ,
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
from bustrace.i2c import pulses
from bustrace.i2c.miscounts import Miscounts
from bustrace.i2c.pulses import Clocking, Spike
from bustrace.i2c.stretch import (
    HANDOVER_EDGES,
    Stretch,
    carries_data,
    has_even_address,
    has_lost_clocks,
    has_unclocked_data,
    has_unresolved_start,
    is_at_ack,
    known,
    moves_by_clock,
    rests,
)
from bustrace.i2c.tuning import MOST_BYTES, Tuning

TOO_LONG = Loss(
    f"the message is longer than {MOST_BYTES} bytes, and the rest is not decoded",
    cause=Cause.TOO_LONG,
)
UNKNOWN_LEVEL = Loss(
    "SCL or SDA has an unknown level (x) inside the message", cause=Cause.UNKNOWN_LEVEL
)

#: The shortest legal pulse and byte, which are those of Hs mode.
_SHORTEST_PULSE, _SHORTEST_BYTE = 60 * NS, 2 * US
#: No master has SCL high for less than this around a repeated START, unless its clock is as quick.
_HASTY_HIGH = 600 * NS
#: Lines that stay as they are for this long when the capture opens are not in a message.
_QUIET_OPENING = 1 * MS
#: Pieces of one unreadable transfer are at most this many samples apart.
_NEARBY_SAMPLES = 20


def opens_with_whole_bytes(clocks: int) -> bool:
    """Whether a capture that opens with SCL high and SDA low was triggered by a START."""
    return clocks > CLOCKS_PER_BYTE and clocks % CLOCKS_PER_BYTE == 1


def may_open_in_high_speed(clocks: Sequence[int], triggered: bool, timebase: Timebase) -> bool:
    """Whether a master code may have come before the capture, to judge by its first clocks."""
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
        self._miscounts = Miscounts(tuning.addresses)
        self._sample = tuning.sample_period or timebase.resolution
        self._can_miss_pulses = self._sample > timebase.ticks(_SHORTEST_PULSE)
        self._coarse_span = (SAMPLES_PER_PERIOD * PERIODS_PER_BYTE - 1.5) * self._sample
        self.hasty_high = timebase.ticks(_HASTY_HIGH)
        self._last_empty: Message | None = None
        self._last_doubt: int | None = None
        #: The end and the clocking of the latest broken message that has any clocks.
        self._broken_until: int | None = None
        self._broken = pulses.WHOLE
        #: If the last message was broken, these are its end and the time of its last SDA edge.
        self._last_break: tuple[int, int] | None = None
        #: SDA took its first level, or its first after an x, at this time. That was no edge.
        self._sda_known_since: int | None = None
        self._too_coarse, self._coarse_cause = _coarseness(timebase, self._sample)

    def is_suspect(self, message: Message, least_span: float = 0) -> bool:
        """A quick test that most messages pass. The others go to `judge_message`.

        A caller who knows that no byte is shorter than `least_span` saves measuring the message.
        """
        return not message.loss and (
            message.ending is Ending.CUT
            or self._last_break is not None
            or _is_broken(message)
            or (self._can_miss_pulses and least_span < self._coarse_span > message.byte_span)
        )

    def is_hasty(self, stretch: Stretch) -> bool:
        """Whether SCL is only briefly high around the START. Even a whole message is then suspect.

        A spike on SCL while SDA falls for a first bit makes a START, and two whole messages.
        """
        scl = stretch.scl
        if len(scl) < 4 or (high := scl[1][0] - scl[0][0]) >= self.hasty_high:
            return False
        # A capture that is triggered by its START shows only the end of that high period.
        return scl[0][0] < stretch.sda[0][0] and pulses.FAR_SHORTER * high <= scl[3][0] - scl[2][0]

    def judge_message(self, message: Message, stretch: Stretch, sda_moved: int | None) -> Message:
        """Add any loss to the message. SDA's last edge before the START was at `sda_moved`."""
        doubt = self._doubt(message, stretch) if self._can_miss_pulses else None
        if not (message.wire or message.stray_bits):
            self._last_empty = message
        if doubt is not None:
            self._last_doubt = message.end
        spike = self._spike(message, stretch, sda_moved)
        self._last_break = (message.end, stretch.sda[-1][0]) if _is_broken(message) else None
        if self._last_break and len(stretch.scl) > 2:
            self._broken_until, self._broken = message.end, Clocking.of(stretch)
        losses = []
        if spike:
            losses.append(_loss(message, spike.time, spike.describe(self._timebase), Cause.SPIKE))
        if doubt is not None:
            reason = f"{self._too_coarse} to read the message"
            losses.append(_loss(message, doubt, reason, self._coarse_cause))
        if shift := self._miscounts.judge(message, stretch):
            losses.append(shift)
        if not losses:
            return message
        # The first loss has the likeliest cause, and the earliest one says what can be trusted.
        readable = min(it.readable for it in losses)
        return message._replace(loss=losses[0]._replace(readable=readable, end=stretch.last_edge))

    def _spike(self, message: Message, stretch: Stretch, sda_moved: int | None) -> Spike | None:
        earlier = self._piece_before(message.start, sda_moved)
        # A quick STOP and START can look the same, so this needs a broken message as proof.
        is_split = _is_broken(message) or earlier is not pulses.WHOLE or self.is_hasty(stretch)
        is_split &= sda_moved != self._sda_known_since
        if is_split and (spike := pulses.at_start(stretch, sda_moved, earlier)):
            return spike
        if not (message.ending is Ending.CUT or _is_broken(message)):
            return None
        spike = pulses.on_clock(stretch)
        if spike is None or not self._can_miss_pulses:
            return spike
        # The short pulses of a clock that is too fast for the sample rate are no spikes.
        speeds_up = message.is_master_code and spike.time > message.last_bits[0]
        return None if speeds_up or self._has_no_margins(message, stretch) else spike

    def _piece_before(self, start: int, sda_moved: int | None) -> Clocking:
        return self._broken if self._broken_until in (start, sda_moved) else pulses.WHOLE

    def _doubt(self, message: Message, stretch: Stretch) -> int | None:
        """The time from which the samples may have missed some of the message."""
        if not (message.wire or message.stray_bits) and self._is_chatter(message):
            return message.start
        clocks, doubt = stretch.clocks, None
        is_broken = _is_broken(message) or self._may_run_on(message, stretch, clocks)
        if is_broken and len(stretch.scl) > 1:
            if (
                self._is_near_doubt(message.start)
                or _may_hide_a_start(message, stretch, clocks)
                or has_unclocked_data(stretch, clocks)
                or self._is_unresolved(message, stretch, clocks)
            ):
                return message.start
            doubt = self._first_short_pulse(stretch, clocks)
        is_coarse = bool(message.wire) and message.byte_span < self._coarse_span
        if is_coarse and (doubt is not None or has_lost_clocks(stretch, clocks)):
            return message.start
        has_ended = bool(message.wire) and message.ending is not Ending.CUT
        if doubt is not None and has_ended and has_even_address(stretch, clocks):
            # Whatever else is in doubt, it is known which chip the message is for.
            return max(doubt, message.last_bits[0] + 1)
        return doubt

    def judge_gap(self, stretch: Stretch, is_after_loss: bool) -> Finding | None:
        """Judge activity outside any message. After a loss, that is the lost message's rest."""
        first = min(edges[1][0] for edges in (stretch.scl, stretch.sda) if len(edges) > 1)
        self._see_first_level(stretch)
        if (since := self._unknown_clock(stretch)) is not None:
            text = "SCL has an unknown level (x) for long enough to hide a message"
            return Cause.UNKNOWN_LEVEL.finding(since, text, stretch.last_edge)
        if is_after_loss:
            return None
        if self._last_break and self._last_break[0] == stretch.sda[0][0]:
            earlier = self._piece_before(*self._last_break)
            if spike := pulses.at_start(stretch, self._last_break[1], earlier):
                return self._blame(spike, stretch)
        clocks = stretch.clocks
        is_coarse = self._can_miss_pulses and self._first_short_pulse(stretch, clocks) is not None
        start_falls = len(stretch.scl) > 1 and stretch.scl[1] in stretch.sda[1:2]
        may_lack_start = is_coarse or (self._can_miss_pulses and start_falls)
        # Both lines fall together when the supply does, but then only once.
        is_busy = len(stretch.sda) > 3 or (start_falls and len(stretch.scl) > 3)
        is_busy |= self._is_after_empty_message(first)
        if not (carries_data(stretch, clocks) or (may_lack_start and is_busy)):
            return None
        self._last_doubt = stretch.end
        text = "the lines carry data with no START before it"
        if may_lack_start:
            text = f"{self._too_coarse}: {text}"
            return self._coarse_cause.finding(first, text, stretch.last_edge)
        return Cause.NO_START.finding(first, text, stretch.last_edge)

    def judge_opening(self, stretch: Stretch, ends_with_stop: bool) -> Finding | None:
        """Judge what comes before the first START or STOP, from each line's first known level."""
        scl, sda = known(stretch.scl), known(stretch.sda)
        if not (scl and sda):
            return None
        self._sda_known_since = sda[0][0]
        self._see_first_level(stretch)
        stretch = Stretch(scl, sda, stretch.end)
        opened, clocks = max(scl[0][0], sda[0][0]), stretch.clocks
        first = min([stretch.end, *(edges[1][0] for edges in (scl, sda) if len(edges) > 1)])
        was_idle = (scl[0][1], sda[0][1]) == (1, 1)
        if first - opened > (self._timebase.ticks(_QUIET_OPENING) or 1000):
            if was_idle and first < stretch.end:
                return self.judge_gap(stretch, is_after_loss=False)
            if not carries_data(stretch, clocks):
                return None
        elif len(clocks) < 2 and not ends_with_stop:
            return None
        if not rests(stretch, scl[-1][0], self._sample):
            return cut_at_start(opened)
        if was_idle and (spike := pulses.on_clock(stretch)):
            return self._blame(spike, stretch)
        # The activity after a rest may be a whole message, whose START fell between two samples.
        # But the clocks that free a stuck bus move SDA only for their STOP.
        if was_idle and len(sda) <= 2 and not self.judge_gap(stretch, is_after_loss=False):
            return None
        return cut_at_start(opened, Severity.WARNING)

    def _see_first_level(self, gap: Stretch) -> None:
        if len(gap.sda) > 1 and gap.sda[-2][1] > 1:
            self._sda_known_since = gap.sda[-1][0]

    def _blame(self, spike: Spike, gap: Stretch) -> Finding:
        return Cause.SPIKE.finding(spike.time, spike.describe(self._timebase), gap.last_edge)

    def _may_run_on(self, message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
        """Whether a message that lasts to the end of the capture may have lost its STOP."""
        return message.ending is Ending.CUT and (
            self._is_near_doubt(message.start)
            or rests(stretch, stretch.end, self._sample)
            or has_unclocked_data(stretch, clocks)
            or _may_hide_a_start(message, stretch, clocks)
        )

    def _is_unresolved(self, message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
        """Whether setup and hold times are missing, as when a fast clock aliases to a slow one."""
        if message.ending is Ending.CUT:
            return False
        moves = {time for time, _ in stretch.sda[1:]}
        return self._has_no_margins(message, stretch) or not moves.isdisjoint(clocks)

    def _has_no_margins(self, message: Message, stretch: Stretch) -> bool:
        hold, setup = stretch.scl[1][0] - message.start, message.end - stretch.scl[-1][0]
        return min(hold, setup) < 1.5 * self._sample

    def _is_near_doubt(self, time: int) -> bool:
        last = self._last_doubt
        return last is not None and time - last <= _NEARBY_SAMPLES * self._sample

    def _is_chatter(self, message: Message) -> bool:
        """With SCL sampled high every time, each 0 bit looks like a START and a STOP."""
        is_in_high_speed = bool(message.high_speed) and message.ending is not Ending.CUT
        start = message.start
        return is_in_high_speed or self._is_after_empty_message(start) or self._is_near_doubt(start)

    def _is_after_empty_message(self, time: int) -> bool:
        last = self._last_empty
        return last is not None and time - last.start <= _NEARBY_SAMPLES * self._sample

    def _first_short_pulse(self, stretch: Stretch, clocks: Sequence[int]) -> int | None:
        moves = moves_by_clock(stretch, clocks)

        def is_handover(time: int, until: int) -> bool:
            clock = bisect_right(clocks, time - 1)
            within = clock == bisect_right(clocks, until - 1)
            return is_at_ack(clock) and within and moves[clock] <= HANDOVER_EDGES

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


def _is_broken(message: Message) -> bool:
    if message.is_master_code and (len(message.wire) > 1 or message.ending is Ending.STOP):
        return True
    # The end of the capture can come at any bit of a good message.
    return message.ending is not Ending.CUT and (not message.wire or message.stray_bits > 0)


def _may_hide_a_start(message: Message, stretch: Stretch, clocks: Sequence[int]) -> bool:
    """Each hidden START leaves a stray bit. A cut hides that, but not bytes after a NACK."""
    if message.ending is Ending.CUT:
        is_shifted = False in message.acks[:-1]
    else:
        is_shifted = 0 < message.stray_bits < 4
    return is_shifted and has_unresolved_start(stretch, clocks)


def _loss(message: Message, since: int, reason: str, cause: Cause) -> Loss:
    return Loss(reason, bisect_right(message.last_bits, since - 1), cause)


def _coarseness(timebase: Timebase, sample: float) -> tuple[str, Cause]:
    """What to say if edges may have fallen between two samples."""
    if timebase.tick is None:
        return "the sample rate is too low", Cause.UNDERSAMPLING
    if sample > timebase.resolution:
        grid = timebase.format_interval(sample)
        return f"the edges lie on a grid of {grid}, which is too coarse", Cause.COARSE_GRID
    rate = format_quantity(1 / timebase.seconds(sample), "Hz")
    return f"the sample rate of {rate} is too low", Cause.UNDERSAMPLING
