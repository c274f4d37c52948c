"""A capture that is text, in any encoding and with any line ends, as blocks, lines or rows."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property

from bustrace.common import table
from bustrace.common.errors import BustraceError
from bustrace.common.text import decode, wide_encoding
from bustrace.readers.capture import Capture
from bustrace.readers.files.source import Source

MAX_LINE_BYTES = 1 << 20
#: A format is recognised, and a table's columns are judged, from this much of the file.
BEGINNING_BYTES = 1 << 17
FIRST_LINES = 1000

# `#####` and `#VALUE!` are no comments, but what a spreadsheet has made of a number.
_COMMENT = re.compile(r";|//|```|#(?!#{2,}$|[A-Z/0]+[!?]$|N/A$)")
_STRAY_NULS = re.compile(rb"(?<!\0)\0{1,8}(?=[^\0])")


def is_comment(row: table.Row) -> bool:
    return bool(_COMMENT.match(row[1][0])) or set("".join(row[1])) == {"#"}


class TextFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.name
        self._codec = wide_encoding(source.magic)
        start = source.start(BEGINNING_BYTES)
        self._is_short = len(start) < BEGINNING_BYTES
        self.beginning = decode(start).rstrip("\x1a")
        self._bare_returns = self.beginning.count("\r") > 2 * self.beginning.count("\n") + 1
        self.beginning = self.beginning.replace("\r", "\n" if self._bare_returns else "")
        self.is_binary = "\0" in self.beginning[:1024].rstrip("\0") or self.beginning.startswith(
            "\0"
        )
        self._drops_stray_nuls = False

    def drop_stray_nuls(self) -> None:
        """In a serial console's text, a few NUL bytes are no damage."""
        self._drops_stray_nuls = True

    def error(self, line: int, text: str) -> BustraceError:
        return BustraceError(f"{self.name}: line {line}: {text}")

    @cached_property
    def first_lines(self) -> list[str]:
        lines = self.beginning.split("\n", FIRST_LINES)
        return lines if self._is_short and len(lines) <= FIRST_LINES else lines[:-1]

    @cached_property
    def delimiter(self) -> str:
        return table.find_delimiter(self.first_lines[:200])

    @cached_property
    def first_rows(self) -> list[table.Row]:
        return list(table.split(self.first_lines, self.delimiter))

    def blocks(self, capture: Capture | None = None) -> Iterator[bytes]:
        """The text in an encoding that extends ASCII, cut anywhere. Lines end in LF or CR LF."""
        blocks = self.source.blocks(capture)
        if self._codec:
            decoder = codecs.getincrementaldecoder(self._codec)("replace")
            blocks = (decoder.decode(block).encode() for block in blocks)
        if self._bare_returns:
            blocks = (block.replace(b"\r", b"\n") for block in blocks)
        if self._drops_stray_nuls:
            blocks = (self._without_stray_nuls(it, capture) if b"\0" in it else it for it in blocks)
        for index, block in enumerate(blocks):
            # A crash can leave the unwritten part of a file filled with zeros.
            text, zero, _ = block.partition(b"\0")
            yield text if index else text.replace(codecs.BOM_UTF8, b"")
            if zero:
                if capture:
                    capture.report_damage(
                        "the text breaks off into NUL bytes, and is read up to there"
                    )
                return

    def _without_stray_nuls(self, block: bytes, capture: Capture | None) -> bytes:
        """A board that is off can send any number of NULs, which must not end --follow."""
        block = _STRAY_NULS.sub(b"", block)
        if not self.source.feed.follows:
            return block
        if capture and b"\0" in block:
            capture.notes.add_warning("a run of NUL bytes is left out, and may hide messages")
        return block.replace(b"\0", b"")

    def line_blocks(self, capture: Capture | None = None, skip: int = 0) -> Iterator[bytes]:
        """Blocks of whole lines after the first `skip`. A last line with no newline comes alone.

        An empty block is a pause in a live source.
        """
        rest = b""
        for block in self.blocks(capture):
            if not block and capture and capture.live:
                yield block
            while skip and block:
                _, newline, block = block.partition(b"\n")
                skip -= len(newline)
            if cut := block.rfind(b"\n") + 1:
                yield rest + memoryview(block)[:cut]
                rest = b""
            rest += block[cut:]
            if len(rest) > MAX_LINE_BYTES:
                raise self.source.error(
                    f"has a line of over {MAX_LINE_BYTES >> 20} MB; export the capture again"
                )
        if rest.strip(b" \t\r\x1a"):
            yield rest.rstrip(b"\x1a")
