"""Every bit layout of the BUF parts, as Construct grammars that both parse and build.

Written from TI's datasheets for the BUF12800 (SBOS315D), BUF20800-Q1 (SBOS571A), BUF12840 and
BUF08821. Fields run from the most significant bit, which is the order on the wire.
"""

from __future__ import annotations

from array import array
from functools import lru_cache
from operator import or_
from typing import Any, Callable, NamedTuple

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Byte,
    Const,
    ConstructError,
    Default,
    Enum,
    Flag,
    GreedyRange,
    Int16ub,
    Padding,
    Struct,
)

Grammar = Any  # Construct ships no type information.


def _unused(width: int) -> Grammar:
    return "unused" / Default(BitsInteger(width), 0)


def _flag(name: str) -> Grammar:
    return name / Default(Flag, False)


# The first byte after a START. All parts: "Addressing", "Data Rates", "General-Call Reset".

ADDRESS = BitStruct("address" / BitsInteger(7), _flag("read"))
HS_MASTER_CODE = BitStruct("hs" / Const(0b00001, BitsInteger(5)), "master" / BitsInteger(3))
GENERAL_CALL_RESET = Struct("general_call" / Const(0x00, Byte), "reset" / Const(0x06, Byte))

# The pointer byte. Which register numbers exist is in each part's table.

#: Unlisted bit patterns parse as plain numbers.
ACTIONS = ("access", "reset-all", "reset-channel", "general-acquire", "single-acquire")


def _action(width: int, codes: dict[str, int]) -> Grammar:
    return "action" / Default(Enum(BitsInteger(width), access=0, **codes), "access")


#: See "Read/Write Operations".
BUF12800_POINTER = BitStruct(_unused(4), "register" / BitsInteger(4))
#: See 7.3.1 and 7.5.3.
BUF20800_POINTER = BitStruct(
    _action(3, {"reset-all": 0b100, "reset-channel": 0b010}), "register" / BitsInteger(5)
)
#: See "Read/Write Operations" and Table 5.
BUF12840_POINTER = BitStruct(_unused(3), "register" / BitsInteger(5))
#: See "General Acquire Command", "Single-Channel Acquire Command" and Table 4.
BUF08821_POINTER = BitStruct(
    _action(2, {"general-acquire": 0b10, "single-acquire": 0b01}), "register" / BitsInteger(6)
)
#: The BUF20820 is not modelled. Its acquire commands have the bits of the BUF20800's resets.
BUF20820_POINTER = BitStruct(
    _action(3, {"general-acquire": 0b100, "single-acquire": 0b010}), "register" / BitsInteger(5)
)

# Data words, high byte first.

#: The BUF12800 and the BUF12840 take this word.
PLAIN_WORD = BitStruct(_flag("latch"), _unused(5), "code" / BitsInteger(10))
#: D15-D14 = 01 writes the OTP on a part that has one, and is forbidden on the BUF20800.
MODE_WORD = BitStruct(_flag("latch"), _flag("program"), _unused(4), "code" / BitsInteger(10))
#: A channel's value is read back in this form, and an EEPROM stores it so.
STORED_WORD = BitStruct(_unused(6), "code" / BitsInteger(10))

#: See the BUF08821's "DIE_ID and DIE_REV Registers" and "MaxBank".
DIE_ID = BitStruct("value" / BitsInteger(16))
DIE_REV = BitStruct("value" / BitsInteger(16))
MAX_BANK = BitStruct(_unused(12), "value" / BitsInteger(4))
#: See the BUF12840's "Read Again".
READ_AGAIN = BitStruct(_unused(15), "value" / BitsInteger(1))

# Whole messages.


def write_frame(pointer: Grammar, word: Grammar) -> Grammar:
    """Any write. A frame with no words sets the pointer, or asks for an acquire or a reset."""
    return Struct("header" / ADDRESS, "pointer" / pointer, "words" / GreedyRange(word))


def read_frame(word: Grammar) -> Grammar:
    """The answer to the pointer that an earlier message set."""
    return Struct("header" / ADDRESS, "words" / GreedyRange(word))


# The BUF12840's EEPROM: "EEPROM Address Select Pins" and Table 4.

