"""Messages to commands. A malformed frame becomes a command that says what is wrong with it."""

from __future__ import annotations

from bustrace.buf import grammar
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Pointer, Word
from bustrace.buf.parts import CODES, Part
from bustrace.bus import Ending, Finding, Message, Severity

#: The address byte and the pointer byte.
HEADER_BYTES = 2
#: The rules that say that the chip did not take a message.
REFUSALS = ("address-nack", "data-nack", "transfer-failed")


def parse_master_code(message: Message) -> Command:
    master = grammar.HS_MASTER_CODE.parse(message.wire).master
    command = Command(Kind.HS_CODE, message.start, message, value=master)
    if message.acks[0]:
        command.fault("hs-code-acked", f"the Hs master code 0x{message.wire[0]:02X} got an ACK")
    return command


def parse_general_call(message: Message) -> Command:
    command = _blank(message)
    if grammar.parse(grammar.GENERAL_CALL_RESET, message.wire):
        if False not in message.acks[:2]:
            command.kind = Kind.GENERAL_CALL_RESET
        elif message.acks[0] is not False:
            command.fault("data-nack", "the general-call reset's byte 0x06 got no ACK")
    elif len(message.wire) > 1:
        text = f"general call 0x{message.wire[1]:02X} means nothing to the part; reset is 0x06"
        return command.fault("general-call-unknown", text)
    if message.acks[0] is False:
        command.fault("address-nack", "the general call, which the part always answers, got no ACK")
    return command


def parse_message(part: Part, message: Message, pointer: Pointer | None) -> Command:
    """A message to the part's own address. A read starts at `pointer`."""
    command = _blank(message)
    if message.acks[0] is False:
        command.fault("address-nack", f"address 0x{message.address:02X} got no ACK")
    elif len(message.wire) > 1 and message.read:
        _parse_read(part, command, message, pointer)
    elif len(message.wire) > 1:
        _parse_write(part, command, message)
    return command


def acknowledges(part: Part, pointer: Pointer) -> bool:
    """Whether the datasheet lets the part acknowledge this pointer byte."""
    others = (*part.specials, *part.vacant) if pointer.action == "access" else ()
    known = pointer.register in part.bursts or pointer.register in others
    return known and pointer.action is not None


def is_valid(part: Part, pointer: Pointer) -> bool:
    if pointer.has_unused and not part.ignores_unused_pointer_bits:
        return False
    if pointer.action != "access" and part.bursts.get(pointer.register, (None,))[0] is None:
        return False
    return acknowledges(part, pointer) and pointer.register not in part.vacant


def _blank(message: Message) -> Command:
    acks = message.acks
    sure = len(acks) if all(acks) else [bool(ack) for ack in acks].index(False)
    kind = Kind.PROBE if len(acks) == 1 else Kind.INVALID
    command = Command(kind, message.start, message, sure_bytes=sure)
    if message.failure:
        command.fault("transfer-failed", f"the transfer failed with {message.failure}")
    return command


def _parse_read(part: Part, command: Command, message: Message, pointer: Pointer | None) -> None:
    # The part lets go of SDA at the master's NACK; later bytes are only the pull-up.
    last = message.acks.index(False) if False in message.acks else len(message.acks)
    data = message.wire[1 : last + 1]
    command.kind, command.pointer, command.first_word_at = Kind.READ, pointer, 1
    if pointer is None:
        command.fault("pointer-unknown", "no pointer was set since the last data transfer")
    elif is_valid(part, pointer):
        special = part.specials.get(pointer.register)
        if special and not special.writable:
            command.kind = Kind(special.kind)
            command.value = special.word.parse(data).value if len(data) >= 2 else None
            if len(data) > 2:
                text = f"{special.name} is read in a burst of {len(data)} bytes; it has 2"
                command.fault("id-burst-read", text, special.name)
            return
        command.registers = part.bursts.get(pointer.register, ())
        if len(data) // 2 > len(command.registers):
            text = f"{len(data) // 2} words are read, but only {len(command.registers)} are defined"
            command.fault("undefined-read", text, pointer.name)
    command.words = grammar.parse_words(grammar.STORED_WORD, data)


def _parse_write(part: Part, command: Command, message: Message) -> None:
    pointer = grammar.parse_pointer(part.pointer, message.wire[1])
    command.pointer, command.first_word_at = pointer, HEADER_BYTES
    if not is_valid(part, pointer):
        _parse_invalid_pointer(part, command, message, pointer)
        return
    if message.acks[1] is False:
        command.fault("data-nack", f"the valid {pointer.name} got no ACK", pointer.name)
        return
    if pointer.has_unused:
        text = f"{pointer.name} has unused bits set; it acts as {pointer.register:#04x}"
        command.fault("pointer-reserved-bits", text, pointer.name)
    command.registers = part.bursts.get(pointer.register, ())
    if pointer.action != "access":
        command.kind = Kind(pointer.action)
    elif len(message.wire) == HEADER_BYTES:
        command.kind = Kind.SET_POINTER
    elif pointer.register in part.specials:
        _parse_special_write(part, command, message, pointer)
    else:
        command.words = _taken_words(part, command, message)
        _check_length(part, command, message, len(command.registers))
        _check_words(part, command)
        if command.words and not any(command.registers[: len(command.words)]):
            text = f"{pointer.name} is acknowledged, but the {part.name} stores nothing there"
            command.faults.append(
                Finding("pointer-invalid", command.time, text, (pointer.name,), Severity.WARNING)
            )


