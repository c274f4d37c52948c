"""The delays that a chip has started."""

from __future__ import annotations

import math
from typing import Callable

Action = Callable[[], None]


class Timers:
    """A timer is known by its action. Starting it again moves it."""

    def __init__(self) -> None:
        #: Only the timers that are running are here.
        self.ends: dict[Action, float] = {}

    def start(self, action: Action, end: float) -> None:
        self.ends[action] = end

    def cancel(self, action: Action) -> None:
        self.ends.pop(action, None)

    @property
    def next_end(self) -> float:
        return min(self.ends.values()) if self.ends else math.inf

    def run_next(self) -> None:
        action = min(self.ends, key=self.ends.__getitem__)
        del self.ends[action]
        action()
