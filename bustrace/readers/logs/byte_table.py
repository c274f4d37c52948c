"""A table with a row for each byte, in one of Saleae's radixes, among other analyzers' rows."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.readers.capture import ReadOptions
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import require_few_buses
from bustrace.readers.logs.header import TableHeader
from bustrace.readers.logs.lines import Cells, Unreadable, in_order, table_records
from bustrace.readers.logs.saleae_radix import Radix
from bustrace.readers.logs.symbol_log import SymbolLog
from bustrace.readers.logs.symbols import Symbol
from bustrace.readers.logs.times import SLOWEST_BYTE, TimeCells


class ByteLayout(NamedTuple):
    name: str
    #: The column with this label names a row's analyzer.
    analyzer: str
    #: Tells whether a row of any analyzer is an I2C address.
    is_address: Callable[[Cells], bool]
    #: Reads a row of an I2C analyzer. The second argument says that the row may be cut off.
    parse: Callable[[Cells, bool, Radix, TimeCells], Symbol | None]
    is_usually_seven_bits: bool


class ByteTable(SymbolLog):
    def __init__(
        self, file: TextFile, options: ReadOptions, layout: ByteLayout, header: TableHeader
    ) -> None:
        super().__init__(file.name, layout.name)
        self._file, self._layout, self._header = file, layout, header
        self._times = TimeCells(self.notes)
        #: These analyzers have a row that makes no sense as I2C.
        self._misfits: set[str] = set()
        rows = (row for _, row in table_records(file, self, header, self._row_of_any_analyzer))
        survey = self._take_survey(rows, options, layout.is_usually_seven_bits)
        if self._bus in self._misfits or not survey.is_sorted:
            # A strict pass names the line at fault.
            deque(self._symbols(), maxlen=0)
        # Where a byte's eighth bit lies in its row is only known to about a clock period.
        # Without durations, a message ends a byte and a STOP after its last row.
        resolution = survey.longest_address / 7 or 1.5 * (survey.longest_to_data or SLOWEST_BYTE)
        self.timebase = replace(self.timebase, resolution=max(1, resolution))

    def _symbols(self) -> Iterator[Symbol]:
        rows = table_records(self._file, self, self._header, self._row_of_bus)
        return in_order(((line, row.time, row) for line, row in rows), self)

    def _row_of_any_analyzer(self, row: Cells, unended: bool) -> Symbol | None:
        analyzer = row.get(self._layout.analyzer, "")
        try:
            return self._layout.parse(row, unended, self._radixes[analyzer], self._times)
        except Unreadable:
            if self._layout.is_address(row):
                raise
            self._misfits.add(analyzer)
            require_few_buses(self, len(self._misfits))
            return None

    def _row_of_bus(self, row: Cells, unended: bool) -> Symbol | None:
        if row.get(self._layout.analyzer, "") != self._bus:
            return None
        return self._layout.parse(row, unended, self._radixes[self._bus], self._times)
