"""One download, from when it is due until it ends, tracked by the EEPROM's address counter."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.eeprom import layout
from bustrace.buf.models.eeprom.layout import DOWNLOAD_BYTES, Contents
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.outputs import SwingCheck
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.state import Place
from bustrace.bus import CLOCKS_PER_BYTE, MS, PERIODS_PER_BYTE, Evidence, Message, Pin, Severity

#: The pause between two attempts to reach the EEPROM is shorter than this.
_NEXT_ATTEMPT_WITHIN = 2 * MS


class Download:
    def __init__(
        self, journal: Journal, timeline: Timeline, registers: Registers, since: int | None
    ) -> None:
        """The download is due from `since`, which is None under --power-on."""
        assert journal.part.eeprom
        self._journal, self._state, self._facts = journal, journal.state, journal.part.eeprom
        self._timeline, self._registers = timeline, registers
        self.since, self.is_due, self.is_answered = since, True, False
        #: The EEPROM was read in a way that cannot be followed.
        self.has_lost_track = False
        #: The EEPROM's address counter stands here.
        self._position: int | None = None
        self._contents: Contents | None = None
        self._filled: set[Place] = set()
        self._refusals = 0
        if since is not None:
            self._stay_due(since, self._facts.slave_again_within)

    @property
    def is_certain(self) -> bool:
        """Whether the part is known to be downloading, or about to."""
        is_enabled = self.since is not None and self._state.pin(Pin.EN) is True
        return is_enabled or self._received > 0 or self._refusals > 1

    @property
    def _received(self) -> int:
        return len(self._contents.received) if self._contents else 0

    @property
    def _is_visible(self) -> bool:
        return Evidence.OTHER_MASTERS in self._journal.context.shows

    def places_to_fill(self) -> list[Place]:
        """The outputs, and the registers whose words have not arrived."""
        if self.since is None and not self._received:
            return []
        registers = (it for row in self._state.registers for it in row)
        waiting = (it.place for it in registers if it.place not in self._filled)
        return [*waiting, *(it.place for it in self._state.outputs)]

    def objection(self, now: int) -> str | None:
        """What is wrong with addressing the part now. None if the capture cannot tell."""
        journal = self._journal
        if not (self._is_visible or self._cannot_be_over(now)):
            reason = "a host's log does not show when the download ends; record the wires"
            journal.context.cannot_check(reason, "reset-busy")
            return None
        since = "" if self.since is None else f", {journal.interval(now - self.since)} in"
        longest = duration(self._facts.slave_again_within)
        return f"the part is addressed during its EEPROM download{since}; allow {longest}"

    def _cannot_be_over(self, now: int) -> bool:
        """Too little time has passed for its bytes, even at its fastest clock."""
        clocks, fastest = CLOCKS_PER_BYTE * DOWNLOAD_BYTES, max(self._facts.clock)
        least = self._journal.context.timebase.ticks(Fraction(clocks, fastest))
        if self.since is None or self._journal.is_out_of_order("reset-busy", self.since, least):
            return False
        return bool(self._journal.context.timebase.is_shorter(now - self.since, least))

    # How a download ends.

    def end(self) -> None:
        self.is_due = False
        self._timeline.timers.cancel(self._time_out)

    def give_up(self, why: str) -> None:
        """End a download that is not complete."""
        self.end()
        journal, refusals = self._journal, self._refusals
        if not self._is_visible:
            return
        if self.has_lost_track:
            text = "the EEPROM was read from an unknown place, so the registers are unknown"
            journal.assume(text)
            self._registers.forget()
        elif self.is_answered and self.is_certain:
            text = f"{self._received} of {DOWNLOAD_BYTES} bytes had arrived when {why}"
            journal.report("eeprom-incomplete", text)
            if not self._state.ld:
                self._registers.maybe_latch()
        elif self.is_certain:
            tries = f"{refusals} attempts got no ACK" if refusals else "none is seen"
            journal.report("eeprom-no-answer", f"a download from 0x50 is due, but {tries}")
        elif self.since is None and self._state.registers[0][0].code is None:
            text = "no download is seen, so registers start unknown"
            journal.assume(text, "--pin EN=low if it is")
        elif self.since is not None and self._state.pin(Pin.EN) is None:
            journal.assume("no download followed, so EN is taken as low", "--pin EN=low|high|CH")

    def _time_out(self) -> None:
        self.give_up("its time ran out")

    def _stay_due(self, time: int, seconds: Fraction) -> None:
        if self._journal.context.timebase.tick is not None:
            timers, until = (
                self._timeline.timers,
                time + self._journal.context.timebase.ticks(seconds),
            )
            timers.start(self._time_out, max(until, timers.ends.get(self._time_out, until)))

    # The traffic.

    def overhear(self, message: Message) -> bool:
        """The result is whether the message completes the download."""
        if not layout.is_for_eeprom(message):
            return False
        if not self._may_be_own_clock(message):
            text = "EEPROM traffic at another clock rate than the part's is another master's"
            self._journal.assume(text)
            self._position = None
        elif message.acks[0] is False:
            self._claim(message)
            self._refusals += 1
            if self._refusals == self._facts.attempts:
                self.give_up("the EEPROM stopped answering")
        elif len(message.wire) == 1:
            self._claim(message)
        elif message.read:
            return self._read(message)
        else:
            self._seek(message)
        return False

    def _may_be_own_clock(self, message: Message) -> bool:
        timebase, span = self._journal.context.timebase, message.byte_span
        longest, _, shortest = (
            timebase.ticks(Fraction(PERIODS_PER_BYTE, it)) for it in self._facts.clock
        )
        margin = timebase.resolution
        return timebase.tick is None or shortest - margin <= span <= longest + margin

    def _claim(self, message: Message, **fields: Any) -> Command:
        """The message is the part's own, and so it begins a step."""
        time, length = message.start, len(message.wire)
        command = Command(Kind.EEPROM_LOAD, time, message, sure_bytes=length, **fields)
        self._journal.begin(time, command)
        self._journal.heard = True
        if message.acks[0] is not False:
            self.is_answered = True
        # Another master can hold the download up.
        patience = self._facts.download if self.is_answered else _NEXT_ATTEMPT_WITHIN
        self._stay_due(message.end, patience)
        return command

    def _seek(self, message: Message) -> None:
        seek = layout.parse_seek(message)
        self._position = seek.position if seek else None
        given = self._state.pin(Pin.EA0), self._state.pin(Pin.EA1)
        if seek is None:
            return
        if self._contents and self._received:
            if seek.layout == self._contents.layout:
                self._claim(message, value=seek.position)
        elif seek.layout:
            self._claim(message, value=seek.position)
            self._contents = Contents(seek.layout)
            if any(pin not in (None, seen) for pin, seen in zip(given, seek.layout)):
                text = f"the download's addresses are those of {seek.layout}, not {_pins(given)}"
                self._journal.report("eeprom-layout", text)
        elif given != (None, None) and self.is_certain and not self.has_lost_track:
            self._claim(message, value=seek.position)
            self.has_lost_track = True
            text = f"the download starts at byte {seek.position}, which {_pins(given)} never reads"
            self._journal.report("eeprom-layout", text)

    def _read(self, message: Message) -> bool:
        position, contents, length = self._position, self._contents, len(message.wire) - 1
        if position is None:
            self.has_lost_track = True
            return False
        self._position = position + length
        if layout.is_edid(message) and not self._received:
            self._contents, self.is_answered = None, False
            return False
        if contents is None or not contents.covers(position, length):
            return False
        return self._receive(message, position, contents)

    def _receive(self, message: Message, position: int, contents: Contents) -> bool:
        journal, is_first, times = self._journal, not self._received, message.last_bits[1:]
        arrivals, abort, is_aborted = [], self._next_abort(), False
        for index, word, register in contents.take(position, message.wire[1:]):
            if is_aborted := times[index] >= abort:
                break
            arrivals.append((index, word, register))
        offsets, words, registers = zip(*arrivals) if arrivals else ((), (), ())
        command = self._claim(
            message, value=position, words=words, registers=registers, scattered_at=offsets
        )
        if is_first:
            self._note_start(contents.layout)
        for index, word, register in arrivals:
            self._timeline.advance(times[index])
            row = self._state.registers[register.bank or 0]
            journal.put(row, register.channel, word.code)
            self._filled.add(row[register.channel].place)
        self._check_words(command)
        if is_aborted or not contents.is_complete:
            return False
        self._registers.latch()
        self.end()
        return True

    def _next_abort(self) -> float:
        """When a pin edge inside the current message ends the download; infinite if none does."""
        for change in self._timeline.pins.coming:
            disables = change.pin == Pin.EN and change.level is False and not self._state.is_off
            if disables or change.pin == Pin.POWER:
                return change.time
        return math.inf

    def _note_start(self, strapping: layout.Strapping) -> None:
        if self.since is None:
            # The download shows that the reset has only just happened.
            self._registers.reset()
        if None in map(self._state.pin, (Pin.EN, Pin.EA0, Pin.EA1)):
            text = f"reads at 0x50 are taken as its download, with EN=1 {strapping}"
            self._journal.assume(text, "--pin gives the levels of EN, EA0 and EA1")

    def _check_words(self, command: Command) -> None:
        journal = self._journal
        for word, register in command.reached():
            if word.has_unused:
                name = journal.name(register.channel)
                text = f"the EEPROM's word 0x{word.raw:04X} for {name} has unused bits set"
                is_erased = word.raw == layout.ERASED_WORD
                hint = "; is the EEPROM erased?" if is_erased else f" and acts as code {word.code}"
                fix = "Program the EEPROM with codes 0-1023, high byte first."
                severity = Severity.ERROR if journal.context.has_bad_image else None
                journal.report("reserved-bits", text + hint, name, severity=severity, fix=fix)
                break
        journal.step.findings += SwingCheck(journal.chip).check(command)


def _pins(levels: tuple[bool | None, bool | None]) -> str:
    named = zip((Pin.EA0, Pin.EA1), levels)
    return " ".join(f"{name}={level:d}" for name, level in named if level is not None)
