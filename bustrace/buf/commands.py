"""What one message or pin edge asks of a chip."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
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


RESETS = (Kind.GENERAL_CALL_RESET, Kind.RESET_ALL, Kind.RESET_CHANNEL)


@dataclass(frozen=True, eq=False)
class Command:
    kind: Kind
    time: int
    #: A command is decoded from either a message or a pin change.
    message: Message | None = None
    pin: PinChange | None = None
    #: A read has the pointer that an earlier message set.
    pointer: Pointer | None = None
    #: Each data word goes to the register at the same index. Dummy words, and those past the
    #: last register, go nowhere.
    words: Sequence[Word] = ()
    registers: tuple[Register | None, ...] = ()
    #: The first word's high byte is at this position in the message.
    first_word_at: int = 0
    #: If the words are not adjacent in the message, this gives the position of each.
    scattered_at: Sequence[int] = ()
    #: The value is DieID, DieRev, MaxBank, read-again's D0, the Hs master or an EEPROM position.
    value: int | None = None
    #: The chip is known to have acknowledged this many bytes at the start of the message.
    sure_bytes: int = 0
    #: These findings concern the command itself, whatever the chip holds.
    faults: tuple[Finding, ...] = ()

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
        """The channel that the pointer names."""
        first = self.registers[0] if self.registers else None
        return first.channel if first else None

    def word_offsets(self) -> Sequence[int]:
        first = self.first_word_at
        return self.scattered_at or range(first, first + 2 * len(self.words), 2)

    def word_times(self) -> Sequence[int]:
        """Each word of a burst acts on the clock of its sixteenth bit."""
        assert self.message
        return self.message.last_bits[self.first_word_at + 1 :: 2]

    def in_banks(self, banks: Sequence[int | None]) -> Command:
        """A copy in which word n goes to `banks[n]`. With None, the word keeps its bank."""
        registers = _in_banks(self.registers, tuple(banks[: len(self.words)]))
        # `dataclasses.replace` would do the same, but is too slow to run for every message.
        placed = object.__new__(Command)
        vars(placed).update(vars(self), registers=registers)
        return placed

    def has_fault(self, rule: str) -> bool:
        return bool(self.faults) and any(fault.rule == rule for fault in self.faults)


@lru_cache(maxsize=1024)
def _in_banks(
    registers: tuple[Register | None, ...], banks: tuple[int | None, ...]
) -> tuple[Register | None, ...]:
    placed = (
        Register(register.channel, bank) if register and bank is not None else register
        for register, bank in zip(registers, banks)
    )
    return (*placed, *registers[len(banks) :])
