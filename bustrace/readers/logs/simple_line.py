"""One line of the simple log: a prefix, a time, the address, bytes, P and remarks.

[app] 1.0000 ms  0x74 W+  00+ 83+ FF+ P
"""

import re
from functools import lru_cache
from typing import NamedTuple

from bustrace.bus import Ending, Loss
from bustrace.common.errors import quoted
from bustrace.readers.files.scalars import unit_power
from bustrace.readers.logs.addresses import address_length
from bustrace.readers.logs.entries import LONGEST_REMARK, LogEntry
from bustrace.readers.logs.lines import Unreadable
from bustrace.readers.logs.shapes import cached_search
from bustrace.readers.logs.times import nanoseconds

_BYTES_AND_REST = (
    # The first repeat only saves time, with bytes in their most common form.
    r"(?P<bytes>(?: *+[0-9A-F][0-9A-F]\+(?= ))*+(?:\s*+(?:0[xX])?+[0-9a-fA-F]{2}[-+?]?+(?!\S))*+)"
    r"(?P<rest>.*)"
)
#: A prefix ends with a mark, a shell's prompt, or a time of day that the host has added.
_PREFIX_END = (
    r"(?:[:\]>|]\s*+|[$#]\s++|[0-9]:[0-9]{2}:[0-9]{2}(?:[.,][0-9]++)*+(?:Z|[-+][0-9:]{4,5})?\s++)"
)
_FIRST_LINE = re.compile(
    # The look ahead only saves time, in a line with no mark at all.
    rf"(?P<prefix>|(?=[^:\]>|$#]*+.).{{0,200}}?{_PREFIX_END})"
    r"(?:(?:#(?P<count>[0-9]{1,18})|(?P<time>-?[0-9][0-9.,]{0,30}+) ?(?P<unit>(?i:[munμ]?s)))\s++)?"
    r"(?P<target>0[xX][0-3]?[0-9a-fA-F]{1,2}\s++[rwRW][-+?]{0,2}|(?i:hs code[-+?]?"
    r"|--(?=$|\s++(?:p\??(?!\S)|\+[1-7] bits|\((?:cut|start not|unreadable|failed)))))(?!\S)"
    + _BYTES_AND_REST
)
_LATER_LINE = re.compile(_BYTES_AND_REST)
#: This search finds what a serial port can leave of a message. Such a line is never passed over.
find_remnant = cached_search(
    r"0x[0-9a-f]{1,3}\s++[rw](?![a-z])|(?:^|\d ?[munμ]?s\s++)0x[0-9a-f]{0,3}$|\(unreadable"
    r"|(?<!\S)(?:[rw][-+?]?\s++[0-9a-f]{2}(?![^-+?\s])|[0-9a-f]{2}(?:[-+?](?!\S)|\s++p$))"
    r"|^(?:[0-9a-f]{1,2}\s++)++[0-9a-f]{2}$"
    r"|(?:x[0-9a-f]{1,3}|(?<!\S)[0-9a-f]{2,3}\s)\s*+(?:[rw]?[-+?]\s++|[rw]\s*+)p\b"
    r"|0x[0-9a-f]{1,3}[rw](?![a-z])|(?<![a-z])[rw]?p\s*+\(failed|(?<!\S)[rw][-+?](?:\s++p)?$"
    r"|(?<![a-z])(?:[rw]|[0-9a-f]{2})[-+?]?\s*+\(failed"
)
begins_with_byte = re.compile(r"[0-9a-fA-F]{2}[-+?\s]").match
#: This search finds the end of a message by its marks, which no hex dump has.
find_tail = cached_search(
    r"(?<!\S)[0-9a-f]{2}(?:[-+?](?:$|\s++[0-9a-f]{2}[-+?])|[-+?]?\s++(?:p(?!\S)|\(failed[:)]))"
    r"|(?:^|[:\]>|0-9]\s++)(?:p$|(?:p\s++)?\(failed: -?[0-9]++\)$)"
)
_BARE_NUMBER = re.compile(r"(?<![^\s:\]>|])([0-9][0-9.]{0,30})\s++0x[0-9a-f]{2,3}\s++[rw]", re.I)
_DIGITS = re.compile(r"[0-9\s]++")
#: Nearly every line ends in one of these ways, which need no pattern.
_PLAIN_ENDS = {"": Ending.RESTART, " P": Ending.STOP}
_END = re.compile(
    r"\s*+(?:\+(?P<stray>[1-7]) bits\s*+)?(?P<stop>p\??\s*+)?(?:\(master (?P<master>[0-7])\)\s*+)?"
    r"(?P<unclocked>\(no ack clock\)\s*+)?(?P<cut>\(cut\)\s*+)?(?P<late>\(start not seen\)\s*+)?"
    r"(?P<jump>\(after a jump in time\)\s*+)?"
    r"(?P<failed>\(failed(?::(?P<failure>.{0,999}?))?\)\s*+)?"
    r"(?P<lost>\(unreadable(?: after (?P<readable>[0-9]{1,9}) bytes?)?\)\s*+)?(?:#.*)?",
    re.IGNORECASE,
)
#: `00:02:59.9 s` would lose its minutes to the prefix, and `1,000 us` can be 1 or 1000.
_CLOCK_PREFIX = re.compile(r"(?<![a-z0-9_-])[0-9]++:$", re.IGNORECASE)
_MAY_HAVE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
_ACKS = {"+": True, "-": False, "?": None, "": None}
_MASTER_CODE = 0x08

