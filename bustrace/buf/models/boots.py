"""A capture is a row of boots.

A boot begins with the capture, a rising supply or a log's restart. It ends with the next of these,
with a falling supply, or with the capture. A stretch with no traffic at all is no boot.
"""

from __future__ import annotations

from bustrace.buf.models import outputs
from bustrace.buf.models.journal import Journal
from bustrace.buf.state import BootEnd, EndCause
from bustrace.bus import Pin


class Boots:
    """Numbers one chip's boots, and gives the end of each a step."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        #: Only the boots that have ended are counted.
        self.count = 0
        #: The running boot has had traffic up to this time. None means that no boot is running.
        self.traffic_until: int | None = None

    @property
    def number(self) -> int:
        return self._journal.boot

    def begin(self) -> None:
        self._journal.boot = self._journal.step.boot = self.count + 1

    def end(self, time: int, cause: EndCause) -> None:
        if self.traffic_until is None:
            return
        self.count, self.traffic_until = self.count + 1, None
        journal, state = self._journal, self._journal.state
        step = journal.begin(time)
        step.boot_end = BootEnd(cause, state if cause is EndCause.CAPTURE else state.copy())
        step.findings += outputs.never_latched(state, journal.context, cause)

    def finish(self, time: int) -> None:
        """The capture ends at `time`."""
        journal = self._journal
        if self.traffic_until is None and self.count and journal.state.pin(Pin.POWER):
            if journal.context.is_virtual:
                # A test that cycles the supply last wants to see what the chip starts with.
                self.traffic_until = time
            else:
                journal.context.notes.add_warning(
                    "the supply comes on again at the end, but no traffic follows, so that start "
                    "is not judged"
                )
        self.end(time, EndCause.CAPTURE)
