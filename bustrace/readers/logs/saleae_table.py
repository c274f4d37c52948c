"""The data table of Saleae Logic 2: a row per start, address, data byte and stop.

name,type,start_time,duration,"ack","address","read","data"
"I2C","address",0.00011898,0.00003012,true,0x3F,false,
"""

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.byte_table import ByteRow, ByteTable
from bustrace.readers.logs.header import find_header
from bustrace.readers.logs.symbols import SymbolKind
from bustrace.readers.logs.transcript import Unreadable

_KINDS = {kind.name.lower(): kind for kind in SymbolKind if kind is not SymbolKind.HIDDEN}
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "yes", "1"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "no", "0"), False),
}


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not (header := find_header(file, "type", "starttime")):
        return None
    if not {"address", "read"} <= header.places.keys():
        raise file.source.error("has no address and read columns; export the I2C analyzer's")
    return SaleaeTable(file, options, "Saleae Logic 2 table", header)


class SaleaeTable(ByteTable):
    def _parse(self, row: dict[str, str], unended: bool) -> ByteRow | None:
        kind, analyzer = _KINDS.get(row["type"].lower()), row.get("name", "")
        is_address = kind is SymbolKind.ADDRESS and bool(row["address"] or row["read"])
        if not (is_address if self._bus is None else analyzer == self._bus):
            return None
        if kind is None:
            if analyzer and row["starttime"]:
                raise Unreadable(f"{quoted(row['type'])} is no type of I2C row")
            return None
        time, duration = self._ticks(row["starttime"]), self._ticks(row.get("duration") or "0")
        if kind in (SymbolKind.START, SymbolKind.STOP):
            return ByteRow(analyzer, kind, time, duration)
        byte = row["address"] if kind is SymbolKind.ADDRESS else row.get("data", "")
        if (
            unended
            and kind is SymbolKind.DATA
            and self._is_last("data")
            and self._radix.may_be_cut(byte)
        ):
            raise Unreadable("the byte is incomplete")
        if not byte and self._radix.is_ascii:
            byte = "' '"
        self._radix.observe(byte)
        ack = _truth(row["ack"]) if row.get("ack") and not row.get("error") else None
        is_read = kind is SymbolKind.ADDRESS and _truth(row["read"])
        return ByteRow(analyzer, kind, time, duration, byte, ack, is_read)

    def _is_last(self, label: str) -> bool:
        return self._header.places.get(label) == max(self._header.places.values())


def _truth(cell: str) -> bool:
    if (truth := _TRUTHS.get(cell.lower())) is None:
        raise Unreadable(f"{quoted(cell)} is neither true nor false")
    return truth
