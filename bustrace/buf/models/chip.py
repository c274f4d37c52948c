"""What all the parts do alike. One with no OTP and no EEPROM does nothing more.

Three things move a model on: its messages, pin edges, and the end of a delay that it started.
The last two can fall in mid-message, so before each word acts the model catches up with them.
"""

from __future__ import annotations

import math
from collections import deque

from bustrace.buf import parser
from bustrace.buf.commands import Command, Kind
from bustrace.buf.grammar import Pointer, Word
from bustrace.buf.models import outputs
from bustrace.buf.models.context import Context
from bustrace.buf.models.memory import Memory
from bustrace.buf.models.no_answer import lacks_answer, report_no_answer
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, Capability, Chip, Register
from bustrace.buf.relatives import DIE_IDS
from bustrace.buf.state import PIN_PLACES, Step, Value
from bustrace.bus import Evidence, Finding, Message, Pin, PinChange, Severity


class ChipModel:
    def __init__(self, chip: Chip, context: Context) -> None:
        self.chip, self.part, self.context = chip, chip.part, context
        self.memory = Memory(chip)
        self.state = self.memory.state
        #: Whether the capture has shown traffic that is this chip's alone.
        self.heard = False
        self._steps: list[Step] = []
        self._pins: deque[PinChange] = deque()
        self._own_pins: set[Pin] = set()
        #: When `_on_timer` is due, and when that or the next pin edge is.
        self.timer = self._next_interruption = math.inf
        self._pointer: Pointer | None = None
        self._is_pointer_sure = False
        #: The pins whose level is given or captured.
        self._known_pins = Evidence.NOTHING
        # The state's own `ld`, kept at hand because every word needs it.
        self._ld = self.state.ld
        #: Those not reported yet.
        self._supply_faults = outputs.supply_faults(chip)
        self._swing = outputs.SwingCheck(chip)
        self._blanking = outputs.BlankingCheck(context)
        self._start()
        self.initial_state = self.state.copy()

    def feed(self, event: Message | PinChange) -> list[Step]:
        if isinstance(event, PinChange):
            self._pins.append(event)
            self._catch_up(event.time)
        else:
            self._pins.extend(event.pins)
            self._catch_up(event.start)
            self._hear(event)
            self._catch_up(event.end)
        return self._take_steps()

    def lose_track(self, time: int) -> list[Step]:
        """Traffic that cannot be read has ended, and it may have changed anything."""
        self._catch_up(time)
        self._begin(time).remark = "after traffic that cannot be read"
        self._forget()
        return self._take_steps()

    @property
    def evidence(self) -> Evidence:
        """What is known that bears on this chip."""
        known = self.context.shows | self.context.timebase.shows | self._known_pins
        is_supplied = not self.part.missing_supplies(self.chip.supplies)
        return known | Evidence.SUPPLIES if is_supplied else known

    @property
    def is_off(self) -> bool:
        return self.state.pin(Pin.POWER) is False

    def wait_until(self, time: int) -> list[Step]:
        self._catch_up(time)
        return self._take_steps()

    def finish(self, time: int) -> list[Step]:
        """The capture ends at `time`."""
        self._catch_up(time)
        self._begin(time).findings += outputs.never_latched(self.state, self.context)
        for name, text in self._supply_faults.items():
            self._report("supply-range", text, name)
        self._admit_bksel()
        if self.context.power_on and self.state.pin(Pin.POWER) is None:
            reason = "the instant of power-on is not captured; give --pin power=CH"
            self.context.cannot_check(reason, "reset-busy")
        return self._take_steps()

    # What a virtual bus asks.

    @property
    def is_slave(self) -> bool:
        return not self.is_off

    def word_held(self, read: Command, index: int) -> int | None:
        """That word of the read which was fed last. None if it is undefined."""
        if self._is_unsettled:
            return None
        if read.kind is not Kind.READ:
            # The first revision of the die.
            identity = {Kind.DIE_ID: self.part.die_id, Kind.DIE_REV: 0}
            return None if index else identity.get(read.kind)
        if index >= len(read.registers):
            return None
        return self._value_read(register).code if (register := read.registers[index]) else 0

    # What a part with more to it overrides.

    @property
    def _is_unsettled(self) -> bool:
        """Whether the current read comes when the registers are being loaded."""
        return False

    def _on_no_answer(self, command: Command) -> None:
        command.value = None
        report_no_answer(self.memory.step)

    def _start(self) -> None:
        """Take in what the user has said about the time before the capture."""
        if self.part.caveat:
            self._assume(self.part.caveat)
        for pin in self.context.fixed_pins:
            if self._has(pin):
                self._set_pin(pin)
        if self.context.power_on:
            self._powered_earlier()
        elif self._ld is False:
            self.memory.latch()

    def _powered_earlier(self) -> None:
        self.memory.reset()

    def _reset(self, sure: bool) -> None:
        """Power-on or a general-call reset, now."""
        self._pointer = None
        self.memory.reset(sure=sure)

    def _forget(self) -> None:
        self._pointer = None
        self.memory.reset(sure=False)

    def _power_off(self) -> None:
        self._set_timer(math.inf)
        self.memory.reset(sure=False)

    def _is_busy(self, command: Command) -> bool:
        """Whether the message comes when the part should be left alone. If so, report it."""
        return False

    def _overhear(self, message: Message) -> None:
        """A message to some other address."""

    def _on_timer(self) -> None:
        """The time given to `_set_timer` has come."""

    def _on_edge(self, pin: Pin, level: bool | None, was: bool | None) -> None:
        if pin == Pin.POWER and level:
            self._reset(sure=was is not None)
        elif pin == Pin.POWER:
            self._power_off()
        elif pin in (Pin.LD, Pin.BKSEL):
            self._follow()

    def _execute(self, command: Command, message: Message) -> None:
        kind, sure = command.kind, command.sure_bytes >= parser.HEADER_BYTES
        if kind is Kind.READ:
            self._read(command, message)
        elif kind is Kind.DIE_ID and command.value not in (None, self.part.die_id):
            other = f", which is a {DIE_IDS[command.value]}" if command.value in DIE_IDS else ""
            text = f"DieID reads 0x{command.value:04X}{other}, not 0x{self.part.die_id:04X}"
            self._report("die-id-mismatch", text)
        elif command.words:
            self._write(command, message)
        elif kind is Kind.GENERAL_CALL_RESET:
            self._advance(message.last_bits[1])
            self._reset(sure)
        elif kind in (Kind.RESET_ALL, Kind.RESET_CHANNEL):
            self._advance(message.last_bits[1])
            one = command.channel if kind is Kind.RESET_CHANNEL else None
            self.memory.reset(None if one is None else [one], sure)

    def _write_word(self, word: Word, register: Register, sure: bool) -> None:
        memory, channel, bank = self.memory, register.channel, register.bank
        if bank is None:
            bank = memory.bank
        # A `program` word that gets this far is the forbidden mode.
        program = word.program
        memory.put(self.state.registers[bank], channel, word.code if sure and not program else None)
        if word.latch:
            memory.latch() if sure else memory.maybe_latch()
        if program:
            memory.put(self.state.outputs, channel, None)
        elif not self._ld and not word.latch and (bank == memory.bank or memory.is_bank_lost):
            self._follow((channel,))

    def _value_read(self, register: Register) -> Value:
        if self.part.reads_outputs:
            return self.state.outputs[register.channel]
        bank = self.memory.bank if register.bank is None else register.bank
        return self.state.registers[bank][register.channel]

    def _read_word(self, word: Word, register: Register) -> None:
        channel, value = register.channel, self._value_read(register)
        if value.code == word.code or self._is_unsettled:
            return
        held = self.state.registers[self.memory.bank]
        possible = self.memory.possible_codes(value)
        may_have_latched = self.part.reads_outputs and self._ld is None
        if may_have_latched and held[channel].code is None and not held[channel].equals(value):
            possible = None
        if possible is None:
            self.context.cannot_check(
                "a value was read that was not known before", "readback-mismatch"
            )
        if possible is None or word.code in possible:
            self.memory.learn(value, word.code)
        else:
            since = "" if value.time is None else f" since {self._time(value.time)}"
            codes = " or ".join(map(str, sorted(possible)))
            had = f"its {value.place.store.value} has held {codes}{since}"
            text = f"{self._name(channel)} reads {word.code}, but {had}"
            self._read_differently(value, word.code, text)
        if may_have_latched and held[channel].code is not None:
            self.memory.maybe_latch([channel])

    def _read_differently(self, value: Value, code: int, text: str) -> None:
        self._report("readback-mismatch", text, self._name(value.place.channel))
        self.memory.learn(value, code)

    # Messages.

    def _hear(self, message: Message) -> None:
        if message.address == self.chip.address:
            self.heard = True
            command = parser.parse_message(self.part, message, self._pointer)
        elif message.wire and message.wire[0] == GENERAL_CALL_ADDRESS:
            if self.is_off:
                return
            command = parser.parse_general_call(message)
        else:
            self._overhear(message)
            return
        step = self._begin(message.start, command)
        if self.is_off:
            self._report("reset-busy", "the part is addressed while its supply is off")
            return
        self._admit_bksel()
        busy = self._is_busy(command)
        step.findings += [it for it in command.faults if not (busy and it.rule in parser.REFUSALS)]
        if len(message.wire) > 1 and message.address and message.acks[0] is not False:
            self._pointer = self._pointer_after(command)
        if self.context.is_virtual and lacks_answer(message):
            self._on_no_answer(command)
        else:
            self._execute(command, message)

    def _pointer_after(self, command: Command) -> Pointer | None:
        # An invalid pointer is kept, so that the read after it is not a second finding.
        if any(fault.rule == "pointer-invalid" for fault in command.faults):
            return command.pointer
        if command.kind is not Kind.SET_POINTER:
            return None
        self._is_pointer_sure = command.sure_bytes == parser.HEADER_BYTES
        return command.pointer

    def _write(self, command: Command, message: Message) -> None:
        memory, write_word = self.memory, self._write_word
        sure_words = (command.sure_bytes - command.first_word_at) // 2
        times = message.last_bits[command.first_word_at + 1 :: 2]
        for index, (word, register, time) in enumerate(
            zip(command.words, command.registers, times)
        ):
            if time >= self._next_interruption:
                self._catch_up(time)
            memory.now = time
            if register:
                write_word(word, register, index < sure_words)
            elif word.latch:
                memory.maybe_latch()
        if self.part.disputed_gap and len(command.words) > len(command.registers):
            self._write_disputed(command, message)
        # A word with unused bits set is wrong already, and its code means little.
        if not any(fault.rule == "reserved-bits" for fault in command.faults):
            memory.step.findings += self._swing.check(command)

    def _write_disputed(self, command: Command, message: Message) -> None:
        """A burst as long as the datasheet's other reading: keep only what both agree on."""
        last = len(command.registers) - 1
        words, register = (
            command.words[last : last + self.part.disputed_gap + 1],
            command.registers[last],
        )
        if register and last and len(words) > self.part.disputed_gap:
            self._advance(message.last_bits[command.first_word_at + 2 * (last + len(words)) - 1])
            if words[-1].code != words[0].code:
                self.memory.put(self.state.registers[self.memory.bank], register.channel, None)
            if any(word.latch for word in words):
                self.memory.maybe_latch()

    def _read(self, command: Command, message: Message) -> None:
        if not (command.pointer and self._is_pointer_sure):
            self.context.cannot_check("the register of a read is not known", "readback-mismatch")
            return
        times = message.last_bits[::2]
        for word, register, since, time in zip(command.words, command.registers, times, times[1:]):
            self._advance(time)
            if register is None:
                if word.code:
                    self._report("readback-mismatch", f"an empty register reads {word.code}, not 0")
            elif self._moved_since(since, register):
                self.context.cannot_check("a pin moved while a word was read", "readback-mismatch")
            else:
                self._read_word(word, register)

    def _moved_since(self, time: int, register: Register) -> bool:
        """Whether a pin that changes what this register reads has moved."""
        reloads = Capability.BKSEL_RELOAD in self.part.capabilities
        matter = {Pin.LD: self.part.reads_outputs, Pin.BKSEL: register.bank is None or reloads}
        edges = (self.state[PIN_PLACES[pin]] for pin, matters in matter.items() if matters)
        return any(edge.time is not None and edge.time > time and edge.origin for edge in edges)

    # Pins.

    def _has(self, pin: PinChange) -> bool:
        """A pin given for this chip alone outranks the one given for all."""
        if pin.address == self.chip.address:
            self._own_pins.add(pin.pin)
        elif pin.address is not None or pin.pin in self._own_pins:
            return False
        return pin.pin in self.part.pins or pin.pin in (Pin.POWER, Pin.BLANKING)

    def _set_pin(self, pin: PinChange) -> None:
        code = None if pin.level is None else int(pin.level)
        if code is not None:
            self._known_pins |= Evidence.__members__.get(pin.pin, Evidence.NOTHING)
        self.memory.put(self.state.pins, PIN_PLACES[pin.pin].channel, code)
        self._ld, self.memory.bank = self.state.ld, self.state.active_bank
        self.memory.is_bank_lost = self.state.is_bank_lost

    def _on_pin(self, pin: PinChange) -> None:
        was = self.state.pin(pin.pin)
        if not self._has(pin) or pin.level == was:
            return
        # A level that only becomes known after some traffic is a change to what was assumed.
        is_edge = pin.pin != Pin.BLANKING and (self.heard or not pin.initial)
        self._begin(pin.time, Command(Kind.PIN, pin.time, pin=pin) if is_edge else None)
        self._set_pin(pin)
        if pin.pin == Pin.BLANKING:
            self._blanking.see(pin)
        elif not is_edge:
            self._on_opening_level(pin)
        elif pin.pin == Pin.POWER or self.state.pin(Pin.POWER) is not False:
            self._on_edge(pin.pin, pin.level, was)

    def _on_opening_level(self, pin: PinChange) -> None:
        if pin.pin == Pin.POWER and not pin.level:
            self._power_off()
        elif self._ld is False or (pin.pin == Pin.BKSEL and self.context.power_on):
            self.memory.latch()

    def _admit_bksel(self) -> None:
        if self.memory.is_bank_lost:
            self._assume("BKSEL loses its level, so what depends on the bank is unknown")
        elif self.part.has_bksel and self.state.pin(Pin.BKSEL) is None:
            self._assume("BKSEL is not known and is taken as low", "--pin BKSEL=low|high|CH")

    def _follow(self, channels: tuple[int] | None = None) -> None:
        """While LD is low, outputs follow their registers."""
        if self._ld is False:
            self.memory.latch(channels)
        elif self._ld is None:
            self.memory.maybe_latch(channels)
            if not self.memory.step.depends_on_ld:
                self.memory.step.depends_on_ld = True
                self._assume(
                    "LD is not known, so a write leaves its output unknown until the next latch",
                    "--pin LD=low|high|CH",
                )

    # Time.

    def _set_timer(self, time: float) -> None:
        self.timer = time
        self._next_interruption = min(self._next_interruption, time)

    def _advance(self, time: int) -> None:
        """Move on to `time` within the current step."""
        self._catch_up(time)
        self.memory.now = time

    def _catch_up(self, time: int) -> None:
        """Give each pin edge and delay up to `time` its own step, then return to the current."""
        memory, pins = self.memory, self._pins
        if not pins and time < self.timer:
            self._next_interruption = self.timer
            return
        current = memory.step, memory.origin
        while True:
            next_pin = pins[0].time if pins else math.inf
            self._next_interruption = min(self.timer, next_pin)
            if self._next_interruption > time:
                break
            if self.timer <= next_pin:
                self._begin(round(self.timer))
                self.timer = math.inf
                self._on_timer()
            else:
                self._on_pin(pins.popleft())
        memory.step, memory.origin = current

    # Steps.

    def _begin(self, time: int, command: Command | None = None) -> Step:
        memory = self.memory
        memory.step, memory.origin, memory.now = Step(time, self.chip, command), command, time
        self._steps.append(memory.step)
        return memory.step

    def _take_steps(self) -> list[Step]:
        steps = [step for step in self._steps if step.is_shown or step.changes]
        self._steps.clear()
        self._blanking.check(steps)
        return steps

    def _report(
        self, rule: str, text: str, *place: str, severity: Severity | None = None, fix: str = ""
    ) -> None:
        step = self.memory.step
        step.findings.append(Finding(rule, step.time, text, place, severity, fix))

    def _assume(self, text: str, remedy: str = "") -> None:
        self.context.notes.add(f"{self.chip}: {text}", remedy)

    def _name(self, channel: int) -> str:
        return self.part.channels[channel].name

    def _time(self, ticks: int) -> str:
        return self.context.timebase.format_time(ticks)

    def _interval(self, ticks: float) -> str:
        return self.context.timebase.format_interval(ticks)
