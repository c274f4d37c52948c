"""A trial decode of the head of two lines: whether it is I2C, and how the bus is clocked."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bustrace.bus import Ending, Message, Timebase
from bustrace.edges import HIGH, Edges
from bustrace.i2c import spikes
from bustrace.i2c.decoder import Decoder
from bustrace.i2c.tuning import SpikeWidths, Tuning, part_filter


@dataclass(frozen=True)
class Trial:
    scl: Edges
    sda: Edges
    messages: list[Message]
    #: Whether spikes were filtered out.
    filtered: bool

    @cached_property
    def clean(self) -> list[Message]:
        """Whole bytes, and not the all-zero ones that any clock makes of a slow signal."""
        return [
            message
            for message in self.messages
            if any(message.wire) and (message.ending is Ending.CUT or not message.stray_bits)
        ]

    @cached_property
    def score(self) -> int:
        """An ACK counts extra: a master's own output has the same bytes as the bus, but none."""
        return sum(len(message.wire) + message.acks.count(True) for message in self.clean)

    @property
    def is_well_formed(self) -> bool:
        """Whether most of its messages have whole bytes. For lines with names, that is enough."""
        clocked = sum(bool(m.wire or m.stray_bits) for m in self.messages)
        return bool(self.clean) and 3 * len(self.clean) >= 2 * clocked

    def evidence(self, wanted: Collection[int]) -> float:
        """Roughly, log2 of how many unrelated pairs it takes for one to look this much like I2C."""
        closed = [m for m in self.clean if m.ending is not Ending.CUT and _is_usual(m)]
        # A timer's bit runs on between the "messages", and other data moves while the "clock"
        # rests, which makes STARTs with no byte. A bus does neither.
        clocks = int(np.count_nonzero(self.scl.levels[2:] == HIGH))
        explained = sum(9 * len(message.wire) + 1 for message in self.clean)
        others = sum(m.ending is not Ending.CUT for m in self.messages) - len(closed)
        if not (closed and self.is_well_formed) or 2 * explained < clocks or others > len(closed):
            return 0
        if _is_square_wave(self.sda):
            return 0
        # By chance, one message in nine has whole bytes, and one byte in two has the usual ACK.
        distinct = {message.wire: message for message in closed}.values()
        bits = sum(3 + min(len(message.wire), 6) for message in distinct) * len(closed)
        bits //= len(closed) + 2 * others
        bits += 6 * any(message.address in wanted for message in distinct)
        bits += 4 * (len(self.clean) == len(self.messages) and explained >= clocks)
        return bits + 2 * math.log2(len(closed))

    @cached_property
    def spans(self) -> list[int]:
        """Seven clock periods, for each byte, from short to long."""
        return sorted(
            last - first
            for message in self.clean or self.messages
            for first, last in zip(message.first_bits, message.last_bits, strict=True)
        )

    @property
    def period(self) -> float | None:
        return self.spans[len(self.spans) // 2] / 7 if self.spans else None


def _is_usual(message: Message) -> bool:
    """No ACK follows a NACK. A slow signal changes at most once between "START" and "STOP"."""
    bits = "".join(
        f"{it:08b}{not ack:d}" for it, ack in zip(message.wire, message.acks, strict=True)
    )
    is_reserved = message.address in (1, 2, 3, 0x7C, 0x7D, 0x7E, 0x7F)
    return "10" in bits and not is_reserved and (False, True) not in pairwise(message.acks)


def _is_square_wave(line: Edges) -> bool:
    """As a timer's bit is, also with pauses. Data has runs of many lengths."""
    lengths = np.diff(line.times[1:])
    return len(lengths) > 5 and np.unique_counts(lengths).counts.max() > 0.75 * len(lengths)


def try_decoding(scl: Edges, sda: Edges, until: int, timebase: Timebase) -> Trial:
    """With the parts' spike filter, unless the bus is so fast that it does better without."""
    widths = part_filter(timebase)
    trials = [_decode(scl, sda, until, Tuning(timebase, widths))]
    if any(len(spikes.find(line, widths.fast)) for line in (scl, sda)):
        trials.append(_decode(scl, sda, until, Tuning(timebase)))
    return max(trials, key=lambda trial: trial.score)


def _decode(scl: Edges, sda: Edges, until: int, tuning: Tuning) -> Trial:
    decoder = Decoder(tuning)
    events = decoder.feed(scl, sda, until) + decoder.finish(until)
    messages = [event for _, event in events if isinstance(event, Message)]
    return Trial(scl, sda, messages, tuning.spikes != SpikeWidths())
