"""Aligning two sequences with Myers' O(ND) algorithm.

difflib takes quadratic time on captures, which repeat the same few commands every frame.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Past this many edits, the search settles for its best path so far and starts again there.
_SEARCH_DEPTH = 256

Keys = NDArray[np.int64]


class Hunk(NamedTuple):
    """`a` of the first sequence stands where `b` of the second does. Either may be empty."""

    a: range
    b: range


class _Run(NamedTuple):
    x: int
    y: int
    length: int
    before: "_Run | None"


def align(first: Sequence[int], second: Sequence[int]) -> list[Hunk]:
    a, b = np.array(first, np.int64), np.array(second, np.int64)
    # What only one side has can match nothing, and leaving it out keeps the search shallow.
    in_a, in_b = np.flatnonzero(np.isin(a, b)), np.flatnonzero(np.isin(b, a))
    runs = [np.add.outer([run.x, run.y], np.arange(run.length)) for run in _runs(a[in_a], b[in_b])]
    matched = np.concatenate([np.empty((2, 0), np.int64), *runs], axis=1)
    xs = np.concatenate([[-1], in_a[matched[0]], [len(a)]])
    ys = np.concatenate([[-1], in_b[matched[1]], [len(b)]])
    gaps = np.flatnonzero((np.diff(xs) > 1) | (np.diff(ys) > 1))
    return [Hunk(range(xs[i] + 1, xs[i + 1]), range(ys[i] + 1, ys[i + 1])) for i in gaps]


def _runs(a: Keys, b: Keys) -> Iterator[_Run]:
    x = y = 0
    lists = a.tolist(), b.tolist()
    while x < len(a) and y < len(b):
        run: _Run | None = _search(*lists, x, y)
        path = []
        while run:
            path.append(run)
            run = run.before
        x, y = path[0].x + path[0].length, path[0].y + path[0].length
        yield from (run for run in reversed(path) if run.length)


def _search(a: list[int], b: list[int], x: int, y: int) -> _Run:
    """The last run of the path that gets furthest. `front` holds the best one on each diagonal."""
    front = {x - y: _Run(x, y, _common_length(a, b, x, y), None)}
    for _ in range(_SEARCH_DEPTH):
        starts: dict[int, tuple[int, _Run]] = {}
        for diagonal, run in front.items():
            end = run.x + run.length
            if (end, end - diagonal) == (len(a), len(b)):
                return run
            for k, x in ((diagonal - 1, end), (diagonal + 1, end + 1)):
                if x <= len(a) and x - k <= len(b) and (k not in starts or x > starts[k][0]):
                    starts[k] = x, run
        front = {
            k: _Run(x, x - k, _common_length(a, b, x, x - k), run) for k, (x, run) in starts.items()
        }
    return max(front.values(), key=lambda run: run.x + run.y + 2 * run.length)


def _common_length(a: list[int], b: list[int], x: int, y: int) -> int:
    """Compares in growing slices, since most runs are either empty or very long."""
    most, length, stride = min(len(a) - x, len(b) - y), 0, 1
    while length < most and a[x + length] == b[y + length]:
        stride = min(stride, most - length)
        if a[x + length : x + length + stride] == b[y + length : y + length + stride]:
            length, stride = length + stride, stride * 4
        else:
            stride = max(stride // 4, 1)
    return length
