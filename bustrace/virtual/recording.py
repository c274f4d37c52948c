"""The levels of a virtual run, which are saved and analysed like any capture.

A run is kept as a list of times, each with the number of a shape that is drawn there. A shape is a
few changes, such as one edge or a whole byte. All but the end of the list is in a temporary file.
"""

import os
import tempfile
import weakref
from array import array
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

from bustrace.analysis.opened_capture import Session
from bustrace.api import Analysis
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.readers import open_capture
from bustrace.synth.changes import Change, rows_of, setting
from bustrace.synth.files import writer_for
from bustrace.virtual.board_plan import RUN_NAME, BoardPlan

#: The list goes to the file in blocks of this many numbers.
_BLOCK = 1 << 16


class RunRecorder:
    name = RUN_NAME

    def __init__(self, plan: BoardPlan, levels: Mapping[str, bool]) -> None:
        """The first two of `levels` are SCL and SDA."""
        self._plan, self.samplerate, self.channels = plan, plan.samplerate, list(levels)
        self._opening = sum(1 << index for index, level in enumerate(levels.values()) if level)
        self._shapes: list[Sequence[Change]] = []
        self._edges = {
            (name, level): self.add_shape([setting(0, 1 << index, level)])
            for index, name in enumerate(levels)
            for level in (False, True)
        }
        self._latest = array("q")
        self._file: IO[bytes] | None = None
        self._blocks_stored, self._process = 0, os.getpid()
        self._now = 0

    def add_shape(self, changes: Sequence[Change]) -> int:
        self._shapes.append(changes)
        return len(self._shapes) - 1

    def draw(self, time: int, shape: int) -> None:
        self._latest.extend((time, shape))
        # A forked child shares the file, and must leave it to its parent.
        if len(self._latest) >= _BLOCK and os.getpid() == self._process:
            self._store_block()

    def draw_edge(self, time: int, channel: str, level: bool) -> None:
        self.draw(time, self._edges[channel, level])

    def rows(self) -> Iterator[tuple[int, int]]:
        for row in rows_of(self._opening, self._changes()):
            yield row
        # Other decoders need a sample after the last edge to see it.
        yield max(self._now, row[0] + 2), row[1]

    def save(self, path: Path, now: int) -> None:
        write, self._now = writer_for(path), now
        with atomic_path(path, self._plan.settings.files) as scratch:
            write(self, scratch)

    def analyse(self, now: int) -> Analysis:
        folder = tempfile.TemporaryDirectory(prefix="bustrace-")
        self.save(path := Path(folder.name, "run.vcd"), now)
        capture = open_capture(path, name=RUN_NAME)
        weakref.finalize(capture, folder.cleanup)
        for note in self._plan.notes:
            capture.notes.add(*note)
        return Analysis(Session(str(path), self._plan.settings, capture))

    def _store_block(self) -> None:
        try:
            if not self._file:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(self._blocks_stored * _BLOCK * self._latest.itemsize)
            self._latest[:_BLOCK].tofile(self._file)
            self._file.flush()
        except OSError as error:
            # The program would take an OSError for a NACK.
            raise BustraceError(
                f"the run cannot be kept in the temporary folder ({error.strerror}); "
                "make room there, or set TMPDIR"
            ) from None
        self._blocks_stored += 1
        del self._latest[:_BLOCK]

    def _blocks(self) -> Iterator[Sequence[int]]:
        if self._file:
            self._file.seek(0)
            for _ in range(self._blocks_stored):
                yield array("q", self._file.read(_BLOCK * self._latest.itemsize))
        yield self._latest

    def _changes(self) -> Iterator[Change]:
        for block in self._blocks():
            for time, shape in zip(block[::2], block[1::2], strict=True):
                for offset, channels, high in self._shapes[shape]:
                    yield time + offset, channels, high
