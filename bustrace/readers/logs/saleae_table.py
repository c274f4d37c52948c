"""The data table of Saleae Logic 2: a row per start, address, data byte and stop.

name,type,start_time,duration,"ack","address","read","data"
"I2C","address",0.00011898,0.00003012,true,0x3F,false,
"""

from functools import partial

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.byte_table import ByteLayout, ByteTable
from bustrace.readers.logs.header import find_header
from bustrace.readers.logs.lines import Cells, Unreadable
from bustrace.readers.logs.saleae_radix import Radix
from bustrace.readers.logs.symbols import Symbol, SymbolKind
from bustrace.readers.logs.times import TimeCells

_KINDS = {kind.name.lower(): kind for kind in SymbolKind if kind is not SymbolKind.ACK}
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "yes", "1"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "no", "0"), False),
}


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not (header := find_header(file, "type", "starttime")):
        return None
    if not {"address", "read"} <= header.places.keys():
        raise file.source.error("has no address and read columns; export the I2C analyzer's")
    parse = partial(_parse, header.places.get("data") == max(header.places.values()))
    layout = ByteLayout(
        "Saleae Logic 2 table", "name", _is_address, parse, is_usually_seven_bits=True
    )
    return ByteTable(file, options, layout, header)


def _is_address(row: Cells) -> bool:
    return row["type"].lower() == "address" and bool(row["address"] or row["read"])


def _parse(
    data_is_last: bool, row: Cells, unended: bool, radix: Radix, times: TimeCells
) -> Symbol | None:
    kind, analyzer = _KINDS.get(row["type"].lower()), row.get("name", "")
    if kind is None:
        if analyzer and row["starttime"]:
            raise Unreadable(f"{quoted(row['type'])} is no type of I2C row")
        return None
    time, duration = times.ticks(row["starttime"]), times.ticks(row.get("duration") or "0")
    if kind in (SymbolKind.START, SymbolKind.STOP):
        return Symbol(kind, time, bus=analyzer)
    byte = row["address"] if kind is SymbolKind.ADDRESS else row.get("data", "")
    if unended and kind is SymbolKind.DATA and data_is_last and radix.may_be_cut(byte):
        raise Unreadable("the byte is incomplete")
    if not byte and radix.is_ascii:
        byte = "' '"
    radix.observe(byte)
    ack = _truth(row["ack"]) if row.get("ack") and not row.get("error") else None
    is_read = kind is SymbolKind.ADDRESS and _truth(row["read"])
    return Symbol(kind, time, time + duration * 7 // 8, byte, ack, is_read, analyzer)


def _truth(cell: str) -> bool:
    if (truth := _TRUTHS.get(cell.lower())) is None:
        raise Unreadable(f"{quoted(cell)} is neither true nor false")
    return truth
