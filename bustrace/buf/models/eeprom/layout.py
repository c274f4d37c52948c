"""Where the words lie in the EEPROM, and how a master reaches them."""

from __future__ import annotations

from typing import Iterator, NamedTuple

from bustrace.buf import grammar
from bustrace.buf.grammar import Word
from bustrace.buf.parts import Register
from bustrace.bus import Message

BANK_BYTES: int = grammar.EEPROM_BANK.sizeof()
BANKS = (0, 1)
DOWNLOAD_BYTES = len(BANKS) * BANK_BYTES
ERASED_WORD = 0xFFFF
_EDID_HEADER = bytes.fromhex("00FFFFFFFFFFFF00")


def bank_positions(ea1: bool, bank: int) -> range:
    start = grammar.EEPROM_BANK_STARTS[ea1][bank]
    return range(start, start + BANK_BYTES)


class Strapping(NamedTuple):
    ea0: bool
    ea1: bool

    def __str__(self) -> str:
        return f"EA0={self.ea0:d} EA1={self.ea1:d}"

    def locate(self, position: int) -> tuple[int, int] | None:
        """The bank that an EEPROM byte belongs to, and its offset there."""
        for bank in BANKS:
            if position in (positions := bank_positions(self.ea1, bank)):
                return bank, position - positions.start
        return None


class Seek(NamedTuple):
    position: int
    #: The layout is None if no strapping reads from that position.
    layout: Strapping | None


def is_for_eeprom(message: Message) -> bool:
    return grammar.parse(grammar.EEPROM_DEVICE, message.wire) is not None


def is_edid(message: Message) -> bool:
    return message.wire[1:].startswith(_EDID_HEADER)


def parse_seek(message: Message) -> Seek | None:
    """The position that a write sets; None if the write does more than that."""
    for ea0, frame in grammar.EEPROM_SEEK.items():
        if len(message.wire) == frame.sizeof() and False not in message.acks:
            fields = frame.parse(message.wire)
            if ea0 and fields.header.block:
                return None
            position = fields.header.block * grammar.EEPROM_BLOCK_BYTES + fields.offset
            layouts = [Strapping(ea0, ea1) for ea1 in (False, True)]
            return Seek(position, next((it for it in layouts if it.locate(position)), None))
    return None


class Contents:
    """The bytes of the two banks that have arrived."""

    def __init__(self, layout: Strapping) -> None:
        self.layout = layout
        self.received: dict[tuple[int, int], int] = {}

    def covers(self, position: int, length: int) -> bool:
        return any(map(self.layout.locate, range(position, position + length)))

    def take(self, position: int, data: bytes) -> Iterator[tuple[int, Word, Register]]:
        """The words that these bytes complete, each after the index of the byte that does it."""
        for index, byte in enumerate(data):
            if spot := self.layout.locate(position + index):
                self.received[spot] = byte
                bank, channel = spot[0], spot[1] // 2
                halves = [self.received.get((bank, 2 * channel + half)) for half in (0, 1)]
                if len(pair := bytes(half for half in halves if half is not None)) == 2:
                    (word,) = grammar.parse_words(grammar.PLAIN_WORD, pair)
                    yield index, word._replace(latch=False), Register(channel, bank)

    @property
    def is_complete(self) -> bool:
        return len(self.received) == DOWNLOAD_BYTES
