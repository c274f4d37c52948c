"""The levels of a virtual run, which are saved and analysed like any capture.

A run is kept as a list of times, each with the number of a shape that is drawn there. A shape is a
few changes, such as one edge or a whole byte. All but the end of the list is in a temporary file.
"""

import os
from array import array
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import islice
from pathlib import Path
from typing import Self

from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.common.spool import Spool
from bustrace.synth.changes import Change, rows_of, setting
from bustrace.synth.files import writer_for
from bustrace.virtual.board_plan import RUN_NAME, BoardPlan

#: The list goes to the file in blocks of this many numbers.
_BLOCK = 1 << 16


class RunRecorder:
    name = RUN_NAME

    def __init__(self, plan: BoardPlan, levels: Mapping[str, bool]) -> None:
        """The first two of `levels` are SCL and SDA."""
        self.plan, self.samplerate, self.channels = plan, plan.samplerate, list(levels)
        self.shapes: list[Sequence[Change]] = []
        self._edges = {
            (name, level): self.add_shape([setting(0, 1 << index, level)])
            for index, name in enumerate(levels)
            for level in (False, True)
        }
        self._latest = array("q")
        self._stored: Spool[Sequence[int]] = Spool()
        #: Copies share the spool, so each keeps its own count of the blocks in it.
        self._blocks_stored = 0
        #: Only this process writes to the spool. A forked child or a copy just reads it.
        self._writer: int | None = os.getpid()
        self.end = 0
        for name, level in levels.items():
            self.draw_edge(0, name, level)

    def until(self, end: int) -> Self:
        """Returns a copy of the run so far, which ends at that time."""
        twin = copy(self)
        twin._latest, twin._writer, twin.end = self._latest[:], None, end
        return twin

    def add_shape(self, changes: Sequence[Change]) -> int:
        self.shapes.append(changes)
        return len(self.shapes) - 1

    def draw(self, time: int, shape: int) -> None:
        self._latest.extend((time, shape))
        if len(self._latest) >= _BLOCK and os.getpid() == self._writer:
            self._store_block()

    def draw_edge(self, time: int, channel: str, level: bool) -> None:
        self.draw(time, self._edges[channel, level])

    def rows(self) -> Iterator[tuple[int, int]]:
        for row in rows_of(0, self._changes()):
            yield row
        # Other decoders need a sample after the last edge to see it.
        yield max(self.end, row[0] + 2), row[1]

    def save(self, path: Path) -> None:
        write = writer_for(path)
        with atomic_path(path, self.plan.settings.files) as scratch:
            write(self, scratch)

    def _store_block(self) -> None:
        try:
            self._stored.append(self._latest[:_BLOCK])
        except OSError as error:
            # The program would take an OSError for a NACK.
            raise BustraceError(
                f"the run cannot be kept in the temporary folder ({error.strerror}); "
                "make room there, or set TMPDIR"
            ) from None
        self._blocks_stored += 1
        del self._latest[:_BLOCK]

    def blocks(self) -> Iterator[Sequence[int]]:
        """In each block, times and the numbers of their shapes take turns."""
        yield from islice(self._stored, self._blocks_stored)
        yield self._latest

    def _changes(self) -> Iterator[Change]:
        for block in self.blocks():
            for time, shape in zip(block[::2], block[1::2], strict=True):
                for offset, channels, high in self.shapes[shape]:
                    yield time + offset, channels, high
