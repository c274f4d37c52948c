"""An analyser's VCD as a sigrok session, sample for sample."""

from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import numpy as np

from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, Times
from bustrace.readers import Waveform, open_capture
from bustrace.synth.files import write_session


def convert_to_session(vcd: Path, target: Path) -> None:
    capture = open_capture(vcd)
    if not (isinstance(capture, Waveform) and capture.samplerate and capture.timebase.tick):
        raise BustraceError(f"{vcd}: does not state its sample rate")
    samples_per_tick = float(capture.samplerate * capture.timebase.tick)
    write_session(_Wave(capture, round(capture.samplerate), samples_per_tick), target)


class _Wave:
    def __init__(self, capture: Waveform, samplerate: int, samples_per_tick: float) -> None:
        self._capture, self._samples_per_tick = capture, samples_per_tick
        self.name, self.samplerate = capture.name, samplerate
        self.channels = [channel.name for channel in capture.channels]

    def rows(self) -> Iterator[tuple[int, int]]:
        levels, end, last = 0, 0, -1
        for end, lines, _ in self._capture.chunks(range(len(self.channels))):  # noqa: B007
            changes = (
                (sample, number, level)
                for number, line in enumerate(lines)
                for sample, level in zip(
                    self._samples(line.times), line.levels.tolist(), strict=True
                )
            )
            for last, number, level in sorted(changes, key=itemgetter(0)):
                levels = levels | 1 << number if level == HIGH else levels & ~(1 << number)
                yield last, levels
        # A recording that was broken off has no time stamp after its last edge.
        yield max(round(end * self._samples_per_tick), last + 1), levels

    def _samples(self, times: Times) -> list[int]:
        samples: list[int] = np.rint(times * self._samples_per_tick).astype(np.int64).tolist()
        return samples
