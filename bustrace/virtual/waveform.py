"""A recorded run as the analyser reads it, with the same edges as its saved VCD."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from bustrace.analysis.opened_capture import Session
from bustrace.api import Analysis
from bustrace.bus import NS
from bustrace.edges import NO_EDGES, Chunk, Edges, Times
from bustrace.readers import Channel, Waveform
from bustrace.readers.signals.nets import sampled_timebase
from bustrace.virtual.recording import RunRecorder

_SHAPES_PER_CHUNK = 4096


def analyse_run(run: RunRecorder) -> Analysis:
    capture = RunWaveform(run)
    for note in run.plan.notes:
        capture.notes.add(*note)
    capture.doubts.update(run.plan.doubts)
    return Analysis(Session(run.name, run.plan.settings, capture))


class RunWaveform(Waveform):
    def __init__(self, run: RunRecorder) -> None:
        self.samplerate = Fraction(run.samplerate)
        super().__init__(run.name, "VCD", sampled_timebase(NS, self.samplerate))
        self.channels = [Channel(f"board.{name}", (name,)) for name in run.channels]
        self._run = run
        #: The changes of all shapes are in one table, in which each shape has a length and an end.
        self._table = np.array([it for shape in run.shapes for it in shape], np.int64).T.copy()
        self._lengths = np.array(list(map(len, run.shapes)))
        self._ends = self._lengths.cumsum()

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        last = 0
        for samples, moved, high in self._changes():
            times, lines = self._nanoseconds(samples), []
            for channel in channels:
                own = (moved >> channel & 1).astype(bool)
                lines.append(Edges(times[own], (high[own] >> channel & 1).astype(np.uint8)).tidy())
            yield Chunk(int(times[-1]), tuple(lines))
            last = int(samples[-1])
        end = self._nanoseconds(np.array([max(self._run.end, last + 2)]))
        yield Chunk(int(end[0]), tuple(NO_EDGES for _ in channels))

    def _changes(self) -> Iterator[tuple[Times, Times, Times]]:
        """Each item has the three fields of many `Change`s, as arrays."""
        for block in self._run.blocks():
            drawn = np.array(block, np.int64).reshape(-1, 2)
            for first in range(0, len(drawn), _SHAPES_PER_CHUNK):
                times, shapes = drawn[first : first + _SHAPES_PER_CHUNK].T
                lengths = self._lengths[shapes]
                shifts = (self._ends[shapes] - lengths.cumsum()).repeat(lengths)
                offsets, moved, high = self._table.take(np.arange(len(shifts)) + shifts, axis=1)
                yield times.repeat(lengths) + offsets, moved, high

    def _nanoseconds(self, samples: Times) -> Times:
        """Whole seconds are taken apart, since the product would overflow."""
        rate = self._run.samplerate
        seconds, rest = np.divmod(samples, rate)
        times: Times = seconds * 10**9 + (2 * 10**9 * rest + rate) // (2 * rate)
        return times
