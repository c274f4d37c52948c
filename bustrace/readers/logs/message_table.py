"""A table with a row for each message. Each tool's own layout is a Dialect."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bustrace.bus import Ending, Evidence, Loss
from bustrace.common.errors import quoted
from bustrace.readers.capture import Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import address_length
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.header import TableHeader
from bustrace.readers.logs.lines import Cells, Unreadable, table_records
from bustrace.readers.logs.symbols import NO_STOPS
from bustrace.readers.logs.times import TimeCells

_ENDINGS = {"s": Ending.RESTART, "sp": Ending.STOP, "p": Ending.STOP}
_DIRECTION = re.compile(r"\b(?:(r)(?:ead)?|w(?:rite)?)\b")
_COUNT = re.compile(r"[0-9]{1,9}")
_STOP_UNKNOWN = "where S/P is neither S nor SP, it is unknown whether a STOP followed"


class Dialect(NamedTuple):
    name: str
    #: A table in this dialect has all these labels. Spaces separate them.
    labels: str
    shows: Evidence
    # The next fields are the labels of its columns, after `tidy`.
    start: str = "time"
    address: str = "address"
    direction: str = "direction"
    end: str = ""
    duration: str = ""
    #: This column tells how many data bytes there were.
    length: str = ""
    #: `SP` after a STOP, and `S` after none.
    ending: str = ""
    #: A row with anything here cannot be trusted.
    error: str = ""
    #: The tool writes a number like this, in lower case, with `{}` for the hex digits.
    number: str = "(?:0x)?{}"
    #: This mark stands after a byte that got no ACK.
    nack: str = ""
    is_usually_seven_bits: bool = True
    #: Tells the dialect from another layout with the same labels.
    fits: Callable[[TableHeader], bool] = lambda header: True
    #: Names the recording that a row begins or is in, if known. Between two recordings is a gap.
    recording: Callable[[Cells], str] = lambda cells: ""
    #: Rewrites a row whose cells are not plain ones. A row with no traffic gives None.
    tidy: Callable[[Cells], Cells | None] = lambda cells: cells
    #: Adds the ACKs that are in other columns.
    acknowledge: Callable[[LogEntry, Cells], LogEntry] = lambda entry, cells: entry


def entries(
    file: TextFile, dialect: Dialect, header: TableHeader, log: Transcript
) -> Iterator[LogEntry]:
    recording, offset = "", 0
    latest: int | None = None
    is_resumed = False
    for line, (entry, name) in table_records(file, log, header, _RowParser(dialect, log).parse):
        if name and name != recording:
            recording, is_resumed = name, True
        if entry is None or entry.start is None:
            continue
        if entry.ending is Ending.UNRECORDED:
            log.notes.add_fact(_STOP_UNKNOWN if dialect.ending else NO_STOPS)
        if is_resumed and latest is not None:
            # Each recording may count from its own beginning.
            offset = max(0, latest - entry.start)
            loss = Loss("the analyser paused here, and the file joins two recordings")
            yield LogEntry(line, ending=Ending.CUT, loss=loss)
        start, end = entry.start + offset, None if entry.end is None else entry.end + offset
        yield entry._replace(line=line, start=start, end=end)
        latest, is_resumed = start if end is None else end, False


class _RowParser:
    def __init__(self, dialect: Dialect, log: Transcript) -> None:
        self._dialect, self._ticks = dialect, TimeCells(log.notes).ticks
        nack = f"({re.escape(dialect.nack)})?"
        self._address = re.compile(dialect.number.format("([0-7]?[0-9a-f]{1,2})") + nack)
        self._byte = re.compile(dialect.number.format("([0-9a-f]{1,2})") + nack)

    def parse(self, row: Cells, unended: bool) -> tuple[LogEntry | None, str]:
        """The row's message if it has one, and the name of its recording."""
        dialect = self._dialect
        if (cells := dialect.tidy(row)) is None:
            return None, dialect.recording(row)
        start, end = self._ticks(cells[dialect.start]), None
        if shown := cells.get(dialect.end):
            end = self._ticks(shown)
        elif shown := cells.get(dialect.duration):
            end = start + self._ticks(shown)
        ending = _ENDINGS.get(cells.get(dialect.ending, "").lower(), Ending.UNRECORDED)
        entry = LogEntry(start=start, end=end, ending=ending)
        if cells[dialect.address]:
            entry = dialect.acknowledge(self._with_bytes(entry, cells, unended), cells)
        elif cells["data"]:
            entry = entry._replace(loss=Loss("the table has data with no address"))
        if error := cells.get(dialect.error):
            entry = entry._replace(loss=Loss(f"the analyser reports {quoted(error)}"))
        return entry, dialect.recording(row)

    def _with_bytes(self, entry: LogEntry, cells: Cells, unended: bool) -> LogEntry:
        dialect = self._dialect
        if not (address := self._address.fullmatch(cells[dialect.address].lower())):
            raise Unreadable(f"{quoted(cells[dialect.address])} is no address in hex")
        if not (direction := _DIRECTION.search(cells[dialect.direction].lower())):
            raise Unreadable(f"{quoted(cells[dialect.direction])} is neither Read nor Write")
        shown, elided, _ = cells["data"].lower().replace("…", "...").partition("...")
        words = shown.split()
        items = list(filter(None, map(self._byte.fullmatch, words)))
        if len(items) < len(words):
            raise Unreadable(f"{quoted(cells['data'])} is not bytes in hex")
        stated = _COUNT.match(cells.get(dialect.length, ""))
        is_short = bool(elided or (stated and int(stated[0]) > len(items)))
        if unended and items and len(items[-1][1]) < 2:
            raise Unreadable("the byte is incomplete")
        if unended and is_short and not elided:
            raise Unreadable("the data is incomplete")
        read, ten_bit = bool(direction[1]), len(address[1]) > 2
        marked = [address] * address_length(read, ten_bit) + items
        if is_short:
            reason = f"the table shows only {len(items)} of the message's data bytes"
            entry = entry._replace(loss=Loss(reason, len(marked)))
        return entry._replace(
            address=int(address[1], 16),
            read=read,
            ten_bit=ten_bit,
            data=bytes(int(item[1], 16) for item in items),
            acks=[not item[2] if dialect.nack else None for item in marked],
        )
