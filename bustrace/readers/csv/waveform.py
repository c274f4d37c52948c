"""The waveform in a table with a column per channel. Each dialect only says how it is laid out."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from bustrace.bus import Timebase
from bustrace.common import table
from bustrace.common.errors import quoted
from bustrace.common.text import decode
from bustrace.edges import NO_EDGES, UNKNOWN, Chunk, Edges, Levels, Times
from bustrace.readers.capture import Channel, ReadOptions, Waveform
from bustrace.readers.csv.cells import LEVEL_WORDS, NO_LEVEL, Cells
from bustrace.readers.csv.clocks import NO_TIME, Clock
from bustrace.readers.csv.collisions import Collision, Collisions
from bustrace.readers.csv.columns import Column
from bustrace.readers.csv.delta_cycles import frames_as_i2c, likely_lines
from bustrace.readers.files.scalars import number
from bustrace.readers.files.text import TextFile, is_comment
from bustrace.readers.signals.analog import Slicer, Thresholds, Volts
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.samples import MAX_CHANNELS, Changes, gathered

_EXPORT_AGAIN = (
    "export the capture again, and do not save it from a spreadsheet (from a simulator, give a VCD)"
)


class SampleTable(Waveform):
    def __init__(
        self,
        file: TextFile,
        options: ReadOptions,
        format_name: str,
        body: Sequence[table.Row],
        columns: list[Column],
        clock: Clock,
    ) -> None:
        """`body` is the first rows of data. The dialect goes on to set the time base."""
        super().__init__(file.name, format_name, Timebase(None))
        if not body or not columns:
            raise file.source.error("has no rows of levels or volts; export the capture again")
        if len(columns) > MAX_CHANNELS:
            raise file.source.error(f"has over {MAX_CHANNELS} channels; export fewer")
        self._file = file
        self._first_line = body[0][0]
        self._width = len(body[len(body) // 2][1])
        self._needed = 1 + max(clock.column or 0, *(column.position for column in columns))
        self._columns = columns
        self._clock = clock
        self._thresholds = Thresholds(options.threshold, self.notes)
        has_logic = not all(column.analog or column.bit for column in columns)
        self.channels = distinct(
            Channel(c.name, secondary=bool(c.bit) or (c.analog and has_logic), analog=c.analog)
            for c in columns
        )

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan(channels))

    def _scan(self, channels: Sequence[int]) -> Iterator[Chunk]:
        changes = {index: Changes() for index in channels}
        slicers = self._slicers([index for index in changes if self._columns[index].analog])
        collisions = Collisions()
        for cells, times in self._blocks():
            lines, rows, weak = {}, {}, dict.fromkeys(channels, NO_EDGES)
            for index, change in changes.items():
                if index in slicers:
                    levels = slicers[index].levels(volts := self._volts(cells, index))
                    found, firmness = slicers[index].weakness(volts)
                    weak[index] = Edges(times.take(found), firmness)
                else:
                    levels = self._levels(cells, index, change.last)
                rows[index] = change.find(levels)
                lines[index] = Edges(times.take(rows[index]), levels.take(rows[index]))
            self._report(collisions.find(times, rows), cells)
            yield Chunk(
                int(times[-1]),
                tuple(lines[index] for index in channels),
                tuple(weak[index] for index in channels if slicers),
            )

    def _slicers(self, analog: list[int]) -> dict[int, Slicer]:
        slicers = self._thresholds.slicers(
            [self.channels[index].name for index in analog],
            lambda: (
                [self._volts(cells, index) for index in analog] for cells, _ in self._blocks()
            ),
        )
        return dict(zip(analog, slicers, strict=True))

    def _volts(self, cells: Cells, index: int) -> Volts:
        volts = cells.floats(self._columns[index].position) * self._columns[index].scale
        if np.isnan(volts).any():
            name = quoted(self.channels[index].name)
            self.notes.add_warning(
                f"column {name} has cells with no number, where its level is unknown"
            )
        return volts

    def _levels(self, cells: Cells, index: int, before: int | None) -> Levels:
        column = self._columns[index]
        levels = _written_levels(cells, column)
        if column.sparse and (is_empty := cells.empty(column.position)).any():
            self.notes.add("empty cells are taken to repeat the level above them")
            above = np.where(is_empty, 0, np.arange(1, len(levels) + 1))
            levels = np.insert(levels, 0, UNKNOWN if before is None else before)
            levels = levels.take(np.maximum.accumulate(above))
        if (unreadable := levels == NO_LEVEL).any():
            levels[unreadable] = UNKNOWN
            self.notes.add_warning(
                "a column of packed lines has cells with no whole number, where they are unknown"
                if column.bit
                else f"column {quoted(self.channels[index].name)} has cells that are neither 0 nor "
                "1, where its level is unknown; if they are volts, give --threshold"
            )
        return levels

    @cached_property
    def _has_delta_cycles(self) -> bool:
        """Whether rows that share a time are a simulator's steps within one instant."""
        indices = likely_lines(self._columns)

        def blocks() -> Iterator[tuple[Times, list[Levels]]]:
            levels: list[Levels] = []
            for cells, times in self._blocks():
                before = [int(it[-1]) for it in levels] or [UNKNOWN] * len(indices)
                levels = [self._levels(cells, *it) for it in zip(indices, before, strict=True)]
                yield times, levels

        return len(indices) > 1 and frames_as_i2c(blocks(), len(indices))

    def _report(self, collision: Collision | None, cells: Cells) -> None:
        if collision is None:
            return
        if self._has_delta_cycles:
            self.notes.add("of rows that share a time, the last counts, as in a simulator")
            return
        line = cells.line_numbers[collision.row]
        if collision.same_channel:
            raise self._file.error(
                line, f"the times are rounded until a channel's edges collide; {_EXPORT_AGAIN}"
            )
        self.report_damage(
            f"from line {line}, separate changes share one time, as if rounded, so their order "
            "is lost",
            _EXPORT_AGAIN,
        )

    def _blocks(self) -> Iterator[tuple[Cells, Times]]:
        line = self._first_line
        rows = 0
        latest = NO_TIME
        for block in self._file.line_blocks(self, skip=line - 1):
            cells = None
            is_unended = not block.endswith(b"\n")
            if not is_unended and self._width >= self._needed:
                cells = Cells.regular(block, self._file.delimiter, self._width, line)
            times = self._clock.times(cells, rows) if cells and self._is_data(cells) else None
            if cells and times is not None and times.min() != NO_TIME:
                line += len(cells)
            else:
                cells = self._tidied(block, line, is_unended)
                line += block.count(b"\n")
                if not cells:
                    continue
                times = self._clock.times(cells, rows)
            self._check_times(cells, times, latest)
            rows, latest = rows + len(cells), int(times[-1])
            yield cells, times

    def _is_data(self, cells: Cells) -> bool:
        """Without times to go by, blank rows and comments show in the first column of levels."""
        first = self._columns[0]
        if self._clock.column is not None:
            return True
        if first.analog:
            return not np.isnan(cells.floats(first.position)).any()
        return bool(_written_levels(cells, first).max() < UNKNOWN)

    def _tidied(self, block: bytes, first_line: int, is_unended: bool) -> Cells:
        lines = decode(block).split("\n")
        found = table.split(lines, self._file.delimiter, first_line)
        rows = [row for row in found if not is_comment(row)]
        if is_unended and rows and (self.damage or not self._is_whole(rows[0][1])):
            self.report_damage(f"the file is cut off in line {first_line}")
            rows = []
        for _, cells in rows:
            cells += [""] * (self._needed - len(cells))
        return Cells.from_rows(rows, self._needed)

    def _is_whole(self, cells: list[str]) -> bool:
        if len(cells) < self._needed or self._clock.column == len(cells) - 1:
            return False
        if self._columns[-1].bit and self._columns[-1].position == len(cells) - 1:
            return False  # What is left of a cut number is another number.
        last = cells[self._columns[-1].position]
        return last.lower() in LEVEL_WORDS or number(last) is not None

    def _check_times(self, cells: Cells, times: Times, latest: int) -> None:
        if times[0] >= max(latest, NO_TIME + 1) and not (times[1:] < times[:-1]).any():
            return
        row = int(((times < np.append(latest, times[:-1])) | (times == NO_TIME)).argmax())
        cell = quoted(cells.text(row, self._clock.column or 0))
        raise self._file.error(
            cells.line_numbers[row],
            f"{cell} is no usable time; correct or remove the row"
            if times[row] == NO_TIME
            else f"the time {cell} is before that of the row above; sort the rows by time",
        )


def _written_levels(cells: Cells, column: Column) -> Levels:
    return cells.bits(column.position, *column.bit) if column.bit else cells.levels(column.position)
