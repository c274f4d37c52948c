"""Lines with no supply for their pull-ups can do anything, unless a chip is listening."""

from __future__ import annotations

from typing import Container, Sequence

from bustrace.buf.models.context import Context
from bustrace.buf.state import PIN_PLACES, State
from bustrace.bus import MS, Finding, Message, Pin

#: The lines can chatter for this long around an edge of the supply, as their pull-ups ramp.
_RAMP = 1 * MS


class SupplyNoise:
    """Says which activity on the lines a recorded supply explains."""

    def __init__(self, states: Sequence[State], context: Context, ours: Container[int]) -> None:
        """`ours` holds the addresses that the chips answer."""
        self._states, self._ours = states, ours
        self._ramp = context.timebase.ticks(_RAMP)

    def was_off(self, time: float) -> bool:
        """Whether every chip is off, or has come on only since that time."""
        supplies = (state[PIN_PLACES[Pin.POWER]] for state in self._states)
        off = [it.code == 0 or (it.was == 0 and (it.time or 0) >= time) for it in supplies]
        return bool(off) and all(off)

    def explains(self, finding: Finding) -> bool:
        if finding.rule == "unreadable" and finding.end and self.was_off(finding.end - self._ramp):
            return True
        return finding.rule != "glitch" and self.was_off(finding.time)

    def explains_message(self, message: Message) -> bool:
        loss = message.loss
        if not (loss or message.stray_bits):
            return False
        if message.address in self._ours and (loss is None or loss.readable):
            return False
        # Bytes of only zeros or ones can be chatter. Any other byte was sent by a master.
        ramp = 0 if message.wire.strip(b"\x00\xff") else self._ramp
        falls = (it.time for it in message.pins if it.pin == Pin.POWER and it.level is False)
        if any(it > message.start + ramp for it in falls):
            # The message began while a chip was still listening.
            return False
        return self.was_off(((loss and loss.end) or message.end) - ramp)
