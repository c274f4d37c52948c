"""Any log with an entry for each message. A format only turns its lines into entries."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from bustrace.bus import Ending, Evidence, Message, Notes, Timebase
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.logs.addresses import of_one_bus
from bustrace.readers.logs.entries import LogEntry, placed
from bustrace.readers.logs.jumps import steadied
from bustrace.readers.logs.lines import require_order
from bustrace.readers.logs.probes import with_refused_probes
from bustrace.readers.logs.survey import Survey, take_survey
from bustrace.readers.logs.times import StartTimes
from bustrace.readers.signals.samples import count_in_samples

#: A format's function starts one pass, and reports notes and damage to the log that it is given.
Entries = Callable[["MessageLog"], Iterable[LogEntry]]

#: These are in bytes of memory, roughly.
_MEMORY_FOR_ENTRIES, _ENTRY_SIZE, _BYTE_SIZE = 10_000_000, 400, 9


class MessageLog(Transcript):
    """A first pass takes the survey. After that, no message waits for a later entry."""

    can_be_followed = True

    def __init__(
        self,
        name: str,
        format_name: str,
        entries: Entries,
        options: ReadOptions,
        *,
        shows: Evidence = Evidence.WIRES,
        usually_seven_bits: bool = True,
        is_console: bool = False,
        by_driver: bool = False,
    ) -> None:
        """Firmware can leave anything out of a console's log, so that shows only what it proves.

        `by_driver` says that the board's own I2C driver wrote the log, as it does on a console.
        Such a log has errors in place of NACKs, and its clock starts again with the board.
        """
        super().__init__(name, format_name)
        self._format_shows, self._entries, self.is_console = shows, entries, is_console
        self._by_driver = by_driver or is_console
        self._kept: list[LogEntry] | None = None
        self._is_surveyed = False
        self._notes_by_bus: defaultdict[str | None, Notes] = defaultdict(Notes)
        self.survey = take_survey(self._first_pass(), self, options, usually_seven_bits)
        self._is_surveyed = True
        for note in self._notes_by_bus[self.survey.bus]:
            self.notes.add(*note)
        self._choose_timebase(options)
        self._take_in(self.survey)

    def notes_on(self, bus: str | None) -> Notes:
        """Where a format puts a note on one bus. The notes on the other buses are never shown."""
        is_read = self._is_surveyed and self.survey.bus in (bus, None)
        return self.notes if is_read else self._notes_by_bus[bus]

    def _choose_timebase(self, options: ReadOptions) -> None:
        survey = self.survey
        if not survey.has_times:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add_fact("not every message has a usable time, so times are line numbers")
        elif survey.tally.longest_transfer:
            self.notes.add_fact(
                "times are the driver's, and the bytes are spread evenly over each transfer"
            )
        elif survey.has_ends:
            self.notes.add_fact("the times of bytes are spread evenly over their message")
        else:
            self.notes.add_fact(
                "messages have no end times, so a wait can be proved too short, but not long enough"
            )
        if survey.in_samples:
            count_in_samples(self, None, options)

    def _take_in(self, survey: Survey) -> None:
        """The survey decides what the log shows, and how finely."""
        self.survey, self.shows = survey, self._format_shows & ~self.withdrawn
        # What a head lacks may still come, so it is worth no note.
        notes = Notes() if self.is_head else self.notes
        if not survey.has_acks:
            self.shows &= ~Evidence.ACKS
            notes.add_fact("ACK and NACK are not shown, so no byte is known to be accepted")
        if self.is_console and not survey.has_stops:
            self.shows &= ~Evidence.STOPS
            notes.add_fact("no message has a STOP, so STOPs are taken as not logged")
        if self.is_console and not survey.is_declared:
            self.shows &= ~Evidence.OTHER_MASTERS
            if not survey.has_reads:
                self.shows &= ~Evidence.READS
        tick, resolution = self.timebase.tick, survey.resolution
        if survey.has_ends:
            self.timebase = Timebase(tick, resolution, has_edges=False)
        elif survey.has_times:
            self.timebase = StartTimes(tick, resolution, False, survey.precision)

    def messages(self) -> Iterator[Message]:
        survey = self.survey
        entries = of_one_bus(self._all_entries(), survey.bus, self)
        if self.live:
            entries = self._surveyed(entries)
        if survey.has_times and self._by_driver and not survey.in_samples:
            entries = steadied(entries, self)
        elif survey.has_times:
            entries = self._in_order(entries)
        if self.is_console:
            entries = self._with_known_endings(entries)
        return placed(entries, survey.has_ends, survey.has_times, survey.address_bits)

    def _first_pass(self) -> Iterator[LogEntry]:
        """The entries of a short log are kept, so that it is parsed only once."""
        kept, room = [], _MEMORY_FOR_ENTRIES
        for entry in self._all_entries():
            room -= _ENTRY_SIZE + _BYTE_SIZE * len(entry.acks)
            if room >= 0:
                kept.append(entry)
            yield entry
        if room >= 0 and not self.is_head:
            self._kept = kept

    def _all_entries(self) -> Iterable[LogEntry]:
        if self._kept is not None:
            return self._with_progress(self._kept)
        entries = self._entries(self)
        return with_refused_probes(entries, self.notes_on) if self._by_driver else entries

    def _with_progress(self, kept: list[LogEntry]) -> Iterator[LogEntry]:
        for count, entry in enumerate(kept, 1):
            self.progress = count / len(kept)
            yield entry

    def _surveyed(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """Each entry of a live log counts in the survey before it is judged."""
        entry = LogEntry()
        for count, entry in enumerate(entries):
            self._require_the_heads_form(entry)
            if (survey := self.survey.including(entry)) != self.survey or count == 0:
                self._take_in(survey)
            yield entry
        if entry.ending is Ending.RESTART and self.survey.has_stops:
            self.notes.add_warning(
                f"the last message, in line {entry.line}, has no STOP and may be cut off"
            )

    def _require_the_heads_form(self, entry: LogEntry) -> None:
        survey = self.survey
        if survey.address_bits == 7 and (entry.address or 0) > 0x7F and not entry.ten_bit:
            raise self.error(f"line {entry.line}: its address has 8 bits; give --address-bits 8")
        is_timed = survey.has_times and entry.acks and entry.start is not None
        if is_timed and entry.in_samples != survey.in_samples:
            raise self.error(
                f"line {entry.line}: its time is of another kind than the first; "
                "log only seconds or only sample numbers"
            )

    def _in_order(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        before = None
        for entry in entries:
            if entry.start is not None and entry.acks:
                require_order(self, entry.line, entry.start, before)
                before = entry.start
            yield entry

    def _with_known_endings(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """A missing STOP means a repeated START only if STOPs are logged and a message follows."""
        for count, entry in enumerate(entries, 1):
            if entry.ending is Ending.RESTART and not self.survey.has_stops:
                yield entry._replace(ending=Ending.UNRECORDED)
            elif entry.ending is Ending.RESTART and count == self.survey.count:
                yield entry._replace(ending=Ending.CUT)
            else:
                yield entry
