"""Pulses that are far shorter than the clock, but not so short that a part surely ignores them.

They are never filtered unasked, since the chip may have taken them as edges.
"""

from __future__ import annotations

import math
from array import array
from fractions import Fraction
from typing import NamedTuple, Sequence

from bustrace.bus import Timebase, format_quantity
from bustrace.i2c.stretch import Stretch, has_unclocked_data

#: The clock's shortest pulse is at least this many times as long as a spike.
FAR_SHORTER = 4
#: With fewer edges, the clock does not show how long its pulses are.
_FEWEST_EDGES = 8
#: An edge can ring this often. A longer run of short pulses is a faster clock.
_LONGEST_RUN = 8
#: One bit can be up to this many times as long as the next.
_UNEVEN = 1.5


class Spike(NamedTuple):
    line: str
    time: int
    width: int
    #: This is the length of the clock's shortest pulse.
    clock: int

    def describe(self, timebase: Timebase) -> str:
        width = timebase.format_interval(self.width)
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


def on_clock(stretch: Stretch) -> Spike | None:
    """The first spike's time and the widest one's width, if the clock is good without them."""
    times: Sequence[int] = array("q", (time for time, _ in stretch.scl[1:]))
    width = _shortest(times)
    while (kept := _without_pulses(times, width)) and len(kept) >= _FEWEST_EDGES:
        clock = _shortest(kept)
        if clock >= FAR_SHORTER * width:
            # A clock that is too fast for the sample rate can look slow, but its data does not.
            if has_unclocked_data(stretch, kept[1::2]):
                return None
            first = next(a for a, b in zip(times, times[1:]) if b - a <= width)
            return Spike("SCL", first, width, clock)
        width = clock
    return None


def before(stretch: Stretch, sda_moved: int | None) -> Spike | None:
    """A spike on SDA while SCL is high looks like a START and a STOP, in either order.

    The stretch begins with the second of them, and SDA last moved before that at `sda_moved`.
    """
    scl = stretch.scl
    if sda_moved is None or len(scl) < _FEWEST_EDGES or sda_moved <= scl[0][0]:
        return None
    clock = _shortest(array("q", (time for time, _ in scl[1:])))
    width = stretch.sda[0][0] - sda_moved
    # A real STOP and START have their setup and hold times, so SCL is high for longer than a bit.
    is_in_a_bit = scl[1][0] - scl[0][0] < _UNEVEN * (scl[3][0] - scl[2][0])
    if is_in_a_bit and FAR_SHORTER * width <= clock:
        return Spike("SDA", sda_moved, width, clock)
    return None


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
