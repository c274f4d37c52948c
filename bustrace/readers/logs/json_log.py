"""The output of `bustrace i2c --format jsonl`. Only `address`, `read` and `data` are needed.

{"time": 0.001, "address": 116, "read": false, "address_ack": true, "data": "0083ff", ...}
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from bustrace.bus import Ending, Loss
from bustrace.common.errors import quoted
from bustrace.common.units import counted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.message_log import LogEntry, LogFacts
from bustrace.readers.logs.our_format import LONGEST_REMARK, LogInOurFormat
from bustrace.readers.logs.transcript import Unreadable

_SIGN = re.compile(
    r'^[ \t]*+\{[^{\n]*"address"[ \t]*:(?![ \t]*"[^0-9]|[ \t]*"[0-9]+[.:]).*', re.MULTILINE
)
_NUMBER = (int, Decimal)
_TYPES = {
    **dict.fromkeys(("time", "end", "resolution"), _NUMBER),
    **dict.fromkeys(("address", "stray_bits", "readable", "master"), (int,)),
    **dict.fromkeys(("read", "address_ack", "stop", "start_seen", "cut"), (bool,)),
    **dict.fromkeys(("data", "unreadable", "failure"), (str,)),
    **dict.fromkeys(("acks", "not_shown"), (list,)),
    **dict.fromkeys(("gap_before", "gap_after"), (dict,)),
}
_LIMITS = {"address": 0x7F, "stray_bits": 8, "readable": 1 << 30, "master": 7, "resolution": 10**18}
_decode = json.JSONDecoder(parse_float=Decimal).decode


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if re.match(r"\s*\[\s*\{", file.head) and '"read"' in file.head:
        raise file.source.error(
            "is one JSON array; write an object on each line, as jq -c '.[]' does"
        )
    if not (first := _SIGN.search(file.head)):
        return None
    if '"kind"' in first[0] and '"data"' not in first[0]:
        raise file.source.error("lists commands; give the output of bustrace i2c, not of decode")
    return JsonLog(file, options) if '"read"' in first[0] or '"data"' in first[0] else None


class JsonLog(LogInOurFormat):
    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file, options, "JSON log")
        #: Of the source, in ticks; None if a line does not say.
        self._resolution: int | None = 0
        self._gather_facts()

    def _set_timebase(self, found: LogFacts) -> None:
        super()._set_timebase(found)
        if self._has_ends:
            # A driver's times only enclose the message, which may be anywhere between them.
            more = found.duration if self._resolution is None else self._resolution
            self.timebase = replace(self.timebase, resolution=self.timebase.resolution + more)

    def _entries(self) -> Iterator[tuple[int, LogEntry]]:
        others = 0
        for line, entries in self._records(self._parse):
            others += not entries
            yield from ((line, entry) for entry in entries)
        if others:
            self.notes.add(f"left out: {counted(others, 'line')} with no message")

    def _parse(self, line: str, unended: bool) -> list[LogEntry] | None:
        """A line that is no JSON at all has no entries."""
        if not re.search(r'[{}]|":', line):
            return [] if line else None
        fields = _checked(line)
        self._is_undeclared |= "not_shown" not in fields
        self._withdraw(fields.get("not_shown", ()))
        start, end = (self._time(fields.get(key)) for key in ("time", "end"))
        if "resolution" not in fields or self._resolution is None:
            self._resolution = None
        else:
            resolution = fields["resolution"]
            ticks = resolution if self._has_counts else resolution * 10**9
            self._resolution = max(self._resolution, round(ticks))
        ending = Ending.CUT if fields.get("cut") else Ending.UNRECORDED
        if "stop" in fields and not fields.get("cut"):
            ending = Ending.STOP if fields["stop"] else Ending.RESTART
        wire, acks = _bytes(fields)
        reason = fields.get("unreadable", "")[:LONGEST_REMARK]
        stray_bits = fields.get("stray_bits", 0)
        message = LogEntry(
            start, end, read=fields["read"], data=wire, acks=acks, ending=ending,
            stray_bits=stray_bits if wire else min(stray_bits, 7),
            start_seen=fields.get("start_seen", True),
            loss=Loss(reason, fields.get("readable", 0)) if reason else None,
            failure=fields.get("failure", "")[:LONGEST_REMARK],
        )  # fmt: skip
        return [*self._gap(fields.get("gap_before")), message, *self._gap(fields.get("gap_after"))]

    def _gap(self, fields: dict[str, Any] | None) -> list[LogEntry]:
        """With no reason, the capture begins inside a message."""
        if fields is None:
            return []
        time, reason = fields.get("time"), fields.get("unreadable")
        if type(time) not in _NUMBER or not isinstance(reason, str | None):
            raise Unreadable("a gap needs a time, and text or null as unreadable")
        time, loss = self._time(time), Loss(reason[:LONGEST_REMARK]) if reason else None
        return [LogEntry(time, time, ending=Ending.CUT, start_seen=bool(loss), loss=loss)]

    def _time(self, value: int | Decimal | None) -> int | None:
        """A listing with no time base has sample numbers, and only those have no point."""
        if isinstance(value, Decimal):
            self._has_seconds = True
            return self._ticks(f"{value:e}")
        if value is not None and abs(value) >= 10**18:
            raise Unreadable(f"{quoted(value)} is no time")
        self._has_counts |= value is not None
        return value


def _checked(line: str) -> dict[str, Any]:
    """The fields that are not null."""
    try:
        fields = _decode(line)
    except (ValueError, ArithmeticError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise Unreadable("it is not one JSON object")
    if "address" not in fields or None in (fields.get("read"), fields.get("data")):
        raise Unreadable("it needs the keys address, read and data")
    fields = {key: value for key, value in fields.items() if key in _TYPES and value is not None}
    for key, value in fields.items():
        # Some libraries write every number with a point.
        if _TYPES[key] == (int,) and type(value) is Decimal and value in range(256):
            fields[key] = value = int(value)
        if type(value) not in _TYPES[key]:
            raise Unreadable(f"{quoted(value)} is the wrong kind of value for {key}")
        if key in _LIMITS and not 0 <= value <= _LIMITS[key]:
            raise Unreadable(f"{key} is {quoted(value)}, not from 0 to {_LIMITS[key]}")
    return fields


def _bytes(fields: dict[str, Any]) -> tuple[bytes, list[bool | None]]:
    try:
        data = bytes.fromhex(fields["data"])
    except ValueError:
        raise Unreadable(f"{quoted(fields['data'])} is not bytes in hex") from None
    acks = fields.get("acks", [None] * len(data))
    if len(acks) != len(data) or not all(ack is None or isinstance(ack, bool) for ack in acks):
        raise Unreadable("acks needs true, false or null for each byte of data")
    if "address" not in fields:
        if data:
            raise Unreadable("it has data but no address")
        return b"", []
    first = fields["address"] << 1 | fields["read"] | fields.get("master", 0) & 1
    return bytes([first]) + data, [fields.get("address_ack"), *acks]
