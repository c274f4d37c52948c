"""The captured lines together with the modelled chips, for a waveform viewer.

pyvcd writes the declarations and spells each value. A call of it for every edge would take ten
times as long as a check, so `values` lays out the millions of changes with NumPy.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from vcd.writer import Variable, VCDWriter

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.window import chunks_until
from bustrace.buf.parts import Chip
from bustrace.common.errors import BustraceError
from bustrace.edges import UNKNOWN, Chunk, join
from bustrace.readers import CUT_SHORT_MARK, Waveform
from bustrace.writers.vcd.modelled import ModelledSignals
from bustrace.writers.vcd.values import ValueSection

_UNITS = {
    Fraction(size, 1000**power): f"{size} {unit}"
    for power, unit in enumerate(("s", "ms", "us", "ns", "ps", "fs"))
    for size in (1, 10, 100)
}
_PICOSECOND = Fraction(1, 10**12)
_LEVELS = "01xz"


def write_vcd(session: Session, chips: list[Chip], path: Path) -> None:
    tick = session.timebase.tick
    if tick is None:
        raise BustraceError(f"{session.name}: has no time base, as a VCD must; give --samplerate")
    unit = max((it for it in _UNITS if it >= _PICOSECOND and not tick % it), default=_PICOSECOND)
    unit = tick if tick in _UNITS else unit
    start, opening_levels = _opening(session)
    if start:
        shift = session.timebase.format_time(-start)
        session.notes.add_warning(f"a VCD has no negative times, so the export's are {shift} later")
    if session.wiring is None:
        session.notes.add_fact("the file is already decoded, so the export has no SCL and SDA")

    replay = CheckedReplay(session, chips)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        writer = VCDWriter(file, _UNITS[unit], "", "", "bustrace export")
        lines = _declare_lines(writer, session, opening_levels)
        instants = ModelledSignals(writer, replay, start).replayed()
        # Only the replay has made all the notes.
        file.write(_comment(session))
        writer.flush()
        texts = [[line.format_value(level) for level in _LEVELS] for line in lines]
        values = ValueSection(file.buffer.write, start, tick / unit, texts, opening_levels)
        values.write(chunks_until(replay.end, _chunks(session)), instants, replay.end)


def _channels(session: Session) -> list[int]:
    wiring = session.wiring
    used = [wiring.scl, wiring.sda, *(index for _, index in wiring.pins)] if wiring else []
    return list(dict.fromkeys(used))


def _declare_lines(writer: VCDWriter, session: Session, levels: list[int]) -> list[Variable[Any]]:
    capture, variables = session.capture, []
    taken: set[str] = set()
    for index, level in zip(_channels(session), levels, strict=True):
        assert isinstance(capture, Waveform)
        original = capture.channels[index].name
        name = re.sub(r"[^!-~]|\$|^\.|\.(?=\.|$)", "_", original) or "_"
        while name in taken:
            name += "_"
        taken.add(name)
        if name != original:
            session.notes.add_warning(f"channel {original} is {name} in the export")
        scope, _, leaf = name.rpartition(".")
        variables.append(writer.register_var(scope or "capture", leaf, "wire", 1, _LEVELS[level]))
    return variables


def _chunks(session: Session) -> Iterator[Chunk]:
    if isinstance(session.capture, Waveform):
        yield from session.capture.chunks(_channels(session))


def _opening(session: Session) -> tuple[int, list[int]]:
    """The time that becomes the dump's 0, and the level of each line then."""
    if not isinstance(session.capture, Waveform):
        return min(next((message.start for message in session.messages()), 0), 0), []
    start, levels = 0, [UNKNOWN] * len(_channels(session))
    for until, lines, _ in _chunks(session):
        start = int(join(*lines).times.min(initial=start))
        for index, line in enumerate(lines):
            if count := np.searchsorted(line.times, start, "right"):
                levels[index] = int(line.levels[count - 1])
        if until > start:
            break
    return start, levels


def _comment(session: Session) -> str:
    notes = [re.sub(r"[^ -~]|\$", "?", note) for note in session.all_notes()]
    if count := len(_channels(session)):
        rate = round(1 / session.timebase.seconds(session.timebase.resolution))
        notes.insert(0, f"Acquisition with {count}/{count} channels at {rate} Hz")
    # vcd2fst keeps only a comment's first line.
    first_line = " ".join([*notes[:1], CUT_SHORT_MARK] if session.capture.damage else notes[:1])
    return "$comment\n" + "".join(f"\t{line}\n" for line in (first_line, *notes[1:])) + "$end\n"
