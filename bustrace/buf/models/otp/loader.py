"""Loads from the OTP: after a reset, after an acquire, and on some parts after a BKSEL edge."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product
from typing import Collection, Sequence

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.otp.waits import Wait, activity
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.timers import Timers
from bustrace.buf.parser import HEADER_BYTES, is_refused_probe
from bustrace.buf.parts import Delay
from bustrace.bus import Message

ACQUIRES = (Kind.GENERAL_ACQUIRE, Kind.SINGLE_ACQUIRE)


@dataclass
class Load:
    """A copy from the OTP to the registers and outputs."""

    wait: Wait
    start: int
    origin: Command | None
    banks: Sequence[int]
    channels: Sequence[int]
    #: The outcome has become undefined for these channels.
    spoiled: set[int] = field(default_factory=set)
    done: bool = False
    reported: bool = False

    @property
    def is_acquire(self) -> bool:
        return self.origin is not None and self.origin.kind in ACQUIRES

    def spoil(self) -> None:
        self.spoiled.update(self.channels)

    def met_at(self, command: Command) -> int | None:
        """Any message meets the load after a reset. Only data or an acquire meets the others."""
        if self.wait.rule == "reset-busy" or command.kind in ACQUIRES:
            return command.time
        message, first = command.message, command.first_word_at
        return message.first_bits[first] if message and 0 < first < len(message.wire) else None


class Loader:
    def __init__(self, journal: Journal, timers: Timers, registers: Registers) -> None:
        assert journal.part.otp
        self._journal, self._state, self._facts = journal, journal.state, journal.part.otp
        self._timers, self._registers = timers, registers
        self._after_reset = Wait("OTP load after reset", self._facts.load_after_reset, "reset-busy")
        self._after_reset.admit_if_unknown(journal)
        #: The last load is kept when it is done, because a slow chip may still be at it.
        self._load: Load | None = None
        self._bksel_moved: int | None = None
        #: The current message has met this load, so the data of both is undefined.
        self.disturbed: Load | None = None

    @property
    def is_loading(self) -> bool:
        return self._load is not None and not self._load.done

    # These methods start a load.

    def powered_earlier(self) -> None:
        self._copy(self._banks_at_reset(), self._journal.channels, spoiled=())

    def reset(self, sure: bool) -> None:
        self.stop()
        if sure:
            self._start(self._after_reset, self._banks_at_reset(), self._journal.channels)

    def acquire(self, command: Command, message: Message) -> Load:
        journal, earlier = self._journal, self.disturbed
        if earlier:
            self._copy(earlier.banks, earlier.channels, spoiled=earlier.channels)
        channels: Sequence[int] = journal.channels
        wait = Wait("general acquire", self._facts.general_acquire, "acquire-busy")
        if command.kind is Kind.SINGLE_ACQUIRE and command.channel is not None:
            channels = [command.channel]
            wait = Wait("single acquire", self._facts.single_acquire, "acquire-busy")
        load = self._start(wait, [self._state.bank], channels)
        has_data = len(message.wire) > HEADER_BYTES
        if has_data and not earlier:
            journal.report(wait.rule, f"data follows the {wait.name} in its own message", wait.name)
        if has_data or earlier or command.sure_bytes < HEADER_BYTES:
            load.spoil()
        self._check_bksel_setup(load, command.time)
        return load

    def switch_bank(self, sure: bool) -> None:
        journal, load, reload = self._journal, self._load, self._facts.bksel_reload
        self._bksel_moved = now = journal.step.time
        if not sure:
            reason = "BKSEL has no level in a part of the capture; drive it"
            journal.context.cannot_check(reason, "bksel-unstable", "readback-mismatch")
        if sure and not reload:
            self._registers.latch()
        elif not reload:
            self._registers.maybe_latch()
        if load and self._is_acquiring(load, now):
            self._unsettle_bank(load, f"{journal.interval(now - load.start)} into {load.wait}")
        elif reload:
            wait = Wait("OTP load after a BKSEL edge", reload, "acquire-busy")
            load = self._start(wait, [self._state.bank], journal.channels)
            if not sure:
                load.spoil()

    # These events can harm a load that is under way.

    def would_disturb(self, command: Command) -> bool:
        load, timebase = self._load, self._journal.context.timebase
        met = load.met_at(command) if load else None
        if load is None or met is None:
            return False
        longest = load.wait.delay.longest
        if longest and timebase.is_shorter(met - load.start, timebase.ticks(longest)):
            return True
        return met < self._timers.ends.get(self._complete, met)

    def interrupt(self, command: Command, is_reported: bool) -> bool:
        """Whether the message surely comes too early. `is_reported` says that it has a finding."""
        journal, load = self._journal, self._load
        self.disturbed = load if self.would_disturb(command) else None
        met = load.met_at(command) if load else None
        if load is None or met is None or not load.wait.is_cut_short(journal, load.start, met):
            return False
        if not (is_reported or load.reported):
            waited = journal.interval(met - load.start)
            text = f"{activity(command)} began {waited} into {load.wait}"
            journal.report(load.wait.rule, text, load.wait.name)
        # A refused probe may prove to be a wait, so it does not stand for the messages after it.
        load.reported |= not is_refused_probe(command.message)
        return True

    def collides_with_write(self, channel: int) -> bool:
        """If a word for this channel meets the load, neither of the two is sure to win."""
        load = self._load
        # BKSEL can start a load in the middle of a burst.
        if load and (self.disturbed or not load.done):
            self.disturbed = load
            load.spoiled.add(channel)
        return self.disturbed is not None

    def lose_track(self) -> None:
        if self._load:
            self._load.spoil()

    def restart(self, last_message: int) -> None:
        if load := self._load:
            load.wait.meet_restart(self._journal, load.start, last_message)
        self.stop()

    def stop(self) -> None:
        self._load = None
        self._timers.cancel(self._complete)

    def finish(self) -> None:
        state, load = self._state, self._load
        if load is None or load.done:
            return
        self._journal.assume(f"the capture ends before the {load.wait.name} completes")
        for bank, channel in product(load.banks, load.channels):
            values = [state.registers_of(bank)[channel]]
            if bank in state.possible_banks:
                values.append(state.outputs[channel])
            for value in values:
                if channel in load.spoiled or not value.equals(state.otp[bank][channel]):
                    state.about_to_change.add(value.place)

    # The load itself.

    def _banks_at_reset(self) -> Sequence[int]:
        """A part with two banks of registers loads both."""
        banks = self._journal.part.banks
        return range(banks) if banks > 1 else [self._state.bank]

    def _start(self, wait: Wait, banks: Sequence[int], channels: Sequence[int]) -> Load:
        journal, origin = self._journal, self._journal.origin
        now = start = journal.now or 0
        if origin and origin.message:
            # A load that a log prints late has begun at the line's own time.
            start -= origin.message.late_by
        self._load = load = Load(wait, start, origin, banks, channels)
        if len(banks) < len(self._state.possible_banks):
            # One bank loads, and it is not known which.
            load.banks = self._state.possible_banks
            load.spoil()
        self._timers.start(self._complete, max(start + wait.ticks(journal), now))
        if wait.delay.typical is None:
            wait.admit_if_unknown(journal)
            self._copy(banks, channels, spoiled=channels)
        return load

    def _complete(self) -> None:
        load = self._load
        assert load
        load.done = True
        self._journal.origin = load.origin
        self._journal.step.remark = f"{load.wait.name} completes"
        self._copy(load.banks, load.channels, load.spoiled)

    def _copy(
        self, banks: Sequence[int], channels: Sequence[int], spoiled: Collection[int]
    ) -> None:
        for bank in banks:
            registers = self._state.registers_of(bank)
            intact = [channel for channel in channels if channel not in spoiled]
            self._journal.copy(self._state.otp[bank], registers, intact)
            for channel in channels:
                if channel in spoiled:
                    self._journal.put(registers, channel, None)
        self._registers.latch(channels)

    # BKSEL must be steady from shortly before an acquire until it completes.

    def _is_acquiring(self, load: Load, now: int) -> bool:
        wait = load.wait._replace(rule="bksel-unstable")
        return load.is_acquire and wait.is_cut_short(self._journal, load.start, now)

    def _check_bksel_setup(self, load: Load, sent: int) -> None:
        if self._bksel_moved is None:
            return
        steady, setup = sent - self._bksel_moved, self._facts.bksel_setup
        wait = Wait("setup", Delay(setup, setup), "bksel-unstable")
        if wait.is_cut_short(self._journal, self._bksel_moved, sent):
            when = f"{self._journal.interval(steady)} before" if steady > 0 else "during"
            needs = f"needs it stable for {duration(setup)} beforehand"
            self._unsettle_bank(load, f"{when} the {load.wait.name}, which {needs}")

    def _unsettle_bank(self, load: Load, when: str) -> None:
        """Either bank may have been loaded."""
        if len(load.banks) == 1:
            self._journal.report("bksel-unstable", f"BKSEL moved {when}")
        if self._facts.bksel_reload:
            load.channels = self._journal.channels
        load.banks = range(self._journal.part.otp_banks)
        load.spoil()
        if load.done:
            self._copy(load.banks, load.channels, load.spoiled)
