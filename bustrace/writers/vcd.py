"""The captured lines together with the modelled chips, for a waveform viewer."""

import math
import re
from array import array
from collections.abc import Iterator
from fractions import Fraction
from heapq import merge
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from vcd.writer import Variable, VCDWriter

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.analysis.session import Session
from bustrace.buf.describe import headline
from bustrace.buf.parts import Chip
from bustrace.buf.state import PINS, Place, State, Store
from bustrace.common.errors import BustraceError
from bustrace.edges import Times, join
from bustrace.readers import CUT_SHORT_MARK, Waveform

Change = tuple[int, Variable[Any], Any]

_UNITS = {
    Fraction(size, 1000**power): f"{size} {unit}"
    for power, unit in enumerate(("s", "ms", "us", "ns", "ps", "fs"))
    for size in (1, 10, 100)
}
_PICOSECOND = Fraction(1, 10**12)
_LEVELS = "01xz"
_BKSEL = Place(Store.PIN, 0, PINS.index("BKSEL"))


def write_vcd(session: Session, path: Path) -> None:
    tick = session.timebase.tick
    if tick is None:
        raise BustraceError(f"{session.name}: has no time base, as a VCD must; give --samplerate")
    findings = _findings(session)
    unit = max((it for it in _UNITS if it >= _PICOSECOND and not tick % it), default=_PICOSECOND)
    unit = tick if tick in _UNITS else unit
    start = min(_first_time(session), 0)
    if start:
        shift = session.timebase.format_time(-start)
        session.notes.add(f"a VCD has no negative times, so the export's are {shift} later")
    if session.wiring is None:
        session.notes.add("the file is already decoded, so the export has no SCL and SDA")
    scale, divisor = (tick / unit).as_integer_ratio()

    def stamp(time: int) -> int:
        return (2 * (time - start) * scale + divisor) // (2 * divisor)

    replay = Replay(session)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        writer = VCDWriter(file, _UNITS[unit], "", _comment(session), "bustrace export")
        lines = _declare_lines(writer, session)
        chips = {state.chip: _ChipSignals(writer, state) for state in replay.initial_states}
        command = writer.register_var("bustrace", "command", "string")
        streams = (
            _edges(session, lines),
            _modelled(replay, chips, command),
            _marks(writer, *findings),
        )
        time = start
        for time, variable, value in merge(*streams, key=itemgetter(0)):
            writer.change(variable, stamp(max(time, start)), value)
        writer.close(stamp(max(time, replay.end)))


class _ChipSignals:
    def __init__(self, writer: VCDWriter, state: State) -> None:
        self._chip = chip = state.chip
        scope = f"bustrace.{chip.part.name}_{chip.address:02X}"
        self._codes: dict[Place, Variable[Any]] = {}
        self._volts: dict[Place, Variable[Any]] = {}
        rows = {"outputs": state.outputs}
        rows |= {f"bank{bank}": row for bank, row in enumerate(state.registers)}
        for group, row in rows.items():
            for channel, value in zip(chip.part.channels, row, strict=True):
                self._codes[value.place] = writer.register_var(
                    f"{scope}.{group}", channel.name, "reg", 10, _code(value.code)
                )
                if group == "outputs" and chip.part.span(chip.supplies):
                    self._volts[value.place] = writer.register_var(
                        f"{scope}.volts", channel.name, "real", init=self._real(value.code)
                    )
        if chip.part.has_bksel:
            self._codes[_BKSEL] = writer.register_var(
                scope, "selected_bank", "reg", 2, _code(state[_BKSEL].code)
            )

    def _real(self, code: int | None) -> float:
        """A real has no x."""
        volts = self._chip.volts(code)
        return math.nan if volts is None else volts

    def changes(self, time: int, place: Place, code: int | None) -> Iterator[Change]:
        if place in self._codes:
            yield time, self._codes[place], _code(code)
        if place in self._volts:
            yield time, self._volts[place], self._real(code)


