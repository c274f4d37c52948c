"""A part whose registers load from its OTP: after a reset, an acquire, and perhaps a BKSEL edge."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Sequence

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Word
from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.context import Context
from bustrace.buf.parser import HEADER_BYTES
from bustrace.buf.parts import Chip, Delay, Register
from bustrace.buf.state import Step
from bustrace.bus import Ending, Message, Pin, PinChange

ACQUIRES = (Kind.GENERAL_ACQUIRE, Kind.SINGLE_ACQUIRE)


@dataclass
class Load:
    """A copy from the OTP to registers and outputs that is under way."""

    name: str
    delay: Delay
    #: The rule that traffic breaks while it runs.
    rule: str
    start: int
    origin: Command | None
    banks: Sequence[int]
    channels: Sequence[int]
    #: Channels whose outcome has become undefined.
    spoiled: set[int] = field(default_factory=set)
    done: bool = False
    reported: bool = False

    @property
    def is_acquire(self) -> bool:
        return self.origin is not None and self.origin.kind in ACQUIRES

    @property
    def text(self) -> str:
        assert self.delay.longest
        return f"the {self.name}, which takes up to {duration(self.delay.longest)}"


class LoadingChip(ChipModel):
    def __init__(self, chip: Chip, context: Context) -> None:
        assert chip.part.otp
        self._facts = chip.part.otp
        self._load: Load | None = None
        self._bksel_moved: int | None = None
        #: Whether the last change of BKSEL was from one level to the other, and not to or from x.
        self._is_edge_sure = True
        #: Whether the current message's data is undefined because a load is under way.
        self._disturbing = False
        #: When each wait ends.
        self._due: dict[str, float] = {}
        super().__init__(chip, context)
        if self._facts.load_after_reset.longest is None:
            self._admit_unknown_time("OTP load after reset", "reset-busy")

    def finish(self, time: int) -> list[Step]:
        steps = super().finish(time)
        if self._load and not self._load.done:
            self._assume(f"the capture ends before the {self._load.name} completes")
        return steps

    # Waits. A load and an OTP write can be under way together.

    def _start_wait(self, what: str, name: str, start: int, delay: Delay) -> None:
        length, timebase = delay.typical or delay.assumed, self.context.timebase
        assert length
        if timebase.tick is None:
            self._assume("with no time base, every wait is taken as honoured", "--samplerate")
        elif delay.typical is None:
            self._assume(
                f"the time of the {name} is not known, so it is taken as {duration(length)}, "
                "and what a shorter wait could harm is unknown"
            )
        self._due[what] = start + timebase.ticks(length)
        self._set_timer(min(self._due.values()))

    def _cancel_wait(self, what: str) -> None:
        self._due.pop(what, None)
        self._set_timer(min(self._due.values(), default=math.inf))

    def _on_timer(self) -> None:
        what = min(self._due, key=self._due.__getitem__)
        self._cancel_wait(what)
        self._on_wait_over(what)

    def _on_wait_over(self, what: str) -> None:
        load = self._load
        assert load
        load.done = True
        self.memory.origin = load.origin
        self.memory.step.remark = f"{load.name} completes"
        self._copy_from_otp(load.banks, load.channels, load.spoiled)

    def _is_within(self, delay: Delay, name: str, waited: int, rule: str) -> bool:
        """Whether it is sure that the wait was cut short."""
        if delay.longest is None:
            self._admit_unknown_time(name, rule)
            return False
        return self.context.too_short(rule, waited, self.context.timebase.ticks(delay.longest))

    def _admit_unknown_time(self, name: str, rule: str) -> None:
        self.context.cannot_check(f"the time of the {self.part}'s {name} is not known", rule)

    # What starts a load.

    def _powered_earlier(self) -> None:
        self._copy_from_otp(self._banks_at_reset(), self.memory.channels, spoiled=set())

    def _banks_at_reset(self) -> Sequence[int]:
        return range(self.part.banks) if self.part.banks > 1 else [self.state.bank]

    def _on_opening_level(self, pin: PinChange) -> None:
        if pin.pin == Pin.BKSEL and self.context.power_on and not self.is_off:
            self._powered_earlier()
        super()._on_opening_level(pin)

    def _reset(self, sure: bool) -> None:
        super()._reset(sure)
        self._stop_load()
        if sure:
            delay = self._facts.load_after_reset
            self._start_load("OTP load after reset", delay, "reset-busy", self._banks_at_reset())

    def _power_off(self) -> None:
        super()._power_off()
        self._stop_load()

    def _forget(self) -> None:
        super()._forget()
        if self._load:
            self._load.spoiled.update(self._load.channels)

    def _set_pin(self, pin: PinChange) -> None:
        if pin.pin == Pin.BKSEL:
            self._is_edge_sure = pin.level is not None and not self.memory.is_bank_lost
        super()._set_pin(pin)

    def _on_edge(self, pin: Pin, level: bool | None, was: bool | None) -> None:
        if pin != Pin.BKSEL:
            super()._on_edge(pin, level, was)
        elif bool(level) != bool(was) or not self._is_edge_sure:
            self._switch_bank()

    def _switch_bank(self) -> None:
        self._bksel_moved = now = self.memory.step.time
        load, reload = self._load, self._facts.bksel_reload
        if not self._is_edge_sure:
            reason = "BKSEL has no level in a part of the capture"
            self.context.cannot_check(reason, "bksel-unstable", "readback-mismatch")
        if not reload:
            self.memory.latch() if self._is_edge_sure else self.memory.maybe_latch()
        waited = now - load.start if load else 0
        if (
            load
            and load.is_acquire
            and self._is_within(load.delay, load.name, waited, "bksel-unstable")
        ):
            self._unsettle_bank(load, f"{self._interval(waited)} into {load.text}")
        elif reload:
            name = "OTP load after a BKSEL edge"
            load = self._start_load(name, reload, "acquire-busy", [self.state.bank])
            if not self._is_edge_sure:
                load.spoiled.update(load.channels)

    def _acquire(self, command: Command, message: Message) -> Load:
        earlier, channel = self._load, command.channel
        self._advance(message.end)
        if earlier and self._disturbing:
            self._copy_from_otp(earlier.banks, earlier.channels, spoiled=set(earlier.channels))
        if command.kind is Kind.SINGLE_ACQUIRE and channel is not None:
            name, delay, channels = "single acquire", self._facts.single_acquire, [channel]
        else:
            name, delay, channels = "general acquire", self._facts.general_acquire, None
        load = self._start_load(name, delay, "acquire-busy", [self.state.bank], channels)
        has_data = len(message.wire) > HEADER_BYTES
        if has_data and not self._disturbing:
            self._report("acquire-busy", f"data follows the {name} in its own message", name)
        if has_data or self._disturbing or command.sure_bytes < HEADER_BYTES:
            load.spoiled.update(load.channels)
        if self._bksel_moved is not None:
            stable, setup = command.time - self._bksel_moved, self._facts.bksel_setup
            if self._is_within(Delay(setup, setup), name, stable, "bksel-unstable"):
                when = f"{self._interval(stable)} before" if stable > 0 else "during"
                needs = f"needs it stable for {duration(setup)} beforehand"
                self._unsettle_bank(load, f"{when} the {name}, which {needs}")
        return load

    # A load under way.

    def _start_load(
        self,
        name: str,
        delay: Delay,
        rule: str,
        banks: Sequence[int],
        channels: Sequence[int] | None = None,
    ) -> Load:
        start, channels = self.memory.now or 0, channels or self.memory.channels
        self._load = Load(name, delay, rule, start, self.memory.origin, banks, channels)
        if self.memory.is_bank_lost and len(banks) == 1:
            self._load.banks, self._load.spoiled = range(self.part.otp_banks), set(channels)
        self._start_wait("load", name, start, delay)
        if delay.typical is None:
            self._admit_unknown_time(name, rule)
            self._copy_from_otp(banks, channels, spoiled=set(channels))
        return self._load

    def _stop_load(self) -> None:
        self._load = None
        self._cancel_wait("load")

    def _copy_from_otp(
        self, banks: Sequence[int], channels: Sequence[int], spoiled: set[int]
    ) -> None:
        for bank in banks:
            registers = self.state.registers[min(bank, self.part.banks - 1)]
            self.memory.copy(self.state.otp[bank], registers, sorted(set(channels) - spoiled))
            for channel in sorted(spoiled.intersection(channels)):
                self.memory.put(registers, channel, None)
        self.memory.latch(channels)

    def _unsettle_bank(self, load: Load, when: str) -> None:
        """BKSEL moved in an acquire's window, so either bank may have been loaded."""
        if len(load.banks) == 1:
            self._report("bksel-unstable", f"BKSEL moved {when}")
        if self._facts.bksel_reload:
            load.channels = self.memory.channels
        load.banks, load.spoiled = range(self.part.otp_banks), set(load.channels)
        if load.done:
            self._copy_from_otp(load.banks, load.channels, load.spoiled)

    def _disturbs_load(self, command: Command, is_reported: bool) -> bool:
        load = self._load
        began = _disturbing_from(command, load) if load else None
        if load is None or began is None:
            self._disturbing = False
            return False
        waited = began - load.start
        is_early = self._is_within(load.delay, load.name, waited, load.rule)
        self._disturbing = is_early or began < self._due.get("load", began)
        if is_early and not (is_reported or load.reported):
            text = f"{activity(command)} began {self._interval(waited)} into {load.text}"
            self._report(load.rule, text, load.name)
        load.reported |= is_early
        return is_early

    def _write_word(self, word: Word, register: Register, sure: bool) -> None:
        # BKSEL can start a load in the middle of a burst.
        self._disturbing |= "load" in self._due and self._due["load"] > (self.memory.now or 0)
        if self._disturbing and self._load:
            self._load.spoiled.add(register.channel)
        if self.memory.is_bank_lost:
            # The word is taken to go to bank 0, unsure, so the other bank is in doubt here.
            self.memory.put(self.state.registers[-1], register.channel, None)
        self._store_word(
            word, register, sure and not (self._disturbing or self.memory.is_bank_lost)
        )

    def _store_word(self, word: Word, register: Register, sure: bool) -> None:
        super()._write_word(word, register, sure)


def _disturbing_from(command: Command, load: Load) -> int | None:
    """Any message disturbs the load after a reset. Only data or an acquire disturbs the others."""
    if load.rule == "reset-busy" or command.kind in ACQUIRES:
        return command.time
    message, first = command.message, command.first_word_at
    return message.first_bits[first] if message and 0 < first < len(message.wire) else None


def activity(command: Command) -> str:
    message = command.message
    assert message
    if message.read or (command.kind is Kind.SET_POINTER and message.ending is Ending.RESTART):
        return "a read"
    names = {Kind.SET_POINTER: "a pointer write", Kind.OTP_WRITE: "an OTP write"}
    return names.get(command.kind, f"a {command.kind.value.replace('invalid', 'message')}")