#: A small 24xx EEPROM takes the ninth bit of a byte's position in its device address.
EEPROM_DEVICE = BitStruct(
    "eeprom" / Const(0b101000, BitsInteger(6)), "block" / Default(BitsInteger(1), 0), _flag("read")
)
#: The level of EA0 picks how a position is sent.
EEPROM_SEEK = {
    False: Struct("header" / EEPROM_DEVICE, "offset" / Byte),
    True: Struct("header" / EEPROM_DEVICE, "offset" / Int16ub),
}
EEPROM_BLOCK_BYTES = 256
EEPROM_BANK = Array(12, STORED_WORD)
#: The level of EA1 picks the position of each bank's first byte.
EEPROM_BANK_STARTS = {False: (0, 24), True: (361, 405)}


def eeprom_access(ea0: bool, position: int) -> tuple[bytes, bytes]:
    """The write that sets a position, and the address byte of the read from there."""
    block, offset = (0, position) if ea0 else divmod(position, EEPROM_BLOCK_BYTES)
    seek = EEPROM_SEEK[ea0].build({"header": {"block": block}, "offset": offset})
    return seek, EEPROM_DEVICE.build({"block": block, "read": True})


def eeprom_image(ea1: bool) -> Grammar:
    """The EEPROM's contents from byte 0 to the end of bank 1."""
    first, second = EEPROM_BANK_STARTS[ea1]
    gap = second - first - EEPROM_BANK.sizeof()
    return Struct(Padding(first), "bank0" / EEPROM_BANK, Padding(gap), "bank1" / EEPROM_BANK)


# Parsing. Construct takes over 100 us for a burst, so each distinct byte is parsed only once.


class Word(NamedTuple):
    code: int
    latch: bool = False
    #: D15-D14 is 01, on a part that gives the pattern a meaning.
    program: bool = False
    #: A bit that should be 0 is 1.
    has_unused: bool = False
    #: The raw word has all sixteen bits, as they were sent.
    raw: int = 0


class Pointer(NamedTuple):
    #: The action is one of ACTIONS, or None for a pattern that the part does not define.
    action: str | None
    register: int
    has_unused: bool
    raw: int

    @property
    def name(self) -> str:
        return f"pointer 0x{self.raw:02X}"


def parse(grammar: Grammar, data: bytes) -> Any:
    """The fields, or None if the bytes are not of this grammar."""
    try:
        return grammar.parse(data)
    except ConstructError:
        return None


def actions(pointer: Grammar) -> list[str]:
    """What a part's pointer byte can ask for."""
    parsed = (parse_pointer(pointer, byte).action for byte in range(256))
    return sorted({action for action in parsed if action})


@lru_cache(maxsize=None)
def parse_pointer(grammar: Grammar, byte: int) -> Pointer:
    fields = grammar.parse(bytes([byte]))
    action = str(fields.get("action", "access"))
    return Pointer(
        action if action in ACTIONS else None, fields.register, bool(fields.get("unused")), byte
    )


@lru_cache(maxsize=None)
def _word_parser(grammar: Grammar) -> Callable[[int], Word]:
    """The parser takes a word as an integer in native byte order, the quickest key to look up."""

    @lru_cache(maxsize=None)
    def parse_bits(data: bytes) -> tuple[Any, ...]:
        fields = grammar.parse(data)
        flags = fields.get("latch", False), fields.get("program", False), bool(fields.unused)
        return (fields.code, *flags, Int16ub.parse(data))

    @lru_cache(maxsize=None)
    def parse_word(key: int) -> Word:
        # Every field is plain bits, so each byte can be parsed with 0 for the other.
        high, low = array("H", [key]).tobytes()
        halves = parse_bits(bytes([high, 0])), parse_bits(bytes([0, low]))
        code, latch, program, has_unused, raw = map(or_, *halves)
        return Word(code, latch, program and not latch, has_unused, raw)

    return parse_word


def parse_words(grammar: Grammar, data: bytes) -> list[Word]:
    """The whole words in `data`; an odd last byte is left out."""
    return list(map(_word_parser(grammar), array("H", data[: len(data) // 2 * 2])))


def swap_bytes(grammar: Grammar, word: Word) -> Word:
    """What the word would be had its low byte been sent first."""
    return parse_words(grammar, Int16ub.build(word.raw)[::-1])[0]


def bit_fields(grammar: Grammar, data: bytes) -> list[tuple[str, int, int]]:
    """The name, width in bits and value of each field of a flat grammar, in wire order."""
    in_bits = hasattr(grammar, "subcon")
    fields = grammar.parse(data)
    return [
        (field.name, field.sizeof() * (1 if in_bits else 8), int(fields[field.name]))
        for field in (grammar.subcon if in_bits else grammar).subcons
    ]
