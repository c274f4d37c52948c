"""DSView's .dsl: a ZIP of `header` and `L-<probe>/<block>`, eight samples a byte, lowest first.

total samples = 131072
total blocks = 1
samplerate = 25 MHz
probe0 = SDA
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bustrace.bus import Timebase
from bustrace.edges import Chunk
from bustrace.readers.capture import Channel, ReadOptions, Waveform
from bustrace.readers.files.archive import Archive
from bustrace.readers.files.source import block_sizes
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.samples import MAX_CHANNELS, Changes, count_in_samples, gathered


def read(archive: Archive, options: ReadOptions) -> Waveform | None:
    return DsView(archive, options) if "header" in archive.members else None


class DsView(Waveform):
    def __init__(self, archive: Archive, options: ReadOptions) -> None:
        super().__init__(archive.source.name, "DSView session", Timebase(None))
        self._archive = archive
        settings = archive.settings("header")
        count_in_samples(self, settings.get("samplerate"), options)
        total = settings.get("total samples", "")
        if not re.fullmatch(r"[0-9]{1,18}", total):
            raise archive.source.error("its header has no usable total samples; save it again")
        self._total = int(total)
        self._blocks = settings.get("total blocks")
        keys = (re.fullmatch(r"probe(0|[1-9][0-9]{0,5})", key) for key in settings)
        probes = sorted(int(key[1]) for key in keys if key)
        self._probes = [probe for probe in probes if f"L-{probe}/0" in archive.members]
        if not 0 < len(self._probes) <= MAX_CHANNELS:
            raise archive.source.error(
                f"must hold 1 to {MAX_CHANNELS} logic channels; export it from DSView as CSV"
            )
        self.channels = distinct(Channel(settings[f"probe{n}"] or str(n)) for n in self._probes)
        if archive.is_cut:
            self.report_damage("the archive is cut off, so channels or samples may be missing")

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan(channels))

    def _scan(self, channels: Sequence[int]) -> Iterator[Chunk]:
        series = [self._archive.series(f"L-{self._probes[index]}/", 0) for index in channels]
        taps = [self._archive.tap(members, self, len(channels)) for members, _ in series]
        changes = [Changes() for _ in channels]
        position, is_even = 0, True
        for size in block_sizes(0.5 / max(2, len(channels))):
            blocks = [np.frombuffer(tap.take(size), np.uint8) for tap in taps]
            count = min([self._total - position, *(8 * len(block) for block in blocks)])
            is_even &= len({len(block) for block in blocks}) == 1
            if not count:
                break
            lines = tuple(
                change.edges(np.unpackbits(block, count=count, bitorder="little"), position)
                for change, block in zip(changes, blocks, strict=True)
            )
            position += count
            yield Chunk(position, lines)
        # Saved between cursors, a file still has the `total samples` of the whole recording.
        has_every_block = all(str(len(members)) == self._blocks for members, _ in series)
        if position < self._total and not (has_every_block and is_even):
            self.report_damage(f"the samples end after {position} of {self._total}")
