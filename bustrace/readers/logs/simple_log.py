"""The text of `bustrace i2c`, which is also the log that firmware can print among other lines.

1.0000 ms  0x74 W+  00+ 83+ FF+ P
0x74 W 00 83 FF
"""

import re
from collections.abc import Iterator
from functools import partial

from bustrace.bus import Ending
from bustrace.common.units import counted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.log_terms import BYTES_PER_LINE
from bustrace.readers.logs.message_log import LogEntry
from bustrace.readers.logs.our_format import LogInOurFormat
from bustrace.readers.logs.simple_line import HEAD, ended, extended, leading_bytes, opened
from bustrace.readers.logs.transcript import Unreadable

#: What a serial port can leave of a message. A line with any of it is never passed over.
_REMNANT = re.compile(
    r"0x[0-9a-f]{1,3}\s++[rw](?![a-z])|(?:^|\d ?[munμ]?s\s++)0x[0-9a-f]{0,3}$|\(unreadable"
    r"|(?<!\S)(?:[rw][-+?]?\s++[0-9a-f]{2}(?![^-+?\s])|[0-9a-f]{2}(?:[-+?](?!\S)|\s++p$))"
    r"|^(?:[0-9a-f]{1,2}\s++)++[0-9a-f]{2}$"
    r"|(?:x[0-9a-f]{1,3}|(?<!\S)[0-9a-f]{2,3}\s)\s*+(?:[rw]?[-+?]\s++|[rw]\s*+)p\b"
    r"|0x[0-9a-f]{1,3}[rw](?![a-z])|(?<![a-z])[rw]?p\s*+\(failed|(?<!\S)[rw][-+?](?:\s++p)?$"
    r"|(?<![a-z])(?:[rw]|[0-9a-f]{2})[-+?]?\s*+\(failed",
    re.IGNORECASE,
)
_NOT_SHOWN = re.compile(r"#\s*+not shown:(.*)", re.IGNORECASE)
_COMMENT = re.compile(r"(?:#(?![0-9])#*+|//)\s*+")
#: A terminal's codes for colours and the cursor, and the NUL that a UART can send at a reset.
_NOISE = re.compile(r"\x1b\[[0-9;?]{0,20}[A-Za-z]|\0")
_DIGITS = re.compile(r"[0-9\s]++")
#: `00:02:59.9 s` would lose its minutes to the prefix, and `1,000 us` can be 1 or 1000.
_CLOCK_PREFIX = re.compile(r"(?<![a-z0-9_-])[0-9]++:$", re.IGNORECASE)
_MAY_HAVE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
_BUS = re.compile(r"\bi2c[-_]?[0-9]{1,4}\b")


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    lines = map(str.strip, _NOISE.sub("", file.head).split("\n"))
    heads = (HEAD.match(line) for line in lines if not _COMMENT.match(line))
    if not any(head and (not head[0].endswith("--") or "(" in head.string) for head in heads):
        return None
    file.drop_stray_nuls()
    return SimpleLog(file, options)


class _Pass:
    """What one reading of the file has met so far."""

    def __init__(self) -> None:
        #: The message above, if its line is full and so may go on in the next.
        self.unfinished: LogEntry | None = None
        #: What stood before it, which may stand before its next line too.
        self.prefix = ""
        self.has_stops = False
        #: The characters that lines of messages begin with.
        self.openings = set("-#0123456789")
        self.other_lines = 0


class SimpleLog(LogInOurFormat):
    _is_undeclared = True

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file, options, "simple log")
        self._gather_facts()

    def _entries(self) -> Iterator[tuple[int, LogEntry]]:
        state = _Pass()
        held: tuple[int, LogEntry] | None = None
        for line, (entry, is_new) in self._records(partial(self._parse, state)):
            if held and is_new:
                yield held
            held = held[0] if held and not is_new else line, entry
        if held:
            yield held
        if state.other_lines:
            self.notes.add(f"left out: {counted(state.other_lines, 'line')} with no message")

    def _parse(self, state: _Pass, text: str, unended: bool) -> tuple[LogEntry, bool] | None:
        """The message so far, and whether this line begins it."""
        text = _NOISE.sub("", text).strip()
        if declared := _NOT_SHOWN.fullmatch(text):
            self._withdraw(declared[1].lower().replace(",", " ").split())
        if comment := _COMMENT.match(text):
            # A shell's prompt and a progress bar look like the start of a comment.
            if (head := HEAD.match(text, comment.end())) and head["address"]:
                raise Unreadable("it is a comment, but holds a message")
            return None
        if not text:
            return None
        unfinished, state.unfinished = state.unfinished, None
        head = HEAD.match(text)
        if unfinished and not head:
            text = _without_prefix(text, state.prefix)
        items, rest = leading_bytes(text[head.end() if head else 0 :])
        if head and not _REMNANT.search(head["prefix"] or ""):
            entry = self._placed(opened(head, items), head)
            state.openings.add(text[0])
            state.prefix = head["prefix"] or ""
        elif unfinished and items:
            entry = extended(unfinished, items)
        elif _REMNANT.search(text) or (unended and text[0] in state.openings):
            raise Unreadable("it is no message like 12.5 ms 0x74 W+ 00+ 83+ FF+ P")
        else:
            state.other_lines += 1
            return None
        if unended and state.has_stops and not rest:
            raise Unreadable("the line is incomplete")
        entry = ended(entry, rest)
        state.has_stops |= entry.ending is Ending.STOP
        state.unfinished = entry if len(items) == BYTES_PER_LINE and not rest else None
        return entry, head is not None

    def _placed(self, entry: LogEntry, head: re.Match[str]) -> LogEntry:
        start = None
        if head["count"]:
            start, self._has_counts = int(head["count"]), True
        elif head["time"]:
            if _CLOCK_PREFIX.search(head["prefix"] or "") or _MAY_HAVE_THOUSANDS.match(
                head["time"]
            ):
                raise Unreadable("its time is not one plain number, like 1000 us or 1.5 ms")
            start, self._has_seconds = self._ticks(head["time"]), True
        bus = _BUS.search((head["prefix"] or "").lower())
        return entry._replace(start=start, bus=bus[0] if bus else "")


def _without_prefix(text: str, earlier: str) -> str:
    """The prefix is the earlier one, but for its numbers, such as a time."""
    shape = _DIGITS.sub("", earlier)
    ends = (mark.end() for mark in re.finditer(r"[:\]>]", text[:200]))
    end = next((it for it in ends if _DIGITS.sub("", text[:it]) == shape), 0)
    return text[end:] or text
