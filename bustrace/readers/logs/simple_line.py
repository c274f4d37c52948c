"""One line of the simple log: a prefix, a time, the address, bytes, P and remarks.

[app] 1.0000 ms  0x74 W+  00+ 83+ FF+ P
"""

import re

from bustrace.bus import Ending, Loss
from bustrace.common.errors import quoted
from bustrace.readers.logs.message_log import LogEntry, address_length
from bustrace.readers.logs.our_format import LONGEST_REMARK
from bustrace.readers.logs.transcript import Unreadable

HEAD = re.compile(
    r"(?P<prefix>.{0,200}?[:\]>]\s*+)??"
    r"(?:(?:#(?P<count>[0-9]{1,18})|(?P<time>-?[0-9][0-9.,]{0,30} ?[munμ]?s))\s++)?"
    r"(?:0x(?P<address>[0-3]?[0-9a-f]{1,2})\s++(?P<direction>[rw])(?P<marks>[-+?]{0,2})"
    r"|hs code(?P<hs>[-+?]?)"
    r"|--(?=$|\s++(?:p\??(?!\S)|\+[1-7] bits|\((?:cut|start not|unreadable|failed))))(?!\S)",
    re.IGNORECASE,
)
_BYTE = re.compile(r"\s*+(?:0x)?([0-9a-f]{2})([-+?]?)(?!\S)", re.IGNORECASE)
_END = re.compile(
    r"\s*+(?:\+(?P<stray>[1-7]) bits\s*+)?(?P<stop>p\??\s*+)?(?:\(master (?P<master>[0-7])\)\s*+)?"
    r"(?P<unclocked>\(no ack clock\)\s*+)?(?P<cut>\(cut\)\s*+)?(?P<late>\(start not seen\)\s*+)?"
    r"(?P<failed>\(failed(?::(?P<failure>.{0,999}?))?\)\s*+)?"
    r"(?P<lost>\(unreadable(?: after (?P<readable>[0-9]{1,9}) bytes?)?\)\s*+)?(?:#.*)?",
    re.IGNORECASE,
)
_ACKS = {"+": True, "-": False, "?": None, "": None}
_MASTER_CODE = 0x08


def leading_bytes(text: str) -> tuple[list[re.Match[str]], str]:
    """The bytes that a text opens with, and the rest of it."""
    items, at = [], 0
    while item := _BYTE.match(text, at):
        items.append(item)
        at = item.end()
    return items, text[at:]


def opened(head: re.Match[str], items: list[re.Match[str]]) -> LogEntry:
    """A message with its address and the bytes of its first line."""
    if head["hs"] is not None:
        return extended(LogEntry(data=bytes([_MASTER_CODE]), acks=[_ACKS[head["hs"]]]), items)
    if not head["address"]:
        return extended(LogEntry(), items)
    address, marks = int(head["address"], 16), head["marks"]
    read, ten_bit = head["direction"] in "rR", len(head["address"]) > 2
    if len(head["address"]) == 1 and 0 < address < _MASTER_CODE:
        raise Unreadable("its address is a reserved one, and may have lost a digit")
    length = address_length(read, ten_bit)
    if len(marks) > length:
        raise Unreadable("the address has two marks")
    if length > len(marks) and length == 2 and items and int(items[0][1], 16) == address & 0xFF:
        # Older listings show the second byte of a 10-bit address again, with its mark.
        marks, items = (marks or "?") + (items[0][2] or "?"), items[1:]
    acks = [_ACKS[mark] for mark in (marks[:1], marks[-1:])[:length]]
    return extended(LogEntry(address=address, read=read, ten_bit=ten_bit, acks=acks), items)


def extended(entry: LogEntry, items: list[re.Match[str]]) -> LogEntry:
    if items and not entry.acks:
        raise Unreadable("it has bytes but no address")
    return entry._replace(
        data=entry.data + bytes(int(item[1], 16) for item in items),
        acks=[*entry.acks, *(_ACKS[item[2]] for item in items)],
    )


def ended(entry: LogEntry, text: str) -> LogEntry:
    """With what follows its last byte."""
    if not text:
        return entry._replace(ending=Ending.RESTART)
    if not (end := _END.fullmatch(text)):
        raise Unreadable(f"{quoted(text.strip())} is not bytes in hex, like 00+ 83+ FF+ P")
    ending = Ending.CUT if end["cut"] else Ending.RESTART
    if end["stop"]:
        ending = Ending.UNRECORDED if "?" in end["stop"] else Ending.STOP
    if end["master"] and entry.address is None and entry.data:
        entry = entry._replace(data=bytes([_MASTER_CODE | int(end["master"])]) + entry.data[1:])
    if end["lost"]:
        entry = entry._replace(loss=Loss("the log marks it unreadable", int(end["readable"] or 0)))
    failure = (end["failure"] or "").strip()[:LONGEST_REMARK] or "an error"
    return entry._replace(
        ending=ending,
        stray_bits=8 if end["unclocked"] and entry.acks else int(end["stray"] or 0),
        start_seen=not end["late"],
        failure=failure if end["failed"] else "",
    )
