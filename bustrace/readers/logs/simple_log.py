"""The text of `bustrace i2c`, which is also the log that firmware can print among other lines.

1.0000 ms  0x74 W+  00+ 83+ FF+ P
0x74 W 00 83 FF
"""

import re
from collections.abc import Iterator
from functools import lru_cache, partial

from bustrace.bus import Ending
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs import console
from bustrace.readers.logs.entries import LogEntry
from bustrace.readers.logs.lines import Lines, LineSource, Unreadable, file_lines
from bustrace.readers.logs.log_terms import BYTES_PER_LINE
from bustrace.readers.logs.message_log import MessageLog
from bustrace.readers.logs.simple_line import FIRST_LINE, LATER_LINE, extended, first_entry
from bustrace.readers.logs.survey import Survey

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
_BUS = re.compile(r"\bi2c[-_]?[0-9]{1,4}\b")
_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    lines = map(str.strip, _NOISE.sub("", file.head).split("\n"))
    found = (FIRST_LINE.match(line) for line in lines if not _COMMENT.match(line))
    if not any(it and (it["head"] != "--" or "(" in it.string) for it in found):
        return None
    file.drop_stray_nuls()
    return transcript(file.name, partial(file_lines, file), options)


def transcript(
    name: str, source: LineSource, options: ReadOptions, survey: Survey | None = None
) -> MessageLog:
    entries = partial(_entries, source)
    return MessageLog(name, "simple log", entries, options, survey, by_firmware=True)


def _entries(source: LineSource, log: Transcript) -> Iterator[LogEntry]:
    """Each message as soon as its line is in. Only a full line with no ending waits for more."""
    parser = _Parser(log)
    with Lines(source(log), log, console.REMEDY) as lines:
        for text in lines:
            yield from parser.finished_by(text, lines)
    yield from parser.release()
    console.note_other_lines(log, parser.other_lines)


class _Parser:
    def __init__(self, log: Transcript) -> None:
        self._log = log
        #: The message above, if its line is full and so may go on in the next.
        self._unfinished: LogEntry | None = None
        #: What stood before the latest message, which may stand before its next line too.
        self._prefix = ""
        self._has_stops = False
        #: The characters that lines of messages begin with.
        self._openings = set("-#0123456789")
        self.other_lines = 0

    def release(self) -> list[LogEntry]:
        unfinished, self._unfinished = self._unfinished, None
        return [unfinished] if unfinished else []

    def finished_by(self, text: str, lines: Lines) -> list[LogEntry]:
        """The messages that are complete once this line is in."""
        if "\x1b" in text or "\0" in text:
            text = _NOISE.sub("", text)
        text = text.strip()
        if not text or (text[0] in "#/" and self._is_comment(text)):
            return []
        match = FIRST_LINE.match(text)
        if match and not (match["prefix"] and _has_remnant(match["prefix"])):
            self._prefix = match["prefix"] or ""
            self._openings.add(text[0])
            entry, count = first_entry(lines.number, _bus(self._prefix), match)
        elif self._unfinished and not match and (match := self._later_line(text)):
            entry, count = extended(self._unfinished, match)
        elif _has_remnant(text) or (lines.is_unended and text[0] in self._openings):
            raise Unreadable("it is no message like 12.5 ms 0x74 W+ 00+ 83+ FF+ P")
        else:
            self.other_lines += 1
            return self.release()
        if lines.is_unended and self._has_stops and not match["rest"]:
            raise Unreadable("the line is incomplete")
        self._has_stops = self._has_stops or entry.ending is Ending.STOP
        above, self._unfinished = self._unfinished, None
        finished = [above] if above and above.line != entry.line else []
        if count == BYTES_PER_LINE and not match["rest"]:
            self._unfinished = entry
        else:
            finished.append(entry)
        return finished

    def _is_comment(self, text: str) -> bool:
        if declared := _NOT_SHOWN.fullmatch(text):
            console.withdraw(self._log, declared[1].lower().replace(",", " ").split())
        if not (comment := _COMMENT.match(text)):
            return False
        # A shell's prompt and a progress bar look like the start of a comment.
        if (found := FIRST_LINE.match(text, comment.end())) and found["head"][0] == "0":
            raise Unreadable("it is a comment, but holds a message")
        return True

    def _later_line(self, text: str) -> re.Match[str] | None:
        """Its prefix can be that of the first line, but for the numbers in it, such as a time."""
        if shape := _DIGITS.sub("", self._prefix):
            ends = (mark.end() for mark in re.finditer(r"[:\]>]", text[:200]))
            end = next((it for it in ends if _DIGITS.sub("", text[:it]) == shape), 0)
            text = text[end:] or text
        match = LATER_LINE.match(text)
        return match if match and match["bytes"] else None


def _has_remnant(text: str) -> bool:
    """The search is slow. Most lines differ only in their digits, so it is cached without them."""
    return _may_have_remnant(text.encode().translate(_ZEROS)) and bool(_REMNANT.search(text))


@lru_cache(maxsize=1024)
def _may_have_remnant(shape: bytes) -> bool:
    return bool(_REMNANT.search(shape.decode()))


def _bus(prefix: str) -> str:
    found = "2" in prefix and _BUS.search(prefix.lower())
    return found[0] if found else ""
