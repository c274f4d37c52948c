"""Text files as people save them: any byte-order mark, UTF-16, legacy code pages, any newline."""

import codecs
import os
import re
from pathlib import Path

from bustrace.common.errors import BustraceError

#: Scenarios, settings and tables are read whole; none of them has a reason to be larger.
MAX_DOCUMENT_BYTES = 16 << 20
#: Windows has no file for standard input, and no file there can have this name.
STANDARD_INPUT = Path("<stdin>" if os.name == "nt" else "/dev/stdin")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_ASCII = re.compile(rb"\0[ -~\t\r\n]\0")


def wide_encoding(start: bytes) -> str | None:
    """The codec of a UTF-16 or UTF-32 file, from its first bytes; None for any other file."""
    for mark, codec in _MARKS:
        # Noise on a serial line can look like a mark, but the line after it is not wide.
        if start.startswith(mark) and (b"\n" not in start or _WIDE_ASCII.search(start)):
            return codec
    even, odd = start[0:256:2], start[1:256:2]
    for codec, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if len(zeros) >= 2 and zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return codec
    return None


def decode(data: bytes) -> str:
    """Everything that carries meaning is ASCII, so a wrong legacy code page only mars names."""
    if codec := wide_encoding(data):
        return data.decode(codec, "replace").lstrip("\ufeff")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def read_document(path: Path) -> str:
    """A small text file, with `\\n` for every kind of line end."""
    try:
        with open(os.dup(0) if path == STANDARD_INPUT else path, "rb") as file:
            data = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise BustraceError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > MAX_DOCUMENT_BYTES:
        raise BustraceError(f"{path}: is over {MAX_DOCUMENT_BYTES >> 20} MB; is it the right file?")
    text = decode(data)
    if "\0" in text:
        raise BustraceError(f"{path}: is not a text file; save it as plain text or CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
