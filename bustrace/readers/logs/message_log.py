"""Any log with an entry for each message. A format only turns its lines into entries."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from bustrace.bus import Ending, Evidence, Message, Notes, Timebase
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.logs.addresses import choose_address_bits, is_bus_settled
from bustrace.readers.logs.entries import LogEntry, placed
from bustrace.readers.logs.jumps import steadied
from bustrace.readers.logs.lines import in_order
from bustrace.readers.logs.probes import with_refused_probes
from bustrace.readers.logs.survey import take_survey
from bustrace.readers.logs.times import StartTimes
from bustrace.readers.signals.samples import count_in_samples

#: A format's function starts one pass, and reports notes and damage to the log that it is given.
Entries = Callable[["MessageLog"], Iterable[LogEntry]]

#: These sizes are in bytes of memory, roughly.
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
        """A console's log shows only what its lines prove, since firmware can leave anything out.

        `by_driver` says that the board's own I2C driver wrote the log, as it does on a console.
        Such a log has errors in place of NACKs, and its clock starts again with the board.
        """
        super().__init__(name, format_name)
        self._format_shows, self._entries, self.is_console = shows, entries, is_console
        self._by_driver = by_driver or is_console
        self._kept: list[LogEntry] | None = None
        #: The bus that is read. With None, the log must keep to the bus of its first entry.
        self._bus: str | None = None
        self._notes_by_bus: defaultdict[str | None, Notes] = defaultdict(Notes)
        bus, self.survey = take_survey(self._first_pass(), self, options)
        for note in self._notes_by_bus[bus]:
            self.notes.add(*note)
        seen = self.survey.addresses
        self._bus = bus if is_bus_settled(self, options, seen) else None
        self._address_bits = choose_address_bits(self, options, seen, usually_seven_bits)
        self._choose_timebase(options)
        self._take_in_survey()

    def notes_on(self, bus: str | None) -> Notes:
        """Where a format puts a note on one bus. The notes on the other buses are never shown."""
        is_read = bus == self._bus or (self.live and self._bus is None)
        return self.notes if is_read else self._notes_by_bus[bus]

    def _choose_timebase(self, options: ReadOptions) -> None:
        """The kind of times stays as it is chosen here, also in a live log."""
        survey, notes = self.survey, self.notes
        self._has_times = survey.has_starts and len(survey.in_samples) == 1
        self._has_ends = self._has_times and survey.has_ends
        self._in_samples = self._has_times and True in survey.in_samples
        if not self._has_times:
            self.timebase = replace(self.timebase, tick=None)
            add = notes.add_fact if survey.latest_start is None else notes.add_warning
            add("not every message has a usable time, so times are line numbers")
        elif survey.longest_transfer:
            notes.add_fact(
                "times are the driver's, and the bytes are spread evenly over each transfer"
            )
        elif self._has_ends:
            notes.add_fact("the times of bytes are spread evenly over their message")
        else:
            notes.add_fact(
                "messages have no end times, so a wait can be proved too short, but not long enough"
            )
        if self._in_samples:
            count_in_samples(self, None, options)

    def _take_in_survey(self) -> None:
        """The survey decides what the log shows, and how finely."""
        survey, self.shows = self.survey, self._format_shows & ~self.withdrawn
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
        if self._has_ends:
            self.timebase = Timebase(self.timebase.tick, survey.resolution, has_edges=False)
        elif self._has_times:
            self.timebase = StartTimes(
                self.timebase.tick, survey.resolution, False, survey.precision
            )

    def messages(self) -> Iterator[Message]:
        entries = self._entries_of_bus()
        if self.live:
            entries = self._surveyed(entries)
        if self._has_times and self._by_driver and not self._in_samples:
            entries = steadied(entries, self)
        elif self._has_times:
            entries = in_order(
                ((it.line, it.start if it.acks else None, it) for it in entries), self
            )
        if self.is_console:
            entries = self._with_known_endings(entries)
        return placed(entries, self._has_ends, self._has_times, self._address_bits)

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

    def _entries_of_bus(self) -> Iterator[LogEntry]:
        """The entries of the bus that is read, and the gaps that may be on any bus."""
        bus = self._bus
        for entry in self._all_entries():
            if bus is None:
                bus = entry.bus
            if entry.bus in (bus, None):
                yield entry
            elif self._bus is None:
                raise self.error(
                    f"line {entry.line}: {quoted(entry.bus)} is a second bus; choose one with --bus"
                )
            elif self.live:
                self.notes.add(
                    f"only the bus {quoted(bus)} is read, and not {quoted(entry.bus)}",
                    "--bus changes it",
                )

    def _with_progress(self, kept: list[LogEntry]) -> Iterator[LogEntry]:
        for count, entry in enumerate(kept, 1):
            self.progress = count / len(kept)
            yield entry

    def _surveyed(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """Each entry of a live log counts in the survey before it is judged."""
        entry = LogEntry()
        for entry in entries:
            self._require_the_heads_form(entry)
            self.survey.add([entry])
            self._take_in_survey()
            yield entry
        if entry.ending is Ending.RESTART and self.survey.has_stops:
            self.notes.add_warning(
                f"the last message, in line {entry.line}, has no STOP and may be cut off"
            )

    def _require_the_heads_form(self, entry: LogEntry) -> None:
        if self._address_bits == 7 and (entry.address or 0) > 0x7F and not entry.ten_bit:
            raise self.error(f"line {entry.line}: its address has 8 bits; give --address-bits 8")
        is_timed = self._has_times and entry.acks and entry.start is not None
        if is_timed and entry.in_samples != self._in_samples:
            raise self.error(
                f"line {entry.line}: its time is of another kind than the first; "
                "log only seconds or only sample numbers"
            )

    def _with_known_endings(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """A missing STOP means a repeated START only if STOPs are logged and a message is next."""
        last = None if self.live or self.is_head else self.survey.count
        for count, entry in enumerate(entries, 1):
            if entry.ending is Ending.RESTART and not self.survey.has_stops:
                yield entry._replace(ending=Ending.UNRECORDED)
            elif entry.ending is Ending.RESTART and count == last:
                yield entry._replace(ending=Ending.CUT)
            else:
                yield entry
