"""The data table of Saleae Logic 2: a row per start, address, data byte and stop.

name,type,start_time,duration,"ack","address","read","data"
"I2C","address",0.00011898,0.00003012,true,0x3F,false,
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.bus import Evidence, Message
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.decoded.saleae_radix import Radix
from bustrace.readers.decoded.symbols import Symbol, SymbolKind, assemble
from bustrace.readers.decoded.transcript import Addressed, DecodedText, Unreadable, find_header
from bustrace.readers.files.text import TextFile

_KINDS = {kind.name.lower(): kind for kind in SymbolKind if kind is not SymbolKind.HIDDEN}
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "yes", "1"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "no", "0"), False),
}


class _Row(NamedTuple):
    analyzer: str
    kind: SymbolKind
    time: int
    duration: int
    byte: str = ""
    ack: bool | None = None
    read: bool = False


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "type", "starttime")
    return SaleaeTable(file, options, header) if header else None


class SaleaeTable(DecodedText):
    shows = Evidence.WIRES

    def __init__(
        self, file: TextFile, options: ReadOptions, header: tuple[int, dict[str, int]]
    ) -> None:
        super().__init__(file, options, "Saleae Logic 2 table")
        if not {"address", "read"} <= header[1].keys():
            raise file.source.error("has no address and read columns; export the I2C analyzer's")
        self._header = header
        self._radix = Radix()
        self._bus: str | None = None
        # Other analyzers have rows called data too, so a first pass reads only the addresses.
        cells: dict[str, set[tuple[str, bool]]] = {}
        buses: dict[str, set[Addressed]] = {}
        for _, row in self._table_records(header, self._parse):
            self._note_bus(buses, row.analyzer, (self._radix.value(row.byte), row.read))
            cells.setdefault(row.analyzer, set()).add((row.byte, row.read))
        self._bus = self._choose_bus(buses)
        self._has_stops = False
        longest = 0
        for _, row in self._table_records(header, self._parse):
            self._has_stops |= row.kind is SymbolKind.STOP
            longest = max(longest, row.duration if row.kind is SymbolKind.ADDRESS else 0)
        self._radix.disclose(self.notes)
        seen = {(self._radix.value(cell), read) for cell, read in cells[self._bus]}
        self._settle_addresses(seen, usually_seven=True)
        # Where a byte's eighth bit lies in its row is only known to about a clock period.
        self.timebase = replace(self.timebase, resolution=max(1, longest / 8))

    def _parse(self, row: dict[str, str], unended: bool) -> _Row | None:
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
            return _Row(analyzer, kind, time, duration)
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
        return _Row(analyzer, kind, time, duration, byte, ack, is_read)

    def _is_last(self, label: str) -> bool:
        return self._header[1].get(label) == max(self._header[1].values())

    def messages(self) -> Iterator[Message]:
        return assemble(self._symbols(), self._has_stops, self.notes)

    def _symbols(self) -> Iterator[Symbol]:
        before = None
        for line, row in self._table_records(self._header, self._parse):
            self._require_order(line, row.time, before)
            before = row.time
            value = self._radix.value(row.byte) if row.byte else 0
            if row.kind is SymbolKind.ADDRESS:
                value = self._address_byte(value, row.read)
            yield Symbol(row.kind, row.time, row.time + row.duration * 7 // 8, value, row.ack)


def _truth(cell: str) -> bool:
    if (truth := _TRUTHS.get(cell.lower())) is None:
        raise Unreadable(f"{quoted(cell)} is neither true nor false")
    return truth
