"""The capture's own edges, packed in a temporary file so that any stretch can be looked at."""

import zlib
from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.analysis.opened_capture import Session
from bustrace.common.spool import Spool
from bustrace.edges import NO_EDGES, UNKNOWN, Chunk, Edges, Levels, Times, join
from bustrace.readers import Waveform

_BLOCK = 1 << 13


class Trace(NamedTuple):
    """One line across equal slices of time."""

    #: There is a level before each slice, and lastly one after them all.
    levels: Levels
    #: The number of edges in each slice.
    edges: NDArray[np.intp]


class Wire:
    def __init__(self, role: str, channel: str) -> None:
        self.role, self.channel = role, channel
        self._blocks: Spool[tuple[str, bytes, bytes]] = Spool()
        self._starts: list[int] = []
        self._last = NO_EDGES

    def add(self, edges: Edges) -> None:
        edges = join(self._last, edges).tidy() if len(edges.times) else NO_EDGES
        for first in range(0, len(edges.times), _BLOCK):
            times, levels = edges.pick(slice(first, first + _BLOCK))
            gaps = np.diff(times, prepend=times[0])
            gaps = gaps.astype(np.min_scalar_type(gaps.max()))
            packed = zlib.compress(gaps.tobytes(), 1), zlib.compress(levels.tobytes(), 1)
            self._blocks.append((gaps.dtype.str, *packed))
            self._starts.append(int(times[0]))
            self._last = Edges(times[-1:], levels[-1:])

    def between(self, start: int, end: int) -> Edges:
        """At least the edges from the one in force at `start` to the last one before `end`."""
        first = max(bisect_right(self._starts, start) - 1, 0)
        blocks = [self._unpack(it) for it in range(first, bisect_right(self._starts, end))]
        return join(*blocks).tidy() if blocks else NO_EDGES

    def _unpack(self, block: int) -> Edges:
        dtype, gaps, levels = self._blocks[block]
        offsets = np.frombuffer(zlib.decompress(gaps), dtype).cumsum(dtype=np.int64)
        return Edges(
            self._starts[block] + offsets, np.frombuffer(zlib.decompress(levels), np.uint8)
        )


class Waves:
    """The wires are SCL, SDA and the captured pins. A decoded export has none."""

    def __init__(self, session: Session) -> None:
        self.wires: list[Wire] = []
        self._until: int | None = None
        capture, wiring = session.capture, session.wiring
        if isinstance(capture, Waveform) and wiring:
            lines = [("SCL", wiring.scl), ("SDA", wiring.sda)]
            for (pin, address, _), channel in wiring.pins:
                lines.append((pin if address is None else f"{pin}@{address:02X}", channel))
            self.wires = [Wire(role, capture.channels[index].name) for role, index in lines]

    def add(self, chunk: Chunk) -> None:
        for wire, edges in zip(self.wires, chunk.lines, strict=True):
            wire.add(edges)
        self._until = chunk.until

    def trace(self, wire: Wire, bounds: Times) -> Trace:
        """Outside what has been read, the level is unknown."""
        times, levels = wire.between(int(bounds[0]), int(bounds[-1]))
        counts = np.searchsorted(times, bounds, "right")
        held = np.append(np.uint8(UNKNOWN), levels)[counts]
        held[bounds > (self._until or 0)] = UNKNOWN
        return Trace(held, np.diff(counts))
