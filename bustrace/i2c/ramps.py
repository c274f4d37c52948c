"""The chatter of a supply that ramps, and other causes that show only in hindsight.

Both lines move with their pull-ups' supply, and chatter as it passes the analyser's threshold.
That looks like undersampled traffic, except that both lines are low before it or after it.
No finding is dropped here: leaving that time out is up to the user.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bustrace.bus import (
    LINES,
    MS,
    PERIODS_PER_BYTE,
    SAMPLES_PER_PERIOD,
    US,
    Cause,
    Ending,
    Event,
    Finding,
    Message,
    Severity,
)
from bustrace.edges import HIGH, LOW, NO_EDGES, RELEASED, Edges, Times, join
from bustrace.i2c import good_clock
from bustrace.i2c.tuning import Tuning

#: Both lines are low for at least this long while the supply is off.
_OFF_FOR = 100 * US
#: Once both lines are high for this long, the supply is steady.
_STEADY_FOR = 1 * MS
#: This clock period is a little under that of 400 kHz.
_SHORTEST_PERIOD = 2 * US
#: The search for chatter looks at this many edges of each line, and this many events.
_MOST = 20_000
#: The decoder guesses these causes from one piece of a message, so hindsight may correct them.
_GUESSES = (Cause.UNDERSAMPLING, Cause.COARSE_GRID, Cause.NO_START, Cause.SPIKE)


class _Ramp(NamedTuple):
    since: float
    until: float
    reason: str
    cause: Cause = Cause.SUPPLY

    def holds(self, event: Event) -> bool:
        return self.since <= _start_of(event) <= self.until


class Ramps:
    """Holds back doubtful events until the next good message, or the end, shows their cause."""

    def __init__(self, tuning: Tuning) -> None:
        self._timebase = timebase = tuning.timebase
        self._is_undersampled = 0 < tuning.clock_period < SAMPLES_PER_PERIOD * tuning.sample_period
        self._least_span = timebase.ticks(PERIODS_PER_BYTE * _SHORTEST_PERIOD)
        self._firsts, self._lasts = [NO_EDGES, NO_EDGES], [NO_EDGES, NO_EDGES]
        self._held: list[Event] = []
        #: The latest good message ended at this time.
        self._good_until = -math.inf

    def add(self, lines: Sequence[Edges]) -> None:
        """Take the next edges of SCL and SDA."""
        first, last = slice(_MOST), slice(-_MOST, None)
        for index, edges in enumerate(lines):
            if len(self._firsts[index].times) < _MOST:
                self._firsts[index] = join(self._firsts[index], edges.pick(first)).pick(first)
            self._lasts[index] = join(self._lasts[index].pick(last), edges)

    def settled(self, events: list[Event]) -> list[Event]:
        """Take the next events, and return all those whose cause is known."""
        events, self._held = self._held + events, []
        if last := next(filter(None, map(self._if_good, reversed(events))), None):
            # Most captures open with a good message, and need no search for a ramp before it.
            if self._good_until == -math.inf and not self._if_good(events[0]):
                first = next(filter(None, map(self._if_good, events)))
                events = _blamed(events, self._rise(first.start))
            self._good_until = last.end
        count = len(events)
        for index in reversed(range(len(events))):
            if self._if_good(events[index]):
                break
            if _is_doubtful(events[index]):
                count = index
        if len(events) - count > _MOST:
            return events
        self._held = events[count:]
        return self._explained(events[:count], math.inf)

    def finish(self, end: int) -> list[Event]:
        """Return all that is held. A live stream does so at each pause, and then goes on."""
        events, self._held = self._held, []
        if events and self._good_until == -math.inf:
            events = _blamed(events, self._rise(end))
        return self._explained(_blamed(events, self._fall(end)), end) if events else []

    def _explained(self, events: list[Event], end: float) -> list[Event]:
        """Each run of events between two good messages is judged again, as a whole."""
        if self._is_undersampled or not any(map(_is_guess, events)):
            return events
        runs = [list(run) for _, run in groupby(events, lambda it: not self._if_good(it))]
        ends = [*(_start_of(run[0]) for run in runs[1:]), end]
        explained: list[Event] = []
        for run, until in zip(runs, ends, strict=True):
            first = next(filter(_is_guess, run), None)
            explained += _blamed(run, self._cause_of(first, until) if first else None)
        return explained

    def _cause_of(self, first: Event, until: float) -> _Ramp | None:
        since = _start_of(first)
        scl, sda = lines = [_around(line, since, until) for line in self._lasts]
        if period := good_clock.period_of(scl, sda):
            spike = None if _cause(first) is Cause.SPIKE else good_clock.spike_in(scl, sda, period)
            return spike and _Ramp(since, math.inf, spike.describe(self._timebase), Cause.SPIKE)
        end = int(min(until, max(line.times[-1] for line in lines)))
        times, is_low, is_steady = self._phases(lines, end)
        is_off = is_low & (np.diff(times, append=end) >= self._timebase.ticks(_STEADY_FOR))
        # Traffic that a steady supply separates from the low has another cause.
        if not is_off.any() or (is_steady & (times > since))[: is_off.argmax()].any():
            return None
        text = "both lines are unsteady and low for a while, probably as the supply goes off and on"
        steady = times[is_steady & (times > times[is_off][0])]
        return _Ramp(since, steady[0] if len(steady) else until, text)

    def _if_good(self, event: Event) -> Message | None:
        """The event, if it is a real message. Chatter's bytes are too fast, and lack ACKs."""
        if not isinstance(event, Message) or event.loss or not event.wire[:2].strip(b"\x00\xff"):
            return None
        is_whole = event.ending is Ending.CUT or event.stray_bits in (0, 8)
        is_likely = event.byte_span >= self._least_span or list(event.acks[:3]) == [True] * 3
        return event if is_whole and is_likely else None

    def _rise(self, first_good: int) -> _Ramp | None:
        times, is_low, is_steady = self._phases(self._firsts, first_good)
        if len(times) < 2 or not is_low[0]:
            return None
        last = int(times[is_steady.argmax()] if is_steady.any() else times[-1])
        if any(len(it.times) == _MOST and it.times[-1] <= last for it in self._firsts):
            return None
        option = self._option("--from", math.floor(self._microseconds(last)) + 1)
        text = "both lines are low and then unsteady, probably as the supply comes up"
        return _Ramp(-math.inf, last, f"{text}; {option} leaves that out")

    def _fall(self, end: int) -> _Ramp | None:
        times, is_low, is_steady = self._phases(
            [it.pick(slice(-_MOST, None)) for it in self._lasts], end
        )
        is_after = np.append(False, is_steady[:-1] | (times[:-1] <= self._good_until))
        is_after = is_after[: len(times)] & (times > self._good_until)
        if not (is_after.any() and is_low[-1]):
            return None
        first = int(times[is_after][-1])
        option = self._option("--to", math.ceil(self._microseconds(first)) - 1)
        text = "both lines are unsteady and then stay low, probably as the supply goes off"
        return _Ramp(first, math.inf, f"{text}; {option} leaves that out")

    def _phases(self, lines: list[Edges], end: int) -> tuple[Times, np.ndarray, np.ndarray]:
        """Each edge before `end`, and whether both lines are then low for long, or high."""
        lines = [line.tidy() for line in lines if len(line.times)]
        times = np.sort(np.concatenate([NO_EDGES.times, *(line.times for line in lines)]))
        # np.unique would import numpy.ma, which takes a tenth of a short check's time.
        times = times[np.diff(times, prepend=times[:1] - 1) > 0]
        # With no time base, nothing is known to last for long.
        times = times[times < end] if self._timebase.tick else times[:0]
        lengths = np.diff(times, append=end)
        is_low = lengths >= self._timebase.ticks(_OFF_FOR)
        is_steady = lengths >= self._timebase.ticks(_STEADY_FOR)
        for line in lines:
            levels = line.levels[np.maximum(np.searchsorted(line.times, times, "right") - 1, 0)]
            is_low &= levels == LOW
            is_steady &= (levels == HIGH) | (levels == RELEASED)
        return times, is_low, is_steady

    def _microseconds(self, time: int) -> float:
        return round(self._timebase.seconds(time) * 1e6, 6)

    @staticmethod
    def _option(name: str, microseconds: int) -> str:
        return f"{name} {microseconds / 1000:.3f}ms"


