"""sigrok's and PulseView's .sr: a ZIP of `metadata`, `logic-1-N` and `analog-1-C-N`.

[device 1]
samplerate=4 MHz
probe1=SCL
unitsize=1
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bustrace.bus import Timebase
from bustrace.edges import NO_EDGES, Chunk, Edges, Levels
from bustrace.readers.capture import Channel, ReadOptions, Waveform
from bustrace.readers.files.archive import Archive, Member
from bustrace.readers.files.source import block_sizes
from bustrace.readers.signals.analog import Thresholds, Volts
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.samples import MAX_CHANNELS, Changes, count_in_samples, gathered

#: Other channels are masked if only they change at more than this share of the samples.
_BUSY = 0.005


def read(archive: Archive, options: ReadOptions) -> Waveform | None:
    return SigrokFile(archive, options) if "metadata" in archive.members else None


class SigrokFile(Waveform):
    def __init__(self, archive: Archive, options: ReadOptions) -> None:
        super().__init__(archive.source.name, "sigrok session", Timebase(None))
        self._archive = archive
        self._thresholds = Thresholds(options.threshold, self.notes)
        settings = archive.settings("metadata")
        count_in_samples(self, settings.get("samplerate"), options)
        if archive.is_cut:
            self.report_damage("the archive is cut off, so the end of the capture may be missing")

        probes, analogs = _numbered(settings, "probe"), _numbered(settings, "analog")
        unitsize = settings.get("unitsize", "" if probes else "1")
        if not re.fullmatch(r"[1-9][0-9]{0,2}", unitsize):
            raise archive.source.error("its metadata has no usable unitsize; save it again")
        self._unitsize = int(unitsize)
        # Some drivers name more probes than they store.
        probes = {n: name for n, name in probes.items() if 1 <= n <= 8 * self._unitsize}
        if not 0 < len(probes) + len(analogs) <= MAX_CHANNELS:
            raise archive.source.error(
                f"its metadata must name 1 to {MAX_CHANNELS} channels; save it again"
            )
        self._numbers = [*probes, *analogs]
        self._logic_channels = len(probes)
        self._logic_name = settings.get("capturefile", "logic-1")
        self.channels = distinct(
            [Channel(name) for name in probes.values()]
            + [Channel(name, secondary=bool(probes), analog=True) for name in analogs.values()]
        )

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan(channels))

    def _scan(self, channels: Sequence[int]) -> Iterator[Chunk]:
        logic = sorted({index for index in channels if index < self._logic_channels})
        analog = sorted(set(channels) - set(logic))
        bits = _Bits([self._numbers[index] - 1 for index in logic], self._unitsize)
        slicers = self._thresholds.slicers(
            [self.channels[index].name for index in analog],
            lambda: (volts for _, volts in self._samples([], analog)),
        )
        changes = [Changes() for _ in analog]
        position = 0
        for units, volts in self._samples(logic, analog):
            lines = dict(zip(logic, bits.edges(units, position), strict=True))
            weak = dict.fromkeys(logic, NO_EDGES)
            for index, slicer, change, values in zip(analog, slicers, changes, volts, strict=True):
                lines[index] = change.edges(slicer.levels(values), position)
                found, firmness = slicer.weakness(values)
                weak[index] = Edges(found + position, firmness)
            position += len(volts[0] if volts else units)
            yield Chunk(
                position,
                tuple(lines[index] for index in channels),
                tuple(weak[index] for index in channels if analog),
            )

    def _samples(self, logic: list[int], analog: list[int]) -> Iterator[tuple[Levels, list[Volts]]]:
        """Equally many samples of the logic channels, a row of bytes each, and the analog ones."""
        streams = [(f"analog-1-{self._numbers[index]}", 4) for index in analog]
        if logic or not analog:
            streams.append((self._logic_name, self._unitsize))
        taps = [
            (self._archive.tap(self._members(name), self, len(streams)), width)
            for name, width in streams
        ]
        for size in block_sizes(4 / max(2, len(logic) + 4 * len(analog), self._unitsize)):
            blocks = [(tap.take(size * width), width) for tap, width in taps]
            count = min(len(block) // width for block, width in blocks)
            volts: list[Volts] = [np.frombuffer(b, "<f4", count) for b, _ in blocks[: len(analog)]]
            units = blocks[-1][0][: count * self._unitsize] if len(blocks) > len(analog) else b""
            if count:
                yield np.frombuffer(units, np.uint8).reshape(-1, self._unitsize), volts
            if count < size:
                if any(len(block) > count * width for block, width in blocks):
                    self.notes.add_warning(
                        "the channels differ in length", "they are read to the shortest"
                    )
                return

    def _members(self, name: str) -> list[Member]:
        if name in self._archive.members:
            return [self._archive.members[name]]
        members, missing = self._archive.series(f"{name}-", 1)
        if not members:
            raise self._archive.source.error("holds no samples; record or copy the capture again")
        if missing:
            self.report_damage(f"the archive lacks {missing}, so the capture is read up to there")
        return members


def _numbered(settings: dict[str, str], kind: str) -> dict[int, str]:
    keys = (re.fullmatch(kind + r"([0-9]{1,6})", key) for key in settings)
    # The file is a GLib key file, which escapes a leading space.
    names = {int(key[1]): settings[key[0]].replace("\\s", " ").strip() for key in keys if key}
    return {number: names[number] or f"{kind}{number}" for number in sorted(names)}


class _Bits:
    """The edges of some bits of a sample. Only samples where one of them changes are looked at.

    NumPy passes over an idle stretch dozens of samples at a time if they lie side by side, so a
    sample is compared as one word where it can be.
    """

    def __init__(self, bits: list[int], unitsize: int) -> None:
        size = unitsize if unitsize in (2, 4, 8) else 1
        self._dtype, self._width = np.dtype(f"<u{size}"), 8 * size
        self._bits = {bit: Changes() for bit in bits}
        self._words = {bit // self._width: Changes() for bit in bits}
        #: Masking the other channels costs a pass over the samples, which pays once they are busy.
        self._masks = False

    def edges(self, units: Levels, first_sample: int) -> list[Edges]:
        lines = {}
        for index, changes in self._words.items():
            shifts = {bit: bit % self._width for bit in self._bits if bit // self._width == index}
            words = units.view(self._dtype)[:, index]
            if self._masks:
                words = words & sum(1 << shift for shift in shifts.values())
            times = changes.find(words)
            values, foreign = words.take(times), len(times)
            times += first_sample
            for bit, shift in shifts.items():
                levels = (values >> shift).astype(np.uint8, copy=False) & np.uint8(1)
                found = self._bits[bit].find(levels)
                lines[bit] = Edges(times.take(found), levels.take(found))
                foreign -= len(found)
            self._masks |= foreign > len(words) * _BUSY
        return [lines[bit] for bit in self._bits]
