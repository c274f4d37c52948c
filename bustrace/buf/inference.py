"""Which parts, and which of their relatives, fit the traffic at one address.

Only what the chip itself did rules a part out: an ACK, a NACK or an answer. What the firmware
sent proves nothing, since the firmware may be wrong.
"""

from __future__ import annotations

import math

from bustrace.buf import grammar, parser
from bustrace.buf.advice import duration
from bustrace.buf.catalogue import PARTS
from bustrace.buf.commands import Kind
from bustrace.buf.parts import Part
from bustrace.buf.relatives import DIE_IDS, DISTINCT, RELATIVES, Relative
from bustrace.bus import Ending, Message, Timebase

INFERRED = [part for part in PARTS.values() if part.is_inferred]
_DIE_ID_POINTERS = {
    number
    for it in PARTS.values()
    for number, special in it.specials.items()
    if special.kind == Kind.DIE_ID.value
}
#: After this many writes that look like a part's own, more add nothing.
_CONVINCING = 5


class PartFit:
    def __init__(self, address: int, timebase: Timebase, weighs_data: bool = True) -> None:
        """Without `weighs_data`, which parses each write as every part would, none is `proven`."""
        self.address, self._timebase, self._weighs_data = address, timebase, weighs_data
        self.messages = 0
        #: An address is in use if it answered, or was sent data. A refused probe is neither.
        self.is_in_use = False
        #: These parts do not fit. Each has the first reason that was found.
        self.ruled_out: dict[Part, str] = {}
        self._relatives = list(RELATIVES)
        #: What DieID read is kept in words, with the part that it names.
        self.die_id: str | None = None
        self.identified: Part | None = None
        self._pointer: int | None = None
        #: Each pointer byte is kept with each answer that it got.
        self._answers: set[tuple[int, bool | None]] = set()
        #: For each part, this counts how many more writes look like its own than do not.
        self._plausibility = dict.fromkeys(INFERRED, 0)
        self._saw_program_word = False
        #: Some write has had one data byte, and some write has had more.
        self._saw_one_byte = self._saw_word = False
        #: The last general acquire ended at this time, and nothing has used the registers since.
        self._acquired: int | None = None
        self._shortest_wait = math.inf

    @property
    def fitting(self) -> list[Part]:
        if self.identified:
            return [self.identified]
        return [part for part in INFERRED if part not in self.ruled_out]

    @property
    def candidates(self) -> list[Part]:
        """The fitting parts, and the modelled ones that only a DieID or --part selects."""
        if self.identified:
            return [self.identified]
        return [part for part in DISTINCT if part not in self.ruled_out]

    @property
    def pointer_bytes(self) -> set[int]:
        return {byte for byte, _ in self._answers}

    @property
    def relatives(self) -> list[str]:
        """The names of the family's other parts that fit too, with a model or without."""
        return [it.name for it in self._relatives if it.name not in map(str, self.fitting)]

    @property
    def proven(self) -> Part | None:
        """The only part that fits, if the traffic looks like its own and nothing disputes it."""
        if self.identified or len(fitting := self.fitting) != 1:
            return self.identified
        is_disputed = self.dispute or self.has_byte_registers
        return fitting[0] if self._plausibility[fitting[0]] > 0 and not is_disputed else None

    @property
    def has_byte_registers(self) -> bool:
        """Whether every write has one data byte. A BUF's registers all take two."""
        return self._saw_one_byte and not (self._saw_word or self.die_id)

    @property
    def dispute(self) -> str | None:
        """A command that means one thing to the only fitting part, and another to a relative."""
        if self.identified or len(fitting := self.fitting) != 1:
            return None
        return next(filter(None, (self._dispute(fitting[0], it) for it in self._relatives)), None)

    @property
    def is_another_chip(self) -> bool:
        """Only an ACK shows this. A NACK or a wrong DieID can be a fault of one of the parts."""
        taken = [byte for byte, ack in self._answers if ack]
        fits_relative = any(all(it.acknowledges(byte) for byte in taken) for it in RELATIVES)
        return not (self.die_id or fits_relative) and not any(
            all(parser.acknowledges(part, grammar.parse_pointer(part.pointer, it)) for it in taken)
            for part in PARTS.values()
        )

    def see(self, message: Message) -> bool:
        """True if the message changes what is known."""
        before = self._summary()
        self.messages += 1
        if message.acks[0] is not False or len(message.wire) > 1:
            self.is_in_use = True
        header = 1 if message.read else parser.HEADER_BYTES
        if self._acquired is not None and len(message.wire) > header:
            self._shortest_wait = min(self._shortest_wait, message.start - self._acquired)
            self._acquired = None
        if message.acks[0] and len(message.wire) > 1:
            pointer, self._pointer = self._pointer, None
            if not message.read:
                self._see_write(message)
            elif pointer in _DIE_ID_POINTERS and len(message.wire) >= 3:
                self._see_die_id(grammar.DIE_ID.parse(message.wire[1:]).value)
        return self._summary() != before

    def _summary(self) -> object:
        learnt = len(self._answers), self.die_id, self._saw_program_word, self._shortest_wait
        return self.is_in_use, bool(self.messages), self.has_byte_registers, learnt

    def _see_die_id(self, die_id: int) -> None:
        name = DIE_IDS.get(die_id)
        self.identified = self.identified or PARTS.get(name or "")
        self.die_id = f"DieID reads 0x{die_id:04X}{f', a {name}' if name else ''}"
        self._relatives = [it for it in self._relatives if it.die_id == die_id]
        for part in PARTS.values():
            if part.die_id != die_id:
                self.ruled_out.setdefault(part, self.die_id)

    def _see_write(self, message: Message) -> None:
        byte, ack, data = message.wire[1], message.acks[1], message.wire[parser.HEADER_BYTES :]
        if (byte, ack) not in self._answers:
            self._answers.add((byte, ack))
            self._see_answer(byte, ack)
        if ack and len(data) > 1:
            self._saw_word = True
        elif data and False not in message.acks and message.ending is not Ending.CUT:
            self._saw_one_byte = True
        if ack and not data:
            self._pointer = byte
            if grammar.parse_pointer(grammar.BUF08821_POINTER, byte).action == "general-acquire":
                self._acquired = message.end
        elif ack and self._weighs_data:
            self._see_data(message, data)

    def _see_data(self, message: Message, data: bytes) -> None:
        if not self._saw_program_word:
            words = grammar.parse_words(grammar.MODE_WORD, data)
            self._saw_program_word = any(word.program for word in words)
        for part in self.fitting:
            if self._plausibility.get(part, _CONVINCING) < _CONVINCING:
                faults = {fault.rule for fault in parser.parse_message(part, message, None).faults}
                self._plausibility[part] += -1 if faults - {"latch-mid-burst"} else 1

    def _see_answer(self, byte: int, ack: bool | None) -> None:
        for part in PARTS.values():
            pointer = grammar.parse_pointer(part.pointer, byte)
            if ack and not parser.acknowledges(part, pointer):
                self.ruled_out.setdefault(part, f"it would not acknowledge {pointer.name}")
            elif ack is False and parser.is_valid(part, pointer):
                self.ruled_out.setdefault(part, f"it would acknowledge {pointer.name}")
        if ack is not None:
            self._relatives = [it for it in self._relatives if it.acknowledges(byte) == ack]

    def _dispute(self, part: Part, relative: Relative) -> str | None:
        for byte in sorted(byte for byte, ack in self._answers if ack and relative.pointer):
            ours, theirs = (
                grammar.parse_pointer(it, byte) for it in (part.pointer, relative.pointer)
            )
            if ours.action != theirs.action:
                return (
                    f"{ours.name} is a {ours.action} on a {part}, "
                    f"but a {theirs.action} on a {relative.name}"
                )
        if self._saw_program_word and relative.burns and not part.otp:
            return f"D15-D14 = 01 is a mistake on a {part}, but burns the OTP of a {relative.name}"
        ours_takes = part.otp.general_acquire.longest if part.otp else None
        theirs_takes, ticks = relative.longest_acquire, self._timebase.ticks
        if (
            ours_takes
            and theirs_takes
            and self._shortest_wait < ticks(theirs_takes) > ticks(ours_takes)
        ):
            return (
                f"a general acquire takes {duration(ours_takes)} on a {part}, but "
                f"{duration(theirs_takes)} on a {relative.name}"
            )
        return None
