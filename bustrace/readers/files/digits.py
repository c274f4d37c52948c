"""Decimal numbers out of a block of text, eight digits at a step, without a Python loop."""

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.intp]

MAX_DIGITS = 18
#: A block must begin with this, so that there are always whole words before a number's end.
PADDING = b"\n" * 24

_EACH_BYTE = 0x0101010101010101
KEEP_LAST = np.array([(1 << 64) - (1 << 8 * (8 - count)) for count in range(9)], np.uint64)


def whole_numbers(block: bytes, ends: Positions, lengths: Positions) -> NDArray[np.int64] | None:
    """The numbers of `lengths` digits that end before `ends`; None if one is anything else."""
    if not len(ends):
        return np.empty(0, np.int64)
    shortest, longest = int(lengths.min()), int(lengths.max())
    if shortest < 1 or longest > MAX_DIGITS:
        return None
    # Fetching each number's text in one piece is several times quicker than word by word.
    count = (longest + 7) // 8
    texts = np.ndarray(len(block) - 8 * count + 1, f"V{8 * count}", block, strides=(1,))
    words = texts[ends - 8 * count].view("<u8").reshape(-1, count)
    words ^= np.uint64(ord("0") * _EACH_BYTE)
    for column in range(count):
        later = 8 * (count - 1 - column)
        if shortest - later < 8:
            digits = longest if shortest == longest else lengths
            words[:, column] &= KEEP_LAST.take(digits - later, mode="clip")
    if words.view(np.uint8).max() > 9:
        return None
    # Neighbouring digits fold into pairs, the pairs into fours and the fours into eights.
    for dtype, bits, factor in (("<u2", 8, 10), ("<u4", 16, 100), ("<u8", 32, 10_000)):
        lanes = words.view(dtype)
        lanes *= 1 + (factor << bits)
        lanes >>= bits
    eights = words.view("<i8")
    numbers: NDArray[np.int64] = eights[:, 0]
    for column in range(1, count):
        numbers = numbers * 10**8
        numbers += eights[:, column]
    return numbers
