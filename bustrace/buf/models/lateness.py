"""A line that a log prints late is placed later than it happened, which distorts a wait."""

from __future__ import annotations

import math
from collections import deque

from bustrace.bus import Message, Timebase

#: A wait that can be too short never holds more late messages than this.
_MOST_KEPT = 100


class Lateness:
    """It sees only one chip's messages, so other chips' late lines change nothing."""

    def __init__(self) -> None:
        #: Nearly every capture has no late message, and can skip all of this.
        self.is_present = False
        self._start = self._end = self._late_by = 0
        #: Each earlier message that was late has its end and its lateness here.
        self._earlier: deque[tuple[int, int]] = deque(maxlen=_MOST_KEPT)
        self._latest_logged = self._swapped_at = -math.inf
        #: The current message may have been sent before one that the chip has already taken.
        self.is_swapped = False

    def see(self, message: Message) -> None:
        if not (self.is_present or message.late_by):
            self._latest_logged = message.start
            return
        self.is_present = True
        if self._late_by:
            self._earlier.append((self._end, self._late_by))
        self._start, self._end, self._late_by = message.start, message.end, message.late_by
        logged = message.start - message.late_by
        self.is_swapped = logged < self._latest_logged
        if self.is_swapped:
            self._swapped_at = message.end
        else:
            self._latest_logged = logged

    def longest(self, measured: float) -> float:
        """The most that a wait until the current message can have lasted."""
        began = self._start - measured
        head_start = max((by for end, by in self._earlier if end >= began), default=0)
        return measured + head_start - self._late_by

    def is_shorter(self, timebase: Timebase, measured: float, limit: float) -> bool | None:
        """Whether a wait until the current message is under its limit; None if that is in doubt."""
        if timebase.is_shorter(measured - self._late_by, limit) is False:
            return None if self._swapped_at >= self._start - measured else False
        if not self.is_swapped and timebase.is_shorter(self.longest(measured), limit):
            return True
        return None
