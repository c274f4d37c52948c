"""A part that reads an EEPROM as bus master, after power-on, a reset or read-again.

Nothing on the wire says who the master is, so EEPROM traffic counts as the download only
inside a Window, while one is due.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Word
from bustrace.buf.models import eeprom
from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip, Register
from bustrace.buf.state import PIN_PLACES, Step
from bustrace.bus import MS, PERIODS_PER_BYTE, Evidence, Message, Pin, PinChange

#: Longer than the pause between two attempts to reach the EEPROM.
_NEXT_ATTEMPT_WITHIN = 2 * MS


@dataclass
class Window:
    #: When the download became due; None under --power-on, which gives no instant.
    opened: int | None
    #: The EEPROM's address counter.
    position: int | None = None
    download: eeprom.Download | None = None
    refusals: int = 0
    answered: bool = False
    #: Whether the EEPROM was read in a way that cannot be followed.
    lost_track: bool = False

    @property
    def received(self) -> int:
        return len(self.download.received) if self.download else 0


class EepromChip(ChipModel):
    def __init__(self, chip: Chip, context: Context) -> None:
        assert chip.part.eeprom
        self._facts = chip.part.eeprom
        self._window: Window | None = None
        #: When the supply came up, until a download shows that the wait after it is over.
        self._powered: int | None = None
        #: When the last reset began to look at EN, until a download is due.
        self._listening: int | None = None
        #: The same for --power-on, which gives no instant: until the part answers as a slave.
        #: A virtual chip was powered long before its run.
        self._may_be_listening = context.power_on and not context.is_virtual
        self._busy_reported = False
        self._disturbing = False
        super().__init__(chip, context)

    def finish(self, time: int) -> list[Step]:
        steps = super().finish(time)
        if self._window and self._is_master(self._window):
            reason = "the capture ends while a download is due"
            self.context.cannot_check(reason, "eeprom-no-answer", "eeprom-incomplete")
        return steps

    @property
    def evidence(self) -> Evidence:
        """While EN stays low there is no download, so nothing about one needs to be seen."""
        about_downloads = Evidence.OTHER_MASTERS | Evidence.EA0 | Evidence.EA1
        en = self.state[PIN_PLACES[Pin.EN]]
        stayed_low = en.code == 0 and en.was is None
        return super().evidence | (about_downloads if stayed_low else Evidence.NOTHING)

    @property
    def download_due_since(self) -> int | None:
        return self._window.opened if self._window else None

    @property
    def is_slave(self) -> bool:
        return super().is_slave and self.download_due_since is None

    def _powered_earlier(self) -> None:
        if self.state.pin(Pin.EN) is False:
            self.memory.reset()
        else:
            self._window = Window(opened=None)
            if self._ld is False:
                self.memory.latch()

    def _on_opening_level(self, pin: PinChange) -> None:
        if pin.pin == Pin.EN and pin.level is False and self._window:
            self._window = None
            if self.state.pin(Pin.POWER) is not False:
                self.memory.reset()
        super()._on_opening_level(pin)

    def _reset(self, sure: bool) -> None:
        super()._reset(sure)
        self._listening, self._may_be_listening = self.memory.now, False
        self._open_window()

    def _forget(self) -> None:
        super()._forget()
        if self._window:
            self._window.lost_track = True

    def _power_off(self) -> None:
        super()._power_off()
        self._window = self._powered = self._listening = None
        self._may_be_listening = False

    def _on_edge(self, pin: Pin, level: bool | None, was: bool | None) -> None:
        super()._on_edge(pin, level, was)
        now = self.memory.step.time
        if pin == Pin.POWER and level:
            self._powered = now
        elif pin == Pin.EN and level is False and self._window:
            self._close_window("EN fell")
        elif pin == Pin.EN and level and not self._window:
            # EN may rise late, but only soon after a reset.
            wait = self.context.timebase.ticks(self._facts.power_up_wait)
            if self._listening is not None and now - self._listening <= wait:
                self._open_window(since=self._listening)
            elif self._may_be_listening:
                self._window = Window(opened=None)

    def _is_busy(self, command: Command) -> bool:
        assert command.message
        window, now = self._window, command.time
        answers = command.message.acks[0] is not False
        untimed = self.context.timebase.tick is None
        self._may_be_listening &= not answers
        if window and answers and (untimed or not self._is_master(window)):
            self._close_window("the part answered as a slave")
        window, wait = self._window, self.context.timebase.ticks(self._facts.power_up_wait)
        self._disturbing = window is not None and (window.opened is not None or window.answered)
        if window and self._disturbing:
            since = "" if window.opened is None else f", {self._interval(now - window.opened)} in"
            longest = duration(self._facts.slave_again_within)
            text = f"the part is addressed during its EEPROM download{since}; allow {longest}"
            if not (self._sees_downloads or self._is_surely_downloading(window, now)):
                self.context.cannot_check(
                    "a host's log does not show when the download ends", "reset-busy"
                )
                return False
        elif self._powered is not None and self.context.too_short(
            "reset-busy", now - self._powered, wait
        ):
            waited, needed = (
                self._interval(now - self._powered),
                duration(self._facts.power_up_wait),
            )
            text = f"the part is addressed {waited} after power-on; it needs {needed}"
        else:
            return False
        if not self._busy_reported:
            self._report("reset-busy", text)
        self._busy_reported = True
        return True

    @property
    def _sees_downloads(self) -> bool:
        return Evidence.OTHER_MASTERS in self.context.shows

    def _is_surely_downloading(self, window: Window, now: int) -> bool:
        """Too little time has passed for its bytes, even at its fastest clock."""
        least = self.context.timebase.ticks(
            Fraction(9 * eeprom.DOWNLOAD_BYTES, self._facts.clock[2])
        )
        return window.opened is not None and bool(
            self.context.timebase.is_shorter(now - window.opened, least)
        )

    def _execute(self, command: Command, message: Message) -> None:
        if command.kind is Kind.READ_AGAIN and command.value:
            self._advance(message.last_bits[command.first_word_at + 1])
            self._open_window()
            if self.state.pin(Pin.EN) is False:
                command.fault("read-again-ignored", "EN is low, so read-again does nothing")
                self.memory.step.findings.append(command.faults[-1])
        else:
            super()._execute(command, message)

    def _write_word(self, word: Word, register: Register, sure: bool) -> None:
        super()._write_word(word, register, sure and not self._disturbing)

    @property
    def _is_unsettled(self) -> bool:
        return self._disturbing

    # The window.

    def _open_window(self, since: int | None = None) -> None:
        self._window, self._busy_reported = None, False
        self._set_timer(math.inf)
        if self.state.pin(Pin.EN) is not False:
            self._window = Window(self.memory.now if since is None else since)
            self._keep_open(self._window.opened or 0, self._facts.slave_again_within)
            self._listening = None
            if not self._sees_downloads:
                self._assume(
                    "a host's log cannot show a download, so the registers are unknown after one"
                )
                self.memory.reset(sure=False)

    def _keep_open(self, time: int, seconds: Fraction) -> None:
        if self.context.timebase.tick is not None:
            until = time + self.context.timebase.ticks(seconds)
            self._set_timer(until if self.timer == math.inf else max(self.timer, until))

    def _is_master(self, window: Window) -> bool:
        """Whether the part is known to be downloading, or about to."""
        due = window.opened is not None and self.state.pin(Pin.EN) is True
        return due or window.received > 0 or window.refusals > 1

    def _on_timer(self) -> None:
        if self._window:
            self._close_window("its time ran out")

    def _close_window(self, why: str) -> None:
        window, self._window = self._window, None
        self._set_timer(math.inf)
        assert window
        if not self._sees_downloads:
            return
        if window.lost_track:
            self._assume("the EEPROM was read from an unknown place, so the registers are unknown")
            self.memory.reset(sure=False)
        elif window.answered and self._is_master(window):
            text = f"{window.received} of {eeprom.DOWNLOAD_BYTES} bytes had arrived when {why}"
            self._report("eeprom-incomplete", text)
            if not self._ld:
                self.memory.maybe_latch()
        elif self._is_master(window):
            tries = f"{window.refusals} attempts got no ACK" if window.refusals else "none is seen"
            self._report("eeprom-no-answer", f"a download from 0x50 is due, but {tries}")
        elif window.opened is None and self.state.registers[0][0].code is None:
            self._assume("no download is seen, so registers start unknown", "--pin EN=low if it is")
        elif window.opened is not None and self.state.pin(Pin.EN) is None:
            self._assume("no download followed, so EN is taken as low", "--pin EN=low|high|CH")

    # The download.

    def _overhear(self, message: Message) -> None:
        window = self._window
        if window is None or not eeprom.is_for_eeprom(message):
            return
        if not self._may_be_own_clock(message):
            self._assume("EEPROM traffic at another clock rate than the part's is another master's")
            window.position = None
        elif message.acks[0] is False:
            self._claim(message, window)
            window.refusals += 1
            if window.refusals == self._facts.attempts:
                self._close_window("the EEPROM stopped answering")
        elif len(message.wire) == 1:
            self._claim(message, window)
        elif message.read:
            self._receive(message, window)
        else:
            self._seek(message, window)

    def _may_be_own_clock(self, message: Message) -> bool:
        timebase, span = self.context.timebase, message.byte_span
        longest, _, shortest = (
            timebase.ticks(Fraction(PERIODS_PER_BYTE, it)) for it in self._facts.clock
        )
        margin = timebase.resolution
        return timebase.tick is None or shortest - margin <= span <= longest + margin

    def _claim(self, message: Message, window: Window) -> Command:
        command = Command(Kind.EEPROM_LOAD, message.start, message, sure_bytes=len(message.wire))
        self._begin(message.start, command)
        self.heard = True
        window.answered |= message.acks[0] is not False
        # Another master can hold the download up.
        self._keep_open(
            message.end, self._facts.download if window.answered else _NEXT_ATTEMPT_WITHIN
        )
        return command

    def _seek(self, message: Message, window: Window) -> None:
        seek = eeprom.parse_seek(message)
        window.position = seek.position if seek else None
        given = self.state.pin(Pin.EA0), self.state.pin(Pin.EA1)
        if seek is None:
            return
        if window.download and window.received:
            if seek.layout == window.download.layout:
                self._claim(message, window).value = seek.position
        elif seek.layout:
            self._claim(message, window).value = seek.position
            window.download = eeprom.Download(seek.layout)
            if any(pin not in (None, seen) for pin, seen in zip(given, seek.layout)):
                text = f"the download's addresses are those of {seek.layout}, not {_pins(given)}"
                self._report("eeprom-layout", text)
        elif given != (None, None) and self._is_master(window) and not window.lost_track:
            self._claim(message, window).value = seek.position
            window.lost_track = True
            text = f"the download starts at byte {seek.position}, which {_pins(given)} never reads"
            self._report("eeprom-layout", text)

    def _receive(self, message: Message, window: Window) -> None:
        position, download, data = window.position, window.download, message.wire[1:]
        if position is None:
            window.lost_track = True
            return
        window.position = position + len(data)
        if eeprom.is_edid(message) and not window.received:
            window.download, window.answered = None, False
            return
        if download is None or not download.covers(position, len(data)):
            return
        command = self._claim(message, window)
        command.value = position
        if not window.received:
            self._note_download(window, download.layout)
        words, registers, offsets = [], [], []
        for index, word, register in download.take(position, data):
            self._advance(message.last_bits[1 + index])
            if self._window is not window:
                break
            offsets.append(index)
            words.append(word)
            registers.append(register)
            self.memory.put(self.state.registers[register.bank or 0], register.channel, word.code)
        command.words, command.registers, command.scattered_at = words, registers, offsets
        self._check_words(command)
        if download.is_complete and self._window is window:
            self.memory.latch()
            self._window = self._powered = None
            self._set_timer(math.inf)

    def _check_words(self, command: Command) -> None:
        for word, register in command.reached():
            if word.has_unused:
                name = self._name(register.channel)
                text = f"the EEPROM's word 0x{word.raw:04X} for {name} has unused bits set"
                is_erased = word.raw == eeprom.ERASED_WORD
                hint = "; is the EEPROM erased?" if is_erased else f" and acts as code {word.code}"
                self._report(
                    "reserved-bits",
                    text + hint,
                    name,
                    fix="Program the EEPROM with codes 0-1023, high byte first.",
                )
                break
        self.memory.step.findings += self._swing.check(command)

    def _note_download(self, window: Window, layout: eeprom.Strapping) -> None:
        if window.opened is None:
            # The download shows that the reset has only just happened.
            self.memory.reset()
        if None in map(self.state.pin, (Pin.EN, Pin.EA0, Pin.EA1)):
            self._assume(f"reads at 0x50 are taken as its download, with EN=1 {layout}", "--pin")


def _pins(levels: tuple[bool | None, bool | None]) -> str:
    named = zip((Pin.EA0, Pin.EA1), levels)
    return " ".join(f"{name}={level:d}" for name, level in named if level is not None)
