"""Messages to commands. A malformed frame becomes a command that says what is wrong with it."""

from __future__ import annotations

from functools import lru_cache
from typing import Sequence

from bustrace.buf import grammar
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Pointer, Word
from bustrace.buf.parts import CODES, Part, Register
from bustrace.bus import Ending, Finding, Message, Severity

#: A write begins with the address byte and the pointer byte.
HEADER_BYTES = 2
#: These rules say that the chip did not take a message.
REFUSALS = ("address-nack", "data-nack", "transfer-failed")


def parse_master_code(message: Message) -> Command:
    master = grammar.HS_MASTER_CODE.parse(message.wire).master
    text = f"the Hs master code 0x{message.wire[0]:02X} got an ACK"
    faults = (Finding("hs-code-acked", message.start, text),) if message.acks[0] else ()
    return Command(Kind.HS_CODE, message.start, message, value=master, faults=faults)


def parse_general_call(message: Message) -> Command:
    frame = _Frame(message)
    if grammar.parse(grammar.GENERAL_CALL_RESET, message.wire):
        if False not in message.acks[:2]:
            return frame.command(Kind.GENERAL_CALL_RESET)
        if message.acks[0] is not False:
            frame.fault("data-nack", "the general-call reset's byte 0x06 got no ACK")
    elif len(message.wire) > 1:
        text = f"general call 0x{message.wire[1]:02X} means nothing to the part; reset is 0x06"
        frame.fault("general-call-unknown", text)
        return frame.command(Kind.INVALID)
    if message.acks[0] is False:
        frame.fault("address-nack", "the general call, which the part always answers, got no ACK")
    return frame.empty_command()


def parse_message(part: Part, message: Message, pointer: Pointer | None) -> Command:
    """A message to the part's own address. A read starts at `pointer`."""
    is_refused, has_data = message.acks[0] is False, len(message.wire) > 1
    if has_data and not (is_refused or message.read):
        return _Write(part, message).parse()
    frame = _Frame(message)
    if is_refused:
        frame.fault("address-nack", f"address 0x{message.address:02X} got no ACK")
    elif has_data:
        return _parse_read(part, frame, pointer)
    return frame.empty_command()


def acknowledges(part: Part, pointer: Pointer) -> bool:
    """Whether the datasheet lets the part acknowledge this pointer byte."""
    others = (*part.specials, *part.vacant) if pointer.action == "access" else ()
    known = pointer.register in part.bursts or pointer.register in others
    return known and pointer.action is not None


@lru_cache(maxsize=None)
def is_valid(part: Part, pointer: Pointer) -> bool:
    if pointer.has_unused and not part.ignores_unused_pointer_bits:
        return False
    if pointer.action != "access" and part.bursts.get(pointer.register, (None,))[0] is None:
        return False
    return acknowledges(part, pointer) and pointer.register not in part.vacant


def is_scan(read: Message, pointer: Pointer | None) -> bool:
    """Whether a read only looks for a chip, as `i2cdetect -r` does."""
    return pointer is None and len(read.wire) == 2 and read.ending is not Ending.CUT


def is_probe(message: Message) -> bool:
    """Whether a message is an address alone. Masters that cannot send one read a byte instead."""
    is_whole = not (message.loss or message.ending is Ending.CUT)
    return is_whole and 0 < len(message.wire) <= (2 if message.read else 1)


def is_refused_probe(message: Message | None) -> bool:
    """A master gives up at a NACK, so a lost write looks like this too."""
    return message is not None and is_probe(message) and message.acks[0] is False


class _Frame:
    """A message, and the faults that have been found in it so far."""

    def __init__(self, message: Message) -> None:
        acks = message.acks
        self.message = message
        self.sure_bytes = len(acks) if all(acks) else [bool(ack) for ack in acks].index(False)
        self._faults: tuple[Finding, ...] = ()
        if message.failure:
            self.fault("transfer-failed", f"the transfer failed with {message.failure}")

    def fault(self, rule: str, text: str, *place: str, severity: Severity | None = None) -> None:
        self._faults += (Finding(rule, self.message.start, text, place, severity),)

    def command(
        self,
        kind: Kind,
        pointer: Pointer | None = None,
        words: Sequence[Word] = (),
        registers: tuple[Register | None, ...] = (),
        first_word_at: int = 0,
        value: int | None = None,
    ) -> Command:
        message = self.message
        return Command(
            kind, message.start, message, None, pointer, words, registers, first_word_at,
            (), value, self.sure_bytes, self._faults,
        )  # fmt: skip

    def empty_command(self) -> Command:
        return self.command(Kind.PROBE if len(self.message.acks) == 1 else Kind.INVALID)


