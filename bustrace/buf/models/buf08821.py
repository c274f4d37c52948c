"""The BUF08821: two banks picked by BKSEL, an OTP behind each, and the delays that it brings."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Sequence

from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Word
from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.context import Context
from bustrace.buf.models.otp import Otp
from bustrace.buf.parser import HEADER_BYTES
from bustrace.buf.parts import DIE_IDS, OTP_WRITES, Chip, Register
from bustrace.buf.state import Step
from bustrace.bus import US, Ending, Message, format_quantity

OTP_WRITE_TIME = 250 * US
BKSEL_SETUP_TIME = 20 * US


class LoadTiming(NamedTuple):
    name: str
    typical: Fraction
    longest: Fraction
    #: The rule that traffic breaks while the load runs.
    rule: str


RESET_LOAD = LoadTiming("OTP load after reset", 560 * US, 560 * US, "reset-busy")
ACQUIRES = {
    Kind.GENERAL_ACQUIRE: LoadTiming("general acquire", 280 * US, 310 * US, "acquire-busy"),
    Kind.SINGLE_ACQUIRE: LoadTiming("single acquire", 36 * US, 40 * US, "acquire-busy"),
}


@dataclass
class Load:
    """A copy from the OTP to registers and outputs that is under way."""

    timing: LoadTiming
    start: int
    origin: Command | None
    banks: Sequence[int]
    channels: Sequence[int]
    #: Channels whose outcome has become undefined.
    spoiled: set[int] = field(default_factory=set)
    done: bool = False
    reported: bool = False


class Burn(NamedTuple):
    """An OTP write that the next message may disturb."""

    end: int
    bank: int
    channel: int


class Buf08821(ChipModel):
    def __init__(self, chip: Chip, context: Context) -> None:
        self._load: Load | None = None
        self._burn: Burn | None = None
        self._bksel_moved: int | None = None
        #: The acquire that MaxBank reflects, and whether it is known that there is none.
        self._max_bank_of: Load | None = None
        self._max_bank_stale = False
        #: Whether the current message's data is undefined because a load is under way.
        self._disturbing = False
        #: The current message's registers, each in the bank that BKSEL picked for its word.
        self._reached: list[Register] = []
        super().__init__(chip, context)

    def finish(self, time: int) -> list[Step]:
        steps = super().finish(time)
        if self._load and not self._load.done:
            self._assume(f"the capture ends before the {self._load.timing.name} completes")
        return steps

    def _start(self) -> None:
        self._otp = Otp(self.memory)
        if self.context.otp_blank:
            self._otp.set_blank()
        super()._start()

    def _powered_earlier(self) -> None:
        self._max_bank_stale = True
        self._copy_from_otp(range(self.part.banks), self.memory.channels, spoiled=set())

    def _reset(self, sure: bool = True) -> None:
        super()._reset(sure)
        self._max_bank_of, self._max_bank_stale = None, sure
        self._load = None
        self._set_timer(math.inf)
        if sure:
            self._start_load(RESET_LOAD, range(self.part.banks), self.memory.channels)

    def _forget(self) -> None:
        super()._forget()
        for channel in self.memory.channels:
            self._otp.write(self.memory.bank, channel, None, surely_counts=False)
        self._max_bank_of, self._max_bank_stale = None, False

    def _power_off(self) -> None:
        self._disturb_burn("the supply drops")
        super()._power_off()
        self._load = None

    def _on_edge(self, pin: str, level: bool | None, was: bool | None) -> None:
        if pin != "BKSEL":
            super()._on_edge(pin, level, was)
            return
        if bool(level) == bool(was):
            return
        self.memory.latch()
        self._bksel_moved = now = self.memory.step.time
        load = self._load
        if load and load.timing is not RESET_LOAD and self._is_within(load, now, "bksel-unstable"):
            when = f"{self._interval(now - load.start)} into the {load.timing.name}"
            self._unsettle_bank(load, f"{when}, which takes up to {_text(load.timing.longest)}")

    def _is_busy(self, command: Command) -> bool:
        disturbed = self._disturb_burn(f"{_activity(command)} began")
        load = self._load
        self._disturbing = False
        began = self._disturbs_load_at(command) if load else None
        if load is None or began is None:
            return disturbed
        self._disturbing = not load.done and began < self.timer
        if self._is_within(load, began, load.timing.rule):
            self._disturbing = True
            if not (disturbed or load.reported):
                self._report(
                    load.timing.rule,
                    f"{_activity(command)} began {self._interval(began - load.start)} into the "
                    f"{load.timing.name}, which takes up to {_text(load.timing.longest)}",
                    load.timing.name,
                )
            load.reported = True
            return True
        return disturbed

    def _disturbs_load_at(self, command: Command) -> int | None:
        """Any message disturbs the load after a reset; only data or an acquire, an acquire."""
        if (self._load and self._load.timing is RESET_LOAD) or command.kind in ACQUIRES:
            return command.time
        message, first = command.message, command.first_word_at
        return message.first_bits[first] if message and 0 < first < len(message.wire) else None

    def _execute(self, command: Command, message: Message) -> None:
        if command.kind in ACQUIRES:
            self._acquire(command, message)
        elif command.kind is Kind.DIE_ID:
            self._check_die_id(command.value)
        elif command.kind is Kind.MAX_BANK:
            self._advance(message.last_bits[-1])
            self._read_max_bank(command.value)
        else:
            self._reached = []
            super()._execute(command, message)
            command.registers = self._reached or command.registers

    def _write_word(self, word: Word, register: Register, sure: bool) -> None:
        channel = register.channel
        self._reached.append(Register(channel, self.memory.bank))
        if self._disturbing and self._load:
            self._load.spoiled.add(channel)
            sure = False
        if word.program:
            self._write_otp(word, channel, sure)
        else:
            super()._write_word(word, register, sure)

    def _read_word(self, word: Word, register: Register) -> None:
        self._reached.append(Register(register.channel, self.memory.bank))
        if not self._disturbing:
            super()._read_word(word, register)

    # OTP writes.

    def _write_otp(self, word: Word, channel: int, sure: bool) -> None:
        command, bank = self.memory.origin, self.memory.bank
        assert command and command.message
        message, alone = command.message, len(command.words) == 1
        self.memory.put(self.state.registers[bank], channel, word.code if sure and alone else None)
        self.memory.latch([channel])
        alone = alone and len(message.wire) == HEADER_BYTES + 2 and not message.stray_bits
        begun = sure and alone and message.ending in (Ending.STOP, Ending.UNRECORDED)
        if alone and message.ending is Ending.RESTART:
            self._report(
                "otp-no-stop",
                f"a repeated START ends the OTP write to {self._name(channel)}",
                self._name(channel),
            )
        usable = self._account_for_otp_write(word, bank, channel)
        self._otp.write(bank, channel, word.code if begun and usable else None, begun)
        self._burn = Burn(message.end, bank, channel)
        self._max_bank_of, self._max_bank_stale = None, begun

    def _account_for_otp_write(self, word: Word, bank: int, channel: int) -> bool:
        """Report the write. False if the word is known to be used up."""
        place = self._name(channel), f"bank {bank}"
        target = " of ".join(place)
        fewest, most = self.state.writes(bank, channel)
        if fewest >= OTP_WRITES:
            self._report(
                "otp-exhausted", f"{target} has had all its {OTP_WRITES} OTP writes", *place
            )
            return False
        if most >= OTP_WRITES:
            self.context.cannot_check("write counts are unknown; see --otp blank", "otp-exhausted")
            self._assume("OTP words of unknown wear are taken to have a write left", "--otp blank")
        if self.state.otp[bank][channel].code == word.code:
            self._report(
                "otp-redundant", f"the OTP word of {target} already holds {word.code}", *place
            )
        left = f"{'' if fewest == most else 'at most '}{OTP_WRITES - fewest - 1}"
        self._report(
            "otp-write", f"{word.code} is burnt into {target}; {left} writes are left", *place
        )
        return True

    def _disturb_burn(self, what: str) -> bool:
        burn, self._burn = self._burn, None
        if burn is None:
            return False
        waited = max(self.memory.step.time - burn.end, 0)
        if not self.context.too_short("otp-busy", waited, self._ticks(OTP_WRITE_TIME)):
            return False
        self._report(
            "otp-busy",
            f"{what} {self._interval(waited)} after the OTP write to {self._name(burn.channel)}; "
            f"the part needs {_text(OTP_WRITE_TIME)}, so the stored word may be corrupt",
            self._name(burn.channel),
        )
        self.memory.put(self.state.otp[burn.bank], burn.channel, None)
        return True

    # Acquires and the load after a reset.

    def _acquire(self, command: Command, message: Message) -> None:
        timing, earlier = ACQUIRES[command.kind], self._load
        self._advance(message.end)
        if earlier and self._disturbing:
            self._copy_from_otp(earlier.banks, earlier.channels, spoiled=set(earlier.channels))
        single = command.kind is Kind.SINGLE_ACQUIRE
        channels = [command.registers[0].channel] if single else self.memory.channels
        load = self._max_bank_of = self._start_load(timing, [self.memory.bank], channels)
        self._max_bank_stale = False
        has_data = len(message.wire) > HEADER_BYTES
        if has_data and not self._disturbing:
            text = (
                f"data follows the {timing.name} in its own message; wait {_text(timing.longest)}"
            )
            self._report("acquire-busy", text)
        if has_data or self._disturbing or command.sure_bytes < HEADER_BYTES:
            load.spoiled.update(channels)
        if self._bksel_moved is not None:
            stable = command.time - self._bksel_moved
            if self.context.too_short("bksel-unstable", stable, self._ticks(BKSEL_SETUP_TIME)):
                when = f"{self._interval(stable)} before" if stable > 0 else "during"
                needs = f"needs it stable for {_text(BKSEL_SETUP_TIME)} beforehand"
                self._unsettle_bank(load, f"{when} the {timing.name}, which {needs}")

    def _start_load(
        self, timing: LoadTiming, banks: Sequence[int], channels: Sequence[int]
    ) -> Load:
        start = self.memory.now or 0
        self._load = Load(timing, start, self.memory.origin, banks, channels)
        self._set_timer(start + self._ticks(timing.typical))
        if self.context.timebase.tick is None:
            self._assume("with no time base, every wait is taken as honoured", "--samplerate")
        return self._load

    def _on_timer(self) -> None:
        if load := self._load:
            load.done = True
            self.memory.origin = load.origin
            self.memory.step.remark = f"{load.timing.name} completes"
            self._copy_from_otp(load.banks, load.channels, load.spoiled)

    def _copy_from_otp(
        self, banks: Sequence[int], channels: Sequence[int], spoiled: set[int]
    ) -> None:
        for bank in banks:
            registers = self.state.registers[bank]
            self.memory.copy(self.state.otp[bank], registers, sorted(set(channels) - spoiled))
            for channel in sorted(spoiled.intersection(channels)):
                self.memory.put(registers, channel, None)
        self.memory.latch(channels)

    def _is_within(self, load: Load, time: int, rule: str) -> bool:
        return self.context.too_short(rule, time - load.start, self._ticks(load.timing.longest))

    def _unsettle_bank(self, load: Load, when: str) -> None:
        """BKSEL moved in an acquire's window, so either bank may have been loaded."""
        if len(load.banks) == 1:
            self._report("bksel-unstable", f"BKSEL moved {when}")
        load.banks, load.spoiled = range(self.part.banks), set(load.channels)
        if load.done:
            self._copy_from_otp(load.banks, load.channels, load.spoiled)

    # The read-only registers.

    def _check_die_id(self, die_id: int | None) -> None:
        if die_id is not None and DIE_IDS.get(die_id) != self.part.name:
            sibling = f", which is a {DIE_IDS[die_id]}" if die_id in DIE_IDS else ""
            self._report("die-id-mismatch", f"DieID reads 0x{die_id:04X}{sibling}, not 0x2275")

    def _read_max_bank(self, reading: int | None) -> None:
        load = self._max_bank_of
        if reading is None or self._disturbing:
            return
        if self._max_bank_stale:
            self._report("maxbank-stale", "no acquire has followed the last reset or OTP write")
        elif load and load.done and not load.spoiled:
            least, greatest = self._otp.max_bank_range(load.banks[0], load.channels)
            if not least <= reading <= greatest:
                known = f"{least}" if least == greatest else f"{least} to {greatest}"
                text = f"MaxBank reads {reading}, but the write counts give {known}"
                self._report("readback-mismatch", text, "MaxBank")
            self._otp.learn_max_bank(load.banks[0], load.channels, reading)

    def _ticks(self, seconds: Fraction) -> float:
        return self.context.timebase.ticks(seconds)


def _text(seconds: Fraction) -> str:
    return format_quantity(float(seconds), "s")


def _activity(command: Command) -> str:
    message = command.message
    assert message
    if message.read or (command.kind is Kind.SET_POINTER and message.ending is Ending.RESTART):
        return "a read"
    names = {Kind.SET_POINTER: "a pointer write", Kind.OTP_WRITE: "an OTP write"}
    return names.get(command.kind, f"a {command.kind.value.replace('invalid', 'message')}")
