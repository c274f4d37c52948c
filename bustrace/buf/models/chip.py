"""A chip, put together from its parts. The package's docstring tells how they work together."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

from bustrace.buf import parser
from bustrace.buf.commands import RESETS, Command, Kind
from bustrace.buf.models import outputs
from bustrace.buf.models.boots import Boots
from bustrace.buf.models.context import Context
from bustrace.buf.models.eeprom.eeprom import Eeprom
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.otp.otp import Otp
from bustrace.buf.models.reader import Reader
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.storage import Storage
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.models.writer import Writer
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, Chip
from bustrace.buf.state import Banks, EndCause, Step
from bustrace.bus import Evidence, Message, NoteKind, Pin, PinChange


class ChipModel:
    def __init__(self, chip: Chip, context: Context) -> None:
        self.chip, self.part, self.context = chip, chip.part, context
        self._journal = journal = Journal(chip, context)
        self.state = journal.state
        self._timeline = timeline = Timeline(journal, self._on_pin)
        self._registers = registers = Registers(journal)
        self.boots = Boots(journal)
        self._supplies = outputs.SupplyCheck(journal)
        self._blanking = outputs.BlankingCheck(context)
        self._storage = storage = self._make_storage()
        self._writer = Writer(journal, timeline, registers, storage)
        self._reader = Reader(journal, timeline, registers, storage)
        #: `next_word` keeps the opening of the latest read, to save parsing it for every word.
        self._opening: Command | None = None
        self._opens_unpowered = False
        if chip.part.caveat:
            journal.assume(chip.part.caveat, kind=NoteKind.FACT)
        timeline.pins.tie(context.fixed_pins)
        if context.power_on:
            storage.powered_earlier()
        if self.state.ld is False:
            registers.latch()
        self.initial_state = self.state.copy()

    def _make_storage(self) -> Storage:
        if self.part.otp:
            return Otp(self._journal, self._timeline, self._registers, self._supplies)
        if self.part.eeprom:
            return Eeprom(self._journal, self._timeline, self._registers)
        return Storage(self._registers)

    # Each of these moves the model on, and returns the steps that it took.

    def feed(self, event: Message | PinChange) -> list[Step]:
        timeline = self._timeline
        if isinstance(event, PinChange):
            timeline.pins.expect([event])
            return self.wait_until(event.time)
        if event.pins:
            timeline.pins.expect(event.pins)
        if event.after_jump:
            self._restart(event.start)
        timeline.advance(event.start)
        # A supply that ramps can put a byte on the wires, but hardly a whole message.
        is_traffic = event.address == self.chip.address or not (event.loss or event.stray_bits)
        if event.wire and is_traffic and not self.state.is_off:
            self.boots.traffic_until = event.end
        self._hear(event)
        return self.wait_until(event.end)

    def wait_until(self, time: int) -> list[Step]:
        self._timeline.advance(time)
        return self._take_steps()

    def end_boot(self, restart: int) -> list[Step]:
        """A log restarts. The boot has ended with its last message, or with a delay after it."""
        if (last_message := self.boots.traffic_until) is not None:
            end = min(round(max([last_message, *self._timeline.timers.ends.values()])), restart)
            self._timeline.advance(end)
            self._storage.restart(last_message)
            self.boots.end(end, EndCause.RESTART)
        return self._take_steps()

    def lose_track(self, time: int) -> list[Step]:
        """Traffic that cannot be read has ended, and it may have changed anything."""
        self._timeline.advance(time)
        self._journal.begin(time).remark = "traffic cannot be read"
        self._reader.pointer = None
        self._registers.forget()
        self._storage.lose_track()
        return self._take_steps()

    def finish(self, time: int) -> list[Step]:
        """The capture ends at `time`."""
        self._timeline.advance(time)
        self._storage.finish()
        self.boots.finish(time)
        self._journal.begin(time).boot = None
        self._supplies.finish()
        self._admit_bksel()
        if self.context.power_on and not (self._opens_unpowered or self.context.is_virtual):
            is_given = self.state.pin(Pin.POWER) is not None
            remedy = "record the supply from before it rises" if is_given else "give --pin power=CH"
            reason = f"the instant of power-on is not captured; {remedy}"
            self.context.cannot_check(reason, "reset-busy")
        return self._take_steps()

    def _take_steps(self) -> list[Step]:
        steps = self._journal.take_steps()
        self._blanking.check(steps)
        return steps

    # These questions change nothing.

    @property
    def heard(self) -> bool:
        """Whether the capture has shown traffic that is this chip's alone."""
        return self._journal.heard

    @property
    def timer(self) -> float:
        """When the next delay ends, or infinity if none is running."""
        return self._timeline.timers.next_end

    @property
    def evidence(self) -> Evidence:
        """What is known that bears on this chip."""
        known = self.context.shows | self.context.timebase.shows
        known |= self._timeline.pins.evidence | self._storage.evidence
        is_supplied = not self.part.missing_supplies(self.chip.supplies)
        return known | Evidence.SUPPLIES if is_supplied else known

    @property
    def download_due_since(self) -> int | None:
        return self._storage.download_due_since

    @property
    def is_slave(self) -> bool:
        return not self.state.is_off and self.download_due_since is None

    @property
    def constants(self) -> list[object]:
        """The constants never change, so a copy of the model can share them."""
        return [*self.state, self.initial_state, self.chip, self.part]

    def next_word(self, so_far: Message) -> int | None:
        """What the chip sends next in a read that has not been fed yet. None if it is undefined.

        `so_far` is the read up to the first bit of that word.
        """
        if so_far.pins or self.timer <= so_far.end:
            return self._copy()._rehearse(so_far)
        read = self._opening
        if not (read and read.time == so_far.start):
            read = self._reader.parse_opening(so_far)
            # From the second word on, the opening of a read stays the same.
            self._opening = read if len(so_far.wire) > 1 else None
        if self._storage.would_disturb(read):
            return None
        return self._reader.word_held(read, len(so_far.wire) // 2)

    def _copy(self) -> ChipModel:
        """Copying is slow, but only the rare read that an edge or a timer falls into needs it."""
        shared = {id(it): it for it in self.constants}
        return deepcopy(self, {**shared, id(self.context): self.context.scratch_copy()})

    def _rehearse(self, so_far: Message) -> int | None:
        self._timeline.pins.expect(so_far.pins)
        self._timeline.advance(so_far.start)
        read = self._reader.parse_opening(so_far)
        self._journal.heard = True
        self._begin(read, so_far)
        self._timeline.advance(so_far.end)
        if self._storage.is_disturbed:
            return None
        return self._reader.word_held(read, len(so_far.wire) // 2)

    # Messages.

    def _hear(self, message: Message) -> None:
        journal, address = self._journal, message.address
        if address == self.chip.address:
            journal.heard = True
            command = parser.parse_message(self.part, message, self._reader.pointer)
            if self.state.is_off:
                journal.begin(message.start, command)
                text = "the part is addressed while its supply is off"
                journal.report("reset-busy", text, fix="Switch the supply on first, and then wait.")
            else:
                self._take(command, message)
                if self.context.no_answer:
                    self.context.no_answer.review(journal.step)
        elif address != GENERAL_CALL_ADDRESS or message.read:
            self._storage.overhear(message)
        elif not self.state.is_off:
            self._take(parser.parse_general_call(message), message)

    def _take(self, command: Command, message: Message) -> None:
        if message.late_by:
            self._journal.late_message = message
        no_answer = self.context.no_answer
        if no_answer and no_answer.is_in(command):
            step = self._begin(replace(command, value=None), message)
            self._storage.read_in_vain(command)
            no_answer.report(step)
        elif command.kind is Kind.READ:
            self._begin(command := self._reader.complete(command), message)
            self._reader.check(command)
        elif command.words:
            self._begin(command := self._writer.complete(command), message)
            self._writer.write(command)
        else:
            self._begin(command := self._storage.complete(command), message)
            self._execute(command, message)

    def _begin(self, command: Command, message: Message) -> Step:
        step = self._journal.begin(message.start, command)
        self._admit_bksel()
        if self._storage.interrupt(command):
            # A busy chip may refuse a message, so that is no second finding.
            step.findings += [it for it in command.faults if it.rule not in parser.REFUSALS]
        else:
            step.findings += command.faults
        if len(message.wire) > 1 and message.acks[0] is not False and message.address:
            self._reader.move_pointer(command)
        return step

    def _execute(self, command: Command, message: Message) -> None:
        """The command has no words for the registers."""
        if command.kind is Kind.DIE_ID:
            self._reader.check_die_id(command.value)
        elif command.kind in RESETS:
            self._timeline.advance(message.last_bits[1])
            sure, channel = command.sure_bytes >= parser.HEADER_BYTES, command.channel
            if command.kind is Kind.GENERAL_CALL_RESET:
                self._reset(sure)
            elif command.kind is Kind.RESET_CHANNEL and channel is not None:
                self._registers.reset([channel], sure)
            else:
                self._registers.reset(sure=sure)
        else:
            self._storage.execute(command, message)

    def _admit_bksel(self) -> None:
        if self.part.has_bksel and self.state.pin(Pin.BKSEL) is None:
            if self.state.is_bank_lost:
                text, remedy = "BKSEL loses its level, so what depends on the bank is unknown", ""
            else:
                text, remedy = "BKSEL is not known and is taken as low", "--pin BKSEL=low|high|CH"
            self._journal.assume(text, remedy)

    # Pins and the supply.

    def _restart(self, time: int) -> None:
        journal, state = self._journal, self.state
        step = journal.begin(time)
        self.boots.begin()
        if state.pin(Pin.POWER) is not None:
            return
        step.remark, step.begins_boot = "the board restarts", True
        journal.assume(
            "a restart may have been a power cycle, so what was only written is unknown after it",
            "if the supply stayed on, give --pin power=high",
        )
        registers = state.registers_of(state.bank)
        stored = state.otp[state.bank] if self.part.otp else []
        # A power cycle would have loaded these channels with the codes that they had.
        kept = [
            channel
            for channel, word in enumerate(stored)
            if word.equals(registers[channel]) and word.equals(state.outputs[channel])
        ]
        self._registers.forget()
        journal.copy(stored, registers, kept)
        self._registers.latch(kept)

    def _on_pin(self, change: PinChange) -> None:
        was, banks = self.state.pin(change.pin), self.state.possible_banks
        # A level that only becomes known after some traffic is a change to what was assumed.
        is_edge = change.pin != Pin.BLANKING and (self.heard or not change.initial)
        command = Command(Kind.PIN, change.time, pin=change) if is_edge else None
        if change.pin == Pin.POWER and not change.level:
            self._opens_unpowered |= not (self.heard or self.boots.count)
            self.boots.end(change.time, EndCause.SUPPLY)
        self._journal.begin(change.time, command)
        self._timeline.pins.apply(change)
        if change.pin == Pin.BLANKING:
            self._blanking.see(change)
        elif change.pin == Pin.POWER and not change.level:
            self._storage.power_off()
            self._registers.forget()
        elif not is_edge:
            self._on_opening_level(change)
        elif not self.state.is_off:
            self._on_edge(change, was, banks)

    def _on_opening_level(self, change: PinChange) -> None:
        self._storage.see_opening_level(change)
        if self.state.ld is False or (change.pin == Pin.BKSEL and self.context.power_on):
            self._registers.latch()

    def _on_edge(self, change: PinChange, was: bool | None, banks_before: Banks) -> None:
        if change.pin == Pin.POWER:
            self.boots.begin()
            self._journal.step.begins_boot = True
            self._reset(sure=was is not None)
        elif change.pin in (Pin.LD, Pin.BKSEL):
            self._registers.pass_through()
        self._storage.see_edge(change)
        banks = self.state.possible_banks
        if banks != banks_before:
            self._storage.switch_bank(sure=len(banks) == len(banks_before) == 1)

    def _reset(self, sure: bool) -> None:
        self._reader.pointer = None
        self._registers.reset(sure=sure)
        self._storage.reset(sure)
