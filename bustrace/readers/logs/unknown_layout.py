"""Refuses a table of decoded traffic in a layout that no reader knows.

The table's numbers would otherwise pass for channels on which nothing happens.
"""

import re

from bustrace.common import table
from bustrace.readers.capture import ReadOptions
from bustrace.readers.files.text import TextFile

_ADDRESS = re.compile(r"\b(?:addr|address|adresse|register)\b")
_BESIDE_ADDRESS = re.compile(
    r"\b(?:data|daten|d0|value|bytes?|n?ac?k|r/?w|read|write|dir|direction)\b"
)
_FRAMING = re.compile(r"packet(?: id)?|ack|nac?k|ack/nac?k|(?:parity|framing) error")
#: Columns of a decoded table that can hold only 0 and 1.
_FLAG = re.compile(r"\b(?:n?ac?k|r/?w|read|write|dir|direction|addr|address)\b")
_WIRE = re.compile(r"scl|sda|\b(?:ch|channel|dio|din) ?\d")


def read(file: TextFile, options: ReadOptions) -> None:
    rows = [[cell[:200].lower().replace("_", " ") for cell in row] for _, row in file.first_rows]
    if file.delimiter == table.SPACES or any(_WIRE.search(it) for row in rows[:30] for it in row):
        return
    for (line, _), titles in zip(file.first_rows[:30], rows[:-1], strict=False):
        if _is_decoded(titles) and not _has_two_wires(titles, rows[len(rows) // 2 : -1]):
            raise file.error(
                line,
                "this is a table of decoded traffic, but in no I2C layout that bustrace knows; "
                "export the waveform, or rewrite it as the simple log, "
                "with lines like 0x74 W+ 00+ 83+ FF+ P",
            )


def _is_decoded(row: list[str]) -> bool:
    has_address = any(map(_ADDRESS.search, row)) and any(map(_BESIDE_ADDRESS.search, row))
    return len(row) > 1 and (has_address or any(map(_FRAMING.fullmatch, row)))


def _has_two_wires(titles: list[str], body: list[list[str]]) -> bool:
    """A simulation can have ports called `addr` and `ack` beside wires of any name."""
    places = range(max(map(len, body), default=0))
    levels = (
        {table.cell(row, place) for row in body} - {"x", "z"}
        for place in places
        if not _FLAG.search(table.cell(titles, place))
    )
    return sum(it in ({"0", "1"}, {"1"}) for it in levels) > 1
