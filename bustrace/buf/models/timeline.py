"""Pin edges and timers act in order of time, also in the middle of a message."""

from __future__ import annotations

import math
from typing import Callable

from bustrace.buf.models.journal import Journal
from bustrace.buf.models.pins import Pins
from bustrace.buf.models.timers import Timers
from bustrace.bus import PinChange


class Timeline:
    def __init__(self, journal: Journal, on_pin: Callable[[PinChange], None]) -> None:
        self.pins, self.timers = Pins(journal), Timers()
        self._journal, self._on_pin = journal, on_pin

    @property
    def is_idle(self) -> bool:
        return not (self.pins.coming or self.timers.ends)

    def advance(self, time: int) -> None:
        """Give each edge and timer up to `time` its own step, then go on with the current one."""
        if self.pins.coming or self.timers.ends:
            self._catch_up(time)
        self._journal.now = time

    def _catch_up(self, time: int) -> None:
        journal, coming = self._journal, self.pins.coming
        current = journal.step, journal.origin
        while True:
            timer, edge = self.timers.next_end, coming[0].time if coming else math.inf
            if min(timer, edge) > time:
                break
            if timer <= edge:
                journal.begin(round(timer))
                self.timers.run_next()
            else:
                self._on_pin(coming.popleft())
        journal.step, journal.origin = current
