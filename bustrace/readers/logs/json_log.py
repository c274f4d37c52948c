"""The output of `bustrace i2c --format jsonl`. Only `address`, `read` and `data` are needed.

{"time": 0.001, "address": 116, "read": false, "address_ack": true, "data": "0083ff", ...}
"""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from bustrace.bus import Ending, Loss
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.console import Console, find_message, withdraw, without_noise
from bustrace.readers.logs.entries import LONGEST_REMARK, LogEntry, gap_entry
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.message_log import MessageLog
from bustrace.readers.logs.times import from_seconds

_SIGN = re.compile(
    r'^[ \t]*+\{[^{\n]*"address"[ \t]*:(?![ \t]*"[^0-9]|[ \t]*"[0-9]+[.:]).*', re.MULTILINE
)
_PIECE_OF_JSON = re.compile(r'[{}]|":')
_NUMBER = (int, Decimal)
_TYPES = {
    **dict.fromkeys(("time", "end", "resolution"), _NUMBER),
    **dict.fromkeys(("address", "stray_bits", "readable", "master"), (int,)),
    **dict.fromkeys(("read", "address_ack", "stop", "start_seen", "cut", "after_jump"), (bool,)),
    **dict.fromkeys(("data", "unreadable", "failure"), (str,)),
    **dict.fromkeys(("acks", "not_shown"), (list,)),
    **dict.fromkeys(("gap_before", "gap_after"), (dict,)),
}
_ACK_TYPES = {bool, type(None)}
_LIMITS = {"address": 0x7F, "stray_bits": 8, "readable": 1 << 30, "master": 7, "resolution": 10**18}
_decode = json.JSONDecoder(parse_float=Decimal).decode


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if re.match(r"\s*\[\s*\{", file.beginning) and '"read"' in file.beginning:
        raise file.source.error(
            "is one JSON array; write an object on each line, as jq -c '.[]' does"
        )
    if not (first := _SIGN.search(file.beginning) or _behind_prefix(file.beginning)):
        return None
    if '"kind"' in first[0] and '"data"' not in first[0]:
        raise file.source.error("lists commands; give the output of bustrace i2c, not of decode")
    if '"read"' not in first[0] and '"data"' not in first[0]:
        return None
    return transcript(file, options)


def _behind_prefix(beginning: str) -> re.Match[str] | None:
    """Other programs print JSON on a console too, so an object there needs all three keys."""
    objects = re.finditer(r"\{.*", beginning)
    whole = (it for it in objects if '"read"' in it[0] and '"data"' in it[0])
    return next((it for it in whole if find_message(it[0])), None)


def transcript(file: TextFile, options: ReadOptions) -> MessageLog:
    file.drop_stray_nuls()
    entries = partial(_entries, file, options.log_tag)
    return MessageLog(file.name, "JSON log", entries, options, is_console=True)


def _entries(file: TextFile, tag: str | None, log: Transcript) -> Iterator[LogEntry]:
    """Each message as soon as its line is in."""
    console, has_had_message = Console(log, tag), False
    with Lines(file_lines(file, log), log, console.remedy) as lines:
        for text in filter(None, map(without_noise, lines)):
            try:
                entries = _of_line(text, lines.number, console, log)
            except Unreadable as error:
                entries = [gap_entry(lines.number, lines.as_loss(error, has_had_message))]
            has_had_message = has_had_message or bool(entries)
            yield from entries
    console.close()


def _of_line(text: str, line: int, console: Console, log: Transcript) -> list[LogEntry]:
    at = console.after_tag(text)
    if at is None or not (opening := _PIECE_OF_JSON.search(text, at)):
        return console.pass_over(line, text, is_tagged=bool(at))
    prefix, fields = text[: opening.start()], _checked(text[opening.start() :])
    withdraw(log, _not_shown(fields))
    gap = console.before_message(line, prefix)
    return gap + _with_gaps(_message(line, console.bus(prefix), fields), fields)


def _not_shown(fields: dict[str, Any]) -> list[object]:
    """A listing made with --follow says "reads" until the first read, which takes that back."""
    return [it for it in fields.get("not_shown", ()) if it != "reads" or fields["read"]]


