"""What the two forms of bustrace's own log share: other lines of a console lie among theirs."""

import re
from collections.abc import Iterable

from bustrace.common.errors import quoted
from bustrace.common.units import counted
from bustrace.readers.capture import NotThereYet, Transcript
from bustrace.readers.logs.damaged_tags import has_damaged_tag
from bustrace.readers.logs.entries import LogEntry, gap_entry
from bustrace.readers.logs.lines import NEW_START_LINE, Unreadable
from bustrace.readers.logs.log_terms import EVIDENCE_NAMES
from bustrace.readers.logs.lost_lines import find_loss_of_lines
from bustrace.readers.logs.shapes import cached_search

#: This search finds what looks like a message of either form, wherever it stands in a line.
find_message = cached_search(
    r"\b0x[0-9a-f]{2,3}\s++[rw](?:[-+?]{1,2}(?!\S)|\s++(?:(?:0x)?[0-9a-f]{2}|p)\b|\s++\(f)"
    r'|(?P<json>\{[^{]{0,999}"address"\s*+:\s*+(?:[0-9]|null))'
)
#: A terminal's codes for colours and the cursor, and the NUL that a UART can send at a reset.
_NOISE = re.compile(r"\x1b\[[0-9;?]{0,20}[A-Za-z]|\0")
_REPEATS = re.compile(r"last message repeated|identical [0-9]+ lines?", re.IGNORECASE)
_BUS = re.compile(r"\bi2c[-_]?[0-9]{1,4}\b")


def without_noise(text: str) -> str:
    return (_NOISE.sub("", text) if "\x1b" in text or "\0" in text else text).strip()


def withdraw(log: Transcript, names: Iterable[object]) -> None:
    """Take in what a listing says that its source could not show."""
    for name in names:
        if not isinstance(name, str) or name not in EVIDENCE_NAMES:
            raise Unreadable(f"{quoted(name)} is not one of {', '.join(EVIDENCE_NAMES)}")
        log.withdrawn |= EVIDENCE_NAMES[name]
        log.shows &= ~EVIDENCE_NAMES[name]


class Console:
    """Accounts for the lines that hold no message, during one pass over a console's text."""

    def __init__(self, log: Transcript, tag: str | None) -> None:
        self._log, self._tag = log, tag
        #: This text stood before the latest message.
        self.prefix = ""
        self._is_after_message = False
        self._other_lines = self._tagged_lines = self._lookalikes = 0
        self._first_lookalike: int | None = None

    @property
    def remedy(self) -> str:
        if self._tag:
            return "correct or remove the line, or choose a --log-tag that only messages have"
        return (
            "correct or remove the line, or give --log-tag TEXT to read only lines with that text"
        )

    def after_tag(self, text: str) -> int | None:
        """The index from which the line may hold a message, or None if the line lacks the tag."""
        if not self._tag:
            return 0
        _, tag, rest = text.partition(self._tag)
        if not tag:
            return None
        self._tagged_lines += 1
        between, again, _ = rest.partition(tag)
        if again and between.lstrip(" :]>|")[:1].isdigit():
            raise Unreadable("it has the tag twice, so a message has lost its end")
        return len(text) - len(rest.lstrip())

    def bus(self, prefix: str) -> str:
        """The bus that a prefix names, as in `i2c1:`, or an empty string."""
        if "2" not in prefix:
            return ""
        if self._tag:
            # Text before the tag may be a piece of another line, unless it ends like a prefix.
            before = prefix.partition(self._tag)[0].rstrip()
            if not before.endswith((":", "]", ">", "|")):
                prefix = prefix[before.rfind(" ") + 1 :]
        found = _BUS.search(prefix.lower())
        return found[0] if found else ""

    def before_message(self, line: int, prefix: str) -> list[LogEntry]:
        """A gap, if a notice of lost lines stands in the prefix of a message."""
        self.prefix, self._is_after_message = prefix, True
        return self.gap_for_notice(line, prefix) if prefix else []

    def gap_for_notice(self, line: int, text: str) -> list[LogEntry]:
        notice = find_loss_of_lines(text)
        return _gap(line, notice[0]) if notice else []

    def pass_over(self, line: int, text: str, is_tagged: bool = False) -> list[LogEntry]:
        """Count a line that holds no message. Return a gap if the line says that some are lost."""
        if text == NEW_START_LINE:
            return [gap_entry(line, "the file was truncated or replaced, and is read again")]
        repeats = self._is_after_message and _REPEATS.search(text)
        self._is_after_message = False
        if text.endswith("-- (unreadable)"):
            return _gap(line, "(unreadable)")
        if notice := repeats or find_loss_of_lines(text):
            return _gap(line, notice[0])
        if is_tagged:
            raise Unreadable("it has the tag, but no message")
        if self._tag and (message := find_message(text)):
            if has_damaged_tag(text[: message.start()], self._tag):
                found = quoted(text[: message.start()].strip())
                raise Unreadable(f"it holds a message, but its tag is damaged: {found}")
            self._lookalikes += 1
            self._log.lines_left_out = max(self._log.lines_left_out, self._lookalikes)
            self._first_lookalike = self._first_lookalike or line
        self._other_lines += 1
        return []

    def close(self) -> None:
        if self._tag and not self._tagged_lines:
            text = f"{self._log.name}: {no_line_has(self._tag)}"
            raise NotThereYet(text, f"a line with {quoted(self._tag)}")
        if self._log.is_head:
            return
        if self._other_lines:
            why = f"without the tag {quoted(self._tag)}" if self._tag else "with no message"
            self._log.notes.add_fact(f"left out: {counted(self._other_lines, 'line')} {why}")
        if self._first_lookalike:
            self._log.notes.add_fact(
                f"line {self._first_lookalike} is the first that looks like a message, "
                "but is left out since it lacks the tag"
            )


def no_line_has(tag: str) -> str:
    return f"--log-tag: no line has {quoted(tag)} before a message; check its spelling and its case"


def _gap(line: int, notice: str) -> list[LogEntry]:
    return [gap_entry(line, f"the log has lost lines: line {line} says {quoted(notice)}")]
