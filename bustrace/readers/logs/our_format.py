"""What the two forms of bustrace's own log share: text, and JSON lines."""

from collections.abc import Iterable
from dataclasses import replace

from bustrace.bus import Ending, Evidence
from bustrace.common.errors import quoted
from bustrace.readers.logs.log_terms import EVIDENCE_NAMES
from bustrace.readers.logs.message_log import LogEntry, LogFacts, MessageLog
from bustrace.readers.logs.transcript import Unreadable
from bustrace.readers.signals.samples import count_in_samples

#: Of a failure's or a loss's text, which ends up in findings.
LONGEST_REMARK = 200


class LogInOurFormat(MessageLog):
    """It claims no more than its lines prove, since firmware may print only a part of it."""

    _remedy = "correct or remove the line"
    shows = Evidence.WIRES
    #: Whether some line does not say what its source could show.
    _is_undeclared = False
    #: Whether times are in seconds, in sample numbers, or both.
    _has_seconds = _has_counts = False

    def _gather_facts(self) -> LogFacts:
        found = super()._gather_facts()
        self._has_stops = Ending.STOP in found.endings
        if self._is_undeclared:
            self.shows &= ~Evidence.OTHER_MASTERS
            if not found.has_reads:
                self.shows &= ~Evidence.READS
        if not self._has_stops:
            self.shows &= ~Evidence.STOPS
            self.notes.add("no message has a STOP, so STOPs are taken as not logged")
        return found

    def _set_timebase(self, found: LogFacts) -> None:
        self._has_times &= not (self._has_seconds and self._has_counts)
        self._has_ends &= self._has_times
        super()._set_timebase(found)
        if self._has_times and self._has_counts:
            timebase = self.timebase
            count_in_samples(self, None, self._options)
            self.timebase = replace(timebase, tick=self.timebase.tick)

    def _withdraw(self, names: Iterable[object]) -> None:
        """Take in what a listing says that its source could not show."""
        for name in names:
            if not isinstance(name, str) or name not in EVIDENCE_NAMES:
                raise Unreadable(f"{quoted(name)} is not one of {', '.join(EVIDENCE_NAMES)}")
            self.shows &= ~EVIDENCE_NAMES[name]

    def _ending(self, entry: LogEntry, following: LogEntry | None) -> Ending:
        if entry.ending is not Ending.RESTART:
            return entry.ending
        if not self._has_stops:
            return Ending.UNRECORDED
        return Ending.RESTART if following else Ending.CUT