def _parse_read(part: Part, frame: _Frame, pointer: Pointer | None) -> Command:
    acks = frame.message.acks
    # The part lets go of SDA at the master's NACK; later bytes are only the pull-up.
    last = acks.index(False) if False in acks else len(acks)
    data = frame.message.wire[1 : last + 1]
    registers: tuple[Register | None, ...] = ()
    if is_scan(frame.message, pointer):
        text = "one byte is read with no pointer set, as in a scan of the bus"
        frame.fault("pointer-unknown", text, "scan", severity=Severity.NOTE)
    elif pointer is None:
        frame.fault("pointer-unknown", "no pointer was set since the last data transfer")
    elif is_valid(part, pointer):
        special = part.specials.get(pointer.register)
        if special and not special.writable:
            value = special.word.parse(data).value if len(data) >= 2 else None
            if len(data) > 2:
                text = f"{special.name} is read in a burst of {len(data)} bytes; it has 2"
                frame.fault("id-burst-read", text, special.name)
            return frame.command(Kind(special.kind), pointer, first_word_at=1, value=value)
        registers = part.bursts.get(pointer.register, ())
        if len(data) // 2 > len(registers):
            text = f"{len(data) // 2} words are read, but only {len(registers)} are defined"
            frame.fault("undefined-read", text, pointer.name)
    words = grammar.parse_words(grammar.STORED_WORD, data)
    return frame.command(Kind.READ, pointer, words, registers, first_word_at=1)


