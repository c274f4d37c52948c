"""The text of `bustrace i2c`, which is also the log that firmware can print among other lines.

1.0000 ms  0x74 W+  00+ 83+ FF+ P
0x74 W 00 83 FF
"""

import re
from collections.abc import Iterator
from functools import partial

from bustrace.bus import Ending
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.console import Console, find_message, withdraw, without_noise
from bustrace.readers.logs.entries import LogEntry, gap_entry
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.log_terms import BYTES_PER_LINE
from bustrace.readers.logs.message_log import MessageLog
from bustrace.readers.logs.simple_line import (
    begins_with_byte,
    extended,
    find_remnant,
    find_tail,
    first_entry,
    first_line,
    later_line,
    why_unreadable,
)

_NOT_SHOWN = re.compile(r"#\s*+not shown:(.*)", re.IGNORECASE)
_COMMENT = re.compile(r"(?:#(?![0-9])#*+|//)\s*+")
_PROMPTS = ("$", "#", "=>", "login:")
#: A full line waits through so many pauses for the rest of its message.
_PATIENCE = 4


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    lines = map(without_noise, file.beginning.split("\n"))
    if not any(_shows_a_message(text) for text in lines if not _COMMENT.match(text)):
        return None
    return transcript(file, options)


def _shows_a_message(text: str) -> bool:
    """A damaged message counts too, so that the error says what is wrong with its line."""
    if match := first_line(text):
        return match["target"] != "--" or "(" in text
    message = find_message(text)
    return bool(message and not message["json"])


def transcript(file: TextFile, options: ReadOptions) -> MessageLog:
    file.drop_stray_nuls()
    entries = partial(_entries, file, options.log_tag)
    return MessageLog(file.name, "simple log", entries, options, is_console=True)


def _entries(file: TextFile, tag: str | None, log: Transcript) -> Iterator[LogEntry]:
    """Each message as soon as its line is in. Only a full line with no ending waits for more."""
    console = Console(log, tag)
    lines = Lines(file_lines(file, log), log, console.remedy)
    parser = _Parser(log, console, lines)
    with lines:
        for text in map(without_noise, lines):
            try:
                yield from parser.finished_by(text) if text else parser.overdue()
            except Unreadable as error:
                yield from parser.lost_by(error)
    yield from parser.release()
    console.close()


class _Parser:
    def __init__(self, log: Transcript, console: Console, lines: Lines) -> None:
        self._log, self._console, self._lines = log, console, lines
        #: A message waits here if its line is full, since it may go on in the next line.
        self._unfinished: LogEntry | None = None
        #: In a live log, the unfinished message waits only until this count of pauses.
        self._deadline = 0
        #: The message that was given after such a wait, in case its rest still comes.
        self._given_early: LogEntry | None = None
        self._has_stops = self._has_had_message = False
        #: The latest message's line has no ending, so other output may have split it.
        self._is_open = False
        #: Lines of messages begin with these characters.
        self._openings = set("-#0123456789")

    def release(self) -> list[LogEntry]:
        unfinished, self._unfinished = self._unfinished, None
        return [unfinished] if unfinished else []

    def overdue(self) -> list[LogEntry]:
        """The unfinished message, once its wait is over. In a log with STOPs, it waits for one."""
        if not self._unfinished or self._has_stops or self._lines.pauses < self._deadline:
            return []
        self._given_early = self._unfinished
        return self.release()

    def finished_by(self, text: str) -> list[LogEntry]:
        """The entries that are complete once this line is in."""
        console, line = self._console, self._lines.number
        if (at := console.after_tag(text)) is None:
            return self._untagged(text)
        if text.startswith(("#", "//"), at) and self._is_comment(text, at):
            return self._with_gap(console.gap_for_notice(line, text))
        if match := first_line(text, at):
            prefix = text[: match.end("prefix")]
            self._openings.add(text[0])
            above = console.before_message(line, prefix)
            entry, count = first_entry(line, prefix, console.bus(prefix), match)
        elif self._unfinished and (match := later_line(text, at, console.prefix)):
            above = console.before_message(line, console.prefix)
            entry, count = extended(self._unfinished, match)
        elif self._given_early and later_line(text, at, console.prefix):
            return [self._late_rest(self._given_early)]
        else:
            return self._other(text, at)
        if self._lines.is_unended and self._has_stops and not match["rest"]:
            raise Unreadable("the line is incomplete")
        self._has_had_message = True
        self._has_stops = self._has_stops or entry.ending is Ending.STOP
        if self._unfinished and self._unfinished.line != entry.line:
            above.insert(0, self._unfinished)
        self._given_early, self._is_open = None, not match["rest"]
        if count == BYTES_PER_LINE and not match["rest"]:
            self._unfinished, self._deadline = entry, self._lines.pauses + _PATIENCE
            return above
        self._unfinished = None
        return [*above, entry]

    def lost_by(self, error: Unreadable) -> list[LogEntry]:
        """The garbled line may have been the rest of the message above, or any other message."""
        gap = gap_entry(self._lines.number, self._lines.as_loss(error, self._has_had_message))
        if not (above := self.release()):
            return [gap]
        loss = gap.loss and gap.loss._replace(readable=len(above[0].acks))
        return [above[0]._replace(ending=Ending.CUT, loss=loss), gap]

    def _late_rest(self, shown: LogEntry) -> LogEntry:
        reason = f"line {self._lines.number} goes on with line {shown.line}, which is already shown"
        return gap_entry(self._lines.number, reason)

    def _other(self, text: str, at: int) -> list[LogEntry]:
        # A console's last line is often a prompt, which never has an end.
        may_be_message = text[0] in self._openings and not text.endswith(_PROMPTS)
        if (self._lines.is_unended and may_be_message) or find_remnant(text[at:]):
            raise Unreadable(why_unreadable(text[at:]))
        gap = self._console.pass_over(self._lines.number, text, is_tagged=at > 0)
        self._given_early = None
        return self.release() + gap

    def _untagged(self, text: str) -> list[LogEntry]:
        """A line without the tag can come between the lines of a long message."""
        if self._is_rest_of_message(text):
            raise Unreadable("it seems to go on with a message above, but lacks the tag")
        if text[0] == "#":
            self._take_declaration(text)
        return self._with_gap(self._console.pass_over(self._lines.number, text))

    def _is_rest_of_message(self, text: str) -> bool:
        if not self._is_open:
            # Another task's whole message can lie between the two parts.
            return self._has_stops and bool(begins_with_byte(text) and find_tail(text))
        if find_tail(text):
            return not find_message(text)
        # Bytes with no marks look like a hex dump, so they count only after a full line of them.
        if self._unfinished and self._unfinished.acks[-1] is None:
            return bool(later_line(text, 0, "") and find_remnant(text))
        return False

    def _with_gap(self, gap: list[LogEntry]) -> list[LogEntry]:
        """The message above can still go on, unless lines are lost here."""
        return self.release() + gap if gap else []

    def _is_comment(self, text: str, at: int) -> bool:
        self._take_declaration(text[at:])
        if not (comment := _COMMENT.match(text, at)):
            return False
        # A shell's prompt and a progress bar look like the start of a comment.
        if (found := first_line(text, comment.end())) and found["target"][0] == "0":
            raise Unreadable("it is a comment, but holds a message")
        return True

    def _take_declaration(self, text: str) -> None:
        if declared := _NOT_SHOWN.fullmatch(text):
            withdraw(self._log, declared[1].lower().replace(",", " ").split())
