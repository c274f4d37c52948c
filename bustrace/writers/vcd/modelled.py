"""The signals that come from the replay: the chips' values, the commands and the findings."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from vcd.writer import Variable, VCDWriter

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.describe import headline
from bustrace.buf.parts import CODES
from bustrace.buf.state import PIN_PLACES, Place, State, Step
from bustrace.bus import Pin
from bustrace.common.spool import SortedSpool

#: An instant is a time, with the lines of VCD text that say what changes then.
Instant = tuple[int, str]

_BKSEL = PIN_PLACES[Pin.BKSEL]


class _Signal:
    """One value, and the variables that show it, each in its own form."""

    def __init__(self, value: Any, *shown: tuple[Variable[Any], Callable[[Any], Any]]) -> None:
        self.value, self._shown = value, shown
        self.text = lru_cache(CODES + 1)(self._text)

    def _text(self, value: Any) -> str:
        return "".join(f"{it.format_value(form(value))}\n" for it, form in self._shown)

    def open_with(self, writer: VCDWriter, value: Any) -> None:
        for variable, form in self._shown:
            writer.change(variable, 0, form(value))


_Change = tuple[int, _Signal, Any]


class ModelledSignals:
    """The values that hold by the time `start` become the dump's opening values."""

    def __init__(self, writer: VCDWriter, replay: CheckedReplay, start: int) -> None:
        self._writer, self._replay, self._start = writer, replay, start
        self._places = {it.chip: _declare_chip(writer, it) for it in replay.initial_states}
        self._command, self._finding = (
            _Signal("", (writer.register_var("bustrace", name, "string"), str))
            for name in ("command", "finding")
        )
        counter = writer.register_var("bustrace", "finding_count", "integer", 32, init=0)
        self._count = _Signal(0, (counter, int))
        self._instants: SortedSpool[Instant] = SortedSpool(itemgetter(0))

    def replayed(self) -> SortedSpool[Instant]:
        """The changes wait until the replay is over, since some findings come to light late."""
        findings: SortedSpool[tuple[int, str]] = SortedSpool(itemgetter(0))
        for run in overlapping(self._replay):
            self._add(self._changes(run))
            for step in run:
                for finding in step.findings:
                    findings.add((finding.time, finding.rule))
        count = 0
        for time, group in groupby(findings, itemgetter(0)):
            rules = [rule for _, rule in group]
            count += len(rules)
            text = ",".join(dict.fromkeys(rules))
            self._add([(time, self._finding, text), (time, self._count, count)])
        return self._instants

    def _changes(self, run: list[Step]) -> list[_Change]:
        changes: list[_Change] = []
        for step in run:
            if step.command and step.command.message:
                text = headline(step).replace(" ", "_")
                changes += [(step.time, self._command, text), (step.end, self._command, "")]
        for step, value in changes_in_order(run):
            assert step.chip
            if signal := self._places[step.chip].get(value.place):
                changes.append((value.time or 0, signal, value.code))
        return sorted(changes, key=itemgetter(0))

    def _add(self, changes: list[_Change]) -> None:
        texts: dict[int, str] = {}
        for time, signal, value in changes:
            if value != signal.value:
                signal.value = value
                if time > self._start:
                    texts[time] = texts.get(time, "") + signal.text(value)
                else:
                    signal.open_with(self._writer, value)
        for instant in texts.items():
            self._instants.add(instant)


def _declare_chip(writer: VCDWriter, state: State) -> dict[Place, _Signal]:
    chip = state.chip
    scope = f"bustrace.{chip.part.name}_{chip.address:02X}"

    def real(code: int | None) -> float:
        """A real has no x."""
        volts = chip.volts(code)
        return math.nan if volts is None else volts

    signals: dict[Place, _Signal] = {}
    rows = {"outputs": state.outputs}
    rows |= {f"bank{bank}": row for bank, row in enumerate(state.registers)}
    for group, row in rows.items():
        for channel, (place, code, *_) in zip(chip.part.channels, row, strict=True):
            bits = writer.register_var(f"{scope}.{group}", channel.name, "reg", 10, _bits(code))
            if group == "outputs" and chip.part.span(chip.supplies):
                volts = writer.register_var(f"{scope}.volts", channel.name, "real", init=real(code))
                signals[place] = _Signal(code, (bits, _bits), (volts, real))
            else:
                signals[place] = _Signal(code, (bits, _bits))
    if chip.part.has_bksel:
        code = state[_BKSEL].code
        bank = writer.register_var(scope, "selected_bank", "reg", 2, _bits(code))
        signals[_BKSEL] = _Signal(code, (bank, _bits))
    return signals


def _bits(code: int | None) -> int | str:
    return "x" if code is None else code
