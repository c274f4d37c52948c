"""`ti_buf_pins`: on the logic channels themselves, so that it sees pins and every edge."""

from __future__ import annotations

import math

from bustrace.buf.state import PINS
from bustrace.buf.timing import minimum_ticks
from bustrace.i2c.stepwise import StepwiseDecoder
from bustrace.i2c.tuning import Tuning, part_filter

from .sigrok_base import BufDecoder

_MEANINGS = {"POWER": "Digital supply", "BLANKING": "Vertical blanking, active high"}


class Decoder(BufDecoder):
    id = "ti_buf_pins"
    name = "TI BUF pins"
    longname = "TI BUF gamma buffers, with their pins"
    desc = "BUF gamma buffers: commands, pins, outputs and rules."
    inputs = ["logic"]  # noqa: RUF012
    channels = (
        {"id": "scl", "name": "SCL", "desc": "Clock"},
        {"id": "sda", "name": "SDA", "desc": "Data"},
    )
    optional_channels = tuple(
        {"id": pin.lower(), "name": pin, "desc": _MEANINGS.get(pin, f"{pin} pin")} for pin in PINS
    )

    def decode(self) -> None:
        self.begin()
        names = ("SCL", "SDA", *PINS)
        wired = [index for index in range(len(names)) if self.has_channel(index)]
        any_edge = [{index: "e"} for index in wired]
        levels = self.wait({})
        now = self.samplenum
        wires = StepwiseDecoder(
            now,
            {names[index]: bool(levels[index]) for index in wired},
            Tuning(
                self.timebase,
                part_filter(self.timebase),
                minimum_ticks(self.timebase) if self.timebase.tick else None,
            ),
            lambda event: self.show(self.board.feed(event)),
        )
        try:
            while True:
                # Hosts do not say where the capture ends, so wake for all that falls due.
                delay = self.board.next_delay_ends if wires.is_idle else math.inf
                due = min(wires.next_due(now), delay)
                wake = [{"skip": max(math.ceil(due - now), 1)}] if due < math.inf else []
                before, levels = levels, self.wait(any_edge + wake)
                now = self.samplenum
                wires.advance(now)
                if now >= delay:
                    self.show(self.board.wait_until(now))
                for index in wired:
                    if levels[index] != before[index]:
                        wires.change(now, names[index], bool(levels[index]))
        except (EOFError, SystemError):
            # This is how `wait` ends, in newer and older libsigrokdecode.
            wires.finish(now)
            self.show(self.board.finish(now))
            raise
