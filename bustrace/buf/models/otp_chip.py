"""A part with an OTP: writing it, checking it by reading back, and its read-only registers."""

from __future__ import annotations

from dataclasses import dataclass

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Word
from bustrace.buf.models.context import Context
from bustrace.buf.models.otp_loads import ACQUIRES, Load, LoadingChip, activity
from bustrace.buf.models.otp_wear import OtpWear, Verdict
from bustrace.buf.models.outputs import supply_faults
from bustrace.buf.parser import HEADER_BYTES
from bustrace.buf.parts import OTP_WRITES, Chip, Register
from bustrace.buf.state import Step, Value
from bustrace.bus import Ending, Message, Pin, Severity

_BKSEL_FIX = "Record BKSEL, or give --pin BKSEL=low|high if it is tied."
_BURN_FIX = "Check VS during the write, and read MaxBank to see if the word is used up."


@dataclass
class Burn:
    """An OTP write that is under way. Its word is unknown until it is over."""

    origin: Command
    bank: int
    channel: int
    #: What will be stored; None once that is undefined.
    code: int | None
    reported: bool = False


class OtpChip(LoadingChip):
    def __init__(self, chip: Chip, context: Context) -> None:
        self._burn: Burn | None = None
        self._burn_began: int | None = None
        self._disturbs_burn = self._warned_of_wear = False
        #: The acquire that MaxBank reflects, and whether it is known that there is none.
        self._max_bank_of: Load | None = None
        self._max_bank_stale = context.power_on
        #: The current message's registers, each in the bank that BKSEL picked for its word.
        self._reached: dict[int, Register] = {}
        super().__init__(chip, context)
        if self._facts.write.longest is None:
            self._admit_unknown_time("OTP write", "otp-busy")

    def finish(self, time: int) -> list[Step]:
        steps = super().finish(time)
        if burn := self._burn:
            self.context.cannot_check("the capture ends during an OTP write", "otp-busy")
            name = self._name(burn.channel)
            self._assume(f"the capture ends while {name} is burnt, so its OTP word is unknown")
        return steps

    def _start(self) -> None:
        self._wear = OtpWear(self.memory)
        if self.context.otp_blank:
            self._wear.set_blank()
        for (address, bank, channel), code in self.context.otp_words.items():
            if address == self.chip.address:
                self._wear.set_word(bank, channel, code)
        super()._start()

    def _reset(self, sure: bool) -> None:
        super()._reset(sure)
        self._max_bank_of, self._max_bank_stale = None, sure

    def _forget(self) -> None:
        super()._forget()
        for channel in self.memory.channels:
            self._spoil(self.state.bank, channel)
        self._max_bank_of, self._max_bank_stale = None, False
        if self._burn:
            self._burn.code = None

    def _spoil(self, bank: int, channel: int) -> None:
        """The word may have been written."""
        self.memory.put(self.state.otp[bank], channel, None)
        self._wear.count_write(bank, channel, surely_counts=False)

    def _power_off(self) -> None:
        self._interrupt_burn("the supply drops")
        self._burn = None
        self._cancel_wait("burn")
        super()._power_off()

    def _switch_bank(self) -> None:
        if burn := self._burn:
            burn.code = None
            self._spoil(1 - burn.bank, burn.channel)
            name = self._name(burn.channel)
            self._assume(
                f"BKSEL moves while {name} is burnt, so that word is unknown in both banks"
            )
        super()._switch_bank()

    def _is_busy(self, command: Command) -> bool:
        is_early = self._interrupt_burn(f"{activity(command)} began")
        self._disturbs_burn = self._burn is not None
        return self._disturbs_load(command, is_early) or is_early

    def _execute(self, command: Command, message: Message) -> None:
        if command.kind in ACQUIRES:
            self._max_bank_of, self._max_bank_stale = self._acquire(command, message), False
        elif command.kind is Kind.MAX_BANK:
            self._advance(message.last_bits[-1])
            self._read_max_bank(command.value)
        else:
            self._reached = {}
            super()._execute(command, message)
            if self._reached:
                command.registers = [
                    it and self._reached.get(it.channel, it) for it in command.registers
                ]

    def _store_word(self, word: Word, register: Register, sure: bool) -> None:
        bank = self.state.bank if word.program else self.memory.bank
        self._reached[register.channel] = Register(register.channel, bank)
        if word.program:
            self._write_otp(word, register.channel, sure)
        else:
            super()._store_word(word, register, sure)

    def _read_word(self, word: Word, register: Register) -> None:
        self._reached[register.channel] = Register(register.channel, self.memory.bank)
        super()._read_word(word, register)

    @property
    def _is_unsettled(self) -> bool:
        return self._disturbing or "load" in self._due or self.memory.is_bank_lost

    def _read_differently(self, value: Value, code: int, text: str) -> None:
        channel, source = value.place.channel, value.root.origin
        name, kind = self._name(channel), source.kind if source else None
        if kind is Kind.READ and self.state.pin(Pin.BKSEL) is None:
            text += "; BKSEL is not known, and has probably selected the other bank"
            self._report("readback-mismatch", text, name, severity=Severity.WARNING, fix=_BKSEL_FIX)
        elif kind is Kind.OTP_WRITE:
            self._report(
                "readback-mismatch", f"{text}; the burn may have failed", name, fix=_BURN_FIX
            )
            if value.source is None:
                # It was not acquired, so it shows neither what was stored nor what is put out.
                self.memory.put(self.state.registers[self.memory.bank], channel, code)
                self.memory.put(self.state.outputs, channel, None)
                self.memory.put(self.state.otp[self.state.bank], channel, None)
                return
        else:
            self._report("readback-mismatch", text, name)
        self.memory.learn(value, code)

    # OTP writes.

    def _write_otp(self, word: Word, channel: int, sure: bool) -> None:
        command, bank, name = self.memory.origin, self.state.bank, self._name(channel)
        assert command and command.message
        message, alone = command.message, len(command.words) == 1
        registers = self.state.registers[self.memory.bank]
        self.memory.put(registers, channel, word.code if sure and alone else None)
        self.memory.latch([channel])
        alone = len(message.wire) == HEADER_BYTES + 2 and not message.stray_bits
        begun = sure and alone and message.ending in (Ending.STOP, Ending.UNRECORDED)
        if alone and message.ending is Ending.RESTART:
            self._report("otp-no-stop", f"a repeated START ends the OTP write to {name}", name)
        is_usable = self._account_for_otp_write(word, bank, channel, begun)
        is_supplied = self._check_supply(name)
        self.memory.put(self.state.otp[bank], channel, None)
        if self.memory.is_bank_lost:
            self._spoil(1 - bank, channel)
        is_stored = begun and is_usable and is_supplied and not self._disturbs_burn
        self._burn = Burn(command, bank, channel, word.code if is_stored else None)
        self._burn_began = message.end
        self._start_wait("burn", "OTP write", message.end, self._facts.write)
        self._max_bank_of, self._max_bank_stale = None, begun

    def _check_supply(self, name: str) -> bool:
        if text := supply_faults(self.chip).get("VS"):
            self._supply_faults.pop("VS", None)
            self._report("supply-range", f"{text} to write its OTP", name, severity=Severity.ERROR)
        return not text

    def _account_for_otp_write(self, word: Word, bank: int, channel: int, begun: bool) -> bool:
        """Report the write. False if the word is, or may well be, used up."""
        place = self._name(channel), f"bank {bank}"
        target = " of ".join(place)
        fewest, most = self.state.writes(bank, channel)
        verdict = self._wear.count_write(bank, channel, begun)
        if verdict is Verdict.USED_UP:
            self._report(
                "otp-exhausted", f"{target} has had all its {OTP_WRITES} OTP writes", *place
            )
            return False
        shown = f"MaxBank showed that a word of bank {bank} has no OTP write left"
        if verdict is Verdict.ONE_WAS_USED_UP:
            self._report("otp-exhausted", f"{shown}, and now each has been written", place[1])
        elif verdict is Verdict.SUSPECT and not self._warned_of_wear:
            self._warned_of_wear = True
            text = f"{shown}, and it may be {place[0]}"
            self._report("otp-exhausted", text, *place, severity=Severity.WARNING)
        elif verdict is Verdict.USABLE and most >= OTP_WRITES:
            self.context.cannot_check("write counts are unknown; see --otp blank", "otp-exhausted")
            self._assume("OTP words of unknown wear are taken to have a write left", "--otp blank")
        if (held := self.state.otp[bank][channel].code) == word.code:
            self._report("otp-redundant", f"the OTP word of {target} already holds {held}", *place)
        elif held is None:
            self.context.cannot_check(
                "an OTP word was written that was not known before", "otp-redundant"
            )
        left = f"{'' if fewest == most else 'at most '}{OTP_WRITES - fewest - 1}"
        self._report(
            "otp-write", f"{word.code} is burnt into {target}; {left} writes are left", *place
        )
        return verdict is Verdict.USABLE

    def _interrupt_burn(self, what: str) -> bool:
        """Whether an OTP write is surely still under way. If it may be over, it is ended."""
        burn, delay = self._burn, self._facts.write
        if burn is None:
            self._doubt_coarse_wait()
            return False
        waited = max(self.memory.step.time - burn.origin.end, 0)
        if delay.longest is None:
            # No limit is known to be broken, but neither is the word known to be stored.
            burn.code = None
            return False
        if not self._is_within(delay, "OTP write", waited, "otp-busy"):
            self._cancel_wait("burn")
            self._end_burn()
            return False
        if not burn.reported:
            name = self._name(burn.channel)
            text = (
                f"{what} {self._interval(waited)} after the OTP write to {name}; the part needs "
                f"{duration(delay.longest)}, so the stored word may be corrupt"
            )
            self._report("otp-busy", text, name)
        burn.code, burn.reported = None, True
        return True

    def _doubt_coarse_wait(self) -> None:
        """With coarse times, a wait that seems to be over may not have been."""
        if self._burn_began is not None:
            waited, self._burn_began = self.memory.step.time - self._burn_began, None
            self._is_within(self._facts.write, "OTP write", waited, "otp-busy")

    def _on_wait_over(self, what: str) -> None:
        if what == "burn":
            self.memory.step.remark = "OTP write completes"
            self._end_burn()
        else:
            super()._on_wait_over(what)

    def _end_burn(self) -> None:
        burn, self._burn, memory = self._burn, None, self.memory
        assert burn
        if burn.code is not None:
            current, memory.origin = memory.origin, burn.origin
            memory.put(self.state.otp[burn.bank], burn.channel, burn.code)
            memory.origin = current

    # MaxBank.

    def word_held(self, read: Command, index: int) -> int | None:
        if read.kind is not Kind.MAX_BANK:
            return super().word_held(read, index)
        load = self._max_bank_of
        if index or self._disturbing or not (load and load.done) or load.spoiled:
            return None
        least, greatest = self._wear.max_bank_range(load.banks[0], load.channels)
        return least if least == greatest else None

    def _on_no_answer(self, command: Command) -> None:
        if command.kind is Kind.MAX_BANK and self._max_bank_stale:
            self._read_max_bank(command.value)
        super()._on_no_answer(command)

    def _read_max_bank(self, reading: int | None) -> None:
        load = self._max_bank_of
        if reading is None or self._disturbing:
            return
        if self._max_bank_stale:
            self._report("maxbank-stale", "no acquire has followed the last reset or OTP write")
        elif load is None:
            self.context.cannot_check(
                "MaxBank is read before the capture shows a reset", "maxbank-stale"
            )
        elif load.done and not load.spoiled:
            least, greatest = self._wear.max_bank_range(load.banks[0], load.channels)
            if not least <= reading <= greatest:
                known = f"{least}" if least == greatest else f"{least} to {greatest}"
                text = f"MaxBank reads {reading}, but the write counts give {known}"
                if self.state.pin(Pin.BKSEL) is None and not self.context.otp_blank:
                    text += "; BKSEL is not known, and has probably selected the other bank"
                    self._report(
                        "readback-mismatch",
                        text,
                        "MaxBank",
                        severity=Severity.WARNING,
                        fix=_BKSEL_FIX,
                    )
                else:
                    self._report("readback-mismatch", text, "MaxBank")
            self._wear.learn_max_bank(load.banks[0], load.channels, reading)