Acks = tuple[bool | None, ...]


class _Target(NamedTuple):
    address: int | None = None
    read: bool = False
    ten_bit: bool = False
    data: bytes = b""
    acks: Acks = ()
    #: Older listings show the second byte of a 10-bit address again, with its mark.
    may_be_repeated: bool = False


def first_line(text: str, at: int = 0) -> re.Match[str] | None:
    """The parts of a line that begins a message, from `at` on."""
    match = _FIRST_LINE.match(text, at)
    if not (match and match["prefix"]):
        return match
    # Other programs print two dashes for a value that they lack.
    is_dashes = match["target"] == "--" and not (match["rest"] or match["time"] or match["count"])
    return None if is_dashes or find_remnant(match["prefix"]) else match


def later_line(text: str, at: int, earlier_prefix: str) -> re.Match[str] | None:
    """The parts of a line of more bytes. It can repeat the prefix, with other numbers in it."""
    if earlier_prefix:
        shape = _DIGITS.sub("", earlier_prefix)
        ends = (mark.end() for mark in re.finditer(_PREFIX_END, text[: at + 200]))
        at = next((it for it in ends if _DIGITS.sub("", text[:it]) == shape), at)
    match = _LATER_LINE.match(text, at)
    return match if match and match["bytes"] else None


def why_unreadable(text: str) -> str:
    if number := _BARE_NUMBER.search(text):
        return f"its time needs a unit, like {number[1]} us"
    return "it is no message like 12.5 ms 0x74 W+ 00+ 83+ FF+ P"


def first_entry(line: int, prefix: str, bus: str, match: re.Match[str]) -> tuple[LogEntry, int]:
    """The message in a first line, and how many data bytes that line has."""
    _, count, time, unit, shown_target, shown_bytes, rest = match.groups()
    address, read, ten_bit, first_data, first_acks, may_be_repeated = _target(shown_target)
    data, acks = _bytes(shown_bytes, bool(first_acks))
    byte_count = len(data)
    if may_be_repeated and address is not None and data[:1] == bytes([address & 0xFF]):
        data, first_acks = data[1:], first_acks[:1]
    start = None
    if time:
        if "," in time or prefix[-1:] == ":":
            _require_plain_time(prefix, time)
        start = nanoseconds(time, unit_power(unit) or 0)
    elif count:
        start = int(count)
    ending = _PLAIN_ENDS.get(rest, Ending.CUT)
    entry = LogEntry(
        line, bus if bus or first_acks else None, start, bool(count),
        address, read, ten_bit, first_data + data, first_acks + acks, ending,
    )  # fmt: skip
    return entry if rest in _PLAIN_ENDS else _ended(entry, rest), byte_count


def extended(entry: LogEntry, match: re.Match[str]) -> tuple[LogEntry, int]:
    """The message with a later line added, and how many bytes that has."""
    data, acks = _bytes(match["bytes"], bool(entry.acks))
    ending = _PLAIN_ENDS.get(rest := match["rest"], Ending.CUT)
    entry = entry._replace(data=entry.data + data, acks=(*entry.acks, *acks), ending=ending)
    return entry if rest in _PLAIN_ENDS else _ended(entry, rest), len(data)


def _require_plain_time(prefix: str, time: str) -> None:
    if _CLOCK_PREFIX.search(prefix) or _MAY_HAVE_THOUSANDS.match(time):
        raise Unreadable("its time is not one plain number, like 1000 us or 1.5 ms")


@lru_cache(maxsize=1024)
def _target(text: str) -> _Target:
    if text == "--":
        return _Target()
    number, word = text.lower().split()
    if number == "hs":
        return _Target(data=bytes([_MASTER_CODE]), acks=(_ACKS[word.removeprefix("code")],))
    digits, direction, marks = number.removeprefix("0x"), word[0], word[1:]
    address, read, ten_bit = int(digits, 16), direction == "r", len(digits) > 2
    if len(digits) == 1 and 0 < address < _MASTER_CODE:
        raise Unreadable("its address is a reserved one, and may have lost a digit")
    length = address_length(read, ten_bit)
    if len(marks) > length:
        raise Unreadable("the address has two marks")
    acks = (_ACKS[marks[:1]], _ACKS[marks[-1:]])[:length]
    return _Target(address, read, ten_bit, b"", acks, length == 2 and len(marks) < 2)


def _bytes(text: str, has_address: bool) -> tuple[bytes, Acks]:
    if text and not has_address:
        raise Unreadable("it has bytes but no address")
    try:
        # Nearly every line has plain digits, with a plus after each byte or after none.
        data = bytes.fromhex(text.replace("+", ""))
        if (pluses := text.count("+")) in (0, len(data)):
            return data, (True if pluses else None,) * len(data)
    except ValueError:
        pass
    words = text.lower().replace("0x", "").split()
    return bytes(int(word[:2], 16) for word in words), tuple(_ACKS[word[2:]] for word in words)


def _ended(entry: LogEntry, text: str) -> LogEntry:
    """The message with the STOP and the remarks that stand after its last byte."""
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
        after_jump=bool(end["jump"]),
        failure=failure if end["failed"] else "",
    )
