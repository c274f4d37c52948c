"""A trial decode of the first edges of two lines: whether they are I2C, and their clock."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from bustrace.bus import CLOCKS_PER_BYTE, PERIODS_PER_BYTE, Ending, Message, Timebase
from bustrace.edges import HIGH, RELEASED, Edges
from bustrace.i2c import spikes
from bustrace.i2c.decoder import Decoder
from bustrace.i2c.pulses import FAR_SHORTER, Spike
from bustrace.i2c.tuning import SpikeWidths, Tuning, given_filter, part_filter

# Evidence is in bits. Each one halves the odds that unrelated signals look like this by chance.
#: By chance, one message in nine has whole bytes.
_FOR_WHOLE_BYTES = 3
#: Each move of SDA gives a bit for coming while SCL is low. But any clocked data does that, so
#: only the first moves count, and a slow signal can make the very first ones by chance.
_FEWEST_MOVES, _MOST_MOVES = 2, 8
#: One address in 64 is 0x74 or 0x75.
_FOR_OUR_ADDRESS = 6
#: Every message is clean, and no clock pulse is outside them.
_FOR_NOTHING_ELSE = 4
#: A repeat of the same bytes counts for less, since a periodic signal repeats itself too.
_FOR_TWICE_AS_MANY = 2
#: A message that is not clean takes away as much as this many clean ones give.
_WEIGHT_OF_A_MISFIT = 2

#: An opening x and the level after it are no movement.
_OPENING_LEVELS = 3
_RESERVED_ADDRESSES = (1, 2, 3, *range(0x78, 0x80))
#: A spike is at most this share of a clock period.
_WIDEST_SPIKE = 0.1
#: In a square wave of more than a few pulses, this share of them have one length.
_FEW_PULSES, _ALIKE = 5, 0.75


@dataclass(frozen=True)
class Trial:
    scl: Edges
    sda: Edges
    messages: list[Message]
    #: If true, spikes were filtered out.
    filtered: bool
    #: The widest spike is kept if the trial had to filter more than the decoder will.
    spike: Spike | None = None

    @cached_property
    def clean(self) -> list[Message]:
        return list(filter(_is_clean, self.messages))

    @cached_property
    def size(self) -> int:
        """The clean bytes and their ACKs. A master's own output has the bytes, but no ACKs."""
        return sum(len(message.wire) + message.acks.count(True) for message in self.clean)

    @property
    def clock_moves(self) -> bool:
        return len(self.scl.times) > _OPENING_LEVELS

    @property
    def moves(self) -> bool:
        return self.clock_moves or len(self.sda.times) > _OPENING_LEVELS

    @property
    def is_well_formed(self) -> bool:
        """Whether most messages have whole bytes. For lines with names, that is enough."""
        clocked = [it for it in self.messages if it.wire or it.stray_bits]
        return bool(self.clean) and 3 * len(self.clean) >= 2 * len(clocked)

    def evidence(self, wanted: Collection[int]) -> float:
        """Roughly, log2 of how many unrelated pairs it takes for one to look this much like I2C."""
        good = list(filter(_is_usual, self.clean))
        if not good or _is_square_wave(self.sda):
            return 0
        bits = _for_bytes(good) + _FOR_TWICE_AS_MANY * math.log2(len(good))
        # A timer's bit runs on between the "messages", and other data moves while the "clock"
        # rests, which makes STARTs with no byte. A bus does neither.
        clocks = int(np.isin(self.scl.levels[2:], (HIGH, RELEASED)).sum())
        explained = sum(CLOCKS_PER_BYTE * len(it.wire) + 1 for it in self.clean)
        closed = [it for it in self.messages if it.ending is not Ending.CUT]
        misfits = sum(not (_is_clean(it) and _is_usual(it)) for it in closed)
        if closed and not misfits and explained >= clocks:
            bits += _FOR_NOTHING_ELSE
        bits *= len(good) / (len(good) + _WEIGHT_OF_A_MISFIT * misfits) * min(explained / clocks, 1)
        return bits + (_FOR_OUR_ADDRESS if any(it.address in wanted for it in good) else 0)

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
        return self.spans[len(self.spans) // 2] / PERIODS_PER_BYTE if self.spans else None


def _for_bytes(messages: list[Message]) -> int:
    bits = 0
    for message in {it.wire: it for it in messages}.values():
        moves = sum(a != b for a, b in pairwise(_levels(message)))
        bits += max(min(moves, _MOST_MOVES) - _FEWEST_MOVES, 0)
        if message.ending is not Ending.CUT:
            bits += _FOR_WHOLE_BYTES
    return bits


def _is_clean(message: Message) -> bool:
    """Whole bytes, and not the all-zero ones that any clock makes of a slow signal."""
    return any(message.wire) and (message.ending is Ending.CUT or not message.stray_bits)


def _is_usual(message: Message) -> bool:
    """No ACK follows a NACK. A slow signal changes at most once between "START" and "STOP"."""
    is_reserved = message.address in _RESERVED_ADDRESSES
    has_late_ack = (False, True) in pairwise(message.acks)
    return "10" in _levels(message) and not is_reserved and not has_late_ack


def _levels(message: Message) -> str:
    """The level of SDA after the START, and at each clock."""
    pairs = zip(message.wire, message.acks, strict=True)
    return "0" + "".join(f"{byte:08b}{not ack:d}" for byte, ack in pairs)


def _is_square_wave(line: Edges) -> bool:
    """A timer's bit is a square wave, even with pauses. Data has pulses of many lengths."""
    lengths = np.diff(line.times[1:])
    if len(lengths) <= _FEW_PULSES:
        return False
    return bool(np.unique_counts(lengths).counts.max() > _ALIKE * len(lengths))


def try_decoding(
    scl: Edges, sda: Edges, until: int, timebase: Timebase, glitch: Fraction | None
) -> Trial:
    """Decode with the given spike filter, or else with the one that gives the most bytes."""
    if glitch is not None:
        return _decode(scl, sda, until, Tuning(timebase, given_filter(timebase, glitch)))
    widths = part_filter(timebase)
    trials = [_decode(scl, sda, until, Tuning(timebase, widths))]
    if any(len(spikes.find(line, widths.fast)) for line in (scl, sda)):
        # A simulated bus can be so fast that its own clock is under the parts' filter.
        trials.append(_decode(scl, sda, until, Tuning(timebase)))
    best = max(trials, key=lambda trial: trial.size)
    spike = _widest_spike(best) if len(best.clean) < len(best.messages) else None
    if spike is None or spike.width <= widths.fast:
        return best
    width = spike.width
    if timebase.tick:
        # The trial uses the filter that the user will be told to try.
        width = given_filter(timebase, spike.glitch(timebase)).fast
    wider = _decode(scl, sda, until, Tuning(timebase, SpikeWidths(width, width)))
    return replace(wider, spike=spike) if wider.is_well_formed and wider.size > best.size else best


def _widest_spike(trial: Trial) -> Spike | None:
    found = []
    most = int(_WIDEST_SPIKE * (trial.period or 0))
    for name, line in (("SCL", trial.scl), ("SDA", trial.sda)):
        _, (times, widths) = spikes.remove(line, spikes.find(line, most))
        if name == "SDA":
            # While SCL is low, SDA can have short pulses of its own, and they do no harm.
            clock = trial.scl.levels[np.searchsorted(trial.scl.times, times, "right") - 1]
            times, widths = times[clock == HIGH], widths[clock == HIGH]
        if len(times):
            found.append(Spike(name, int(times[0]), int(widths.max()), FAR_SHORTER * most))
    return max(found, key=lambda spike: spike.width, default=None)


def _decode(scl: Edges, sda: Edges, until: int, tuning: Tuning) -> Trial:
    messages = Decoder(tuning).framed(scl, sda, until)
    return Trial(scl, sda, messages, tuning.spikes != SpikeWidths())
