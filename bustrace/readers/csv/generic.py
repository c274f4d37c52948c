"""Any table with a column per channel: Saleae, Kingst, DSView, WaveForms, oscilloscopes, people.

Time [s],Channel 0,Channel 1
0.000016460,0,1
"""

import re
from bisect import bisect
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from bustrace.bus import Timebase
from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Sampling, Waveform
from bustrace.readers.csv.clocks import DateColumn, RowCount, TimeColumn, UnitColumn
from bustrace.readers.csv.columns import Column, find_columns
from bustrace.readers.csv.layout import Layout, find_layout, is_counter, names_time, seconds
from bustrace.readers.csv.packed import bits_of
from bustrace.readers.csv.waveform import SampleTable
from bustrace.readers.files.scalars import date_seconds, last_digit
from bustrace.readers.files.text import TextFile
from bustrace.readers.signals.samples import count_in_samples, stated_rate

_RATE = re.compile(r"sampl(?:e|ing) ?rate\W{0,9}(\d[\d.]*(?:e\+?\d+)? ?[kmg]?)(?:hz|sa?/s)", re.I)


def read(file: TextFile, options: ReadOptions) -> Waveform | None:
    if not (layout := find_layout(file.first_rows)):
        if len(file.first_rows) == 1 and names_time(file.first_rows[0][1][0]):
            raise file.source.error("has no rows under its header; export the capture again")
        return None
    header, _, body, time_column = layout
    counters = [place for place, name in enumerate(header) if is_counter(name)]
    other_times = layout.other_times()
    columns = _channel_columns(layout, {time_column, *counters, *other_times}, options)
    if not columns:
        return None
    if time_column is not None:
        _require_one_clock(file, layout, time_column, other_times, columns)
    preamble = "\n".join(file.first_lines[: body[0][0] - 1])
    stated = rate[1] if (rate := _RATE.search(preamble)) else None
    if time_column is not None:
        return _timed(file, options, layout, time_column, columns, stated_rate(stated))
    counted = [place for place in counters if header[place].lower().startswith("sample")]
    clock = TimeColumn(counted[0], 0) if counted else RowCount()
    capture = SampleTable(file, options, "CSV", body, columns, clock)
    count_in_samples(capture, stated, options)
    if not counted:
        capture.notes.add_fact("there is no time column, so each row is treated as one sample")
    return capture


def _channel_columns(layout: Layout, taken: set[int | None], options: ReadOptions) -> list[Column]:
    names = {at: name for at, name in enumerate(layout.header) if name and at not in taken}
    scales = {place: scale for place in names if (scale := layout.volts(place))}
    columns = [Column(place, names.pop(place), True, scale) for place, scale in scales.items()]
    columns += find_columns(names, layout.body, options)
    for place, name in names.items():
        columns += bits_of(place, name, layout.body, layout.units[place])
    return sorted(columns, key=lambda column: column.position)


def _require_one_clock(
    file: TextFile, layout: Layout, place: int, others: list[int], columns: list[Column]
) -> None:
    """Logic 1 puts analog and digital channels side by side, each kind with times of its own."""
    differing = [other for other in others if not layout.same_times(place, other)]
    borders = sorted([place, *differing])
    if differing and len({bisect(borders, column.position) for column in columns}) > 1:
        raise file.error(
            layout.body[0][0],
            f"columns {borders[0] + 1} and {borders[1] + 1} hold different times, each for its "
            "own channels; export only the digital channels, or only the analog ones",
        )


def _timed(
    file: TextFile,
    options: ReadOptions,
    layout: Layout,
    place: int,
    columns: list[Column],
    stated: Fraction | None,
) -> Waveform:
    label = layout.header[place]
    rows = [cells for _, cells in layout.body if place < len(cells)]
    values = [value for cells in rows if (value := seconds(cells[place])) is not None]
    if not rows or seconds(rows[0][place]) is None:
        cell = quoted(rows[0][place] if rows else "")
        raise file.error(
            layout.body[0][0], f"{cell} is no usable time; write times as numbers, like 0.000125"
        )
    is_dated = date_seconds(rows[0][place]) is not None
    power = 0 if is_dated else layout.time_power(place)
    if power is None and all(value == value.to_integral_value() for value in values):
        capture = SampleTable(file, options, "CSV", layout.body, columns, TimeColumn(place, 0))
        count_in_samples(capture, None, options)
        capture.notes.add(f"the column {quoted(label)} has no unit", "name it like 'Time [ns]'")
        return capture

    # A tick is a picosecond, unless the times are so large that they must count from 1970.
    is_huge = not is_dated and abs(values[0]).scaleb(-(power or 0)) > 10**5
    tick_power = max(9 if is_huge else 12, power or 0)
    decimals = tick_power - (power or 0)
    numbers = UnitColumn if layout.has_unit_cells(place) else TimeColumn
    clock = DateColumn(place, values[0]) if is_dated else numbers(place, decimals)
    kind = "analog CSV" if all(column.analog for column in columns) else "logic CSV"
    capture = SampleTable(file, options, kind, layout.body, columns, clock)
    if power is None:
        capture.notes.add(
            f"the column {quoted(label)} has no unit and is treated as seconds",
            "if it is not, name it like 'Time [ms]'",
        )
    if is_dated:
        capture.notes.add_fact(f"times count from the first row, {quoted(rows[0][place])}")

    precision = max(1.0, float(last_digit(values).scaleb(decimals)))
    period = None
    if rate := options.samplerate or stated:
        period = float(10**tick_power / rate)
    elif step := _even_step(values, rows, columns):
        period = float(step.scaleb(decimals))
    if period is None:
        capture.sampling = Sampling.UNSTATED
    elif period % precision and precision > 1:
        period += precision
    capture.timebase = Timebase(Fraction(1, 10**tick_power), max(period or 0, precision))
    return capture


def _even_step(
    values: Sequence[Decimal], rows: list[list[str]], columns: list[Column]
) -> Decimal | None:
    """The sample period of a table that has a row per sample, rather than per change."""
    if len(values) < 10 or not 0 < (step := (values[-1] - values[0]) / (len(values) - 1)) < 10**12:
        return None
    levels = [[cells[c.position] for c in columns if c.position < len(cells)] for cells in rows]
    repeats = any(before == after for before, after in pairwise(levels[:-1]))
    even = all(abs(after - before - step) < step / 4 for before, after in pairwise(values))
    return step if even and (repeats or any(column.analog for column in columns)) else None
