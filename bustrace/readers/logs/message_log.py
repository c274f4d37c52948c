"""Any log with an entry for each message. A format only turns its lines into entries."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from bustrace.bus import NS, Ending, Evidence, Message
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.logs.addresses import of_one_bus
from bustrace.readers.logs.entries import LogEntry, placed
from bustrace.readers.logs.jumps import steadied
from bustrace.readers.logs.lines import require_order
from bustrace.readers.logs.probes import with_refused_probes
from bustrace.readers.logs.survey import Survey, take_survey
from bustrace.readers.logs.times import StartTimes
from bustrace.readers.signals.samples import count_in_samples

#: It starts one pass over the log, and reports notes and damage to the transcript it is given.
Entries = Callable[[Transcript], Iterable[LogEntry]]

#: These are in bytes of memory, roughly.
_MEMORY_FOR_ENTRIES, _ENTRY_SIZE, _BYTE_SIZE = 10_000_000, 400, 9


class MessageLog(Transcript):
    """Given a survey, it reads nothing until `messages`, which never waits for a later entry."""

    def __init__(
        self,
        name: str,
        format_name: str,
        entries: Entries,
        options: ReadOptions,
        survey: Survey | None = None,
        *,
        shows: Evidence = Evidence.WIRES,
        usually_seven_bits: bool = True,
        is_console: bool = False,
    ) -> None:
        """Firmware can leave anything out of a console's log, so that shows only what it proves."""
        super().__init__(name, format_name)
        self.shows, self._entries, self.is_console = shows, entries, is_console
        self._kept: list[LogEntry] | None = None
        if survey is None:
            survey = take_survey(self._first_pass(), self, options, usually_seven_bits)
        self.survey = survey
        if not self.survey.has_acks:
            self.shows &= ~Evidence.ACKS
            self.notes.add("ACK and NACK are not shown, so no byte is known to be accepted")
        self._set_timebase(options)
        if is_console:
            self._show_only_what_is_proved()

    def _set_timebase(self, options: ReadOptions) -> None:
        survey = self.survey
        resolution = survey.precision + survey.slack
        if not survey.has_times:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add("not every message has a usable time, so times are line numbers")
        elif survey.has_ends:
            self.timebase = replace(self.timebase, resolution=resolution)
            self.notes.add("the times of bytes are spread evenly over their message")
        else:
            self.timebase = StartTimes(NS, resolution, False, survey.precision)
            self.notes.add(
                "messages have no end times, so a wait can be proved too short, but not long enough"
            )
        if survey.in_samples:
            timebase = self.timebase
            count_in_samples(self, None, options)
            self.timebase = replace(timebase, tick=self.timebase.tick)

    def _show_only_what_is_proved(self) -> None:
        if not self.survey.is_declared:
            self.shows &= ~Evidence.OTHER_MASTERS
            if not self.survey.has_reads:
                self.shows &= ~Evidence.READS
        if not self.survey.has_stops:
            self.shows &= ~Evidence.STOPS
            self.notes.add("no message has a STOP, so STOPs are taken as not logged")

    def messages(self) -> Iterator[Message]:
        survey = self.survey
        entries = of_one_bus(self._all_entries(), survey.bus, self)
        if survey.address_bits == 7:
            entries = self._in_seven_bits(entries)
        if survey.has_times and self.is_console and not survey.in_samples:
            entries = steadied(entries, self)
        elif survey.has_times:
            entries = self._in_order(entries)
        if self.is_console:
            entries = _with_known_endings(entries, survey)
        return placed(entries, survey.has_ends, survey.has_times, survey.address_bits)

    def _first_pass(self) -> Iterator[LogEntry]:
        """The entries of a short log are kept, so that it is parsed only once."""
        kept, room = [], _MEMORY_FOR_ENTRIES
        for entry in self._all_entries():
            room -= _ENTRY_SIZE + _BYTE_SIZE * len(entry.acks)
            if room >= 0:
                kept.append(entry)
            yield entry
        if room >= 0:
            self._kept = kept

    def _all_entries(self) -> Iterable[LogEntry]:
        if self._kept is not None:
            return self._kept
        entries = self._entries(self)
        return with_refused_probes(entries, self) if self.is_console else entries

    def _in_seven_bits(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """A survey that was only assumed can be wrong."""
        for entry in entries:
            if (entry.address or 0) > 0x7F and not entry.ten_bit:
                raise self.error(
                    f"line {entry.line}: its address has 8 bits; give --address-bits 8"
                )
            yield entry

    def _in_order(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        before = None
        for entry in entries:
            if entry.start is not None and entry.acks:
                require_order(self, entry.line, entry.start, before)
                before = entry.start
            yield entry


def _with_known_endings(entries: Iterable[LogEntry], survey: Survey) -> Iterator[LogEntry]:
    """A missing STOP means a repeated START only if STOPs are logged and a message follows."""
    for count, entry in enumerate(entries, 1):
        if entry.ending is Ending.RESTART and not survey.has_stops:
            yield entry._replace(ending=Ending.UNRECORDED)
        elif entry.ending is Ending.RESTART and count == survey.count:
            yield entry._replace(ending=Ending.CUT)
        else:
            yield entry
