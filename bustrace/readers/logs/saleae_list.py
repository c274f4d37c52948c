"""The list of decoded protocols in Saleae Logic 1: a row per byte, with no START or STOP.

Time [s], Analyzer Name, Decoded Protocol Result
0.010000000000000,I2C,Setup Write to [0xE8] + ACK
0.010090000000000,I2C,0x00 + ACK
"""

import re

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.byte_table import ByteLayout, ByteTable
from bustrace.readers.logs.header import TableHeader, find_header
from bustrace.readers.logs.lines import Cells, Unreadable
from bustrace.readers.logs.saleae_radix import ACK_WORDS, Radix
from bustrace.readers.logs.symbols import Symbol, SymbolKind
from bustrace.readers.logs.times import TimeCells

_LABELS = ("time", "analyzername", "decodedprotocolresult")
_RESULT = re.compile(
    r"(?:setup (read|write) to \[(.{1,20})\]|(.{1,20})) \+ (ack|nac?k|missing ack/nak)",
    re.IGNORECASE,
)


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "time", "decodedprotocolresult") or _implied_header(file)
    return ByteTable(file, options, _LAYOUT, header) if header else None


def _implied_header(file: TextFile) -> TableHeader | None:
    """Rows that were copied out of a list have no titles above them."""
    for _, cells in file.first_rows:
        filled = [at for at, cell in enumerate(cells) if cell]
        places = dict(zip(_LABELS, filled, strict=False))
        row = {label: cells[at] for label, at in places.items()}
        if len(row) == len(_LABELS) and _is_address(row):
            return TableHeader(0, places, {}, file.first_rows)
    return None


def _result(row: Cells) -> str:
    return row["decodedprotocolresult"].replace("\N{NO-BREAK SPACE}", " ")


def _is_address(row: Cells) -> bool:
    text = _result(row)
    return text.lower().startswith("setup ") and bool(_RESULT.fullmatch(text))


def _parse(row: Cells, unended: bool, radix: Radix, times: TimeCells) -> Symbol:
    if not (match := _RESULT.fullmatch(text := _result(row))):
        raise Unreadable(f"{quoted(text)} is no byte like 0x00 + ACK")
    direction, address, data, ack = match.groups("")
    radix.observe(byte := address or data)
    kind = SymbolKind.ADDRESS if address else SymbolKind.DATA
    time, is_read = times.ticks(row["time"]), direction.lower() == "read"
    analyzer = row.get("analyzername", "")
    return Symbol(kind, time, time, byte, ACK_WORDS[ack.lower()], is_read, analyzer)


_LAYOUT = ByteLayout(
    "Saleae Logic 1 list", "analyzername", _is_address, _parse, is_usually_seven_bits=False
)
