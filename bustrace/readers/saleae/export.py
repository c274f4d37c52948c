"""Logic 2's binary export: a folder with a `digital_N.bin` of edge times for each channel."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from construct import Int64ul
from numpy.typing import ArrayLike

from bustrace.bus import NS, Timebase
from bustrace.common.errors import BustraceError
from bustrace.edges import UNKNOWN, Chunk, Edges, Times
from bustrace.readers.capture import Channel, ReadOptions, Sampling, Waveform
from bustrace.readers.files.archive import Tap
from bustrace.readers.files.source import Source, block_sizes
from bustrace.readers.saleae import layout
from bustrace.readers.saleae.merging import MAX_CHANNEL_FILES, in_step
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.nets import sampled_timebase
from bustrace.readers.signals.samples import gathered

#: The rest of the name, such as `.gz`, is the same for the files of one export.
_CHANNEL = re.compile(r"(digital|analog)_([0-9]{1,4})(?=\.bin)", re.IGNORECASE)
_RENAMED = re.compile(r".+\.bin(\.gz)?", re.IGNORECASE)
_AGAIN = "export the capture again, into an empty folder"


def read(source: Source, options: ReadOptions) -> Waveform:
    """One of the files stands for all of its export."""
    if layout.IDENTITY.parse(source.magic.ljust(16)).kind == layout.SAVED_DIGITAL:
        raise source.error("is one channel out of a Saleae .sal; give the .sal itself")
    exports = _exports(source.path.parent) if source.path else []
    files = next((export for export in exports if source.path in export), [])
    if len(files) < 2:
        raise source.error(
            "is one channel of a Saleae binary export, and I2C takes two; "
            "give the folder that has a digital_N.bin for each"
        )
    capture = BinaryExport(source.name, files, options)
    others = ", ".join(file.name for file in files if file != source.path)
    capture.notes.add(f"the files beside it are taken as its other channels: {others}")
    return capture


def read_folder(folder: Path, name: str, options: ReadOptions) -> Waveform | None:
    exports = _exports(folder)
    if len(exports) > 1:
        examples = " or ".join(files[0].name for files in exports[:3])
        raise BustraceError(f"{name}: holds several exports; name a file of one: {examples}")
    return BinaryExport(name, exports[0], options) if exports else None


def _exports(folder: Path) -> list[list[Path]]:
    """The files of each export. Those that the user has named after their signals make one."""
    exports = defaultdict(list)
    try:
        names = sorted(os.listdir(folder), key=lambda name: (len(name), name))
    except OSError as error:
        raise BustraceError(f"{folder}: cannot be read ({error.strerror}); check it") from None
    # macOS leaves a hidden twin of each file on other systems' disks.
    for name in (name for name in names if not name.startswith("._")):
        if _CHANNEL.search(name):
            exports[_CHANNEL.sub("/", name)].append(folder / name)
        elif _RENAMED.fullmatch(name) and _is_exported(folder / name):
            exports[""].append(folder / name)
    # Where only some are renamed, they belong with the rest.
    if len(exports) == 2 and (renamed := exports.pop("", None)):
        return [files + renamed for files in exports.values()]
    return list(exports.values())


def _is_exported(file: Path) -> bool:
    try:
        return file.is_file() and bool(re.match(rb"<SALEAE>.{4}\0", Source(file).magic, re.DOTALL))
    except BustraceError:
        return False


class BinaryExport(Waveform):
    def __init__(self, name: str, paths: list[Path], options: ReadOptions) -> None:
        super().__init__(name, "Saleae binary export", Timebase(None))
        if len(paths) > MAX_CHANNEL_FILES:
            raise BustraceError(f"{name}: has over {MAX_CHANNEL_FILES} channel files; {_AGAIN}")
        files = [_ChannelFile(Source(path)) for path in paths]
        self._files = [file for file in files if file.is_digital]
        if not self._files:
            raise BustraceError(f"{name}: has only analog channels; export them as CSV")
        if len(self._files) < len(files):
            self.notes.add_warning(
                "the analog channels are not read", "to use them, export them as CSV"
            )
        first = self._files[0]
        for file in self._files:
            if file.span != first.span:
                raise file.source.error(f"covers another time than {first.source.name}; {_AGAIN}")
        self.channels = distinct(_channel(Path(file.source.name).name) for file in self._files)

        rate = options.samplerate or first.rate
        # Like Logic's CSV, which has nine decimals, unless samples are closer than that.
        self._tick = NS if not rate or rate <= 500_000_000 else NS / 1000
        self.timebase = sampled_timebase(self._tick, rate) if rate else Timebase(self._tick)
        self.sampling = Sampling.STATED if rate else Sampling.UNSTATED

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan([self._files[index] for index in channels]))

    def _scan(self, files: list["_ChannelFile"]) -> Iterator[Chunk]:
        streams = [file.edges(self, self._tick, 0.5 / max(2, len(files))) for file in files]
        yield from in_step(streams)
        if not self.damage and any(next(stream, None) for stream in streams):
            raise BustraceError(f"{self.name}: its channels differ in length; {_AGAIN}")


def _channel(file_name: str) -> Channel:
    if match := _CHANNEL.search(file_name):
        number = int(match[2])
        return Channel(f"Channel {number}", (str(number), f"digital_{number}"))
    return Channel(re.sub(r"(?i)\.bin(\.gz)?$", "", file_name))


class _ChannelFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        if not source.magic.startswith(layout.MAGIC) or len(source.magic) < 16:
            raise source.error(f"is no channel of a Saleae binary export; {_AGAIN}")
        identity = layout.IDENTITY.parse(source.magic)
        self.is_digital = identity.kind != layout.EXPORTED_ANALOG
        if not self.is_digital:
            return
        if identity.kind != layout.EXPORTED_DIGITAL or identity.version not in (0, 1):
            raise source.error(
                f"is a binary export of version {identity.version} and type {identity.kind}, "
                "which is not known; export it as CSV"
            )
        self._header = layout.STRETCH_BY_VERSION[identity.version]
        self._start = layout.IDENTITY.sizeof() + 8 * identity.version
        if not (first := self._stretch(source.magic[self._start :])):
            raise source.error(f"ends before its first sample; {_AGAIN}")
        self._stretches = Int64ul.parse(source.magic[16:]) if identity.version else 1
        self.rate = Fraction(str(first.rate)) if identity.version else None
        #: All files of one export have the same span.
        self.span = (first.begin, first.end, self.rate, self._stretches)

    def edges(self, capture: Waveform, tick: Fraction, share: float) -> Iterator[Chunk]:
        tap = Tap(self.source.blocks(capture))
        tap.take(self._start)
        sizes, recorded_to = block_sizes(share / 8), None
        for _ in range(self._stretches):
            if not (stretch := self._stretch(tap.take(self._header.sizeof()))):
                return self._report_cut(capture)
            now, end = self._ticks([stretch.begin, stretch.end], tick).tolist()
            if recorded_to is not None and recorded_to != now:
                self._require_order(recorded_to < now, stretch.begin)
                yield _one_level(recorded_to, UNKNOWN)
            yield _one_level(now, level := stretch.level)
            left, earliest = stretch.edges, now
            while left:
                data = tap.take(8 * min(left, next(sizes)))
                if not len(seconds := np.frombuffer(data, "<f8", len(data) // 8)):
                    return self._report_cut(capture)
                times = self._ticks(seconds, tick)
                is_right = (np.diff(times, prepend=earliest - 1) > 0) & (times <= end)
                self._require_order(is_right.all(), seconds[is_right.argmin()])
                levels = np.full(len(times), level, np.uint8)
                levels[::2] = 1 - level
                yield Chunk(int(times[-1]), (Edges(times, levels),))
                left, earliest, level = left - len(times), int(times[-1]) + 1, int(levels[-1])
            yield _one_level(recorded_to := end, level)
        if tap.take(1):
            raise self.source.error(f"goes on after its last edge; {_AGAIN}")
        return None

    def _stretch(self, data: bytes | memoryview) -> Any:
        """The header of a recorded stretch, or None if it is cut off."""
        if len(data) < self._header.sizeof():
            return None
        it = self._header.parse(data)
        if not (it.level <= 1 and it.begin <= it.end and 1 <= it.get("rate", 1) <= 1e11):
            raise self.source.error(f"has an impossible level, time or sample rate; {_AGAIN}")
        return it

    def _ticks(self, seconds: ArrayLike, tick: Fraction) -> Times:
        with np.errstate(all="ignore"):
            ticks = np.rint(np.asarray(seconds) * float(1 / tick))
        if not (np.abs(ticks) < 1e18).all():
            raise self.source.error(f"has an impossible time; {_AGAIN}")
        return ticks.astype(np.int64)

    def _require_order(self, is_right: object, seconds: float) -> None:
        if not is_right:
            raise self.source.error(f"has a time out of order, at {seconds:.9f} s; {_AGAIN}")

    def _report_cut(self, capture: Waveform) -> None:
        capture.report_damage(f"{self.source.name} is cut off, so the capture is read up to there")


def _one_level(time: int, level: int) -> Chunk:
    return Chunk(time, (Edges(np.array([time], np.int64), np.array([level], np.uint8)),))
