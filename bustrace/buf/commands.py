"""What one message or pin edge asks of a chip."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from itertools import zip_longest
from typing import Sequence

from bustrace.buf.grammar import Pointer, Word
from bustrace.buf.parts import Register
from bustrace.bus import Finding, Message, PinChange


class Kind(Enum):
    WRITE = "write"
    OTP_WRITE = "otp-write"
    READ = "read"
    SET_POINTER = "set-pointer"
    GENERAL_ACQUIRE = "general-acquire"
    SINGLE_ACQUIRE = "single-acquire"
    DIE_ID = "die-id"
    DIE_REV = "die-rev"
    MAX_BANK = "max-bank"
    READ_AGAIN = "read-again"
    EEPROM_LOAD = "eeprom-load"
    RESET_ALL = "reset-all"
    RESET_CHANNEL = "reset-channel"
    GENERAL_CALL_RESET = "general-call-reset"
    HS_CODE = "hs-code"
    PIN = "pin"
    PROBE = "probe"
    INVALID = "invalid"


@dataclass(eq=False)
class Command:
    kind: Kind
    time: int
    #: What it was decoded from; exactly one of the two is set.
    message: Message | None = None
    pin: PinChange | None = None
    #: For a read, the pointer that an earlier message set.
    pointer: Pointer | None = None
    #: The channels' data words, and where each goes. Dummy words, and those past the last
    #: register, go nowhere.
    words: Sequence[Word] = ()
    registers: Sequence[Register | None] = ()
    #: The position in the message of the first word's high byte.
    first_word_at: int = 0
    #: The positions of all the words, where they do not follow each other.
    scattered_at: Sequence[int] = ()
    #: DieID, DieRev, MaxBank, read-again's D0, the Hs master's number or an EEPROM position.
    value: int | None = None
    #: How many bytes of the message, from the first, the chip surely took.
    sure_bytes: int = 0
    #: What is wrong with the frame itself, whatever state the chip is in.
    faults: list[Finding] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.message.end if self.message else self.time

    def entries(self) -> list[tuple[Word, Register | None]]:
        return list(zip_longest(self.words, self.registers[: len(self.words)]))

    def reached(self) -> list[tuple[Word, Register]]:
        """The words that go to a register."""
        return [(word, it) for word, it in zip(self.words, self.registers) if it]

    @property
    def channel(self) -> int | None:
        """The one that the pointer names."""
        first = self.registers[0] if self.registers else None
        return first.channel if first else None

    def word_offsets(self) -> Sequence[int]:
        first = self.first_word_at
        return self.scattered_at or range(first, first + 2 * len(self.words), 2)

    def fault(self, rule: str, text: str, *place: str) -> Command:
        self.faults.append(Finding(rule, self.time, text, place))
        return self
