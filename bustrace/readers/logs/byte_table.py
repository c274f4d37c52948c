"""A table with a row for each byte, in one of Saleae's radixes, among other analyzers' rows."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.bus import Evidence, Message
from bustrace.readers.capture import ReadOptions
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.header import TableHeader
from bustrace.readers.logs.saleae_radix import Radix
from bustrace.readers.logs.symbols import Symbol, SymbolKind, assemble
from bustrace.readers.logs.transcript import SLOWEST_BYTE, Addressed, DecodedText


class ByteRow(NamedTuple):
    analyzer: str
    kind: SymbolKind
    time: int
    #: 0 if the table does not say.
    duration: int = 0
    byte: str = ""
    ack: bool | None = None
    read: bool = False


class ByteTable(DecodedText):
    shows = Evidence.WIRES
    _is_usually_seven_bits = True

    def __init__(
        self, file: TextFile, options: ReadOptions, name: str, header: TableHeader
    ) -> None:
        super().__init__(file, options, name)
        self._header, self._radix = header, Radix()
        self._bus: str | None = None
        # Other analyzers' rows can look like data too, so a first pass reads only the addresses.
        cells: dict[str, set[tuple[str, bool]]] = {}
        buses: dict[str, set[Addressed]] = {}
        for _, row in self._table_records(header, self._parse):
            self._note_bus(buses, row.analyzer, (self._radix.value(row.byte), row.read))
            cells.setdefault(row.analyzer, set()).add((row.byte, row.read))
        self._bus = self._choose_bus(buses)
        self._has_stops = False
        duration = byte_time = before = 0
        for row in self._rows():
            self._has_stops |= row.kind is SymbolKind.STOP
            if row.kind is SymbolKind.ADDRESS:
                duration = max(duration, row.duration)
            elif row.kind is SymbolKind.DATA and before:
                byte_time = max(byte_time, row.time - before)
            before = row.time
        if not self._has_stops:
            self.shows &= ~Evidence.STOPS
        self._radix.disclose(self.notes)
        seen = {(self._radix.value(cell), read) for cell, read in cells[self._bus]}
        self._settle_addresses(seen, self._is_usually_seven_bits)
        # Where a byte's eighth bit lies in its row is only known to about a clock period.
        # Without durations, a message ends a byte and a STOP after its last row.
        resolution = duration / 8 or 1.5 * (byte_time or SLOWEST_BYTE)
        self.timebase = replace(self.timebase, resolution=max(1, resolution))

    @abstractmethod
    def _parse(self, row: dict[str, str], unended: bool) -> ByteRow | None:
        """Until `_bus` is chosen, every analyzer's addresses; then all rows of that one."""

    def _rows(self) -> Iterator[ByteRow]:
        before = None
        for line, row in self._table_records(self._header, self._parse):
            self._require_order(line, row.time, before)
            before = row.time
            yield row

    def messages(self) -> Iterator[Message]:
        return assemble(map(self._symbol, self._rows()), self._has_stops, self.notes)

    def _symbol(self, row: ByteRow) -> Symbol:
        value = self._radix.value(row.byte) if row.byte else 0
        if row.kind is SymbolKind.ADDRESS:
            value = self._address_byte(value, row.read)
        return Symbol(row.kind, row.time, row.time + row.duration * 7 // 8, value, row.ack)