class _Write(_Frame):
    """A write that has at least its pointer byte."""

    def __init__(self, part: Part, message: Message) -> None:
        _Frame.__init__(self, message)
        self._part, self._pointer = part, grammar.parse_pointer(part.pointer, message.wire[1])
        self._registers = part.bursts.get(self._pointer.register, ())

    def parse(self) -> Command:
        pointer = self._pointer
        if not is_valid(self._part, pointer):
            return self._parse_invalid_pointer()
        if self.message.acks[1] is False:
            self.fault("data-nack", f"the valid {pointer.name} got no ACK", pointer.name)
            return self._refused()
        if pointer.has_unused:
            text = f"{pointer.name} has unused bits set; it acts as {pointer.register:#04x}"
            self.fault("pointer-reserved-bits", text, pointer.name)
        if pointer.action != "access":
            return self._command(Kind(pointer.action))
        if len(self.message.wire) == HEADER_BYTES:
            return self._command(Kind.SET_POINTER)
        if pointer.register in self._part.specials:
            return self._parse_special()
        return self._parse_burst()

    def _command(self, kind: Kind, words: Sequence[Word] = (), value: int | None = None) -> Command:
        return self.command(kind, self._pointer, words, self._registers, HEADER_BYTES, value)

    def _refused(self) -> Command:
        return self.command(Kind.INVALID, self._pointer, first_word_at=HEADER_BYTES)

    def _parse_invalid_pointer(self) -> Command:
        part, pointer, ack = self._part, self._pointer, self.message.acks[1]
        text = f"{pointer.name} is not in the {part.name}'s map"
        if ack and (pointer.has_unused or not acknowledges(part, pointer)):
            text += ", yet it got an ACK: is this another part?"
        self.fault("pointer-invalid", text, pointer.name)
        if ack is False or not (pointer.has_unused and self._registers):
            return self._refused()
        # The part may or may not ignore the pointer's unused bits, so no word is sure to arrive.
        words = self._taken_words()
        self.sure_bytes = 1
        return self._command(Kind.INVALID, words)

    def _parse_special(self) -> Command:
        special = self._part.specials[self._pointer.register]
        if not special.writable:
            text = f"{special.name} is written, but it is read-only"
            self.fault("read-only-write", text, special.name)
            return self._refused()
        self._check_length(room=1)
        if not self._taken_words():
            return self._refused()
        value = special.word.parse(self.message.wire[HEADER_BYTES:]).value
        return self._command(Kind(special.kind), value=value)

    def _parse_burst(self) -> Command:
        words = self._taken_words()
        self._check_length(room=len(self._registers))
        if not words:
            return self._command(Kind.INVALID)
        kind = self._check_words(words) if _has_odd_bits(words) else Kind.WRITE
        if not any(self._registers[: len(words)]):
            name = self._pointer.name
            text = f"{name} is acknowledged, but the {self._part.name} stores nothing there"
            self.fault("pointer-invalid", text, name, severity=Severity.WARNING)
        return self._command(kind, words)

    def _taken_words(self) -> list[Word]:
        """The words that the chip took or may have taken."""
        message = self.message
        words = grammar.parse_words(self._part.word, message.wire[HEADER_BYTES:])
        if self.sure_bytes < len(message.wire):
            # Only a tail of refused words is surely lost: after a NACK, nothing says which
            # register a later word reaches.
            acks = message.acks[HEADER_BYTES:]
            while words and False in acks[2 * len(words) - 2 : 2 * len(words)]:
                words.pop()
        return words

    def _check_length(self, room: int) -> None:
        """Report only the first of a NACK, an overrun and a half word, as one causes the next."""
        message = self.message
        sent = len(message.wire) - HEADER_BYTES
        is_all_taken = self.sure_bytes == len(message.wire)
        if not is_all_taken and False in message.acks[: HEADER_BYTES + 2 * room]:
            index = message.acks.index(False)
            target = self._target((index - HEADER_BYTES) // 2)
            text = f"data byte 0x{message.wire[index]:02X} of the word for {target} got no ACK"
            self.fault("data-nack", text, target)
        elif sent > 2 * room:
            text = (
                f"{sent} data bytes are written from {self._target(0)}, where {2 * room} "
                f"reach the last register, {self._target(room - 1)}"
            )
            self.fault("burst-overrun", text + _dispute(self._part), self._target(0))
        elif sent % 2 and message.ending is not Ending.CUT:
            target = self._target(sent // 2)
            self.fault("half-word", f"the write ends after 1 of the 2 bytes for {target}", target)

    def _check_words(self, words: Sequence[Word]) -> Kind:
        """Check the bits above the codes, and return the kind of write that they ask for."""
        kind = Kind.WRITE
        _, latches, programs, unused, _ = zip(*words[: len(self._registers)])
        if True in programs:
            target = self._target(programs.index(True))
            if not self._part.otp:
                self.fault("forbidden-mode", f"the word for {target} has D15-D14 = 01", target)
                return kind
            kind = Kind.OTP_WRITE
            if len(words) > 1:
                text = f"the OTP word for {target} is one of {len(words)} words; 1 is allowed"
                self.fault("otp-burst", text, target)
                return kind
        if True in unused:
            first = unused.index(True)
            self.fault(
                "reserved-bits", self._explain_unused_bits(words, first), self._target(first)
            )
        elif True in latches[:-1]:
            first = latches.index(True)
            text = (
                f"D15 is set on {self._target(first)}, word {first + 1} of {len(latches)}, "
                "so the outputs move before the rest is written"
            )
            self.fault("latch-mid-burst", text, self._target(first))
        return kind

    def _explain_unused_bits(self, words: Sequence[Word], index: int) -> str:
        text = (
            f"word 0x{words[index].raw:04X} for {self._target(index)} has unused bits set and acts "
            f"as code {words[index].code}"
        )
        swapped = [grammar.swap_bytes(self._part.word, each) for each in words]
        if not any(each.has_unused or each.program for each in swapped):
            return f"{text}; swapped bytes fit, and would give code {swapped[index].code}"
        return f"{text}; a code over {CODES - 1} fits, swapped bytes do not"

    def _target(self, index: int) -> str:
        """The name of the register that the word at this index goes to."""
        if not self._registers:
            return self._part.specials[self._pointer.register].name
        register = self._registers[index]
        return self._part.channels[register.channel].name if register else "an empty register"


def _has_odd_bits(words: Sequence[Word]) -> bool:
    """Whether a bit above the code is set in any word, apart from D15 of the last word."""
    for word in words[:-1]:
        if word.raw >= CODES:
            return True
    return words[-1].program or words[-1].has_unused


def _dispute(part: Part) -> str:
    if not part.disputed_gap:
        return ""
    place = len(part.channels)
    return (
        f"; the datasheet says twice that {part.channels[-1].name} is the {place}th word and once "
        f"that it is the {place + part.disputed_gap}th; the {place}th is taken here"
    )
