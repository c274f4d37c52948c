"""The double buffer: registers take the words, and a latch copies them to the outputs."""

from __future__ import annotations

from typing import Iterable, Optional, Sequence, Tuple

from bustrace.buf.grammar import Word
from bustrace.buf.models.journal import Journal
from bustrace.buf.parts import Register
from bustrace.buf.state import Banks, Value

#: A word arrives at its register at a time. A dummy word has no register.
Arrival = Tuple[Word, Optional[Register], int]


class Registers:
    """Where a method takes `channels`, None stands for all of them."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._state = journal, journal.state
        #: An unknown output may be known to hold one of a few codes. They are kept by channel.
        self._either: dict[int, tuple[Value, set[int]]] = {}

    def write(self, arrivals: Iterable[Arrival], sure: bool) -> None:
        """No pin moves while these words arrive."""
        journal, state = self._journal, self._state
        ld, banks, put, rows = state.ld, state.active_banks, journal.put, state.registers
        pass_on = self._pass_in_doubt if ld is None else self._latch
        for word, register, time in arrivals:
            journal.now = time
            if register is None:
                # The datasheet does not say whether D15 counts in a dummy word.
                if word.latch:
                    self.maybe_latch()
            elif word.program:
                # An OTP takes such a word before it gets here, so this is the forbidden mode.
                put(rows[register.bank or 0], register.channel, None)
                put(state.outputs, register.channel, None)
            else:
                put(rows[register.bank or 0], register.channel, word.code if sure else None)
                if word.latch:
                    latch = self._latch if sure else self._maybe_latch
                    latch(banks, journal.channels)
                elif not ld and register.bank in banks:
                    pass_on(banks, (register.channel,))

    def latch(self, channels: Sequence[int] | None = None) -> None:
        self._latch(self._state.active_banks, channels or self._journal.channels)

    def maybe_latch(self, channels: Sequence[int] | None = None) -> None:
        """A latch may or may not happen, so the outputs that it would move become unknown."""
        self._maybe_latch(self._state.active_banks, channels or self._journal.channels)

    def pass_through(self) -> None:
        """While LD is low, outputs follow their registers."""
        if self._state.ld is False:
            self.latch()
        elif self._state.ld is None:
            self._pass_in_doubt(self._state.active_banks, self._journal.channels)

    def reset(self, channels: Sequence[int] | None = None, sure: bool = True) -> None:
        """Set registers and outputs to their reset codes; to unknown if the reset is in doubt."""
        journal = self._journal
        for channel in channels or journal.channels:
            code = journal.part.channels[channel].reset_code if sure else None
            for registers in self._state.registers:
                journal.put(registers, channel, code)
        self.latch(channels)

    def forget(self) -> None:
        self.reset(sure=False)

    def possible_codes(self, value: Value) -> set[int] | None:
        """None if the value can have any code."""
        if value.code is not None:
            return {value.code}
        output, codes = self._either.get(value.place.channel, (None, None))
        return codes if output is value else None

    def _latch(self, banks: Banks, channels: Sequence[int]) -> None:
        journal, state = self._journal, self._state
        registers = state.registers[banks[0]]
        if len(banks) == 1:
            journal.copy(registers, state.outputs, channels)
            return
        for channel in channels:
            if registers[channel].equals(state.registers[banks[1]][channel]):
                journal.copy(registers, state.outputs, [channel])
            else:
                journal.put(state.outputs, channel, None)

    def _maybe_latch(self, banks: Banks, channels: Sequence[int]) -> None:
        outputs = self._state.outputs
        for bank in banks:
            for channel in channels:
                register, output = self._state.registers[bank][channel], outputs[channel]
                if not register.equals(output):
                    before = self.possible_codes(output)
                    self._journal.put(outputs, channel, None)
                    if before and register.code is not None:
                        self._either[channel] = outputs[channel], before | {register.code}

    def _pass_in_doubt(self, banks: Banks, channels: Sequence[int]) -> None:
        self._maybe_latch(banks, channels)
        if not self._journal.step.depends_on_ld:
            self._journal.step.depends_on_ld = True
            self._journal.assume(
                "LD is not known, so a write leaves its output unknown until the next latch",
                "--pin LD=low|high|CH",
            )
