"""Every change to a chip's state, and every finding, is written into the current step."""

from __future__ import annotations

from typing import Iterable

from bustrace.buf.commands import Command
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.buf.state import State, Step, Value
from bustrace.bus import Finding, Message, NoteKind, Severity

# Values are made by the hundred thousand, and this skips NamedTuple's Python-level constructor.
_new = tuple.__new__


class Journal:
    def __init__(self, chip: Chip, context: Context) -> None:
        self.chip, self.part, self.context = chip, chip.part, context
        self.state = State(chip)
        self.channels = range(len(chip.part.channels))
        #: The capture has shown traffic that is this chip's alone.
        self.heard = False
        self.boot = 1
        #: This is the latest message to the chip that a log printed out of order.
        self.late_message: Message | None = None
        #: What held before the capture is written into this first step, which nobody gets.
        self.step = Step(0, chip)
        #: Each change is put down to this command and this instant.
        self.origin: Command | None = None
        self.now: int | None = None
        self._steps: list[Step] = []
        self._assumed: set[str] = set()

    def begin(self, time: int, command: Command | None = None) -> Step:
        self.step = Step(time, self.chip, command, boot=self.boot)
        self.origin, self.now = command, time
        self._steps.append(self.step)
        return self.step

    def take_steps(self) -> list[Step]:
        """The steps since the last call, without those in which nothing happened."""
        steps = [step for step in self._steps if step.is_shown or step.is_journalled]
        self._steps.clear()
        return steps

    def put(self, row: list[Value], channel: int, code: int | None) -> None:
        """The place gets a new value, which is a copy of no other."""
        old = row[channel]
        row[channel] = new = _new(Value, (old[0], code, self.now, self.origin, old[1], None))
        self.step.changes.append(new)

    def copy(self, source: list[Value], target: list[Value], channels: Iterable[int]) -> None:
        """Each copy remembers the value that first brought its code."""
        now, origin, record = self.now, self.origin, self.step.changes.append
        for channel in channels:
            value, old = source[channel], target[channel]
            root = value[5] or value
            if root is not (old[5] or old):
                target[channel] = new = _new(Value, (old[0], value[1], now, origin, old[1], root))
                record(new)

    def learn(self, value: Value, code: int) -> None:
        """The wire has shown a value's code, and with it that of all its copies."""
        root = None
        for twin in [each for each in self.state if each.root is value.root]:
            new = Value(twin.place, code, self.now, self.origin, twin.code, root)
            root = root or new
            self.state.apply(new)
            self.step.changes.append(new)

    def report(
        self, rule: str, text: str, *place: str, severity: Severity | None = None, fix: str = ""
    ) -> None:
        self.step.findings.append(Finding(rule, self.step.time, text, place, severity, fix))

    def is_out_of_order(self, rule: str, since: int, limit: float) -> bool:
        """Whether a log's late line begins a wait or may fall into it. That wait is not checked."""
        late = self.late_message
        if late and since <= late.end and late.start - late.late_by < since + limit:
            reason = "the log's lines are out of order around a wait; print them in order of time"
            self.context.cannot_check(reason, rule)
            return True
        return False

    def assume(self, text: str, remedy: str = "", kind: NoteKind = NoteKind.GUESS) -> None:
        # Most assumptions come up again with every message.
        if text not in self._assumed:
            self._assumed.add(text)
            self.context.notes.add(f"{self.chip}: {text}", remedy, kind)

    def name(self, channel: int) -> str:
        return self.part.channels[channel].name

    def interval(self, ticks: float) -> str:
        return self.context.timebase.format_interval(ticks)
