"""Bytes in Saleae's display radixes: `0x32`, `0b0011 0010`, `50`, `2` and `2 (0x32)`."""

import re
from collections.abc import Iterable
from functools import lru_cache

from bustrace.bus import Notes
from bustrace.common.errors import quoted
from bustrace.readers.logs.addresses import Addressed
from bustrace.readers.logs.lines import Unreadable

ACK_WORDS = {"ack": True, "nak": False, "nack": False, "missing ack/nak": None}
_NAMED = {"comma": 0x2C, "' '": 0x20, r"\t": 9, r"\n": 10, r"\r": 13, r"\0": 0, "\\\\": 0x5C}
_MARKED = (
    (re.compile(r"0x([0-9a-f]{1,2})|.{0,6}\(0x([0-9a-f]{2})\)"), 16),
    (re.compile(r"0b((?: {0,2}[01]){1,8})"), 2),
)
_ESCAPED = ((re.compile(r"'([0-9]{1,3})'"), 10), (re.compile(r"\\x([0-9a-f]{2})"), 16))
_DECIMAL = re.compile(r"([0-9]{1,3})(?:[.,]0+)?")


@lru_cache(maxsize=2048)
def _parse(cell: str) -> tuple[int, bool | None]:
    """A cell's value, and whether it proves the ASCII radix (True) or the decimal one (False)."""
    text = cell.lower()
    if text in _NAMED:
        return _NAMED[text], True
    for patterns, is_ascii in ((_MARKED, None), (_ESCAPED, True)):
        for pattern, base in patterns:
            if match := pattern.fullmatch(text):
                return int(match[match.lastindex or 0].replace(" ", ""), base), is_ascii
    if match := _DECIMAL.fullmatch(text):
        return int(match[1]), False if len(text) > 1 else None
    if len(cell) == 1 and cell.isascii():
        return ord(cell), True
    return 256, None


class Radix:
    """A lone digit is a number or a character, which only the file's other cells can tell."""

    def __init__(self) -> None:
        self._proofs: set[bool | None] = set()
        self._has_lone_digits = False

    def observe(self, cell: str) -> None:
        value, proof = _parse(cell)
        if value > 255:
            raise Unreadable(f"{quoted(cell)} is no byte")
        self._proofs.add(proof)
        self._has_lone_digits |= len(cell) == 1 and proof is None
        if self._proofs >= {True, False}:
            raise Unreadable(f"with {quoted(cell)}, decimal and ASCII bytes are mixed")

    def disclose(self, notes: Notes) -> None:
        if self._has_lone_digits and not self._proofs & {True, False}:
            notes.add("single digits are treated as decimal, not ASCII", "an export in hex is sure")

    @property
    def is_ascii(self) -> bool:
        return True in self._proofs

    def value(self, cell: str) -> int:
        return ord(cell) if len(cell) == 1 and self.is_ascii else _parse(cell)[0]

    def addresses(self, cells: Iterable[tuple[str, bool]]) -> set[Addressed]:
        return {(self.value(cell), read) for cell, read in cells}

    def may_be_cut(self, cell: str) -> bool:
        """Whether a cell could be the beginning of a longer one."""
        digits = cell.lower().replace(" ", "")
        if digits.startswith(("0x", "0b")):
            return len(digits) < (4 if digits[1] == "x" else 10)
        return cell in ("", "\\") or (cell.isdecimal() and not self.is_ascii and int(cell) <= 25)
