"""`ti_buf_pins`: on the logic channels themselves, so that it sees pins and every edge."""

from __future__ import annotations

import math
from typing import Any

from bustrace.buf.timing import minimum_ticks
from bustrace.bus import Event, Pin
from bustrace.i2c.stepwise import StepwiseDecoder
from bustrace.i2c.tuning import Tuning, part_filter

from .decoding import COMMON_ATTRIBUTES, Decoding

_NAMES = ("SCL", "SDA", *(pin.name for pin in Pin))
_MEANINGS = {Pin.POWER: "Digital supply", Pin.BLANKING: "Vertical blanking, active high"}

ATTRIBUTES = {
    **COMMON_ATTRIBUTES,
    "id": "ti_buf_pins",
    "name": "TI BUF pins",
    "longname": "TI BUF gamma buffers, with their pins",
    "desc": "BUF gamma buffers: commands, pins, outputs and rules.",
    "inputs": ["logic"],
    "channels": (
        {"id": "scl", "name": "SCL", "desc": "Clock"},
        {"id": "sda", "name": "SDA", "desc": "Data"},
    ),
    "optional_channels": tuple(
        {"id": pin.lower(), "name": pin.name, "desc": _MEANINGS.get(pin, f"{pin} pin")}
        for pin in Pin
    ),
}


class PinsDecoding(Decoding):
    """A batch holds sample numbers, each with the levels of all channels at that sample."""

    _wires: StepwiseDecoder | None = None
    _levels: list[int]

    def take(self, batch: list[Any]) -> int | None:
        if not batch:
            return None
        wires = self._wires or self._open(*batch[0])
        before, channels = self._levels, [(index, _NAMES[index]) for index in self.wired]
        change = wires.change
        for now, levels in batch:
            for index, name in channels:
                if levels[index] != before[index]:
                    change(now, name, levels[index])
            before = levels
        self._levels = before
        wires.advance(now)
        if wires.is_idle and now >= self.board.next_delay_ends:
            self.show(self.board.wait_until(now))
        # Most hosts do not say where the capture ends, so ask to wake for all that falls due.
        due = min(wires.next_due(now), self.board.next_delay_ends if wires.is_idle else math.inf)
        return math.ceil(due) if due < math.inf else None

    def finish(self, end: int) -> None:
        if self._wires:
            self._wires.finish(end)
        super().finish(end)

    def _open(self, time: int, levels: list[int]) -> StepwiseDecoder:
        minimums = minimum_ticks(self.timebase) if self.timebase.tick else None
        addresses = [model.chip.address for model in self.board.models]
        tuning = Tuning(self.timebase, part_filter(self.timebase), minimums, addresses=addresses)
        named = {_NAMES[index]: levels[index] for index in self.wired}
        self._levels, self._wires = levels, StepwiseDecoder(time, named, tuning, self._feed)
        return self._wires

    def _feed(self, event: Event) -> None:
        self.show(self.board.feed(event))


DECODING = PinsDecoding
