"""A part that reads an EEPROM as bus master, after power-on, a reset or read-again.

Nothing on the wire says who the master is, so EEPROM traffic counts as a download only while one
is due. This class decides when that is, and `Download` reads the traffic.
"""

from __future__ import annotations

from dataclasses import replace

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.eeprom.download import Download
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.storage import Storage
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.parser import is_refused_probe
from bustrace.buf.state import PIN_PLACES
from bustrace.bus import Evidence, Finding, Message, NoteKind, Pin, PinChange

#: A finding about a message that meets a download has this place.
DOWNLOAD = "download"


class Eeprom(Storage):
    def __init__(self, journal: Journal, timeline: Timeline, registers: Registers) -> None:
        assert journal.part.eeprom
        super().__init__(registers)
        self._journal, self._state, self._timeline = journal, journal.state, timeline
        self._facts, self._context = journal.part.eeprom, journal.context
        self._last_download: Download | None = None
        #: The instant of power-on is kept until a download shows that the wait after it is over.
        self._powered: int | None = None
        #: After a reset the part looks at EN for a while. The reset's instant is kept until then.
        self._listening_since: int | None = None
        #: --power-on gives no instant, so the part may look at EN until it answers as a slave.
        self._may_be_listening = False
        self._is_disturbed = self._has_reported_busy = False

    @property
    def _download(self) -> Download | None:
        """The download that is due, if there is one."""
        download = self._last_download
        return download if download and download.is_due else None

    # These events begin and end a download.

    def powered_earlier(self) -> None:
        self._may_be_listening = not self._context.powered_long_ago
        if self._state.pin(Pin.EN) is False:
            self._registers.reset()
        else:
            self._expect(since=None)

    def reset(self, sure: bool) -> None:
        self._listening_since, self._may_be_listening = self._journal.now, False
        self._trigger(self._journal.now)

    def power_off(self) -> None:
        self._cancel()
        self._powered = self._listening_since = None
        self._may_be_listening = False

    def restart(self, last_message: int) -> None:
        self._cancel()

    def see_opening_level(self, change: PinChange) -> None:
        if change.pin == Pin.EN and change.level is False and self._download:
            self._cancel()
            if not self._state.is_off:
                self._registers.reset()

    def see_edge(self, change: PinChange) -> None:
        download, since = self._download, self._listening_since
        if change.pin == Pin.POWER:
            self._powered = change.time
        elif change.pin == Pin.EN and change.level is False and download:
            download.give_up("EN fell")
        elif change.pin == Pin.EN and change.level and not download:
            # EN may rise late, but only soon after a reset.
            if since is not None and change.time - since <= self._power_up_wait:
                self._trigger(since)
            elif self._may_be_listening:
                self._expect(since=None)

    def complete(self, command: Command) -> Command:
        if not _reads_again(command):
            return command
        if self._timeline.pins.level_at(Pin.EN, command.word_times()[0]) is not False:
            return command
        fault = Finding("read-again-ignored", command.time, "EN is low, so read-again does nothing")
        return replace(command, faults=(*command.faults, fault))

    def execute(self, command: Command, message: Message) -> None:
        if _reads_again(command):
            self._timeline.advance(command.word_times()[0])
            self._trigger(self._journal.now)

    def _trigger(self, since: int | None) -> None:
        self._cancel()
        self._has_reported_busy = False
        if self._state.pin(Pin.EN) is False:
            return
        self._expect(since)
        self._listening_since = None
        if Evidence.OTHER_MASTERS not in self._context.shows:
            text = "a host's log cannot show a download, so the registers are unknown after one"
            self._journal.assume(text, kind=NoteKind.WARNING)
            self._registers.forget()

    def _expect(self, since: int | None) -> None:
        self._last_download = Download(self._journal, self._timeline, self._registers, since)

    def _cancel(self) -> None:
        if download := self._download:
            download.end()

    # These events come while a download may be due.

    def overhear(self, message: Message) -> None:
        if (download := self._download) and download.overhear(message):
            self._powered = None

    def lose_track(self) -> None:
        if download := self._download:
            download.has_lost_track = True

    def finish(self) -> None:
        if self._download and self._download.is_certain:
            reason = "the capture ends while a download is due; record for longer"
            self._context.cannot_check(reason, "eeprom-no-answer", "eeprom-incomplete")
        # In a host's log, the old values have been unknown since the download became due.
        if self._download and Evidence.OTHER_MASTERS in self._context.shows:
            self._state.about_to_change.update(self._download.places_to_fill())

    def interrupt(self, command: Command) -> bool:
        assert command.message
        if command.message.acks[0] is not False:
            self._may_be_listening = False
            download, is_timed = self._download, self._context.timebase.tick is not None
            if download and not (is_timed and download.is_certain):
                download.give_up("the part answered as a slave")
        download = self._download
        if download and (download.since is not None or download.is_answered):
            self._is_disturbed, text = True, download.objection(command.time)
        else:
            self._is_disturbed, text = False, self._power_up_objection(command.time)
        if text and not self._has_reported_busy:
            self._journal.report("reset-busy", text, *([DOWNLOAD] if self._is_disturbed else []))
            # A refused probe may prove to be a wait, so it does not stand for later messages.
            self._has_reported_busy = self._is_disturbed or not is_refused_probe(command.message)
        return text is not None

    def _power_up_objection(self, now: int) -> str | None:
        if self._powered is None:
            return None
        if not self._context.too_short("reset-busy", now - self._powered, self._power_up_wait):
            return None
        waited, needed = self._journal.interval(now - self._powered), self._facts.power_up_wait
        return f"the part is addressed {waited} after power-on; it needs {duration(needed)}"

    @property
    def _power_up_wait(self) -> float:
        return self._context.timebase.ticks(self._facts.power_up_wait)

    def would_disturb(self, command: Command) -> bool:
        return self._download is not None

    @property
    def is_disturbed(self) -> bool:
        return self._is_disturbed

    @property
    def download_due_since(self) -> int | None:
        return self._download.since if self._download else None

    @property
    def evidence(self) -> Evidence:
        """While EN stays low there is no download, so nothing about one needs to be seen."""
        en = self._state[PIN_PLACES[Pin.EN]]
        if en.code == 0 and en.was is None:
            return Evidence.OTHER_MASTERS | Evidence.EA0 | Evidence.EA1
        return Evidence.NOTHING


def _reads_again(command: Command) -> bool:
    return command.kind is Kind.READ_AGAIN and bool(command.value)
