"""The first edges of some channels: enough to tell what they carry, however long the capture."""

from collections.abc import Iterable, Iterator

import numpy as np

from bustrace.edges import NO_EDGES, Chunk, Edges, join

FIRST_EDGES = 4000


class FirstEdges:
    """Iterating reads one chunk a turn, and gives the lines that have just got all their edges."""

    def __init__(self, chunks: Iterable[Chunk], count: int, most: int = FIRST_EDGES) -> None:
        self._chunks, self._most = chunks, most
        self.lines = [NO_EDGES] * count
        self.until = 0

    def __iter__(self) -> Iterator[list[int]]:
        for chunk in self._chunks:
            self.until, filled = chunk.until, []
            for index, edges in enumerate(chunk.lines):
                if len(edges.times) and not self.is_full(index):
                    # Two spare edges are kept, as the next chunk may change the last instant.
                    line = join(self.lines[index], edges).tidy()
                    self.lines[index] = line.pick(slice(self._most + 2))
                    if self.is_full(index):
                        filled.append(index)
            yield filled

    def is_full(self, index: int) -> bool:
        return len(self.lines[index].times) == self._most + 2

    def horizon(self, *indices: int) -> int:
        """The time up to which all these lines are held."""
        full = [int(self.lines[i].times[self._most]) for i in indices if self.is_full(i)]
        return min(full, default=self.until)

    def up_to(self, index: int, time: int) -> Edges:
        line = self.lines[index]
        return line.pick(slice(np.searchsorted(line.times, time, side="right")))
