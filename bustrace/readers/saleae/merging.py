"""Channels that are stored one by one, brought into step."""

from collections.abc import Iterator, Sequence

import numpy as np

from bustrace.edges import NO_EDGES, Chunk

MAX_CHANNEL_FILES = 64
_BEFORE_ALL = -(1 << 63)


def in_step(streams: Sequence[Iterator[Chunk]]) -> Iterator[Chunk]:
    """One stream of all lines from a stream of each, up to where the shortest ends."""
    held = [NO_EDGES] * len(streams)
    reached = [_BEFORE_ALL] * len(streams)
    until = _BEFORE_ALL
    while True:
        behind = (index for index in range(len(streams)) if reached[index] == until)
        arrived = {index: chunk for index in behind if (chunk := next(streams[index], None))}
        for index, chunk in arrived.items():
            reached[index], held[index] = chunk.until, chunk.lines[0]
        if not arrived or (until := min(reached)) == _BEFORE_ALL:
            return
        counts = [int(np.searchsorted(line.times, until, side="right")) for line in held]
        parts = list(zip(held, counts, strict=True))
        yield Chunk(until, tuple(line.pick(slice(count)) for line, count in parts))
        held = [line.pick(slice(count, None)) for line, count in parts]
