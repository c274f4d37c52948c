"""The tables with a row for each message. A comment above each dialect shows its layout."""

import re
from functools import partial

from bustrace.bus import Evidence, Loss
from bustrace.common import table
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.scalars import whole_number
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import address_length
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.header import TableHeader, find_header
from bustrace.readers.logs.lines import Cells, Unreadable
from bustrace.readers.logs.message_log import MessageLog
from bustrace.readers.logs.message_table import Dialect, entries

_NO_STOPS = Evidence.WIRES & ~Evidence.STOPS
_UNPLACED = "a NACK at a byte that the table does not name"

# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data
# 0,1,5:04.540.193,88.550 us,2 B,,SP,74,Write Transaction,00 83*

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,6}):(\d\d?)((?:[.,]\d{3}){1,3})", re.ASCII)
#: Long durations have their digits in groups: `1.234.567 ms`.
_LATER_GROUP = re.compile(r"(?<=[.,]\d{3})[.,]")


def _total_phase_row(cells: Cells) -> Cells | None:
    record = cells["record"].lower()
    address = "" if cells["addr"].lower() == "none" else cells["addr"]
    if not (record.endswith("transaction") or address or cells.get("err")):
        return None
    # The title changes with the number of groups of digits.
    time = next((cell for label, cell in cells.items() if "m:s" in label), "")
    if not (clock := _CLOCK.fullmatch(time)):
        raise Unreadable(f"{quoted(time)} is no time like 5:04.540.193 in a column m:s.ms.us")
    seconds = (int(clock[1] or 0) * 60 + int(clock[2])) * 60 + int(clock[3])
    tidied = {
        "time": f"{seconds}.{clock[4].replace('.', '').replace(',', '')}",
        "dur": _LATER_GROUP.sub("", cells.get("dur", "")),
        "addr": address,
    }
    if address and not record.startswith(("read t", "write t")):
        tidied |= {"addr": "", "err": cells["record"] or "no Record"}
    return cells | tidied


_TOTAL_PHASE = Dialect(
    "Total Phase export", "addr record data", Evidence.WIRES, address="addr", direction="record",
    duration="dur", length="len", ending="s/p", error="err", nack="*", tidy=_total_phase_row,
    recording=lambda cells: str(cells) if cells["record"].lower() == "capture started" else "",
)  # fmt: skip

# Time[s],Packet ID,Address,Read/Write,Data
# 0.0100000,0,0xE8,Write,0x00 0x01 0x23


def _has_whole_messages(header: TableHeader) -> bool:
    """Saleae's export has the same titles, but a row for each byte of a packet."""
    data, packets = (
        [table.cell(cells, header.places.get(label, 1 << 30)).lower() for _, cells in header.body]
        for label in ("data", "packetid")
    )
    has_acks = any("ack" in label.removeprefix("packet") for label in header.places)
    has_one_row_each = all(packets) and len(set(packets)) == len(packets) > 1
    in_hex = all(cell.startswith("0x") for cell in data)
    return not has_acks and (
        any(it.count("0x") > 1 for it in data) or (has_one_row_each and in_hex)
    )


_KINGST = Dialect(
    "Kingst export", "time address read/write data", _NO_STOPS & ~(Evidence.ACKS | Evidence.PROBES),
    direction="read/write", number="0x{}", is_usually_seven_bits=False, fits=_has_whole_messages,
)  # fmt: skip

# Buffer Number,Packet,Start Time,End Time,Address Bits,Address,Address + R/W,R/W,Address ACK,...
# ...Data,Data ACK
# 1,3,0.00120,0.00148,7,74,E9,Read,0,01 23,0 1

#: The columns hold the level of SDA.
_ACK_LEVELS = {"0": True, "ack": True, "1": False, "nack": False, "nak": False}


def _picoscope_acks(entry: LogEntry, cells: Cells) -> LogEntry:
    assert entry.address is not None
    if entry.ten_bit != (cells.get("addressbits") == "10"):
        raise Unreadable(f"{quoted(cells['address'])} is not in hex, or Address Bits is wrong")
    # In any other radix, the two columns do not agree.
    whole = "" if entry.ten_bit else cells.get("address+r/w")
    if whole and whole_number(whole, 16) != entry.address << 1 | entry.read:
        raise Unreadable(f"{quoted(whole)} is not the address and its direction, in hex")
    acks = _levels(cells["addressack"], address_length(entry.read, entry.ten_bit))
    acks += _levels(cells.get("dataack", ""), len(entry.data))
    if len(cells.get("dataack", "").split()) > len(entry.data):
        entry = entry._replace(loss=Loss("the table has more ACKs than bytes", len(acks)))
    is_unplaced = None in acks and re.search("1|nac?k", cells.get("dataack", "").lower())
    return entry._replace(acks=acks, failure=_UNPLACED if is_unplaced and not entry.read else "")


def _levels(cell: str, count: int) -> list[bool | None]:
    levels = [_ACK_LEVELS.get(word) for word in cell.lower().split()]
    return levels if len(levels) == count else [None] * count


_PICOSCOPE = Dialect(
    "PicoScope serial table", "starttime address r/w addressack data", _NO_STOPS,
    start="starttime", end="endtime", direction="r/w",
    recording=lambda cells: cells.get("buffernumber", ""), acknowledge=_picoscope_acks,
)  # fmt: skip

# Index,Start Time,Address,Data,Error
# 4,-0.0005060,A0h:W,F3h BEh,Nak: (3) Unexpected Nak

#: The number counts the bytes on the wire from 1.
_TEKTRONIX_ERROR = re.compile(r"(nak|ack): (?:\(([1-9][0-9]{0,5})\) )?unexpected (?:nak|ack)")


def _tektronix_row(cells: Cells) -> Cells:
    address, _, direction = cells["address"].partition(":")
    # With an address, the error may be only a NACK.
    loss = "" if address else cells["error"]
    return cells | {"address": address, "direction": direction, "loss": loss}


def _tektronix_acks(entry: LogEntry, cells: Cells) -> LogEntry:
    """Only what is unexpected is listed: a NACK, or an ACK that ends a read."""
    acks: list[bool | None] = [True] * len(entry.acks)
    acks[-1] = not (entry.read and entry.data)
    for error in filter(None, map(str.strip, cells["error"].split(";"))):
        match = _TEKTRONIX_ERROR.fullmatch(error.lower())
        if not match or int(match[2] or 0) > len(acks):
            return entry._replace(loss=Loss(f"the analyser reports {quoted(error)}"))
        if match[1] == "nak" and not match[2] and len(acks) > 1:
            entry = entry._replace(failure=_UNPLACED)
        acks[int(match[2] or 0) - 1] = match[1] == "ack"
    return entry if entry.failure else entry._replace(acks=acks)


_TEKTRONIX = Dialect(
    "Tektronix bus table", "starttime address data error", _NO_STOPS, start="starttime",
    error="loss", number="{}h", is_usually_seven_bits=False,
    tidy=_tektronix_row, acknowledge=_tektronix_acks,
)  # fmt: skip


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    for dialect in (_TOTAL_PHASE, _KINGST, _PICOSCOPE, _TEKTRONIX):
        if (header := find_header(file, *dialect.labels.split())) and dialect.fits(header):
            return MessageLog(
                file.name,
                dialect.name,
                partial(entries, file, dialect, header),
                options,
                shows=dialect.shows,
                usually_seven_bits=dialect.is_usually_seven_bits,
            )
    return None
