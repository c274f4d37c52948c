"""What the readers of other tools' decoded text share: lines, times, buses and addresses."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import TypeVar

from bustrace.bus import NS, Ending, Message, MessageBuilder, Timebase
from bustrace.common import table
from bustrace.common.errors import quoted, suggestion
from bustrace.common.text import decode
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.scalars import date_seconds, number, unit_seconds
from bustrace.readers.files.text import TextFile, is_comment
from bustrace.readers.logs.header import TableHeader

MAX_BUSES = 1000
#: In nanoseconds: nine clocks of a 10 kHz bus.
SLOWEST_BYTE = 900_000

#: An address as a file shows it, and whether it is read from.
Addressed = tuple[int, bool]
Record = TypeVar("Record")


class Unreadable(Exception):
    """A line makes no sense. The reader adds where it is."""


class DecodedText(Transcript):
    """Ticks are nanoseconds unless a dialect says otherwise."""

    #: For a line that makes no sense.
    _remedy = "correct the line or export the capture again"

    def __init__(self, file: TextFile, options: ReadOptions, format_name: str) -> None:
        super().__init__(file.name, format_name, Timebase(NS, has_edges=False))
        self._file = file
        self._options = options
        self._origin: Decimal | None = None
        self._shift = 1
        #: The addresses of interest, as 7 bits and as 8.
        self._wanted = {it for a in options.addresses for it in (a, a << 1, a << 1 | 1)}
        self.notes.add(
            f"the {format_name} has no edges: bit timing is not checked, and pins come from --pin"
        )

    def _records(
        self, parse: Callable[[str, bool], Record | None], skip: int = 0
    ) -> Iterator[tuple[int, Record]]:
        """What `parse` makes of each line. It is told if the line lacks its end, and may be cut."""
        line_number = skip
        for block in self._file.line_blocks(self, skip):
            unended = not block.endswith(b"\n")
            for line in decode(block).removesuffix("\n").split("\n"):
                line_number += 1
                try:
                    record = parse(line.strip(" \r"), unended)
                except Unreadable as error:
                    if not unended:
                        raise self._file.error(line_number, f"{error}; {self._remedy}") from None
                    self.report_damage(f"the file is cut off in line {line_number}")
                    return
                if record is not None:
                    yield line_number, record

    def _table_records(
        self, header: TableHeader, parse: Callable[[dict[str, str], bool], Record | None]
    ) -> Iterator[tuple[int, Record]]:
        """Like `_records`, for the rows under a header, as cells by label."""
        places, units = header.places, header.units

        def parse_row(line: str, unended: bool) -> Record | None:
            for _, cells in table.split([line], self._file.delimiter, header.last_line + 1):
                if not is_comment((0, cells)):
                    if unended and len(cells) <= max(places.values()):
                        raise Unreadable("the row is too short")
                    row = {label: table.cell(cells, at) for label, at in places.items()}
                    for label, unit in units.items():
                        if number(row[label]) is not None:
                            row[label] += unit
                    return parse(row, unended)
            return None

        return self._records(parse_row, header.last_line)

    def _ticks(self, cell: str) -> int:
        """A time in seconds or with its unit, or in ISO 8601, which then counts from the first."""
        if (seconds := number(cell)) is None:
            seconds = unit_seconds(cell)
        if seconds is None and (moment := date_seconds(cell)) is not None:
            if self._origin is None:
                self._origin = moment
                self.notes.add(f"times count from the first row, {quoted(cell)}")
            seconds = moment - self._origin
        if seconds is None or abs(seconds) > 4 * 10**9:
            raise Unreadable(f"{quoted(cell)} is no time in seconds")
        return round(seconds.scaleb(9))

    def _require_order(self, line: int, time: int, before: int | None) -> None:
        if before is not None and time < before:
            raise self._file.error(
                line, "its time is before the one above; give one run, sorted by time"
            )

    def _choose_bus(self, buses: Mapping[str, set[Addressed]]) -> str:
        names = sorted(buses)
        if not names:
            raise self._file.source.error("shows no I2C address; export it with the addresses")
        if (wanted := self._options.bus) is not None:
            for name in names:
                if wanted.strip().casefold() in (name.casefold(), name.rpartition("-")[2]):
                    return name
            remedy = suggestion(wanted, names)
            raise self._file.source.error(f"--bus: there is no bus {quoted(wanted)}; {remedy}")
        if len(names) == 1:
            return names[0]
        likely = [name for name in names if any(a in self._wanted for a, _ in buses[name])]
        listing = ", ".join(map(quoted, names[:10]))
        if len(likely) != 1:
            raise self._file.source.error(f"holds the buses {listing}; choose one with --bus")
        self.notes.add(
            f"of the buses {listing}, only {quoted(likely[0])} has a BUF address and is read",
            "--bus changes it",
        )
        return likely[0]

    def _note_bus(self, buses: dict[str, set[Addressed]], bus: str, seen: Addressed) -> None:
        buses.setdefault(bus, set()).add(seen)
        if len(buses) > MAX_BUSES:
            raise self._file.source.error(f"names over {MAX_BUSES} buses; export only one")

    def _settle_addresses(self, seen: set[Addressed], usually_seven: bool = False) -> None:
        """Decide whether addresses are shown as 7 bits, or as 8 with the direction bit."""
        too_large = [address for address, _ in seen if address > 0x7F]
        odd_writes = [address for address, read in seen if address & 1 and not read]
        bits = self._options.address_bits
        if bits is None and usually_seven and too_large:
            if both := [address for address, _ in seen if address in self._options.addresses]:
                raise self._file.source.error(
                    f"0x{min(both):02X} looks like a 7-bit address, but 0x{min(too_large):02X} is "
                    "an 8-bit one; if all are 8-bit ones, give --address-bits 8"
                )
            self.notes.add(
                f"0x{min(too_large):02X} is there, so addresses are treated as 8-bit ones"
            )
        if bits is None and (too_large or usually_seven or any(a & 1 != r for a, r in seen)):
            bits = 8 if too_large else 7
        elif bits is None:
            bits = 8 if any(read and (address - 1, False) in seen for address, read in seen) else 7
            shown = min(seen, default=(0, False), key=lambda pair: pair[0] not in self._wanted)[0]
            self.notes.add(
                f"addresses are treated as {bits}-bit ones, so 0x{shown:02X} is the device at "
                f"0x{shown >> (bits - 7):02X}",
                f"if they are not, give --address-bits {15 - bits}",
            )
        if misfits := too_large if bits == 7 else odd_writes:
            remedy = "drop --address-bits" if self._options.address_bits else "export it again"
            raise self._file.source.error(
                f"the address 0x{min(misfits):02X} cannot be a {bits}-bit one here; {remedy}"
            )
        self._shift = 8 - bits

    def _address_byte(self, address: int, read: bool) -> int:
        return (address << self._shift) & 0xFE | read


def address_bytes(address: int, read: bool, ten_bit: bool) -> bytes:
    """What goes on the wire for an address."""
    if not ten_bit:
        return bytes([address << 1 | read])
    first = 0xF0 | address >> 8 << 1 | read
    return bytes([first] if read else [first, address & 0xFF])


def spread(
    builder: MessageBuilder,
    span: tuple[int, int],
    wire: bytes,
    acks: Iterable[bool | None],
    ending: Ending,
) -> Message:
    """A message of which only the start and the end are known, with its bytes evenly between."""
    start, end = span
    builder.start(start)
    clocks = 9 * len(wire) + 1
    for index, (value, ack) in enumerate(zip(wire, acks, strict=True)):
        first, last = (start + (end - start) * (9 * index + bit) // clocks for bit in (1, 8))
        builder.byte(value, ack, first, last)
    message = builder.close(end, ending)
    assert message is not None
    return message
