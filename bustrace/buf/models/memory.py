"""A chip's double-buffered registers and outputs. Every change is written into the current step."""

from __future__ import annotations

from typing import Iterable, Sequence

from bustrace.buf.commands import Command
from bustrace.buf.parts import Chip
from bustrace.buf.state import State, Step, Value

# Values are made by the hundred thousand, and this skips NamedTuple's Python-level constructor.
_new = tuple.__new__


class Memory:
    def __init__(self, chip: Chip) -> None:
        self.state = State(chip)
        self.channels = range(len(chip.part.channels))
        #: The state's `active_bank` and `is_bank_lost`, kept at hand because every word needs them.
        self.bank, self.is_bank_lost = 0, False
        #: Where changes go, and what they are put down to.
        self.step = Step(0, chip)
        self.origin: Command | None = None
        self.now: int | None = None
        #: By channel: an output that is unknown, and the few codes that it must be one of.
        self._either: dict[int, tuple[Value, set[int]]] = {}

    def put(self, row: list[Value], channel: int, code: int | None) -> None:
        """A new value, equal to no other."""
        old = row[channel]
        row[channel] = new = _new(Value, (old[0], code, self.now, self.origin, old[1], None))
        self.step.changes.append(new)

    def copy(self, source: list[Value], target: list[Value], channels: Iterable[int]) -> None:
        now, origin, record = self.now, self.origin, self.step.changes.append
        for channel in channels:
            value, old = source[channel], target[channel]
            root = value[5] or value
            if root is not (old[5] or old):
                target[channel] = new = _new(Value, (old[0], value[1], now, origin, old[1], root))
                record(new)

    def latch(self, channels: Iterable[int] | None = None) -> None:
        """Copy registers of the selected bank, by default all of them, to their outputs."""
        banks, outputs = self.state.registers, self.state.outputs
        channels = channels or self.channels
        if not self.is_bank_lost:
            self.copy(banks[self.bank], outputs, channels)
            return
        for channel in channels:
            if banks[0][channel].equals(banks[-1][channel]):
                self.copy(banks[0], outputs, [channel])
            else:
                self.put(outputs, channel, None)

    def maybe_latch(self, channels: Sequence[int] | None = None) -> None:
        """A latch that may or may not happen: outputs that it would move become unknown."""
        banks, outputs = self.state.registers, self.state.outputs
        for registers in banks if self.is_bank_lost else [banks[self.bank]]:
            for channel in channels or self.channels:
                if not registers[channel].equals(outputs[channel]):
                    before, code = self.possible_codes(outputs[channel]), registers[channel].code
                    self.put(outputs, channel, None)
                    if before and code is not None:
                        self._either[channel] = outputs[channel], before | {code}

    def possible_codes(self, value: Value) -> set[int] | None:
        """None if it can be any."""
        if value.code is not None:
            return {value.code}
        output, codes = self._either.get(value.place.channel, (None, None))
        return codes if output is value else None

    def reset(self, channels: Iterable[int] | None = None, sure: bool = True) -> None:
        """Set registers and outputs to their reset codes; to unknown if the reset is in doubt."""
        for channel in channels or self.channels:
            code = self.state.chip.part.channels[channel].reset_code if sure else None
            for registers in self.state.registers:
                self.put(registers, channel, code)
        self.latch(channels)

    def learn(self, value: Value, code: int) -> None:
        """The wire has shown a value's code, and with it that of all its copies."""
        root = None
        for twin in [each for each in self.state if each.root is value.root]:
            new = Value(twin.place, code, self.now, self.origin, twin.code, root)
            root = root or new
            self.state.apply(new)
            self.step.changes.append(new)