def _parse_invalid_pointer(
    part: Part, command: Command, message: Message, pointer: Pointer
) -> None:
    text = f"{pointer.name} is not in the {part.name}'s map"
    if message.acks[1] and (pointer.has_unused or not acknowledges(part, pointer)):
        text += ", yet it got an ACK: is this another part?"
    command.fault("pointer-invalid", text, pointer.name)
    if message.acks[1] is not False and pointer.has_unused and pointer.register in part.bursts:
        # The part may or may not look at those bits.
        command.registers = part.bursts[pointer.register]
        command.words = _taken_words(part, command, message)
        command.sure_bytes = 1


def _parse_special_write(part: Part, command: Command, message: Message, pointer: Pointer) -> None:
    special = part.specials[pointer.register]
    if not special.writable:
        command.fault(
            "read-only-write", f"{special.name} is written, but it is read-only", special.name
        )
        return
    _check_length(part, command, message, 1)
    if _taken_words(part, command, message):
        command.kind = Kind(special.kind)
        command.value = special.word.parse(message.wire[HEADER_BYTES:]).value


def _taken_words(part: Part, command: Command, message: Message) -> list[Word]:
    """The words that the chip took or may have taken."""
    words = grammar.parse_words(part.word, message.wire[HEADER_BYTES:])
    if command.sure_bytes < len(message.wire):
        # Only a tail of refused words is surely lost: after a NACK, nothing says which
        # register a later word reaches.
        acks = message.acks[HEADER_BYTES:]
        while words and False in acks[2 * len(words) - 2 : 2 * len(words)]:
            words.pop()
    return words


def _check_length(part: Part, command: Command, message: Message, room: int) -> None:
    """At most one fault, since each of these tends to bring on the next."""
    sent = len(message.wire) - HEADER_BYTES
    if command.sure_bytes < len(message.wire) and False in message.acks[: HEADER_BYTES + 2 * room]:
        index = message.acks.index(False)
        target = _target(part, command, (index - HEADER_BYTES) // 2)
        text = f"data byte 0x{message.wire[index]:02X} of the word for {target} got no ACK"
        command.fault("data-nack", text, target)
    elif sent > 2 * room:
        text = (
            f"{sent} data bytes are written from {_target(part, command, 0)}, where {2 * room} "
            f"reach the last register, {_target(part, command, room - 1)}"
        )
        command.fault(
            "burst-overrun",
            text + _dispute(part),
            _target(part, command, 0),
        )
    elif sent % 2 and message.ending is not Ending.CUT:
        target = _target(part, command, sent // 2)
        command.fault("half-word", f"the write ends after 1 of the 2 bytes for {target}", target)


def _dispute(part: Part) -> str:
    if not part.disputed_gap:
        return ""
    place = len(part.channels)
    return (
        f"; the datasheet says twice that {part.channels[-1].name} is the {place}th word and once "
        f"that it is the {place + part.disputed_gap}th; the {place}th is taken here"
    )


def _target(part: Part, command: Command, word: int) -> str:
    if command.registers:
        register = command.registers[word]
        return part.channels[register.channel].name if register else "an empty register"
    assert command.pointer
    return part.specials[command.pointer.register].name


def _check_words(part: Part, command: Command) -> None:
    words = command.words[: len(command.registers)]
    if not words:
        return
    command.kind = Kind.WRITE
    _, latches, programs, unused, _ = zip(*words)
    if True in programs:
        target = _target(part, command, programs.index(True))
        if not part.otp:
            command.fault("forbidden-mode", f"the word for {target} has D15-D14 = 01", target)
            return
        command.kind = Kind.OTP_WRITE
        if len(command.words) > 1:
            text = f"the OTP word for {target} is one of {len(command.words)} words; 1 is allowed"
            command.fault("otp-burst", text, target)
            return
    if True in unused:
        first = unused.index(True)
        text = _explain_unused_bits(part, command, first)
        command.fault("reserved-bits", text, _target(part, command, first))
    elif True in latches[:-1]:
        first = latches.index(True)
        text = (
            f"D15 is set on {_target(part, command, first)}, word {first + 1} of {len(words)}, "
            "so the outputs move before the rest is written"
        )
        command.fault("latch-mid-burst", text, _target(part, command, first))


def _explain_unused_bits(part: Part, command: Command, index: int) -> str:
    word = command.words[index]
    text = (
        f"word 0x{word.raw:04X} for {_target(part, command, index)} has unused bits set and acts "
        f"as code {word.code}"
    )
    swapped = [grammar.swap_bytes(part.word, each) for each in command.words]
    if not any(each.has_unused or each.program for each in swapped):
        return f"{text}; swapped bytes fit, and would give code {swapped[index].code}"
    return f"{text}; a code over {CODES - 1} fits, swapped bytes do not"
