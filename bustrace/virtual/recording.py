"""The levels of a virtual run, which are saved and analysed like any capture."""

import tempfile
import weakref
from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.api import Analysis
from bustrace.common.output import atomic_path
from bustrace.readers import open_capture
from bustrace.synth.files import writer_for
from bustrace.virtual.board_plan import RUN_NAME, BoardPlan


class RunRecorder:
    name = RUN_NAME

    def __init__(self, plan: BoardPlan, levels: Mapping[str, bool]) -> None:
        self._plan, self.samplerate, self.channels = plan, plan.samplerate, list(levels)
        self._bits = {name: 1 << index for index, name in enumerate(levels)}
        opening = sum(self._bits[name] for name, level in levels.items() if level)
        self._times, self._levels = array("q", [0]), [opening]
        self._end = 0

    def toggle(self, time: int, channel: str) -> None:
        if time > self._times[-1]:
            self._times.append(time)
            self._levels.append(self._levels[-1])
        self._levels[-1] ^= self._bits[channel]

    def rows(self) -> Iterator[tuple[int, int]]:
        yield from zip(self._times, self._levels, strict=True)
        yield self._end, self._levels[-1]

    def save(self, path: Path, now: int) -> None:
        write = writer_for(path)
        # Other decoders need a sample after the last edge to see it.
        self._end = max(now, self._times[-1] + 2)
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
