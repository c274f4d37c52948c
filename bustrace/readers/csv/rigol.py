"""Rigol oscilloscopes' CSV, which gives the time axis once, in either of two ways.

X,CH1,CH2,Start,Increment,
Sequence,Volt,Volt,-3.000000e-07,5.000000e-10
0,3.28e+00,9.60e-01,

CH1V,CH2V,t0 =-1.0e-04, tInc = 5.0e-07,
3.28e+00,9.60e-01,,
"""

import re
from fractions import Fraction
from typing import NamedTuple

from bustrace.bus import Timebase
from bustrace.common import table
from bustrace.readers.capture import ReadOptions, Waveform
from bustrace.readers.csv.clocks import Clock, RowCount, Scaled, TimeColumn
from bustrace.readers.csv.columns import Column
from bustrace.readers.csv.layout import names_time
from bustrace.readers.csv.waveform import SampleTable
from bustrace.readers.files.scalars import number
from bustrace.readers.files.text import TextFile

_TICKS_PER_SECOND = 10**12
_SETTING = re.compile(r"(t0|tinc)\s{0,9}=\s{0,9}(\S{0,80}?)\s?s?", re.IGNORECASE)


class _Table(NamedTuple):
    #: The number of the line that gives the start and the increment.
    line: int
    start: str
    increment: str
    counter: Clock
    names: dict[int, str]
    body: list[table.Row]


def read(file: TextFile, options: ReadOptions) -> Waveform | None:
    tails = (file.first_rows[index:] for index in range(min(30, len(file.first_rows) - 1)))
    if not (found := next(filter(None, (_numbered(t) or _unnumbered(t) for t in tails)), None)):
        return None
    start, increment = number(found.start), number(found.increment)
    if start is None or increment is None or not (abs(start) < 1e6 and 1e-12 <= increment < 1e6):
        raise file.error(
            found.line, "the start and the increment are no usable times; export the capture again"
        )
    period = 1 / options.samplerate if options.samplerate else Fraction(increment)
    step = period * _TICKS_PER_SECOND
    columns = [Column(place, name, analog=True) for place, name in found.names.items()]
    clock = Scaled(found.counter, step, round(start * _TICKS_PER_SECOND))
    capture = SampleTable(file, options, "Rigol CSV", found.body, columns, clock)
    capture.timebase = Timebase(Fraction(1, _TICKS_PER_SECOND), float(step))
    return capture


def _numbered(rows: list[table.Row]) -> _Table | None:
    (_, header), (line, units) = rows[:2]
    labels = [cell.lower() for cell in header]
    if not {"x", "start", "increment"} <= set(labels):
        return None
    start, increment = (table.cell(units, labels.index(key)) for key in ("start", "increment"))
    names = {
        place: name
        for place, name in enumerate(header)
        if labels[place] not in ("", "x", "start", "increment") and table.cell(units, place)
    }
    return _Table(line, start, increment, TimeColumn(labels.index("x"), 0), names, rows[2:])


def _unnumbered(rows: list[table.Row]) -> _Table | None:
    line, header = rows[0]
    settings = {match[1].lower(): match[2] for match in map(_SETTING.fullmatch, header) if match}
    # Some models write a column of times as well, which makes it a plain table.
    if len(settings) < 2 or any(map(names_time, header)):
        return None
    names = {
        place: name
        for place, name in enumerate(header)
        if name and number(table.cell(rows[1][1], place)) is not None
    }
    return _Table(line, settings["t0"], settings["tinc"], RowCount(), names, rows[1:])
