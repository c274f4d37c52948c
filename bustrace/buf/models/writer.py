"""A write, word by word."""

from __future__ import annotations

from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.outputs import SwingCheck
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.storage import Storage
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.parser import HEADER_BYTES


class Writer:
    def __init__(
        self, journal: Journal, timeline: Timeline, registers: Registers, storage: Storage
    ) -> None:
        self._journal, self._timeline = journal, timeline
        self._registers, self._storage = registers, storage
        self._swing = SwingCheck(journal.chip)

    def complete(self, command: Command) -> Command:
        """The command with the bank that BKSEL picks for each word."""
        pins = self._timeline.pins
        if self._journal.part.bksel_picks_registers:
            return command.in_banks(pins.banks_at(command.word_times()))
        if command.kind is Kind.OTP_WRITE:
            picked = zip(command.words, pins.banks_at(command.word_times()))
            return command.in_banks([bank if word.program else None for word, bank in picked])
        return command

    def write(self, command: Command) -> None:
        timeline, storage = self._timeline, self._storage
        arrivals = list(zip(command.words, command.registers, command.word_times()))
        sure_words = 0 if storage.is_disturbed else (command.sure_bytes - HEADER_BYTES) // 2
        is_plain = command.kind is Kind.WRITE and sure_words >= len(arrivals)
        if is_plain and timeline.is_idle and not storage.is_unsettled:
            # Nearly all traffic is like this, and it is much quicker in one piece.
            self._registers.write(arrivals, sure=True)
        else:
            for index, arrival in enumerate(arrivals):
                timeline.advance(arrival[-1])
                storage.write(arrival, sure=index < sure_words)
        if len(command.words) > len(command.registers):
            self._write_disputed(command)
        # A word with unused bits set is wrong already, and its code means little.
        if not command.has_fault("reserved-bits"):
            self._journal.step.findings += self._swing.check(command)

    def _write_disputed(self, command: Command) -> None:
        """If the burst fits the datasheet's other reading too, keep only what both agree on."""
        journal, ours = self._journal, len(command.registers) - 1
        theirs, register = ours + journal.part.disputed_gap, command.registers[ours]
        if not (register and 0 < ours < theirs < len(command.words)):
            return
        self._timeline.advance(command.word_times()[theirs])
        if command.words[theirs].code != command.words[ours].code:
            journal.put(journal.state.registers[journal.state.active_bank], register.channel, None)
        if any(word.latch for word in command.words[ours : theirs + 1]):
            self._registers.maybe_latch()
