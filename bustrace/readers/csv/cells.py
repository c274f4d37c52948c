"""A block of a large table as columns of levels, volts or times.

Regular blocks are read with NumPy alone. Any other is first put in order line by line.
"""

import re

import numpy as np
from numpy.typing import NDArray

from bustrace.common import table
from bustrace.common.text import decode
from bustrace.edges import HIGH, LOW, RELEASED, UNKNOWN, Levels, Times
from bustrace.readers.files.digits import MAX_DIGITS, PADDING, Positions, whole_numbers
from bustrace.readers.files.scalars import number, whole_number

#: This value stands for a cell that holds no level.
NO_LEVEL = 255
LEVEL_WORDS = {
    **dict.fromkeys(("0", "l", "low", "false"), LOW),
    **dict.fromkeys(("1", "h", "high", "true"), HIGH),
    **dict.fromkeys(("x", "u"), UNKNOWN),
    "z": RELEASED,
}
_LETTER_LEVELS = bytes(LEVEL_WORDS.get(chr(code).lower(), NO_LEVEL) for code in range(256))
_DECIMALS = re.compile(r"\.([0-9]+)")
_WIDEST_NUMBER = 40
_NEWLINE = ord("\n")


class Cells:
    def __init__(self, block: bytes, ends: Positions, line_numbers: range | list[int]) -> None:
        """`ends` has a row per line: where the line before it ends, then where each cell does."""
        self._block = block
        self._text = np.frombuffer(block, np.uint8)
        self._ends = ends
        self.line_numbers = line_numbers

    def __len__(self) -> int:
        return len(self._ends)

    @classmethod
    def regular(cls, block: bytes, delimiter: str, width: int, first_line: int) -> "Cells | None":
        """The cells of a block in which every line has just `width` of them."""
        if delimiter == table.SPACES or not delimiter.isascii():
            return None
        if any(mark in block for mark in (b" ", b"\r", b'"')):
            block = block.translate(None, b' \r"')
        if delimiter != ",":
            block = block.replace(b",", b".")
        block = PADDING + block
        ends = _cell_ends(block, ord(delimiter), width)
        return None if ends is None else cls(block, ends, range(first_line, first_line + len(ends)))

    @classmethod
    def from_rows(cls, rows: list[table.Row], width: int) -> "Cells":
        lines = ("\t".join(c.replace("\t", " ") for c in cells[:width]) for _, cells in rows)
        block = PADDING + "".join(f"{line}\n" for line in lines).replace(",", ".").encode()
        ends = _cell_ends(block, ord("\t"), width)
        assert ends is not None
        return cls(block, ends, [line for line, _ in rows])

    def _span(self, column: int) -> tuple[Positions, Positions]:
        """Where each cell of a column ends, and its length."""
        ends = np.ascontiguousarray(self._ends[:, column + 1])
        lengths = ends - self._ends[:, column]
        lengths -= 1
        return ends, lengths

    def text(self, row: int, column: int) -> str:
        return decode(self._block[self._ends[row, column] + 1 : self._ends[row, column + 1]])

    def levels(self, column: int) -> Levels:
        ends, lengths = self._span(column)
        ends = ends - 1
        letters = bytearray(self._text.take(ends))
        levels = np.frombuffer(letters.translate(_LETTER_LEVELS), np.uint8)
        for row in (lengths != 1).nonzero()[0]:
            levels[row] = LEVEL_WORDS.get(self.text(row, column).lower(), NO_LEVEL)
        return levels

    def empty(self, column: int) -> NDArray[np.bool_]:
        return np.asarray(self._span(column)[1] == 0)

    def bits(self, column: int, bit: int, radix: int) -> Levels:
        """The levels of one bit of a column of whole numbers."""
        if (texts := self._texts(column)) is None:
            texts = np.array([self.text(row, column)[:99].encode() for row in range(len(self))])
        words, places = np.unique(texts, return_inverse=True)
        values = (whole_number(decode(word), radix) for word in words.tolist())
        levels = [NO_LEVEL if value is None else (LOW, HIGH)[value >> bit & 1] for value in values]
        return np.array(levels, np.uint8).take(places)

    def _texts(self, column: int) -> NDArray[np.bytes_] | None:
        ends, lengths = self._span(column)
        if not len(self) or not 0 < (widest := int(lengths.max())) <= _WIDEST_NUMBER:
            return None
        padded = self._block + bytes(widest)
        windows = np.ndarray(len(self._block), f"S{widest}", padded, strides=(1,))
        texts: NDArray[np.bytes_] = windows[ends - lengths]
        texts.view(np.uint8).reshape(-1, widest)[np.arange(widest) >= lengths[:, None]] = 0
        return texts

    def split_decimals(self, column: int, decimals: int) -> tuple[NDArray[np.bytes_], Times] | None:
        """Cells with their decimals blanked, and those times 10**decimals, if they all line up."""
        first = _DECIMALS.search(self.text(0, column))
        if not first or (texts := self._texts(column)) is None or len(first[1]) > decimals:
            return None
        start, end = first.span(1)
        letters = texts.view(np.uint8).reshape(len(texts), -1)
        digits = letters[:, start:end] - np.uint8(ord("0"))
        if digits.max() > 9 or np.isin(letters[:, end : end + 1], list(b"0123456789")).any():
            return None
        letters[:, start:end] = ord("0")
        return texts, digits @ 10 ** (decimals - 1 - np.arange(end - start, dtype=np.int64))

    def floats(self, column: int) -> NDArray[np.float64]:
        """NaN stands for a cell that holds no number."""
        if (texts := self._texts(column)) is not None:
            try:
                with np.errstate(over="ignore"):
                    return np.asarray(texts, np.float64)
            except ValueError:
                pass
        values = (number(self.text(row, column)) for row in range(len(self)))
        return np.array([np.nan if value is None else float(value) for value in values])

    def fixed_point(self, column: int, decimals: int) -> Times | None:
        """A column times 10**decimals, if all its cells are written with equally many decimals."""
        ends, lengths = self._span(column)
        _, point, fraction = self.text(0, column).partition(".")
        shown = len(fraction)
        negative = self._text.take(ends - lengths) == ord("-") if b"-" in self._block else None
        whole_ends = ends - (shown + len(point))
        lengths -= shown + len(point)
        if negative is not None:
            lengths -= negative
        if lengths.max() + decimals > MAX_DIGITS:
            return None
        values = whole_numbers(self._block, whole_ends, lengths)
        if values is None or (point and (self._text.take(whole_ends) != ord(".")).any()):
            return None
        values *= 10**decimals
        if point:
            fractions = whole_numbers(self._block, ends, np.broadcast_to(shown, len(ends)))
            if fractions is None:
                return None
            if shown <= decimals:
                values += fractions * 10 ** (decimals - shown)
            else:
                values += (fractions + 10 ** (shown - decimals) // 2) // 10 ** (shown - decimals)
        if negative is not None:
            np.negative(values, out=values, where=negative)
        return values


def _cell_ends(block: bytes, delimiter: int, width: int) -> Positions | None:
    text = np.frombuffer(block, np.uint8)
    marks = text == _NEWLINE
    marks[: len(PADDING) - 1] = False
    lines = np.count_nonzero(marks) - 1
    marks |= text == delimiter
    ends = marks.nonzero()[0]
    if len(ends) != lines * width + 1 or (text.take(ends[::width]) != _NEWLINE).any():
        return None
    step = ends.itemsize
    return np.ndarray((lines, width + 1), ends.dtype, ends, strides=(width * step, step))
