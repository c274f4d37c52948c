"""The OTP behind the registers. This class only tells its parts what concerns each of them."""

from __future__ import annotations

from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.otp.burner import Burner
from bustrace.buf.models.otp.loader import ACQUIRES, Loader
from bustrace.buf.models.otp.max_bank import MaxBank
from bustrace.buf.models.otp.wear import Wear
from bustrace.buf.models.outputs import SupplyCheck
from bustrace.buf.models.registers import Arrival, Registers
from bustrace.buf.models.storage import Storage
from bustrace.buf.models.timeline import Timeline
from bustrace.bus import Message, Pin, PinChange


class Otp(Storage):
    def __init__(
        self, journal: Journal, timeline: Timeline, registers: Registers, supplies: SupplyCheck
    ) -> None:
        super().__init__(registers)
        self._journal, self._state, self._timeline = journal, journal.state, timeline
        wear = Wear(journal)
        if journal.context.otp_blank:
            wear.set_blank()
        for (address, bank, channel), code in journal.context.otp_words.items():
            if address == journal.chip.address:
                wear.set_word(bank, channel, code)
        self._loader = Loader(journal, timeline.timers, registers)
        self._burner = Burner(journal, timeline.timers, registers, wear, supplies)
        self._max_bank = MaxBank(journal, wear)

    def powered_earlier(self) -> None:
        self._loader.powered_earlier()
        self._max_bank.invalidate(sure=True)

    def reset(self, sure: bool) -> None:
        self._loader.reset(sure)
        self._max_bank.invalidate(sure)

    def power_off(self) -> None:
        self._burner.power_off()
        self._loader.stop()

    def restart(self, last_message: int) -> None:
        self._burner.restart(last_message)
        self._loader.restart(last_message)
        self._max_bank.invalidate(sure=False)

    def lose_track(self) -> None:
        self._loader.lose_track()
        self._burner.lose_track()
        self._max_bank.invalidate(sure=False)

    def see_opening_level(self, change: PinChange) -> None:
        if change.pin == Pin.BKSEL and self._journal.context.power_on and not self._state.is_off:
            self._loader.powered_earlier()

    def switch_bank(self, sure: bool) -> None:
        self._burner.switch_bank()
        self._loader.switch_bank(sure)

    def finish(self) -> None:
        self._loader.finish()
        self._burner.finish()

    def interrupt(self, command: Command) -> bool:
        is_burning = self._burner.interrupt(command)
        return self._loader.interrupt(command, is_reported=is_burning) or is_burning

    def execute(self, command: Command, message: Message) -> None:
        if command.kind in ACQUIRES:
            self._timeline.advance(message.end)
            self._max_bank.see_acquire(self._loader.acquire(command, message))
        elif command.kind is Kind.MAX_BANK:
            self._timeline.advance(message.last_bits[-1])
            if command.value is not None and not self.is_disturbed:
                self._max_bank.check(command.value)

    def read_in_vain(self, command: Command) -> None:
        if command.kind is Kind.MAX_BANK and command.value is not None and not self.is_disturbed:
            self._max_bank.report_if_stale()

    def write(self, arrival: Arrival, sure: bool) -> None:
        word, register, _ = arrival
        if register is None:
            self._registers.write([arrival], sure)
            return
        if self._loader.collides_with_write(register.channel):
            sure = False
        # If BKSEL is lost, the word is written to the first bank as unknown, and so is the other.
        for bank in self._state.possible_banks[1:]:
            self._journal.put(self._state.registers_of(bank), register.channel, None)
            sure = False
        if word.program:
            has_begun = self._burner.burn(word.code, register.channel, sure)
            self._max_bank.invalidate(sure=has_begun)
        else:
            self._registers.write([arrival], sure)

    def would_disturb(self, command: Command) -> bool:
        return self._loader.would_disturb(command)

    @property
    def is_disturbed(self) -> bool:
        return self._loader.disturbed is not None

    @property
    def is_unsettled(self) -> bool:
        return self._loader.is_loading or self._state.is_bank_lost

    @property
    def max_bank(self) -> int | None:
        return self._max_bank.value
