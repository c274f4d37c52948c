"""The parts' inputs, which delay every edge a little and ignore shorter pulses."""

import math
from collections import deque

from bustrace.bus import LINES, SPIKE_FILTERS, Timebase


class SpikeFilter:
    def __init__(self, timebase: Timebase) -> None:
        self._width, self._hs_width = (math.ceil(timebase.ticks(it)) for it in SPIKE_FILTERS)
        #: The slaves have not seen these changes yet. Each has its time.
        self.held: deque[tuple[int, dict[str, bool]]] = deque()

    def width(self, high_speed: bool) -> int:
        return self._hs_width if high_speed else self._width

    def add(self, time: int, changes: dict[str, bool]) -> None:
        for _, earlier in self.held:
            for line in LINES:
                if line in earlier and line in changes:
                    del earlier[line], changes[line]
        if self.held and self.held[-1][0] == time:
            self.held[-1][1].update(changes)
        else:
            self.held.append((time, changes))
