"""A log's clock can run backwards. Its lines keep their order, and its times are made to rise.

The time steps back for two reasons: the board has restarted, or a task has printed its line late.
A restart goes back to near the beginning, and the lines after it go on from there.
"""

from collections.abc import Iterable, Iterator

from bustrace.readers.capture import Transcript
from bustrace.readers.logs.entries import LogEntry

_SECOND = 10**9
#: A step back of up to this many nanoseconds is always a late line.
_SURELY_LATE = 100_000
#: No task prints its line later than this.
_AT_MOST_LATE = 100_000_000
_MOST_NOTES = 5


def steadied(entries: Iterable[LogEntry], log: Transcript) -> Iterator[LogEntry]:
    """The entries with their times moved after each restart, and restarts and late lines marked."""
    clock, remaining = _Clock(log), iter(entries)
    entry = next(remaining, None)
    while entry:
        is_restart, next_entry = clock.is_restart(entry), None
        if is_restart is None:
            next_entry = next(remaining, None)
            is_restart = clock.stays_back(entry, next_entry)
        yield clock.moved(clock.marked(entry, is_restart) if entry.acks else entry)
        entry = next_entry or next(remaining, None)


class _Clock:
    def __init__(self, log: Transcript) -> None:
        self._notes = log.notes
        #: The offset is added to the log's own times.
        self._offset = 0
        #: These times are as logged: the first start of the boot, and the latest start and end.
        self._first: int | None = None
        self._start = self._end = 0
        self._restarts = 0
        self._has_late_line = False

    def is_restart(self, entry: LogEntry) -> bool | None:
        """None means that a late line would have the same time, so the next line must tell."""
        if entry.start is None or self._first is None or not entry.acks:
            return False
        step_back, length = self._start - entry.start, self._start - self._first
        if step_back <= max(_SURELY_LATE, length // 2):
            # A slow boot can send its first message late, but no task is this late for long.
            return None if step_back > _AT_MOST_LATE else False
        is_first_again = abs(entry.start - self._first) <= length // 10
        return True if step_back > _AT_MOST_LATE or is_first_again else None

    def stays_back(self, entry: LogEntry, next_entry: LogEntry | None) -> bool:
        """After a late line, the times go on from where they were."""
        if next_entry is None or next_entry.start is None or entry.start is None:
            return False
        return entry.start <= next_entry.start < self._start

    def marked(self, entry: LogEntry, is_restart: bool) -> LogEntry:
        if (start := entry.start) is None:
            # Only a live log lets a line with no time through. No wait beside it is checked.
            return entry._replace(is_late=True)
        if is_restart:
            self._restart(entry.line, start)
            entry = entry._replace(after_jump=True)
        elif self._first is not None and start < self._start:
            self._note_late_line(entry.line)
            return entry._replace(is_late=True)
        if self._first is None or entry.after_jump:
            self._first = start
        self._start, self._end = start, max(start, entry.end or start)
        return entry

    def moved(self, entry: LogEntry) -> LogEntry:
        if not self._offset or entry.start is None:
            return entry
        end = None if entry.end is None else entry.end + self._offset
        return entry._replace(start=entry.start + self._offset, end=end)

    def _note_late_line(self, line: int) -> None:
        if not self._has_late_line:
            self._has_late_line = True
            self._notes.add(
                f"line {line} is the first whose time is before the one above; "
                "such a line is taken as printed late, and keeps its place"
            )

    def _restart(self, line: int, start: int) -> None:
        """The offset is whole seconds, so that it is easy to add to a time in the log."""
        self._offset = ((self._end + self._offset - start) // _SECOND + 1) * _SECOND
        self._restarts += 1
        if self._restarts <= _MOST_NOTES:
            self._notes.add_fact(
                f"the time runs backwards in line {line}, as after a restart or a counter's wrap; "
                f"from there on, {self._offset // _SECOND} s is added to each time"
            )
        else:
            self._notes.add_fact(
                "the time runs backwards more often; bustrace i2c lists every jump"
            )
