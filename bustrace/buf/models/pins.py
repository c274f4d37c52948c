"""Which pin changes concern a chip, and which of them are still to come."""

from __future__ import annotations

from collections import deque
from typing import Collection, Iterable, Sequence

from bustrace.buf.models.journal import Journal
from bustrace.buf.state import PIN_PLACES
from bustrace.bus import Evidence, Pin, PinChange


class Pins:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._state = journal, journal.state
        #: These changes have been fed but have not acted yet. Each one changes a level.
        self.coming: deque[PinChange] = deque()
        #: A pin is evidence from the first time that it has a level.
        self.evidence = Evidence.NOTHING
        self._wired_alone: set[Pin] = set()

    def tie(self, levels: Iterable[PinChange]) -> None:
        for change in filter(self._is_ours, levels):
            self.apply(change)

    def expect(self, changes: Iterable[PinChange]) -> None:
        for change in filter(self._is_ours, changes):
            if change.level != self.level_at(change.pin, change.time):
                self.coming.append(change)

    def apply(self, change: PinChange) -> None:
        code = None if change.level is None else int(change.level)
        if code is not None:
            self.evidence |= Evidence.__members__.get(change.pin, Evidence.NOTHING)
        self._journal.put(self._state.pins, PIN_PLACES[change.pin].channel, code)

    def level_at(self, pin: Pin, time: int) -> bool | None:
        """The level at an instant that the model has not passed yet."""
        for change in reversed(self.coming):
            if change.pin == pin and change.time <= time:
                return change.level
        return self._state.pin(pin)

    def banks_at(self, times: Sequence[int]) -> list[int]:
        if not self.coming:
            return [self._state.bank] * len(times)
        return [1 if self.level_at(Pin.BKSEL, time) else 0 for time in times]

    def will_move(self, pins: Collection[Pin], after: int, until: int) -> bool:
        return bool(self.coming) and any(
            change.pin in pins and after < change.time <= until for change in self.coming
        )

    def _is_ours(self, change: PinChange) -> bool:
        """A pin given for this chip alone outranks the one given for all."""
        chip = self._journal.chip
        if change.address == chip.address:
            self._wired_alone.add(change.pin)
        elif change.address is not None or change.pin in self._wired_alone:
            return False
        return change.pin in chip.part.pins or change.pin in (Pin.POWER, Pin.BLANKING)
