"""The lines of a log, and what happens to one that makes no sense."""

from collections.abc import Callable, Iterable, Iterator
from io import StringIO
from itertools import chain, repeat
from typing import TypeVar

from bustrace.common import table
from bustrace.common.errors import BustraceError
from bustrace.common.text import decode
from bustrace.readers.capture import Transcript
from bustrace.readers.files.feed import NEW_START
from bustrace.readers.files.scalars import number
from bustrace.readers.files.text import TextFile, is_comment
from bustrace.readers.logs.header import TableHeader

#: A row of a table, by the labels of its columns.
Cells = dict[str, str]
Record = TypeVar("Record")
#: A live source puts this line where its file was truncated or replaced.
NEW_START_LINE = NEW_START.decode()


class BadFirstLine(BustraceError):
    """The first line makes no sense. In a live input, it may be only the end of a line."""


class Unreadable(Exception):
    """A line makes no sense. `Lines` adds where it is."""


def file_lines(file: TextFile, log: Transcript | None, skip: int = 0) -> Iterator[str]:
    """Each line with its end, as a pipe would give them. Only the last can lack its end.

    An empty string is no line, but a pause in a live source.
    """
    blocks = file.line_blocks(log, skip)
    lines = (StringIO(decode(block), newline="\n") if block else [""] for block in blocks)
    return chain(repeat("\n", file.source.skipped_lines), chain.from_iterable(lines))


class Lines:
    """One pass over some lines, which keeps count of them.

    Read the lines inside `with`, so that `Unreadable` becomes an error that names the line. If that
    line is the last and has no newline, the file is reported as cut off, and the block just ends.
    """

    def __init__(
        self,
        lines: Iterable[str],
        log: Transcript,
        remedy: str = "correct the line or export the capture again",
        skipped: int = 0,
    ) -> None:
        self._lines, self._log, self._remedy = lines, log, remedy
        self.number = skipped
        self.is_unended = False
        #: A pause in a live source is counted here, and given like a blank line.
        self.pauses = 0

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            if line:
                self.number += 1
                self.is_unended = line[-1] != "\n"
            else:
                self.pauses += 1
            text = line.strip(" \r\n")
            if text == NEW_START_LINE and not self._log.is_console:
                self._log.report_damage(
                    "the file was truncated or replaced", "events may be lost there"
                )
            else:
                yield text

    def as_loss(self, error: Unreadable, has_had_message: bool) -> str:
        """Why the line is lost, if the log is followed. Otherwise the error is raised again.

        Before the first message, the cause is more likely a wrong form than a noisy wire.
        """
        if self.is_unended or not has_had_message or not (self._log.live or self._log.is_head):
            raise error
        return f"line {self.number} is left out: {error}"

    def __enter__(self) -> "Lines":
        return self

    def __exit__(self, _: object, error: BaseException | None, traceback: object) -> bool:
        if not isinstance(error, Unreadable):
            return False
        if not self.is_unended:
            kind = BadFirstLine if self.number == 1 else BustraceError
            raise kind(f"{self._log.name}: line {self.number}: {error}; {self._remedy}") from None
        self._log.report_damage(f"the file is cut off in line {self.number}")
        return True


def table_records(
    file: TextFile,
    log: Transcript,
    header: TableHeader,
    parse: Callable[[Cells, bool], Record | None],
) -> Iterator[tuple[int, Record]]:
    """What `parse` makes of each row, with its line. `parse` is told if the row may be cut off."""
    with Lines(file_lines(file, log, header.last_line), log, skipped=header.last_line) as lines:
        for row in table.split(lines, file.delimiter, header.last_line + 1):
            if not is_comment(row):
                record = parse(_by_label(row[1], header, lines.is_unended), lines.is_unended)
                if record is not None:
                    yield lines.number, record


def _by_label(cells: list[str], header: TableHeader, unended: bool) -> Cells:
    if unended and len(cells) <= max(header.places.values()):
        raise Unreadable("the row is too short")
    row = {label: table.cell(cells, at) for label, at in header.places.items()}
    for label, unit in header.units.items():
        if number(row[label]) is not None:
            row[label] += unit
    return row


def in_order(
    records: Iterable[tuple[int, int | None, Record]], log: Transcript
) -> Iterator[Record]:
    """Each record comes with its line and its time, if it has one. The time must never fall."""
    latest = None
    for line, time, record in records:
        if time is not None:
            if latest is not None and time < latest:
                raise log.error(
                    f"line {line}: its time is before the one above; give one run, sorted by time"
                )
            latest = time
        yield record
