"""The export of Saleae's I2C analyzer: a row per data byte, with no START or STOP.

Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
2.588029000000000,0,0x48,0x00,Write,ACK
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from bustrace.bus import Evidence
from bustrace.common.errors import quoted
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.header import TableHeader, find_header
from bustrace.readers.logs.lines import Cells, Unreadable, in_order, table_records
from bustrace.readers.logs.saleae_radix import ACK_WORDS
from bustrace.readers.logs.symbol_log import SymbolLog
from bustrace.readers.logs.symbols import Symbol, SymbolKind
from bustrace.readers.logs.times import SLOWEST_BYTE, TimeCells

_DIRECTIONS = {"read": True, "write": False}
_ACK_LABELS = ("ack/nak", "ack/nack", "ack")
#: This many nanoseconds are a little under nine clocks of a 400 kHz bus.
_FASTEST_PLAIN_BYTE = 20_000
#: An address byte between two data bytes at least doubles the time from one to the other.
_NEW_MESSAGE = 1.8
_NEIGHBOURS = 3


class _Row(NamedTuple):
    time: int
    packet: str
    address: str
    read: bool
    #: The row of an address that is not acknowledged has no data.
    data: str
    ack: bool | None


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "time", "address", "read/write")
    return SaleaeExport(file, options, header) if header else None


class SaleaeExport(SymbolLog):
    def __init__(self, file: TextFile, options: ReadOptions, header: TableHeader) -> None:
        super().__init__(file.name, "Saleae I2C export")
        if "data" not in header.places:
            raise file.error(header.last_line, "there is no Data column; export the capture again")
        self._file, self._header = file, header
        self._ack_label = next((label for label in _ACK_LABELS if label in header.places), "ack")
        if self._ack_label not in header.places:
            self.notes.add_fact("there is no ACK/NAK column, so what was acknowledged is unknown")
        self._radix, self._times = self._radixes[""], TimeCells(self.notes)
        self._has_packets = False
        # The export holds one analyzer and does not name it.
        survey = self._take_survey(self._address_of_each_row(), replace(options, bus=None))
        # A message begins an address byte before its first row, and ends a byte after its last.
        resolution = 2 * (survey.longest_address or SLOWEST_BYTE)
        self.timebase = replace(self.timebase, resolution=resolution)
        self.shows = Evidence.ACKS | Evidence.READS | Evidence.OTHER_MASTERS
        if self._has_packets:
            self.shows |= Evidence.BOUNDARIES
        else:
            self.notes.add(
                "Packet ID does not tell messages apart, so where they end is a guess from the "
                "time between bytes",
                "Logic 2's data table or raw export shows it",
            )

    def _address_of_each_row(self) -> Iterator[Symbol]:
        """An address is taken to last as long as the bytes near it."""
        first_packet = None
        for row, gap, byte_time in self._timed_rows():
            first_packet = first_packet or row.packet
            self._has_packets |= row.packet not in ("", first_packet)
            end = row.time + byte_time if gap else row.time
            yield Symbol(SymbolKind.ADDRESS, row.time, end, row.address, read=row.read)
        if first_packet is None:
            raise NotThereYet(
                f"{self.name}: has no rows under its header; export the capture again"
            )

    def _parse(self, row: Cells, unended: bool) -> _Row:
        time = self._times.ticks(row["time"])
        direction, ack = row["read/write"].lower(), row.get(self._ack_label, "").lower()
        if direction not in _DIRECTIONS:
            raise Unreadable(f"{quoted(row['read/write'])} is neither Read nor Write")
        if ack not in ACK_WORDS and (ack or unended):
            raise Unreadable(f"{quoted(ack)} is neither ACK nor NAK")
        self._radix.observe(row["address"])
        if row["data"]:
            self._radix.observe(row["data"])
        packet = row.get("packetid", "")
        return _Row(
            time, packet, row["address"], _DIRECTIONS[direction], row["data"], ACK_WORDS.get(ack)
        )

    def _timed_rows(self) -> Iterator[tuple[_Row, int | None, int]]:
        """Each row, the time since the one before if that has the same target, and a byte's time.

        A byte's time is the shortest gap nearby, as the bus can change its speed.
        """
        in_high_speed = False
        records = table_records(self._file, self, self._header, self._parse)
        rows = in_order(((line, row.time, row) for line, row in records), self)
        for _, run in groupby(rows, lambda row: (row.packet, row.address, row.read)):
            first = next(run)
            gaps = ((row, row.time - before.time) for before, row in pairwise(chain([first], run)))
            window: deque[tuple[_Row, int | None] | None] = deque([None] * 2 * _NEIGHBOURS)
            for entry in chain([(first, None)], gaps, [None] * _NEIGHBOURS):
                window.append(entry)
                if middle := window[_NEIGHBOURS]:
                    nearby = (near[1] for near in window if near and near[1] is not None)
                    latest = [it[1] for it in (window[_NEIGHBOURS - 1], middle) if it and it[1]]
                    if in_high_speed and min(latest, default=0) >= _FASTEST_PLAIN_BYTE:
                        # Hs mode has ended, so its bytes are no measure of this one.
                        nearby = (gap for gap in nearby if gap >= _FASTEST_PLAIN_BYTE)
                    yield *middle, min(SLOWEST_BYTE, min(nearby, default=SLOWEST_BYTE))
                window.popleft()
            in_high_speed |= not first.data and self._radix.value(first.address) in range(4, 16)

    def _symbols(self) -> Iterator[Symbol]:
        is_over = False
        refused: _Row | None = None
        for row, gap, byte_time in self._timed_rows():
            is_new = gap is None or not row.data
            if gap is not None and not (self._has_packets and row.packet):
                if gap == 0:
                    raise self.error(
                        "its times are rounded until bytes collide, and nothing else tells "
                        "messages apart; export it again, and do not save it from a spreadsheet"
                    )
                is_new |= gap > _NEW_MESSAGE * byte_time or is_over
            elif gap is not None and not row.data:
                raise self.error(
                    f"packet {quoted(row.packet)} has a row with no data; export it again"
                )
            if is_new and not (refused and self._goes_on_after_refusal(row, refused, byte_time)):
                ack = bool(row.data) or row.ack
                yield Symbol(SymbolKind.ADDRESS, row.time, row.time, row.address, ack, row.read)
            if row.data:
                yield Symbol(SymbolKind.DATA, row.time, row.time, row.data, row.ack)
            is_over = row.ack is False and (row.read or not row.data)
            refused = None if row.data else row

    def _goes_on_after_refusal(self, row: _Row, refused: _Row, byte_time: int) -> bool:
        """Whether the master went on after a NACKed address, rather than sent it again."""
        if not row.data or (row.address, row.read) != (refused.address, refused.read):
            return False
        is_unanswered = self._radix.value(row.data) == 0xFF if row.read else not row.ack
        return is_unanswered and row.time - refused.time <= _NEW_MESSAGE * byte_time
