"""I2C one edge at a time, for hosts that have no NumPy. The result equals `decoder`'s."""

from __future__ import annotations

import math
from itertools import groupby
from typing import Callable, Tuple

from bustrace.bus import LINES, Event, Pin, PinChange
from bustrace.i2c.stepwise_framing import Framer
from bustrace.i2c.tuning import Tuning

#: A change has a time, the name of a line or a pin, and the new level.
Change = Tuple[int, str, int]


class StepwiseDecoder:
    """Filters spikes out of the edges, and hands the rest on."""

    def __init__(
        self, time: int, levels: dict[str, int], limits: Tuning, emit: Callable[[Event], None]
    ) -> None:
        self._widths, self._widest = limits.spikes, limits.spikes.fast
        self._framer = Framer(time, levels, limits, emit)
        #: These edges are so close together that some may yet turn out to be spikes.
        self._unsettled: list[Change] = []
        self._settles_after = time
        for pin, level in levels.items():
            if pin not in LINES:
                emit(PinChange(time, Pin(pin), bool(level), initial=True))

    @property
    def is_idle(self) -> bool:
        return not self._unsettled and not self._framer.is_open

    def next_due(self, now: int) -> float:
        """When `advance` has work to do, even if no edge comes."""
        if self._unsettled:
            return self._settles_after + 1
        return self._framer.stuck_at if self._framer.stuck_at > now else math.inf

    def change(self, time: int, name: str, level: int) -> None:
        unsettled = self._unsettled
        if time > self._settles_after:
            if len(unsettled) == 1:
                # Nearly every edge is alone, and so no part of a spike.
                self._framer.edge(*unsettled.pop())
            elif unsettled:
                self._settle()
        unsettled.append((time, name, level))
        self._settles_after = time + self._widest

    def advance(self, time: int) -> None:
        if self._unsettled and time > self._settles_after:
            self._settle()

    def finish(self, time: int) -> None:
        self._settle()
        self._framer.finish(time)

    def _settle(self) -> None:
        """A run of short pulses becomes one edge at its start, or none."""
        edges = self._unsettled.copy()
        self._unsettled.clear()
        swallowed: set[int] = set()
        for time, group in groupby(range(len(edges)), key=lambda index: edges[index][0]):
            levels = {}
            for first in (index for index in group if index not in swallowed):
                _, name, levels[name] = edges[first]
                since = time
                for index in range(first + 1, len(edges) if name in LINES else 0):
                    later, line, level = edges[index]
                    if later - since > self._widths[self._framer.is_high_speed_at(since)]:
                        break
                    if line == name:
                        self._framer.spike(name, since, later - since)
                        swallowed.add(index)
                        since, levels[name] = later, level
            self._framer.instant(time, levels)
