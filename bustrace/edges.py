"""Waveforms as they pass from the readers to the I2C decoder: NumPy arrays, a chunk at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
Levels = NDArray[np.uint8]

LOW = 0
HIGH = 1
#: A simulator's `x` or `U`, or a stretch that the analyser did not record.
UNKNOWN = 2
#: A simulator's `z`: high on a bus line, which has a pull-up, and unknown on any other pin.
RELEASED = 3

#: How firmly an analog channel is at its level: outside 30 % to 70 % of its swing, inside that
#: range, or even inside the threshold's hysteresis.
FIRM, WEAK, UNDECIDED = range(3)


class Edges(NamedTuple):
    """The levels that one channel takes, in order of time.

    A channel's first entry in a capture is its opening level. Readers may repeat a level or a
    time; `tidy` drops what is no edge.
    """

    times: Times
    levels: Levels

    def pick(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Edges":
        return Edges(self.times[which], self.levels[which])

    def tidy(self) -> "Edges":
        """Keep the last level of each instant, and only where it differs from the one before."""
        edges = self
        if not (lasts := edges.times[:-1] != edges.times[1:]).all():
            edges = edges.pick(np.append(lasts, True))
        if not (changes := edges.levels[1:] != edges.levels[:-1]).all():
            edges = edges.pick(np.append(True, changes))
        return edges


NO_EDGES = Edges(np.empty(0, np.int64), np.empty(0, np.uint8))


def join(*parts: Edges) -> Edges:
    return Edges(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.levels for part in parts]),
    )


class Chunk(NamedTuple):
    #: No edge of this chunk is later, and no edge of a later chunk is earlier.
    #: In the last chunk it is the end of the capture.
    until: int
    #: The edges of each channel that was asked for, in that order.
    lines: tuple[Edges, ...]
    #: Where each line's firmness changes. It is empty unless some line is analog.
    weakness: tuple[Edges, ...] = ()
