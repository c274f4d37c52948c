"""One channel of a .sal, `digital-N.bin`, streamed and checked where it repeats itself."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from construct import ConstructError, StreamError
from numpy.typing import NDArray

from bustrace.edges import Chunk, Edges
from bustrace.readers.files.archive import Tap
from bustrace.readers.files.source import block_sizes
from bustrace.readers.saleae import layout
from bustrace.readers.saleae.runs import LONGEST_RUN_BYTES, Inconsistent, whole_runs

#: A chunk is held whole, as its opening level can come after its runs.
MAX_CHUNK_BYTES = 64 << 20
MAX_SAMPLE = 1 << 55

_ENTRY = layout.as_dtype(layout.INDEX_ENTRY)
_HEADERS_FIT = 128
_IMPOSSIBLE = "has impossible sample numbers"
_GOES_ON = "goes on after its last chunk"
_DISAGREE = "has runs that disagree with its sample counts"

#: A header, its runs and any index.
_StoredChunk = tuple[bytes, bytes, bytes]


class EndsEarly(Inconsistent):
    def __init__(self) -> None:
        super().__init__("ends too early")


class _Marks(NamedTuple):
    """The places at which headers and indexes say what the runs must come to."""

    offsets: NDArray[np.int64]
    samples: NDArray[np.int64]
    levels: NDArray[np.int64]
    #: If true, the run there may have the level of the one before, as at an indexed chunk's start.
    may_repeat: NDArray[np.bool_]


class SharedFacts(NamedTuple):
    """What all channels of a capture share."""

    version: int
    rate: float
    #: Unix milliseconds, and the fraction of one.
    start_time: tuple[int, float]
    first_sample: int
    #: The recording was trimmed to this stretch.
    first_kept: int | None
    last_kept: int | None


class MemberHeader(NamedTuple):
    recording: SharedFacts
    size: int
    chunks: int


def read_header(tap: Tap) -> MemberHeader | None:
    """The header, or None for a channel that has no data."""
    start = io.BytesIO(tap.take(_HEADERS_FIT))
    try:
        identity = layout.IDENTITY.parse_stream(start)
        if not (chunk := layout.CHUNK_BY_VERSION.get(identity.version)):
            raise Inconsistent(f"is of version {identity.version}, and only 1 to 3 are known")
        _require(identity.kind == layout.SAVED_DIGITAL, "is no digital channel")
        header, size = layout.SAVED_HEADER.parse_stream(start), start.tell()
        if not (header.has_data and header.chunks):
            _require(not start.read(), _GOES_ON)
            return None
        first_sample = chunk.parse_stream(start).first
    except StreamError:
        raise EndsEarly from None
    except ConstructError:
        raise Inconsistent("has an unknown header") from None
    _require(1 <= header.rate <= 1e12, "has no usable sample rate")
    _require(first_sample < MAX_SAMPLE, _IMPOSSIBLE)
    start_time = (header.unix_milliseconds, header.millisecond_fraction)
    trim = (header.first_kept.sample, header.last_kept.sample)
    recording = SharedFacts(identity.version, header.rate, start_time, first_sample, *trim)
    return MemberHeader(recording, size, header.chunks)


class _TapFile(io.RawIOBase):
    """Behind a BufferedReader, the small reads of each chunk cost no call in Python."""

    def __init__(self, tap: Tap) -> None:
        self._tap = tap

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._tap.take(min(len(buffer), 1 << 20))
        buffer[: len(data)] = data
        return len(data)


class DigitalMember:
    """The edges of one channel, which can be streamed only once."""

    def __init__(self, header: MemberHeader, tap: Tap) -> None:
        tap.take(header.size)
        self._read = io.BufferedReader(_TapFile(tap), next(block_sizes(0.25))).read
        self._count, self._rate = header.chunks, header.recording.rate
        chunk = layout.CHUNK_BY_VERSION[header.recording.version]
        self._is_indexed, self._dtype = chunk is layout.INDEXED_CHUNK, layout.as_dtype(chunk)
        #: The channel has been read up to this sample.
        self.reached = header.recording.first_sample
        self._level: int | None = None

    def edges(self, share: float) -> Iterator[Chunk]:
        """`share` is this channel's part of the memory for a block."""
        sizes = block_sizes(share)
        while self._count:
            size = max(next(sizes), LONGEST_RUN_BYTES)
            chunks: list[_StoredChunk] = []
            try:
                self._gather(chunks, size)
            except EndsEarly:
                # What came before a cut is still good.
                yield from self._decode(chunks, size) if chunks else ()
                raise
            yield from self._decode(chunks, size)
        # Reading to the end also has the archive verify the member's checksum.
        _require(not self._read(1), _GOES_ON)

    def _gather(self, chunks: list[_StoredChunk], size: int) -> None:
        """A quiet line has many chunks of a few bytes, too small for a NumPy call each."""
        take, header_size = self._take, self._dtype.itemsize
        while self._count and size > 0:
            header = take(header_size)
            code, index = take(int.from_bytes(header[-8:], "little")), b""
            if self._is_indexed:
                index = take(int.from_bytes(take(8), "little") * _ENTRY.itemsize)
            chunks.append((header, code, index))
            self._count -= 1
            size -= header_size + len(code) + len(index)

    def _decode(self, chunks: list[_StoredChunk], size: int) -> Iterator[Chunk]:
        headers, codes, indexes = zip(*chunks, strict=True)
        fields = np.frombuffer(b"".join(headers), self._dtype)
        firsts, ends = fields["first"], fields["end"]
        _require((firsts == np.append(self.reached, ends[:-1])).all(), "has a gap between chunks")
        _require(((firsts < ends) & (fields["size"] > 0)).all(), "has an empty chunk")
        _require(ends[-1] < MAX_SAMPLE, _IMPOSSIBLE)
        offsets = fields["size"].cumsum() - fields["size"]
        if self._is_indexed:
            marks = self._marks_of_indexes(fields, offsets, indexes)
        else:
            marks = _Marks(offsets, firsts, fields["level"], np.zeros(len(fields), bool))
        _require((marks.levels >> 1 == 0).all(), "has a level that is neither 0 nor 1")

        code = np.frombuffer(b"".join(codes), np.uint8)
        done = 0
        while done < len(code):
            runs = whole_runs(code[done : done + size])
            samples = np.append(self.reached, runs.lengths).cumsum()
            _require(samples.min() >= 0 and samples[-1] <= ends[-1], _DISAGREE)
            edges = self._checked(runs.offsets + done, samples, marks)
            done += int(runs.offsets[-1])
            self.reached = int(samples[-1])
            _require(done < len(code) or self.reached == ends[-1], _DISAGREE)
            yield Chunk(self.reached, (edges,))

    def _marks_of_indexes(
        self, fields: NDArray[Any], offsets: NDArray[np.int64], indexes: tuple[bytes, ...]
    ) -> _Marks:
        _require((fields["samples"] == fields["end"] - fields["first"]).all(), _DISAGREE)
        _require(((fields["rate"] == self._rate) & (fields["one"] == 1)).all(), "has several rates")
        counts = np.array([len(index) for index in indexes]) // _ENTRY.itemsize
        _require(counts.all(), "has a chunk with no index")
        entries = np.frombuffer(b"".join(indexes), _ENTRY)
        chunk = np.arange(len(fields)).repeat(counts)
        opens = np.diff(chunk, prepend=-1) > 0
        places = offsets[chunk] + entries["offset"]
        is_inside = (entries["offset"] >= 0) & (entries["offset"] < fields["size"][chunk])
        _require(is_inside.all() and (np.diff(places) >= 0).all(), _DISAGREE)
        _require(not entries["offset"][opens].any(), _DISAGREE)
        _require(not entries["sample"][opens].any(), _DISAGREE)
        return _Marks(places, fields["first"][chunk] + entries["sample"], entries["level"], opens)

    def _checked(
        self, offsets: NDArray[np.intp], samples: NDArray[np.int64], marks: _Marks
    ) -> Edges:
        """The edges of some runs, given where each begins and, last, where they end."""
        here = slice(*np.searchsorted(marks.offsets, offsets[[0, -1]]))
        run = np.searchsorted(offsets, marks.offsets[here])
        _require((offsets[run] == marks.offsets[here]).all(), _DISAGREE)
        _require((samples[run] == marks.samples[here]).all(), _DISAGREE)
        before = 1 - int(marks.levels[0]) if self._level is None else self._level
        # If the level flips with each run, this parity is the same at every mark.
        parity = (marks.levels[here] + run) & 1
        repeats = np.diff(parity, prepend=1 - before) != 0
        _require(marks.may_repeat[here][repeats].all(), "has levels that disagree with its runs")
        times = np.delete(samples[:-1], run[repeats]) if repeats.any() else samples[:-1]
        levels = np.full(len(times), before, np.uint8)
        levels[::2] = 1 - before
        self._level = before ^ len(times) & 1
        return Edges(times, levels)

    def _take(self, size: int) -> bytes:
        if size > MAX_CHUNK_BYTES:
            raise Inconsistent(f"has a chunk of over {MAX_CHUNK_BYTES >> 20} MB")
        if len(data := self._read(size)) < size:
            raise EndsEarly
        return data


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise Inconsistent(fault)
