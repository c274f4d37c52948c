"""CSV from sigrok-cli and PulseView: a row per sample, with or without a column of times.

; Channels (2/8): SDA, SCL
; Samplerate: 2 MHz
logic,logic
1,1
"""

import re
from fractions import Fraction

from bustrace.common import table
from bustrace.readers.capture import ReadOptions, Waveform
from bustrace.readers.csv.clocks import Clock, RowCount, Scaled, TimeColumn
from bustrace.readers.csv.columns import find_columns
from bustrace.readers.csv.waveform import SampleTable
from bustrace.readers.files.scalars import number
from bustrace.readers.files.text import TextFile, is_comment
from bustrace.readers.signals.samples import count_in_samples, stated_rate

_CHANNELS = re.compile(r";\s?Channels\s\(\d+/\d+\):\s(.*)", re.IGNORECASE)
_RATE = re.compile(r"(?:;\s?|META )Samplerate:\s{0,9}([\d.,]+\s?[kMG]?(?:Hz)?)", re.IGNORECASE)
_TIME_LABEL = re.compile(r"time|samples|(?:milli|micro|nano|pico|femto|atto)?seconds", re.I)


def read(file: TextFile, options: ReadOptions) -> Waveform | None:
    top = "\n".join(file.first_lines[:30])
    if not (listed := _CHANNELS.search(top)):
        return None
    names = [name.strip(' "') for name in re.split(r"[,;\t|]", listed[1].rstrip(',;\t|" '))]
    stated = rate[1] if (rate := _RATE.search(top)) else None
    rows = [row for row in file.first_rows if not is_comment(row) and len(row[1]) >= len(names)]
    body = [row for row in rows if number(row[1][0]) is not None]
    labels = [cells for line, cells in rows if body and line < body[0][0]]
    # Channels can be called 0, 1, 2, and their labels then look like a row of data.
    if body and not labels and body[0][1][: len(names)] == names:
        labels.append(body.pop(0)[1])
    if labels and labels[-1][: len(names)] != names:
        has_times = bool(_TIME_LABEL.fullmatch(labels[-1][0]))
    else:
        has_times = not labels and bool(body) and len(body[0][1]) > len(names)

    clock = _clock(body, stated_rate(stated)) if has_times and body else RowCount()
    columns = find_columns(dict(enumerate(names, has_times)), body, options)
    capture = SampleTable(file, options, "sigrok CSV", body, columns, clock)
    count_in_samples(capture, stated, options)
    if has_times and clock.column is None:
        capture.notes.add("the times are all 0, so each row is treated as one sample")
    return capture


def _clock(body: list[table.Row], rate: Fraction | None) -> Clock:
    """Sample numbers from a column whose unit is the first of s, ms, us... to hold a period."""
    first, last = (int(number(cells[0]) or 0) for _, cells in (body[0], body[-1]))
    if last == 0 and len(body) > 1:
        return RowCount()
    counter = TimeColumn(0, 0)
    if first > 0:
        # libsigrok 0.5 adds up a period that it has rounded down, from the first sample on.
        units = _units_per_second(rate) if rate else first
        if not rate or first == units // rate:
            return Scaled(counter, Fraction(1, first), -1)
    return Scaled(counter, rate / _units_per_second(rate) if rate else Fraction(1))


def _units_per_second(rate: Fraction) -> int:
    units = 1
    while units < rate:
        units *= 1000
    return units
