"""Reads: where the pointer stands, what the chip should answer, and what its answer shows."""

from __future__ import annotations

from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Pointer
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.storage import Storage
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.parser import HEADER_BYTES, is_scan, parse_message
from bustrace.buf.parts import Capability, Register
from bustrace.buf.relatives import DIE_IDS
from bustrace.buf.state import Place, Store, Value
from bustrace.bus import Message, Pin, Severity

_RULE = "readback-mismatch"
_FIRST_REVISION = 0


class Reader:
    def __init__(
        self, journal: Journal, timeline: Timeline, registers: Registers, storage: Storage
    ) -> None:
        self._journal, self._state, self._part = journal, journal.state, journal.part
        self._timeline, self._registers, self._storage = timeline, registers, storage
        #: The next read starts here.
        self.pointer: Pointer | None = None
        self._is_pointer_sure = False
        #: A read has confirmed each of these OTP words.
        self._verified: dict[Place, Value] = {}
        part = journal.part
        #: An edge of one of these pins can change a word while it is being read.
        self._blurring_pins = {Pin.LD} if part.reads_outputs else set()
        if part.bksel_picks_registers or Capability.BKSEL_RELOAD in part.capabilities:
            self._blurring_pins.add(Pin.BKSEL)

    def move_pointer(self, command: Command) -> None:
        if command.kind is Kind.SET_POINTER:
            self.pointer = command.pointer
            self._is_pointer_sure = command.sure_bytes == HEADER_BYTES
        else:
            # An invalid pointer is kept, so that the read after it is not a second finding.
            self.pointer = command.pointer if command.has_fault("pointer-invalid") else None

    def parse_opening(self, so_far: Message) -> Command:
        """An unfinished read, as far as its first data byte, which may be just about to begin."""
        first_bits = (*so_far.first_bits[:2], so_far.end)[:2]
        wire = bytes([so_far.wire[0], 0])
        opening = Message(so_far.start, so_far.end, wire, (True, True), first_bits, first_bits)
        return parse_message(self._part, opening, self.pointer)

    def word_held(self, read: Command, index: int) -> int | None:
        """What the chip holds now for that word of a read. None if it is undefined."""
        if read.kind is Kind.MAX_BANK:
            return None if index else self._storage.max_bank
        if self._storage.is_unsettled:
            return None
        if read.kind is not Kind.READ:
            identity = {Kind.DIE_ID: self._part.die_id, Kind.DIE_REV: _FIRST_REVISION}
            return None if index else identity.get(read.kind)
        if index >= len(read.registers):
            return None
        register = read.registers[index]
        return self._value_of(register).code if register else 0

    def complete(self, read: Command) -> Command:
        """The command with the bank that BKSEL picks for each word, where that is sure."""
        if not (self._part.bksel_picks_registers and self._is_pointer_sure):
            return read
        banks = enumerate(self._timeline.pins.banks_at(read.word_times()))
        return read.in_banks([None if self._is_blurred(read, i) else bank for i, bank in banks])

    def check(self, read: Command) -> None:
        journal, storage = self._journal, self._storage
        if read.message and is_scan(read.message, read.pointer):
            return
        if not (read.pointer and self._is_pointer_sure):
            journal.context.cannot_check(
                "the register of a read is not known; record the write of its pointer", _RULE
            )
            return
        entries = zip(read.words, read.registers, read.word_times())
        for index, (word, register, time) in enumerate(entries):
            is_blurred = self._is_blurred(read, index)
            self._timeline.advance(time)
            if register is None:
                if word.code:
                    journal.report(_RULE, f"an empty register reads {word.code}, not 0")
            elif is_blurred:
                journal.context.cannot_check(
                    "a pin moved while a word was read; move it between messages", _RULE
                )
            elif not (storage.is_disturbed or storage.is_unsettled):
                self._compare(self._value_of(register), word.code)

    def check_die_id(self, die_id: int | None) -> None:
        if die_id is not None and die_id != self._part.die_id:
            other = f", which is a {DIE_IDS[die_id]}" if die_id in DIE_IDS else ""
            text = f"DieID reads 0x{die_id:04X}{other}, not 0x{self._part.die_id:04X}"
            self._journal.report("die-id-mismatch", text)

    def _is_blurred(self, read: Command, index: int) -> bool:
        assert read.message
        pins, times = self._timeline.pins, read.message.last_bits
        return pins.will_move(self._blurring_pins, times[2 * index], times[2 * index + 2])

    def _value_of(self, register: Register) -> Value:
        if self._part.reads_outputs:
            return self._state.outputs[register.channel]
        bank = self._state.active_bank if register.bank is None else register.bank
        return self._state.registers[bank][register.channel]

    def _compare(self, value: Value, code: int) -> None:
        if value.code == code:
            if value.source and value.source.place.store is Store.OTP:
                self._verified[value.source.place] = value.source
            return
        journal, state, channel = self._journal, self._state, value.place.channel
        held = state.registers[state.active_bank]
        possible = self._registers.possible_codes(value)
        may_have_latched = self._part.reads_outputs and state.ld is None
        if may_have_latched and held[channel].code is None and not held[channel].equals(value):
            possible = None
        if possible is None:
            reason = f"a value was read that was not known before; {self._how_to_know()}"
            journal.context.cannot_check(reason, _RULE)
        if possible is None or code in possible:
            journal.learn(value, code)
        else:
            self._mismatch(value, code, possible)
        if may_have_latched and held[channel].code is not None:
            self._registers.maybe_latch([channel])

    def _how_to_know(self) -> str:
        context = self._journal.context
        if not context.power_on and self._state.pin(Pin.POWER) is None:
            return "record its write, or give --power-on"
        if self._part.otp and not context.is_otp_given:
            return "record its write, or give --otp"
        return "write it before it is read"

    def _mismatch(self, value: Value, code: int, possible: set[int]) -> None:
        journal, state, channel = self._journal, self._state, value.place.channel
        name, codes = journal.name(channel), " or ".join(map(str, sorted(possible)))
        text = f"{name} reads {code}, but its {value.place.store.value} has held {codes}"
        if value.time is not None:
            text += f" since {journal.context.timebase.format_time(value.time)}"
        source = value.root.origin.kind if value.root.origin else None
        was_read = source is Kind.READ or self._verified.get(value.root.place) is value.root
        may_be_other_bank = self._part.otp and state.pin(Pin.BKSEL) is None
        if was_read and may_be_other_bank:
            blame_bksel(journal, text, name)
        elif source is Kind.OTP_WRITE:
            fix = "Check VS during the write, and read MaxBank to see if the word is used up."
            if may_be_other_bank:
                fix += " If the firmware has switched banks, record BKSEL."
            journal.report(_RULE, f"{text}; the burn may have failed", name, fix=fix)
        else:
            journal.report(_RULE, text, name)
        if source is Kind.OTP_WRITE and value.source is None:
            # With no acquire before it, the read shows neither the OTP word nor the output.
            journal.put(state.registers[state.active_bank], channel, code)
            journal.put(state.outputs, channel, None)
            journal.put(state.otp[state.bank], channel, None)
        else:
            journal.learn(value, code)


def blame_bksel(journal: Journal, mismatch: str, place: str) -> None:
    """Two reads that differ may be of two banks, so this is only a warning."""
    text = f"{mismatch}; BKSEL is not known, and has probably selected the other bank"
    fix = "Record BKSEL, or give --pin BKSEL=low|high if it is tied."
    journal.report(_RULE, text, place, severity=Severity.WARNING, fix=fix)
