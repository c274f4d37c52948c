"""A clock pulse too many or too few, which shifts every later bit of a message.

The shift can make a message to our chip look like another chip's, which nobody checks. Three signs
must agree, so that other chips' traffic is not doubted: the message has stray bits, undoing the
shift gives one of our addresses, and either the clock is uneven or every byte then has an ACK.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from typing import Collection

from bustrace.bus import CLOCKS_PER_BYTE, Cause, Ending, Loss, Message
from bustrace.i2c.stretch import Stretch, level_at

#: With more clocks too many or too few, nearly every address could have been ours.
_MOST_EXTRA, _MOST_LOST = 4, 2
#: A clock that pauses for more periods than this is waiting, and has lost no pulse.
_LONGEST_GAP = 4
_ADDRESS_BITS = 7


class Miscounts:
    """Judges the broken messages of a capture, in order of time."""

    def __init__(self, addresses: Collection[int]) -> None:
        self._addresses = sorted(addresses)
        #: The end and the stray bits of the latest broken message that may have been ours.
        self._piece: tuple[int, int] | None = None

    def judge(self, message: Message, stretch: Stretch) -> Loss | None:
        if not message.stray_bits or message.ending is Ending.CUT:
            return None
        earlier, self._piece = self._piece, None
        is_foreign = bool(message.wire) and message.address not in self._addresses
        if not is_foreign:
            self._piece = message.end, message.stray_bits
        if not message.wire:
            return None
        if earlier and earlier[0] == message.start and _fit(earlier[1], message.stray_bits):
            text = "a START cuts a byte in two, as if SCL were wrongly high while SDA falls"
            return Loss(text, cause=Cause.SPIKE)
        losses = (_shifted(message, stretch, it, is_foreign) for it in self._addresses)
        return next(filter(None, losses), None)


def _fit(first: int, second: int) -> bool:
    """Whether two pieces' stray bits and the clock between them make a byte, give or take one."""
    return (first + 1 + second) % CLOCKS_PER_BYTE in (CLOCKS_PER_BYTE - 1, 0, 1)


def _shifted(message: Message, stretch: Stretch, address: int, is_foreign: bool) -> Loss | None:
    ours = f"{address:07b}"
    bits = "".join(f"{it:08b}{not ack:d}" for it, ack in zip(message.wire, message.acks))
    extra, lost = message.stray_bits, CLOCKS_PER_BYTE - message.stray_bits
    # An extra clock samples SDA again: a bit of the address, or the low level of the START.
    repeated = "0*" + "+".join(ours)
    has_extra = extra <= _MOST_EXTRA and re.match(repeated, bits[: _ADDRESS_BITS + extra])
    # A pulse across a repeated START joins our message to the one before it.
    starts = range(CLOCKS_PER_BYTE + extra, len(bits), CLOCKS_PER_BYTE)
    is_joined = extra == 2 and any(bits.startswith(ours, it) for it in starts)
    # A read may end with no ACK clock. After a lost clock, our chip's ACK looks like a write bit.
    may_lack = lost <= _MOST_LOST and not (message.read and len(message.wire) > 1)
    has_lost = may_lack and re.fullmatch("?".join(ours) + "?", bits[: _ADDRESS_BITS - lost])
    if not (has_extra or is_joined or has_lost):
        return None
    short, long = _first_uneven(stretch)
    if has_extra or is_joined:
        since, shift, fault, cause = short, extra, "has a pulse too many", Cause.SPIKE
    else:
        since, shift, fault, cause = long, -lost, "lacks a pulse", Cause.LOST_CLOCK
    reason = f"SCL {fault}, which may have shifted a message to 0x{address:02X}"
    if is_foreign and _has_shifted_acks(bits, shift, stretch):
        return Loss(reason, cause=cause)
    if since is None:
        return None
    return Loss(reason, 0 if is_joined else bisect_right(message.last_bits, since - 1), cause)


def _has_shifted_acks(bits: str, shift: int, stretch: Stretch) -> bool:
    """Whether undoing the shift gives two bytes or more, each with an ACK."""
    acks = bits[CLOCKS_PER_BYTE - 1 + shift :: CLOCKS_PER_BYTE]
    # The last ACK can be a stray bit. Only the clock that sets up the STOP comes after it.
    last = level_at(stretch.sda, stretch.clocks[-2] + 1)
    return len(bits) > CLOCKS_PER_BYTE and "1" not in acks and last == 0


def _first_uneven(stretch: Stretch) -> tuple[int | None, int | None]:
    """When SCL first has a level that a pulse has split, and one that lacks a pulse."""
    times = [time for time, _ in stretch.scl[1:]]
    lengths = [b - a for a, b in zip(times, times[1:])]
    # The stretch begins with SCL high, so the even places are the lows.
    usual = [sorted(it)[len(it) // 2] for it in (lengths[::2], lengths[1::2])]
    period = sum(usual)
    short = (n for n, length in enumerate(lengths) if 2 * length < usual[n % 2])
    long = (
        n
        for n, length in enumerate(lengths)
        if period / 2 < length - usual[n % 2] < _LONGEST_GAP * period
        # A master may pause between two bytes.
        and (n == 0 or n % (2 * CLOCKS_PER_BYTE))
    )
    # The split level can begin two edges before its short part.
    return next((times[max(n - 2, 0)] for n in short), None), next((times[n] for n in long), None)