def _message(line: int, bus: str, fields: dict[str, Any]) -> LogEntry:
    time, end = fields.get("time"), fields.get("end")
    # A listing with no time base has sample numbers, and only those have no point.
    in_samples = isinstance(time, int)
    start, end_ticks = _ticks(time), _ticks(end)
    if end is not None and isinstance(end, int) != in_samples:
        start = None
    if (resolution := fields.get("resolution")) is not None:
        resolution = round(resolution if in_samples else resolution * 10**9)
    ending = Ending.CUT if fields.get("cut") else Ending.UNRECORDED
    if "stop" in fields and not fields.get("cut"):
        ending = Ending.STOP if fields["stop"] else Ending.RESTART
    wire, acks = _bytes(fields)
    reason = fields.get("unreadable", "")[:LONGEST_REMARK]
    stray_bits = fields.get("stray_bits", 0)
    return LogEntry(
        line,
        bus if bus or wire else None,
        start=start,
        end=end_ticks,
        in_samples=in_samples,
        resolution=resolution,
        read=fields["read"],
        data=wire,
        acks=acks,
        ending=ending,
        stray_bits=stray_bits if wire else min(stray_bits, 7),
        start_seen=fields.get("start_seen", True),
        loss=Loss(reason, fields.get("readable", 0)) if reason else None,
        failure=fields.get("failure", "")[:LONGEST_REMARK],
        is_declared="not_shown" in fields and "reads" not in fields["not_shown"],
        after_jump=fields.get("after_jump", False),
    )


def _with_gaps(message: LogEntry, fields: dict[str, Any]) -> list[LogEntry]:
    found = [message]
    if "gap_before" in fields:
        found.insert(0, _gap(message.line, fields["gap_before"]))
    if "gap_after" in fields:
        found.append(_gap(message.line, fields["gap_after"]))
    return found


def _gap(line: int, fields: dict[str, Any]) -> LogEntry:
    """A gap with no reason means that the capture begins inside a message."""
    time, reason = fields.get("time"), fields.get("unreadable")
    if type(time) not in _NUMBER or not isinstance(reason, str | None):
        raise Unreadable("a gap needs a time, and text or null as unreadable")
    loss = Loss(reason[:LONGEST_REMARK]) if reason else None
    gap = LogEntry(line, None, ending=Ending.CUT, start_seen=bool(loss), loss=loss)
    return gap._replace(start=_ticks(time), end=_ticks(time), is_declared=True)


def _ticks(value: int | Decimal | None) -> int | None:
    if isinstance(value, Decimal):
        return from_seconds(value, value)
    if value is not None and abs(value) >= 10**18:
        raise Unreadable(f"{quoted(value)} is no time")
    return value


def _checked(line: str) -> dict[str, Any]:
    """The fields that are known and not null."""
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
        if type(value) not in _TYPES[key]:
            # Some libraries write every number with a point.
            if not (_TYPES[key] == (int,) and type(value) is Decimal and value in range(256)):
                raise Unreadable(f"{quoted(value)} is the wrong kind of value for {key}")
            fields[key] = int(value)
        if key in _LIMITS and not 0 <= value <= _LIMITS[key]:
            raise Unreadable(f"{key} is {quoted(value)}, not from 0 to {_LIMITS[key]}")
    return fields


def _bytes(fields: dict[str, Any]) -> tuple[bytes, list[bool | None]]:
    try:
        data = bytes.fromhex(fields["data"])
    except ValueError:
        raise Unreadable(f"{quoted(fields['data'])} is not bytes in hex") from None
    acks = fields.get("acks", [None] * len(data))
    if len(acks) != len(data) or not _ACK_TYPES.issuperset(map(type, acks)):
        raise Unreadable("acks needs true, false or null for each byte of data")
    if "address" not in fields:
        if data:
            raise Unreadable("it has data but no address")
        return b"", []
    first = fields["address"] << 1 | fields["read"] | fields.get("master", 0) & 1
    return bytes([first]) + data, [fields.get("address_ack"), *acks]
