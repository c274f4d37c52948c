"""Which parts fit the traffic at one address.

Only what the chip itself did rules a part out: an ACK, a NACK or an answer. What the firmware
sent proves nothing, since the firmware may be wrong.
"""

from __future__ import annotations

from bustrace.buf import grammar, parser
from bustrace.buf.commands import Kind
from bustrace.buf.parts import BUF08821, DIE_IDS, PARTS, Part
from bustrace.bus import Message, Timebase

_DIE_ID_POINTER = next(n for n, it in BUF08821.specials.items() if it.kind == Kind.DIE_ID.value)
#: More writes that look like a part's own add nothing.
_CONVINCING = 5


class PartFit:
    def __init__(self, address: int, timebase: Timebase) -> None:
        self.address, self._timebase = address, timebase
        self.messages = 0
        self.acknowledged = 0
        #: Whether it answered, or was sent data. A bare probe that gets no ACK is neither.
        self.is_in_use = False
        #: The parts that would not have acknowledged a pointer that this chip did.
        self._outdone: set[Part] = set()
        #: The parts that do not fit, each with the first reason found.
        self.ruled_out: dict[Part, str] = {}
        #: What DieID read, in words, and the part that it names.
        self.die_id: str | None = None
        self.identified: Part | None = None
        self._pointer: int | None = None
        #: For each part, how many more writes look like its own than do not.
        self._plausibility = dict.fromkeys(PARTS.values(), 0)

    @property
    def fitting(self) -> list[Part]:
        if not self.acknowledged:
            return list(PARTS.values())
        return [part for part in PARTS.values() if part not in self.ruled_out]

    @property
    def proven(self) -> Part | None:
        """The only part that fits, provided that the traffic looks like a BUF's at all."""
        fitting = self.fitting
        if len(fitting) == 1 and (self.identified or self._plausibility[fitting[0]] > 0):
            return fitting[0]
        return None

    @property
    def is_another_chip(self) -> bool:
        """Only an ACK shows this. A NACK or a wrong DieID can be a fault of one of the parts."""
        return self.die_id is None and self._outdone == set(PARTS.values())

    def see(self, message: Message) -> bool:
        """True if the message changes what is known."""
        before = self._summary
        self._see(message)
        return self._summary != before

    @property
    def _summary(self) -> object:
        return self.is_in_use, bool(self.messages), len(self.ruled_out)

    def _see(self, message: Message) -> None:
        self.messages += 1
        self.is_in_use |= message.acks[0] is not False or len(message.wire) > 1
        if not message.acks[0]:
            return
        self.acknowledged += 1
        if len(message.wire) == 1:
            return
        pointer, self._pointer = self._pointer, None
        if message.read and pointer == _DIE_ID_POINTER and len(message.wire) >= 3:
            self._see_die_id(grammar.DIE_ID.parse(message.wire[1:]).value)
        elif not message.read:
            if len(message.wire) == parser.HEADER_BYTES and message.acks[1]:
                self._pointer = message.wire[1]
            for part in PARTS.values():
                self._see_write(part, message)

    def _see_die_id(self, die_id: int) -> None:
        name = DIE_IDS.get(die_id)
        self.identified = PARTS.get(name or "")
        self.die_id = f"DieID reads 0x{die_id:04X}{f', a {name}' if name else ''}"
        for part in PARTS.values():
            if part is not self.identified:
                self.ruled_out.setdefault(part, self.die_id)

    def _see_write(self, part: Part, message: Message) -> None:
        pointer, ack = grammar.parse_pointer(part.pointer, message.wire[1]), message.acks[1]
        if ack and not parser.acknowledges(part, pointer):
            self.ruled_out.setdefault(part, f"it would not acknowledge {pointer.name}")
            self._outdone.add(part)
        elif ack is False and parser.is_valid(part, pointer):
            self.ruled_out.setdefault(part, f"it would acknowledge {pointer.name}")
        elif len(message.wire) > parser.HEADER_BYTES and self._plausibility[part] < _CONVINCING:
            faults = {fault.rule for fault in parser.parse_message(part, message, None).faults}
            self._plausibility[part] += -1 if faults - {"latch-mid-burst"} else 1
