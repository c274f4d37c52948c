"""A table of decoded traffic in a layout that no reader knows. It is named, only to be refused.

Its numbers would otherwise pass for channels on which nothing happens.
"""

import re

from bustrace.common import table
from bustrace.readers.capture import ReadOptions
from bustrace.readers.files.text import TextFile

_ADDRESS = re.compile(r"\b(?:addr|address|adresse)\b")
_BESIDE_ADDRESS = re.compile(r"\b(?:data|daten|bytes?|n?ac?k|r/?w|read|write|dir|direction)\b")
_FRAMING = re.compile(r"packet(?: id)?|ack|nac?k|ack/nac?k|(?:parity|framing) error")
_CHANNEL = re.compile(r"scl|sda|\b(?:ch|channel|d|dio|din) ?\d")


def read(file: TextFile, options: ReadOptions) -> None:
    rows = [[cell[:200].lower().replace("_", " ") for cell in row] for _, row in file.head_rows]
    if any(_CHANNEL.search(cell) for row in rows[:30] for cell in row) or _has_two_lines(rows):
        return
    for (line, _), titles in zip(file.head_rows[:30], rows[:-1], strict=False):
        if len(titles) > 1 and file.delimiter != table.SPACES and _is_decoded(titles):
            raise file.error(
                line,
                "this is a table of decoded traffic, but in no I2C layout that bustrace knows; "
                "export the waveform, or rewrite it as lines like 0x74 W+ 00+ 83+ FF+ P",
            )


def _is_decoded(row: list[str]) -> bool:
    has_address = any(map(_ADDRESS.search, row)) and any(map(_BESIDE_ADDRESS.search, row))
    return has_address or any(map(_FRAMING.fullmatch, row))


def _has_two_lines(rows: list[list[str]]) -> bool:
    """A simulation can have a port called `addr` beside wires of any name."""
    body = rows[len(rows) // 2 : -1]
    titles = rows[0] if rows else []
    wires = [
        place
        for place, title in enumerate(titles)
        if not (_ADDRESS.search(title) or _BESIDE_ADDRESS.search(title))
        and {table.cell(row, place) for row in body} - {"x", "z"} == {"0", "1"}
    ]
    return len(wires) > 1
