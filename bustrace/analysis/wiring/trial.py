"""A trial decode of the head of two lines: whether it is I2C, and how the bus is clocked."""

from dataclasses import dataclass
from functools import cached_property

from bustrace.bus import Ending, Message, Timebase
from bustrace.edges import Edges
from bustrace.i2c import spikes
from bustrace.i2c.decoder import Decoder, Tuning
from bustrace.i2c.spikes import SpikeWidths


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
    def is_convincing(self) -> bool:
        """By chance, one message in nine has a whole number of bytes."""
        closed = sum(message.ending is not Ending.CUT for message in self.clean)
        clocked = sum(bool(m.wire or m.stray_bits) for m in self.messages)
        answered = any(message.acks[0] for message in self.clean)
        return closed >= (1 if answered else 3) and 3 * len(self.clean) >= 2 * clocked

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


def try_decoding(scl: Edges, sda: Edges, until: int, timebase: Timebase) -> Trial:
    """With the parts' spike filter, unless the bus is so fast that it does better without."""
    widths = spikes.part_filter(timebase)
    trials = [_decode(scl, sda, until, Tuning(timebase, widths))]
    if any(len(spikes.find(line, widths.fast)) for line in (scl, sda)):
        trials.append(_decode(scl, sda, until, Tuning(timebase)))
    return max(trials, key=lambda trial: trial.score)


def _decode(scl: Edges, sda: Edges, until: int, tuning: Tuning) -> Trial:
    decoder = Decoder(tuning)
    events = decoder.feed(scl, sda, until) + decoder.finish(until)
    messages = [event for _, event in events if isinstance(event, Message)]
    return Trial(scl, sda, messages, tuning.spikes != SpikeWidths())
