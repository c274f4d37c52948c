"""Colour, wrapping and columns. Plain escape codes, because Rich would double the start-up time."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TextIO

from bustrace.common.errors import printable
from bustrace.common.terminal import shows_colour

#: Text is wrapped at this width, or at that of a narrower terminal.
WIDTH = 100
_NARROWEST = 60
TIME_WIDTH = 13

#: A line does not break between a number and its unit.
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:V|[mun]?s|[kM]?Hz)\b)")
_CODES = {
    "bold": "1",
    "dim": "2",
    "good": "32",
    "name": "36",
    "error": "1;31",
    "warning": "1;33",
    "note": "1;34",
    "removed": "31",
}


class Style(NamedTuple):
    coloured: bool
    #: The terminal is so wide. A file or a pipe has no width.
    columns: int | None = None

    @classmethod
    def of(cls, stream: TextIO | None) -> "Style":
        columns = None
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(stream.fileno()).columns if stream else None
        return cls(shows_colour(stream), columns)

    @property
    def width(self) -> int:
        return min(WIDTH, max(_NARROWEST, self.columns or WIDTH))

    def wrapped(self, text: str, first: str, rest: str | None = None) -> list[str]:
        """The text made printable, behind a prefix for its first line and one for the others."""
        lines = textwrap.wrap(
            _BEFORE_UNIT.sub("\0", printable(text)),
            self.width,
            initial_indent=first,
            subsequent_indent=" " * len(first) if rest is None else rest,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return [line.replace("\0", " ") for line in lines]

    def __call__(self, role: str | None, text: str) -> str:
        return f"\x1b[{_CODES[role]}m{text}\x1b[0m" if self.coloured and role and text else text


PLAIN = Style(False)


def columns(rows: Sequence[Sequence[str]], alignments: str) -> Iterator[list[str]]:
    """Each row's cells padded to their column; `alignments` has a < or > for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield [f"{cell:{a}{width}}" for cell, a, width in zip(row, alignments, widths, strict=True)]
