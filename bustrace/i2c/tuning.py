"""The limits that both decoders work to."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Collection, Mapping, NamedTuple, Tuple

from bustrace.bus import MS, SPIKE_FILTERS, Timebase

#: A line is stuck after SMBus's timeout; the periods are for simulations at unreal speeds.
STUCK_TIME = 25 * MS
STUCK_PERIODS = 100
#: A message is read up to here, so that one that never ends cannot use up the memory.
MOST_BYTES = 70_000
#: MOST_BYTES bytes have this many edges on one line, counted from the last START or STOP.
MOST_EDGES = 18 * MOST_BYTES + 3

#: Each timing parameter's minimum in ticks, outside Hs mode and in it.
Minimums = Mapping[str, Tuple[float, float]]


class SpikeWidths(NamedTuple):
    """The longest measured pulse, in ticks, that counts as a spike. 0 filters nothing."""

    fast: int = 0
    high_speed: int = 0


def part_filter(timebase: Timebase) -> SpikeWidths:
    """Only pulses that are surely as short as the parts ignore, at this resolution."""
    return SpikeWidths(*map(timebase.longest_spike, SPIKE_FILTERS))


def given_filter(timebase: Timebase, glitch: Fraction) -> SpikeWidths:
    """All pulses that are shorter than the user's --glitch."""
    width = max(math.ceil(timebase.ticks(glitch)) - 1, 0)
    return SpikeWidths(width, width)


@dataclass(frozen=True)
class Tuning:
    timebase: Timebase
    spikes: SpikeWidths = field(default_factory=SpikeWidths)
    minimums: Minimums | None = None
    #: The usual clock period and the grid of the edges are in ticks. 0 is unknown.
    clock_period: float = 0
    sample_period: float = 0
    #: Our chips are at these addresses, or can be. A miscounted clock must not hide them.
    addresses: Collection[int] = ()

    @property
    def stuck_after(self) -> float:
        """How long a low must last to be stuck, in ticks."""
        if self.timebase.tick is None:
            return math.inf
        return max(self.timebase.ticks(STUCK_TIME), STUCK_PERIODS * self.clock_period)
