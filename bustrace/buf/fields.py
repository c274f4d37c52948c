"""Which grammar describes which bytes of a command, for front ends that show bit fields."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from bustrace.buf import describe, grammar
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Grammar
from bustrace.buf.parts import Chip


class Field(NamedTuple):
    name: str
    #: Bits are counted from the group's first bit on the wire.
    first_bit: int
    width: int
    value: int


class FieldGroup(NamedTuple):
    """An address byte, a pointer byte or a word."""

    #: The group's first byte is at this position in the message.
    offset: int
    data: bytes
    meaning: str
    fields: tuple[Field, ...]


def groups(chip: Chip | None, command: Command) -> list[FieldGroup]:
    """The bytes that a grammar explains, in wire order."""
    if command.message is None:
        return []
    wire, kind = command.message.wire, command.kind

    def group(offset: int, layout: Grammar, meaning: str) -> FieldGroup:
        data = wire[offset : offset + _size(layout)]
        return FieldGroup(offset, data, meaning, _fields(layout, data))

    if chip is None:
        return [group(0, grammar.HS_MASTER_CODE, "Hs master code")]
    if kind is Kind.GENERAL_CALL_RESET:
        return [group(0, grammar.GENERAL_CALL_RESET, "general-call reset")]
    direction = "read" if command.message.read else "write"
    found = [group(0, grammar.ADDRESS, f"0x{command.message.address:02X} {direction}")]
    if command.pointer and not command.message.read:
        target = describe.pointer_target(chip, command)
        found.append(group(1, chip.part.pointer, f"pointer: {target}"))
    if command.pointer and command.value is not None:
        special = chip.part.specials[command.pointer.register]
        meaning = f"{special.name} {describe.value_text(kind, command.value)}"
        found.append(group(command.first_word_at, special.word, meaning))
    layout = grammar.STORED_WORD if command.message.read else chip.part.word
    for offset, (word, register) in zip(command.word_offsets(), command.entries()):
        # An EEPROM word can begin in the message before.
        if offset >= 1:
            found.append(group(offset, layout, describe.word_text(chip, word, register)))
    return found


# Construct is slow, and a capture has only a few thousand different words.


@lru_cache(maxsize=None)
def _size(layout: Grammar) -> int:
    return int(layout.sizeof())


@lru_cache(maxsize=8192)
def _fields(layout: Grammar, data: bytes) -> tuple[Field, ...]:
    fields, bit = [], 0
    for name, width, value in grammar.bit_fields(layout, data):
        fields.append(Field(name, bit, width, value))
        bit += width
    return tuple(fields)
