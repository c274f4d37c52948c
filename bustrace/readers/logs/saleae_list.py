"""The list of decoded protocols in Saleae Logic 1: a row per byte, with no START or STOP.

Time [s], Analyzer Name, Decoded Protocol Result
0.010000000000000,I2C,Setup Write to [0xE8] + ACK
0.010090000000000,I2C,0x00 + ACK
"""

import re

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.byte_table import ByteRow, ByteTable
from bustrace.readers.logs.header import find_header
from bustrace.readers.logs.saleae_radix import ACK_WORDS
from bustrace.readers.logs.symbols import SymbolKind
from bustrace.readers.logs.transcript import Unreadable

_RESULT = re.compile(
    r"(?:setup (read|write) to \[(.{1,20})\]|(.{1,20})) \+ (ack|nac?k|missing ack/nak)",
    re.IGNORECASE,
)


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "time", "decodedprotocolresult")
    return SaleaeList(file, options, "Saleae Logic 1 list", header) if header else None


class SaleaeList(ByteTable):
    _is_usually_seven_bits = False

    def _parse(self, row: dict[str, str], unended: bool) -> ByteRow | None:
        analyzer = row.get("analyzername", "")
        text = row["decodedprotocolresult"].replace("\N{NO-BREAK SPACE}", " ")
        if not (text.lower().startswith("setup ") if self._bus is None else analyzer == self._bus):
            return None
        if not (match := _RESULT.fullmatch(text)):
            if self._bus is None:
                return None
            raise Unreadable(f"{quoted(text)} is no byte like 0x00 + ACK")
        direction, address, data, ack = match.groups("")
        self._radix.observe(byte := address or data)
        kind = SymbolKind.ADDRESS if address else SymbolKind.DATA
        time, is_read = self._ticks(row["time"]), direction.lower() == "read"
        return ByteRow(analyzer, kind, time, 0, byte, ACK_WORDS[ack.lower()], is_read)
