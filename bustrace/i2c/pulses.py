"""Pulses that are far shorter than the clock, but not so short that a part surely ignores them.

Such pulses are filtered only with --glitch, since the chip may have taken them as edges.
"""

from __future__ import annotations

import math
from array import array
from fractions import Fraction
from typing import NamedTuple, Sequence

from bustrace.bus import CLOCKS_PER_BYTE, Timebase, format_quantity
from bustrace.i2c.stretch import Stretch

#: The clock's shortest pulse is at least this many times as long as a spike.
FAR_SHORTER = 4
#: With fewer edges, the clock does not show how long its pulses are.
_FEWEST_EDGES = 8
#: An edge can ring this often. A longer run of short pulses is a faster clock.
_LONGEST_RUN = 8
#: One bit can be up to this many times as long as the next, and SCL rests if it is far longer.
_UNEVEN, _RESTING = 1.5, 3
#: The usual lengths of the clock's pulses are taken from this many edges.
_ENOUGH_EDGES = 40


class Spike(NamedTuple):
    line: str
    time: int
    width: int
    #: The length of the clock's shortest pulse.
    clock: int

    def describe(self, timebase: Timebase) -> str:
        width = timebase.format_interval(self.width)
        if 2 * self.width >= self.clock:
            # No filter can leave this pulse out and spare the clock.
            return f"{self.line} has a pulse of {width} inside one bit"
        text = f"{self.line} has a pulse of {width}, far shorter than the clock"
        if timebase.tick is None:
            return text
        glitch = format_quantity(float(self.glitch(timebase)), "s").replace(" ", "")
        return f"{text}; --glitch {glitch} leaves it out"

    def glitch(self, timebase: Timebase) -> Fraction:
        """A round width in seconds, with room for wider spikes, that spares the clock."""
        most = Fraction(min(6 * self.width, self.clock), 2) * (timebase.tick or 1)
        unit = Fraction(10) ** math.floor(math.log10(most))
        return most // unit * unit


class Clocking(NamedTuple):
    """How a piece of a message is clocked."""

    clocks: int
    #: The usual lengths of the clock's shorter half and of its high half. 0 is unknown.
    shorter: int = 0
    high: int = 0

    @classmethod
    def of(cls, stretch: Stretch) -> Clocking:
        """Measure a stretch that begins with SCL high."""
        count, edges = (len(stretch.scl) - 1) // 2, stretch.scl[1:_ENOUGH_EDGES]
        if len(edges) < _FEWEST_EDGES - 1:
            return cls(count)
        lengths = [b - a for (a, _), (b, _) in zip(edges, edges[1:])]
        low, high = (sorted(it)[(len(it) - 1) // 2] for it in (lengths[::2], lengths[1::2]))
        return cls(count, min(low, high), high)


#: A whole message has one clock more than its bytes have, which sets up its end.
WHOLE = Clocking(1)


def on_clock(stretch: Stretch) -> Spike | None:
    """The first spike's time and the widest one's width, if the clock is good without them."""
    times: Sequence[int] = array("q", (time for time, _ in stretch.scl[1:]))
    width = _shortest(times)
    while (kept := _without_pulses(times, width)) and len(kept) >= _FEWEST_EDGES:
        clock = _shortest(kept)
        if clock >= FAR_SHORTER * width:
            # A clock that is too fast for the sample rate can look slow, but its data does not.
            if len(stretch.sda) > len(kept):
                return None
            first = next(a for a, b in zip(times, times[1:]) if b - a <= width)
            return Spike("SCL", first, width, clock)
        width = clock
    return None


def at_start(stretch: Stretch, sda_moved: int | None, earlier: Clocking) -> Spike | None:
    """The spike that made the START or STOP with which the stretch begins, and so cut a message.

    SDA last moved before that at `sda_moved`, and `earlier` is the piece before the cut.
    """
    scl, sda, own = stretch.scl, stretch.sda, Clocking.of(stretch)
    _, clock, high = own if own.shorter else earlier
    if sda_moved is None or len(scl) < 2 or not clock:
        return None
    rose, start, fell = scl[0][0], sda[0][0], scl[1][0]
    # A real STOP and START have their setup and hold times, so SCL is high for longer than a bit.
    is_in_a_bit = fell - rose < _UNEVEN * high
    fit_together = (earlier.clocks + own.clocks) % CLOCKS_PER_BYTE == WHOLE.clocks
    # A pulse on SDA while SCL is high looks like a START and a STOP, in either order.
    if sda_moved > rose and is_in_a_bit and fit_together:
        return Spike("SDA", sda_moved, start - sda_moved, clock)
    # A pulse across an edge of the other line makes only one of the two.
    moves = [sda_moved, *(time for time, _ in sda[:2])]
    around = [Spike("SDA", a, b - a, clock) for a, b in zip(moves, moves[1:])]
    spike = min([*around, Spike("SCL", rose, fell - rose, clock)], key=lambda it: it.width)
    is_likely = is_in_a_bit or (fit_together and fell - rose < _RESTING * high)
    return spike if is_likely and FAR_SHORTER * spike.width <= clock else None


def _shortest(times: Sequence[int]) -> int:
    return min((b - a for a, b in zip(times, times[1:])), default=0)


def _without_pulses(times: Sequence[int], width: int) -> Sequence[int]:
    """A run of pulses becomes one edge or none. The result is empty if a run is too long."""
    kept, first = array("q"), 0
    for after in range(1, len(times) + 1):
        if after < len(times) and times[after] - times[after - 1] <= width:
            continue
        if after - first > _LONGEST_RUN + 1:
            return ()
        if (after - first) % 2:
            kept.append(times[first])
        first = after
    return kept
