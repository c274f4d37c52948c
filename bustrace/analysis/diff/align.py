"""Aligning two sequences with Myers' O(ND) algorithm.

difflib takes quadratic time on captures, which repeat the same few commands every frame.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Past this many edits, the search settles for its best path so far and starts again there.
_SEARCH_DEPTH = 256
#: A search costs the square of its depth, so after this many the rest get a shallow one.
_DEEP_SEARCHES, _SHALLOW_DEPTH = 8, 6

Mask = NDArray[np.bool_]


class Hunk(NamedTuple):
    """`a` of the first sequence stands where `b` of the second does. Either may be empty."""

    a: range
    b: range


class Alignment(NamedTuple):
    hunks: list[Hunk]
    #: The shallow searches began here in each sequence, if there were any. From there on the hunks
    #: still turn one into the other, but may hold much that a deep search would have matched.
    cut_short_at: tuple[int, int] | None


class _Run(NamedTuple):
    x: int
    y: int
    length: int
    before: "_Run | None"


def align(first: ArrayLike, second: ArrayLike) -> Alignment:
    a, b = np.array(first, np.int64), np.array(second, np.int64)
    # What only one side has can match nothing, and leaving it out keeps the search shallow.
    in_a, in_b = np.flatnonzero(np.isin(a, b)), np.flatnonzero(np.isin(b, a))
    kept_a, kept_b, cut = _match(a[in_a].tolist(), b[in_b].tolist())
    xs = np.concatenate([[-1], in_a[kept_a], [len(a)]])
    ys = np.concatenate([[-1], in_b[kept_b], [len(b)]])
    gaps = np.flatnonzero((np.diff(xs) > 1) | (np.diff(ys) > 1))
    hunks = [Hunk(range(xs[i] + 1, xs[i + 1]), range(ys[i] + 1, ys[i + 1])) for i in gaps]
    return Alignment(
        list(_as_replacements(hunks, a, b)),
        (int(in_a[cut[0]]), int(in_b[cut[1]])) if cut else None,
    )


def _as_replacements(
    hunks: list[Hunk], a: NDArray[np.int64], b: NDArray[np.int64]
) -> Iterator[Hunk]:
    """Among repeats, the search takes a changed item for an insertion and a later deletion.

    Hunks that end at the offset where they began become replacements, if that takes no more edits.
    """
    # Each hunk gets the first one, from itself on, that restores the offset.
    closers, ending_at = {}, {}
    for index, hunk in reversed(list(enumerate(hunks))):
        ending_at[hunk.a.stop - hunk.b.stop] = index
        closers[index] = ending_at.get(hunk.a.start - hunk.b.start, index)
    index = 0
    while index < len(hunks):
        group, index = hunks[index : closers[index] + 1], closers[index] + 1
        x, y, length = group[0].a.start, group[0].b.start, group[-1].a.stop - group[0].a.start
        if len(group) > 1:
            differs = a[x : x + length] != b[y : y + length]
            if 2 * differs.sum() <= sum(len(it.a) + len(it.b) for it in group):
                runs = np.flatnonzero(np.diff(differs, prepend=False, append=False)).reshape(-1, 2)
                group = [Hunk(range(x + i, x + j), range(y + i, y + j)) for i, j in runs]
        yield from group


def _match(a: list[int], b: list[int]) -> tuple[Mask, Mask, tuple[int, int] | None]:
    """Which items of each have a partner in the other, and where the shallow searches began."""
    kept_a, kept_b = np.zeros(len(a), np.bool_), np.zeros(len(b), np.bool_)
    x = y = searches = 0
    cut = None
    while x < len(a) and y < len(b):
        if searches == _DEEP_SEARCHES:
            cut = x, y
        searches += 1
        last = _search(a, b, x, y, _SHALLOW_DEPTH if cut else _SEARCH_DEPTH)
        x, y = last.x + last.length, last.y + last.length
        run: _Run | None = last
        while run:
            kept_a[run.x : run.x + run.length] = kept_b[run.y : run.y + run.length] = True
            run = run.before
    return kept_a, kept_b, cut


def _search(a: list[int], b: list[int], x: int, y: int, depth: int) -> _Run:
    """The last run of the path that gets furthest. `front` holds the best one on each diagonal."""
    front = {x - y: _Run(x, y, _common_length(a, b, x, y), None)}
    for _ in range(depth):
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
