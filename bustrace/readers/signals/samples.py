"""From samples to edges, and from many small chunks to a few of a size worth a NumPy call."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import parse_rate
from bustrace.edges import Chunk, Edges, Levels, join
from bustrace.readers.capture import Capture, ReadOptions

MAX_CHANNELS = 4096
CHUNK_EDGES = 100_000
NO_RATE = "no sample rate"
#: If more chunks were joined, a look at a sparse capture's first edges would read far too much.
_MOST_JOINED = 16


class Changes:
    """Finds where a stream of values changes. The very first value is a change."""

    def __init__(self) -> None:
        self.last: int | None = None

    def find(self, values: NDArray[np.unsignedinteger]) -> NDArray[np.intp]:
        changed = np.empty(len(values), bool)
        if len(values):
            changed[0] = int(values[0]) != self.last
            np.not_equal(values[1:], values[:-1], out=changed[1:])
            self.last = int(values[-1])
        return changed.nonzero()[0]

    def edges(self, levels: Levels, first_sample: int) -> Edges:
        found = self.find(levels)
        return Edges(found + first_sample, levels.take(found))


def gathered(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Join chunks up to CHUNK_EDGES, but fewer at first, since some callers stop early."""
    waiting: list[Chunk] = []
    edges = 0
    patience = 1
    try:
        for chunk in chunks:
            waiting.append(chunk)
            edges += sum(len(line.times) for line in chunk.lines)
            if edges >= CHUNK_EDGES or len(waiting) >= patience:
                yield joined(waiting)
                waiting, edges, patience = [], 0, min(2 * patience, _MOST_JOINED)
    except BustraceError:
        if waiting:
            yield joined(waiting)
        raise
    if waiting:
        yield joined(waiting)


def joined(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    lines = zip(*(chunk.lines for chunk in chunks), strict=True)
    weakness = zip(*(chunk.weakness for chunk in chunks), strict=True)
    return Chunk(chunks[-1].until, tuple(starmap(join, lines)), tuple(starmap(join, weakness)))


def stated_rate(text: str | None) -> Fraction | None:
    """A sample rate as a file gives it. Tools write 0 or 1 Hz when they have none."""
    try:
        rate = parse_rate(text or "")
    except BustraceError:
        return None
    return rate if rate > 1 else None


def count_in_samples(
    capture: Capture, stated: str | None, options: ReadOptions, lack: str = NO_RATE
) -> None:
    """Give a capture whose ticks are samples its time base. `lack` says why it may have none."""
    rate = options.samplerate or stated_rate(stated)
    capture.timebase = Timebase(1 / rate if rate else None, 1, capture.timebase.has_edges)
    if not rate:
        reason = f"the sample rate {quoted(stated)} is unusable" if stated else lack
        capture.notes.add(f"{reason}, so times are sample numbers", "--samplerate settles it")
