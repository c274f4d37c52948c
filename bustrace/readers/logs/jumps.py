"""A log's clock can run backwards. Its lines keep their order, and its times are made to rise."""

from collections.abc import Iterable, Iterator

from bustrace.readers.capture import Transcript
from bustrace.readers.logs.entries import LogEntry

_SECOND = 10**9
#: A step back of up to this many nanoseconds always comes from a task that printed late.
_SURELY_LATE = 100_000
#: A step back of more than this always comes from a new clock.
_AT_MOST_LATE = 10_000_000
_MOST_NOTES = 5


def steadied(entries: Iterable[LogEntry], log: Transcript) -> Iterator[LogEntry]:
    """The entries with their times moved after each restart, and jumps and late lines marked."""
    clock = _Clock(log)
    for entry in entries:
        if entry.acks:
            entry = clock.marked(entry)
        if clock.offset and entry.start is not None:
            end = None if entry.end is None else entry.end + clock.offset
            entry = entry._replace(start=entry.start + clock.offset, end=end)
        yield entry


class _Clock:
    def __init__(self, log: Transcript) -> None:
        self._notes = log.notes
        #: The offset is added to the log's own times.
        self.offset = 0
        #: These are as logged: the first start since a restart, and the latest start and end.
        self._first: int | None = None
        self._start = self._end = 0
        self._restarts = 0
        self._has_late_line = False

    def marked(self, entry: LogEntry) -> LogEntry:
        if (start := entry.start) is None:
            # Only a live log lets this through, and nothing is known of its time.
            return entry._replace(after_jump=True)
        if self._first is None:
            self._first = self._start = start
        step_back = self._start - start
        if step_back > 0:
            # After a restart, the time is back near the first one.
            if step_back <= max(_SURELY_LATE, min((self._start - self._first) // 2, _AT_MOST_LATE)):
                self._note_late_line(entry.line)
                return entry._replace(is_late=True)
            self._restart(entry.line, start)
            entry = entry._replace(after_jump=True)
        self._start, self._end = start, max(start, entry.end or start)
        return entry

    def _note_late_line(self, line: int) -> None:
        if not self._has_late_line:
            self._has_late_line = True
            self._notes.add(
                f"line {line} is the first whose time is a little before the one above; "
                "such a line keeps its place, and waits are judged by its own time"
            )

    def _restart(self, line: int, start: int) -> None:
        """The offset is whole seconds, so that it is easy to add to a time in the log."""
        self.offset = ((self._end + self.offset - start) // _SECOND + 1) * _SECOND
        self._first = start
        self._restarts += 1
        if self._restarts <= _MOST_NOTES:
            self._notes.add(
                f"the time runs backwards in line {line}, as after a restart or a counter's wrap; "
                f"from there on, {self.offset // _SECOND} s is added to each time",
                "no wait is proved across the jump",
            )
        else:
            self._notes.add("the time runs backwards more often; bustrace i2c lists every jump")
