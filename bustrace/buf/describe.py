"""Commands and their effects in words, shared by the analyser, the TUI and the plugins."""

from __future__ import annotations

from enum import Enum

from bustrace.buf import parser
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Word
from bustrace.buf.parts import OTP_WRITES, Chip, Register
from bustrace.buf.relatives import DIE_IDS
from bustrace.buf.state import Step

#: These kinds have no words, and their pointer picks a channel.
NAME_ONE_CHANNEL = (Kind.SET_POINTER, Kind.SINGLE_ACQUIRE, Kind.RESET_CHANNEL)


class Effect(str, Enum):
    """What a step did to the outputs."""

    #: The step is of a kind that cannot move the outputs.
    NONE = "none"
    NO_MOVE = "no-move"
    STARTED = "started"
    MOVED = "moved"
    #: The outputs are known now, but some were not before.
    SET = "set"
    PARTLY_UNKNOWN = "partly-unknown"
    UNKNOWN = "unknown"
    MOVES_IF_LD_LOW = "moves-if-ld-low"

    @property
    def gives_new_codes(self) -> bool:
        return self in (Effect.MOVED, Effect.SET)


def code_text(chip: Chip, code: int | None) -> str:
    """`512 (9.000 V)`; without the volts if the supplies are not given."""
    volts = chip.volts(code)
    if code is None:
        return "?"
    return f"{code}" if volts is None else f"{code} ({volts:.3f} V)"


def channel_name(chip: Chip, register: Register | None) -> str:
    return "?" if register is None else chip.part.channels[register.channel].name


def word_text(chip: Chip, word: Word, register: Register | None) -> str:
    text = f"{channel_name(chip, register)}={code_text(chip, word.code)}"
    return f"{text} latch" if word.latch else text


def title(step: Step) -> str:
    """The kind of the step's command, or else `done` or `finding`."""
    return step.command.kind.value if step.command else "done" if step.remark else "finding"


def summary(step: Step) -> str:
    """What the step is about, without its title. A burst is given by its two ends."""
    command, chip = step.command, step.chip
    if command is None:
        return step.remark
    if command.pin:
        level = {True: "rises", False: "falls", None: "becomes unknown"}[command.pin.level]
        return f"{command.pin.pin} {level}"
    if chip is None:
        return f"master {command.value}"
    if command.words and command.kind is not Kind.INVALID:
        return _words(chip, command)
    return _without_words(chip, command)


def headline(step: Step) -> str:
    return f"{title(step)} {summary(step)}"


def effect(step: Step) -> tuple[Effect, str]:
    """Whether the outputs moved, and the same in words."""
    moves = step.moves()
    if not moves:
        kind = step.command.kind if step.command else None
        if kind in (Kind.GENERAL_ACQUIRE, Kind.SINGLE_ACQUIRE):
            return Effect.STARTED, "started"
        return (
            (Effect.NO_MOVE, "no move") if step.remark or kind in _CAN_MOVE else (Effect.NONE, "")
        )
    count = "1 output" if len(moves) == 1 else f"{len(moves)} outputs"
    _, before, after, _ = zip(*moves)
    if None not in after:
        return (Effect.SET, f"{count} set") if None in before else (Effect.MOVED, f"{count} moved")
    if known := len(moves) - after.count(None):
        return Effect.PARTLY_UNKNOWN, f"{known} set, {len(moves) - known} unknown"
    if step.depends_on_ld:
        return Effect.MOVES_IF_LD_LOW, "moves if LD low"
    return Effect.UNKNOWN, f"{count} unknown"


_CAN_MOVE = (
    Kind.WRITE, Kind.OTP_WRITE, Kind.PIN, Kind.EEPROM_LOAD,
    Kind.RESET_ALL, Kind.RESET_CHANNEL, Kind.GENERAL_CALL_RESET,
)  # fmt: skip


def _words(chip: Chip, command: Command) -> str:
    words, reached = command.words, command.reached()
    registers = [register for _, register in reached]
    has_banks = chip.part.banks > 1 or command.kind is Kind.OTP_WRITE
    banks = sorted({register.bank or 0 for register in registers})
    prefix = f"bank {'+'.join(map(str, banks))} " if has_banks and banks else ""
    if len(words) == 1:
        return prefix + word_text(chip, *command.entries()[0])
    if not registers:
        return f"{len(words)} words of no known register"
    ends = "..".join(channel_name(chip, register) for register in (registers[0], registers[-1]))
    text = f"{prefix}{ends}, {len(words)} words"
    return f"{text}, latch" if any(word.latch for word, _ in reached) else text


def _without_words(chip: Chip, command: Command) -> str:
    kind, message, value = command.kind, command.message, command.value
    assert message
    if message.acks[0] is False:
        refusal = f"0x{message.address:02X} gives no ACK"
        direction = "read" if message.read else "write"
        return f"{direction}: {refusal}" if kind is Kind.INVALID else refusal
    if kind is Kind.INVALID:
        shown = message.wire[:8].hex(" ").upper()
        return f"{shown} ..." if len(message.wire) > 8 else shown
    if kind in NAME_ONE_CHANNEL:
        return pointer_target(chip, command)
    if kind is Kind.EEPROM_LOAD and value is not None:
        return f"EEPROM {'byte' if message.read else 'address'} {value}"
    if kind in (Kind.PROBE, Kind.EEPROM_LOAD):
        return f"0x{message.address:02X} {'answers' if message.acks[0] else 'is addressed'}"
    if kind is Kind.READ_AGAIN and command.has_fault("read-again-ignored"):
        return "EN is low, nothing happens"
    if value is not None:
        return value_text(kind, value)
    return "no whole word" if message.read else "every channel"


def value_text(kind: Kind, value: int) -> str:
    """The meaning of a word in a special register, such as DieID."""
    if kind is Kind.DIE_ID:
        return f"0x{value:04X} ({DIE_IDS.get(value, 'no known part')})"
    if kind is Kind.DIE_REV:
        return f"{value} (revision {chr(ord('A') + value)})" if value < 26 else f"0x{value:04X}"
    if kind is Kind.MAX_BANK:
        return f"{value} ({value + 1 if value else '0 or 1'} OTP writes)"
    return "download again" if value else "D0 = 0, nothing happens"


def pointer_target(chip: Chip, command: Command) -> str:
    pointer, part = command.pointer, chip.part
    if pointer is None or not parser.is_valid(part, pointer):
        return "no register"
    if pointer.register in part.specials:
        return part.specials[pointer.register].name
    register = part.bursts[pointer.register][0]
    if register is None:
        return "no register"
    bank = f"bank {register.bank} " if part.banks > 1 and register.bank is not None else ""
    return bank + channel_name(chip, register)


def writes_text(fewest: int, most: int) -> str:
    if (fewest, most) == (0, OTP_WRITES):
        return "?"
    return f"{fewest}" if fewest == most else f"{fewest}-{most}"


def cause_name(command: Command) -> str:
    """A short name for the command that a value comes from."""
    if command.pin:
        return f"{command.pin.pin} edge"
    return "reset" if command.kind is Kind.GENERAL_CALL_RESET else command.kind.value
