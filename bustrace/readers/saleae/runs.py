"""The run-length code of a .sal.

A run holds its length minus one, high bits first: six bits in its first byte, where 0x40 says that
more follow, and seven in each later byte, where 0x80 says so. `05` is 6 samples, `41 22` is 163.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Enough for two years at 500 MS/s, and far from overflow.
LONGEST_RUN_BYTES = 8


class Inconsistent(Exception):
    """A check has failed. The text says what the member has wrong."""


class Runs(NamedTuple):
    #: Where each run's bytes begin; and last, where those of the next would.
    offsets: NDArray[np.intp]
    lengths: NDArray[np.int64]


def whole_runs(code: NDArray[np.uint8]) -> Runs:
    """The runs that end in these bytes, of which the first begins one. There must be one."""
    offsets = np.append(True, ~_continues(code)).nonzero()[0]
    sizes = offsets[1:] - offsets[:-1]
    if not len(sizes) or sizes.max() > LONGEST_RUN_BYTES:
        raise Inconsistent("has a run that does not end")
    firsts = code.take(offsets[:-1])
    if firsts.max() & 0x80:
        raise Inconsistent("has samples that are not coded as runs")
    lengths = (firsts & 0x3F).astype(np.int64)
    longer, done = (sizes > 1).nonzero()[0], 1
    while len(longer):
        lengths[longer] = lengths.take(longer) << 7 | code.take(offsets.take(longer) + done) & 0x7F
        done += 1
        longer = longer[sizes.take(longer) > done]
    lengths += 1
    return Runs(offsets, lengths)


def _continues(code: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """For each byte, whether its run goes on after it.

    Below 0x40 it never does, and from 0x80 it always does. A byte in between opens a long run or
    closes one, so there the answer is the opposite of the one before.
    """
    flips = code >> 6 == 1
    certain = (~flips).nonzero()[0]
    # Count flips, then add one at each certain byte where the count so far would be wrong.
    wrong = np.logical_xor.accumulate(flips).take(certain) ^ (code.take(certain) >= 0x80)
    flips[certain] = np.diff(wrong, prepend=False)
    return np.logical_xor.accumulate(flips)
