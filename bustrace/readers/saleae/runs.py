"""The run-length code of a .sal.

A run holds its length minus one, high bits first: six bits in its first byte, where 0x40 says that
more follow, and seven in each later byte, where 0x80 says so. `05` is 6 samples, `41 22` is 163.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: A run of so many bytes can last for two years at 500 MS/s, and is far from overflow.
LONGEST_RUN_BYTES = 8


class Inconsistent(Exception):
    """A check has failed. The text says what the member has wrong."""


class Runs(NamedTuple):
    #: Each run's bytes begin at one of these, and the last is where the next run would.
    offsets: NDArray[np.intp]
    lengths: NDArray[np.int64]


def whole_runs(code: NDArray[np.uint8]) -> Runs:
    """The whole runs in some bytes, which must begin with a run and hold at least one."""
    offsets = _begins_run(code).nonzero()[0]
    sizes = offsets[1:] - offsets[:-1]
    if not len(sizes) or sizes.max() > LONGEST_RUN_BYTES:
        raise Inconsistent("has a run that does not end")
    firsts = code.take(offsets[:-1])
    if firsts.max() & 0x80:
        raise Inconsistent("has samples that are not coded as runs")
    # Nearly all runs have one or two bytes, so those are done without picking any out.
    has_second = (firsts >> 6).astype(np.uint16)
    seconds = code.take(offsets[:-1] + 1, mode="clip") & 0x7F
    lengths = ((firsts & 0x3F) * (1 + 127 * has_second) + seconds * has_second).astype(np.int64)
    longer, done = (sizes > 2).nonzero()[0], 2
    while len(longer):
        lengths[longer] = lengths.take(longer) << 7 | code.take(offsets.take(longer) + done) & 0x7F
        done += 1
        longer = longer[sizes.take(longer) > done]
    lengths += 1
    return Runs(offsets, lengths)


def _begins_run(code: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """For each byte, and for the one after the last, whether a run begins there.

    A run always ends with a byte below 0x40, and never with one from 0x80. A byte in between opens
    a long run or closes one, so in a row of such bytes every other one ends a run. The sets of
    bytes here are the bits of long integers, where the carry of an addition walks along a row.
    """
    low, high = _as_bits(code < 0x40), _as_bits(code >= 0x80)
    between = (1 << len(code)) - 1 ^ low ^ high
    even = int.from_bytes(b"\x55" * (len(code) // 8 + 1), "little")
    # A row's first byte opens a run, unless a high byte before it has left one open.
    row_starts = between & ~(between << 1)
    opens_at_even = between & ~(between + (row_starts & (even ^ high << 1)))
    begins = (low | between & (even ^ opens_at_even)) << 1 | 1
    packed = np.frombuffer(begins.to_bytes(len(code) // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little").view(bool)


def _as_bits(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