def _around(line: Edges, since: int, until: float) -> Edges:
    """The line's edges in that time, and those of a pulse across either end."""
    first, last = np.searchsorted(line.times, [since, int(min(until, line.times[-1])) + 1])
    return line.pick(slice(max(first - 2, 0), min(last + 1, first + _MOST))).tidy()


def _cause(event: Event) -> Cause | None:
    if isinstance(event, Message):
        return event.loss.cause if event.loss else None
    return Cause(event.fix) if isinstance(event, Finding) and _is_unreadable(event) else None


def _is_guess(event: Event) -> bool:
    return _cause(event) in _GUESSES


def _is_doubtful(event: Event) -> bool:
    if isinstance(event, Message):
        return bool(event.loss or event.stray_bits or event.wire)
    return isinstance(event, Finding) and event.severity is not Severity.NOTE


def _start_of(event: Event) -> int:
    return event.start if isinstance(event, Message) else event.time


def _blamed(events: list[Event], ramp: _Ramp | None) -> list[Event]:
    """Give the ramp as the reason of each unreadable event in it, or else in a note."""
    if ramp is None:
        return events
    blamed: list[Event] = []
    is_told = ramp.cause is Cause.SPIKE or any(
        _is_unreadable(it) for it in events if ramp.holds(it)
    )
    for event in events:
        if not ramp.holds(event) or (ramp.cause is Cause.SPIKE and not _is_guess(event)):
            blamed.append(event)
            continue
        if _is_doubtful(event) and not is_told:
            is_told, time, fix = True, _start_of(event), Cause.SUPPLY.value
            blamed.append(Finding("stuck-line", time, ramp.reason, LINES, Severity.NOTE, fix))
        if isinstance(event, Message):
            blamed += _ended_in(ramp, event)
        elif isinstance(event, Finding) and _is_unreadable(event):
            blamed.append(ramp.cause.finding(event.time, ramp.reason, event.end))
        else:
            blamed.append(event)
    return blamed


def _is_unreadable(event: Event) -> bool:
    if isinstance(event, Message):
        return event.loss is not None and not event.loss.readable
    return isinstance(event, Finding) and event.rule == "unreadable"


def _ended_in(ramp: _Ramp, message: Message) -> list[Event]:
    """Chatter need not end with a STOP, but its message must not reach into the time after it."""
    if loss := message.loss:
        message = message._replace(loss=loss._replace(reason=ramp.reason, cause=ramp.cause))
    if message.end <= ramp.until:
        return [message]
    inside = [it for it in message.pins if it.time < ramp.until]
    return [message._replace(end=int(ramp.until), pins=inside), *message.pins[len(inside) :]]
