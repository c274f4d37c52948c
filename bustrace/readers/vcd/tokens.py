"""A block of a VCD's value section, cut into tokens and sorted by kind with NumPy."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bustrace.edges import HIGH, LOW, Levels
from bustrace.readers.files.digits import KEEP_LAST, Positions
from bustrace.readers.signals.nets import LETTERS, LEVELS

# Each token is of one kind. After a VALUE, its identifier CODE is a token of its own.
JUNK, TIME, SCALAR, VALUE, CODE, KEYWORD = range(6)
_KINDS = np.full(256, JUNK, np.uint8)
_KINDS[list(b"".join(LETTERS))] = SCALAR
_KINDS[list(b"bBrRsS")] = VALUE
_KINDS[ord("#")] = TIME
_KINDS[ord("$")] = KEYWORD
_KIND_TABLE = _KINDS.tobytes()


class Tokens:
    """The tokens of a block that begins with white space. One that touches the end is left out."""

    def __init__(self, block: bytes) -> None:
        self.block = block
        self._text = text = np.frombuffer(block, np.uint8)
        spaces = (text <= ord(" ")).nonzero()[0]
        lengths = spaces[1:] - spaces[:-1]
        lengths -= 1
        ends = spaces[1:]
        filled = lengths != 0
        first = int(filled.argmax()) if len(filled) else 0
        keep = slice(first, None) if filled[first:].all() else filled.nonzero()[0]
        self.ends: Positions = ends[keep]
        self.lengths: Positions = lengths[keep]
        self._firsts = text[1:].take(spaces[:-1][keep])
        self.kinds = np.frombuffer(bytearray(self._firsts).translate(_KIND_TABLE), np.uint8)
        self._pair_values_with_codes()
        #: From here on, only the next block can complete the text.
        self.rest = int(spaces[-1]) + 1
        if len(self.kinds) and self.kinds[-1] == VALUE:
            self.rest = int(self.ends[-1] - self.lengths[-1])
        # The last character of each change rules out most signals at a glance.
        self._lasts = text.take(self.ends - 1)
        self._lasts *= (self.kinds == SCALAR) | (self.kinds == CODE)

    def _pair_values_with_codes(self) -> None:
        """A code can look like anything, so in a run of seeming values every other is a code."""
        is_value = self.kinds == VALUE
        is_value |= (self.kinds == SCALAR) & (self.lengths == 1)
        values = is_value.nonzero()[0]
        self._has_values = bool(len(values))
        if (is_adjacent := values[1:] - values[:-1] == 1).any():
            run_starts = np.maximum.accumulate(np.where(np.append(False, is_adjacent), 0, values))
            values = values[(values - run_starts) & 1 == 0]
        self.kinds[values] = VALUE
        self.kinds[1:][values[values < len(self.kinds) - 1]] = CODE

    def text(self, index: int) -> bytes:
        return self.block[self.ends[index] - self.lengths[index] : self.ends[index]]

    def changes(self, code: bytes) -> Positions:
        """The tokens that name a signal."""
        found = (self._lasts == code[-1]).nonzero()[0]
        lengths = self.lengths.take(found)
        if self._has_values:
            # A code that stands apart has no value before it. Adding the mask is the quickest way.
            lengths += self.kinds.take(found) == CODE
        found = _where(found, lengths == len(code) + 1)
        for back in range(2, len(code) + 1):
            found = _where(found, self._text.take(self.ends.take(found) - back) == code[-back])
        return found

    def first_undeclared(self, declared: NDArray[np.uint64]) -> int | None:
        """The first change that names no signal. `declared` comes from `code_keys`."""
        # An analyser's dump has only codes of one character, and those are quick to clear.
        singles = (declared[declared << np.uint64(8) == 0] >> np.uint64(56)).astype(np.uint8)
        are_short = not (self._has_values or ((self.kinds == SCALAR) & (self.lengths > 2)).any())
        if are_short and not self._lasts.tobytes().translate(None, b"\0" + singles.tobytes()):
            return None
        changes = self._lasts.nonzero()[0]
        lengths = self.lengths.take(changes) - (self.kinds.take(changes) == SCALAR)
        words = np.ndarray(len(self.block) - 7, "<u8", self.block, strides=(1,))
        keys = words[self.ends.take(changes) - 8] & KEEP_LAST.take(lengths, mode="clip")
        is_known = declared.take(declared.searchsorted(keys), mode="clip") == keys
        return None if is_known.all() else int(changes[is_known.argmin()])

    def levels(self, changes: Positions, bit: int) -> Levels:
        """What the changes set one bit to."""
        if not self._has_values and bit == 0:
            return LEVELS.take(self._firsts.take(changes))
        apart = self.kinds.take(changes) == CODE
        values = changes - apart
        starts = self.ends.take(values) - self.lengths.take(values)
        ends = np.where(apart, self.ends.take(values), starts + 1)
        leftmost = np.minimum(starts + apart, ends - 1)
        places = ends - 1 - bit
        levels: Levels = LEVELS.take(self._text.take(np.maximum(places, leftmost)))
        # A short value is filled from the left with its x or z, and otherwise with zeros.
        levels[(places < leftmost) & (levels == HIGH)] = LOW
        return levels


def code_keys(codes: Iterable[bytes]) -> NDArray[np.uint64]:
    """The last eight characters of each identifier as a number, in order."""
    return np.sort(np.frombuffer(b"".join(it[-8:].rjust(8, b"\0") for it in codes), "<u8"))


def _where(values: Positions, keep: NDArray[np.bool_]) -> Positions:
    return values if keep.all() else values[keep]
