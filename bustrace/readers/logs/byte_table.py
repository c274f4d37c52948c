"""A table with a row for each byte, in one of Saleae's radixes, among other analyzers' rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.bus import Evidence, Message
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import (
    address_byte,
    choose_address_bits,
    choose_bus,
    require_few_buses,
)
from bustrace.readers.logs.header import TableHeader
from bustrace.readers.logs.lines import Cells, in_order, table_records
from bustrace.readers.logs.saleae_radix import Radix
from bustrace.readers.logs.symbols import Symbol, SymbolKind, assemble
from bustrace.readers.logs.times import SLOWEST_BYTE, TimeCells


class ByteRow(NamedTuple):
    analyzer: str
    kind: SymbolKind
    time: int
    #: It is 0 if the table does not say.
    duration: int = 0
    byte: str = ""
    ack: bool | None = None
    read: bool = False


class ByteLayout(NamedTuple):
    name: str
    #: The column with this label names a row's analyzer.
    analyzer: str
    #: It tells whether a row of any analyzer is an I2C address.
    is_address: Callable[[Cells], bool]
    #: Reads a row of an I2C analyzer. It is told if the row may be cut off.
    parse: Callable[[Cells, bool, Radix, TimeCells], ByteRow | None]
    is_usually_seven_bits: bool


class ByteTable(Transcript):
    shows = Evidence.WIRES

    def __init__(
        self, file: TextFile, options: ReadOptions, layout: ByteLayout, header: TableHeader
    ) -> None:
        super().__init__(file.name, layout.name)
        self._file, self._layout, self._header = file, layout, header
        self._radix, self._times = Radix(), TimeCells(self.notes)
        # Other analyzers' rows can look like data too, so a first pass reads only the addresses.
        cells: dict[str, set[tuple[str, bool]]] = {}
        for _, row in self._records(layout.is_address):
            cells.setdefault(row.analyzer, set()).add((row.byte, row.read))
            require_few_buses(self, len(cells))
        buses = {name: self._radix.addresses(shown) for name, shown in cells.items()}
        self._bus = choose_bus(self, options, buses)
        self._has_stops, resolution = self._measure()
        self.timebase = replace(self.timebase, resolution=resolution)
        if not self._has_stops:
            self.shows &= ~Evidence.STOPS
        self._radix.disclose(self.notes)
        seen = self._radix.addresses(cells[self._bus])
        self._address_bits = choose_address_bits(self, options, seen, layout.is_usually_seven_bits)

    def _measure(self) -> tuple[bool, float]:
        """Whether there are STOPs, and the resolution of the times."""
        has_stops = False
        duration = byte_time = before = 0
        for row in self._rows():
            has_stops |= row.kind is SymbolKind.STOP
            if row.kind is SymbolKind.ADDRESS:
                duration = max(duration, row.duration)
            elif row.kind is SymbolKind.DATA and before:
                byte_time = max(byte_time, row.time - before)
            before = row.time
        # Where a byte's eighth bit lies in its row is only known to about a clock period.
        # Without durations, a message ends a byte and a STOP after its last row.
        return has_stops, max(1, duration / 8 or 1.5 * (byte_time or SLOWEST_BYTE))

    def _records(self, is_wanted: Callable[[Cells], bool]) -> Iterator[tuple[int, ByteRow]]:
        def parse(row: Cells, unended: bool) -> ByteRow | None:
            if not is_wanted(row):
                return None
            return self._layout.parse(row, unended, self._radix, self._times)

        return table_records(self._file, self, self._header, parse)

    def _rows(self) -> Iterator[ByteRow]:
        label = self._layout.analyzer
        return in_order(self._records(lambda row: row.get(label, "") == self._bus), self)

    def messages(self) -> Iterator[Message]:
        return assemble(map(self._symbol, self._rows()), self._has_stops, self.notes)

    def _symbol(self, row: ByteRow) -> Symbol:
        value = self._radix.value(row.byte) if row.byte else 0
        if row.kind is SymbolKind.ADDRESS:
            value = address_byte(value, row.read, self._address_bits)
        return Symbol(row.kind, row.time, row.time + row.duration * 7 // 8, value, row.ack)