def _code(code: int | None) -> int | str:
    return "x" if code is None else code


def _modelled(
    replay: Replay, chips: dict[Chip, _ChipSignals], command: Variable[Any]
) -> Iterator[Change]:
    for run in overlapping(replay):
        changes: list[Change] = []
        for step in run:
            if step.command and step.command.message:
                text = headline(step).replace(" ", "_")
                changes += [(step.time, command, text), (step.end, command, "")]
        for step, value in changes_in_order(run):
            assert step.chip
            changes += chips[step.chip].changes(value.time or 0, value.place, value.code)
        yield from sorted(changes, key=itemgetter(0))


def _findings(session: Session) -> tuple[Times, list[str]]:
    """Their times and rules, in order. It takes a pass of its own, as some come to light late."""
    times, rules = array("q"), []
    for step in CheckedReplay(session):
        for finding in step.findings:
            times.append(finding.time)
            rules.append(finding.rule)
    order = np.argsort(times, kind="stable")
    return np.array(times, np.int64)[order], [rules[index] for index in order]


def _marks(writer: VCDWriter, times: Times, rules: list[str]) -> Iterator[Change]:
    text = writer.register_var("bustrace", "finding", "string")
    counter = writer.register_var("bustrace", "finding_count", "integer", 32, init=0)

    def changes() -> Iterator[Change]:
        for time, group in groupby(range(len(rules)), times.__getitem__):
            indices = list(group)
            yield int(time), text, ",".join({rules[index]: None for index in indices})
            yield int(time), counter, indices[-1] + 1

    return changes()


def _channels(session: Session) -> list[int]:
    wiring = session.wiring
    used = [wiring.scl, wiring.sda, *(index for _, index in wiring.pins)] if wiring else []
    return list(dict.fromkeys(used))


def _declare_lines(writer: VCDWriter, session: Session) -> list[Variable[Any]]:
    capture, variables = session.capture, []
    taken: set[str] = set()
    for index in _channels(session):
        assert isinstance(capture, Waveform)
        original = capture.channels[index].name
        name = re.sub(r"[^!-~]|\$|^\.|\.(?=\.|$)", "_", original) or "_"
        while name in taken:
            name += "_"
        taken.add(name)
        if name != original:
            session.notes.add(f"channel {original} is {name} in the export")
        scope, _, leaf = name.rpartition(".")
        variables.append(writer.register_var(scope or "capture", leaf, "wire", 1))
    return variables


def _edges(session: Session, variables: list[Variable[Any]]) -> Iterator[Change]:
    if isinstance(session.capture, Waveform):
        for _, lines, _ in session.capture.chunks(_channels(session)):
            times, levels = join(*lines)
            which = np.repeat(range(len(lines)), [len(line.times) for line in lines])
            order = np.argsort(times, kind="stable")
            yield from zip(
                times[order].data,
                map(variables.__getitem__, which[order].data),
                map(_LEVELS.__getitem__, levels[order].data),
                strict=True,
            )


def _first_time(session: Session) -> int:
    if isinstance(session.capture, Waveform):
        chunks = session.capture.chunks(_channels(session))
        return next((int(times.min()) for it in chunks if len(times := join(*it.lines).times)), 0)
    return next((message.start for message in session.messages()), 0)


def _comment(session: Session) -> str:
    notes = [re.sub(r"[^ -~]|\$", "?", note) for note in session.all_notes()]
    if count := len(_channels(session)):
        rate = round(1 / session.timebase.seconds(session.timebase.resolution))
        notes.insert(0, f"Acquisition with {count}/{count} channels at {rate} Hz")
    # vcd2fst keeps only a comment's first line.
    first_line = " ".join(notes[:1] + [CUT_SHORT_MARK] * bool(session.capture.damage))
    return "\n".join([first_line, *notes[1:]])
