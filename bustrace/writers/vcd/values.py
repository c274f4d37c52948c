"""A dump's value section, laid out with NumPy.

Each change is a row of a table: its time stamp, then its text. Zero bytes fill what is unused of
a row, and are taken out at the end.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bustrace.edges import NO_EDGES, Chunk, Edges, Times
from bustrace.writers.vcd.modelled import Instant

#: This byte stands in its row for the text of an instant, which can be of any length.
_GAP = b"\1"
_MOST_INSTANTS = 10_000
_FOUR_DIGITS = np.array([b"%04d" % number for number in range(10_000)])


class ValueSection:
    def __init__(
        self,
        put: Callable[[bytes], object],
        start: int,
        units_per_tick: Fraction,
        texts: Sequence[Sequence[str]],
        levels: Sequence[int],
    ) -> None:
        """`texts` has a text for each line and level. The lines open at these `levels`."""
        self._put, self._start, self._ratio = put, start, units_per_tick
        self._texts = np.array([_GAP, *(f"{it}\n".encode() for it in chain(*texts))])
        self._first_texts = np.cumsum([1, *map(len, texts)])
        self._levels = list(levels)
        self._stamp = 0

    def write(self, chunks: Iterable[Chunk], instants: Iterable[Instant], end: int) -> None:
        for lines, due in _batches(chunks, iter(instants), len(self._levels)):
            self._write(list(map(self._changes, range(len(lines)), lines)), due)
        if end > self._start and self._stamps(np.array([end]))[0] > self._stamp:
            self._write([], [(end, "")])

    def _changes(self, line: int, edges: Edges) -> tuple[Times, NDArray[np.intp]]:
        """The times and the numbers of the texts. A reader may repeat a level."""
        times, levels = edges.pick(slice(np.searchsorted(edges.times, self._start, "right"), None))
        held = np.append(np.uint8(self._levels[line]), levels)
        self._levels[line] = int(held[-1])
        if not (changed := held[1:] != held[:-1]).all():
            times, levels = times[changed], levels[changed]
        return times, self._first_texts[line] + levels

    def _write(self, changes: list[tuple[Times, NDArray[np.intp]]], due: list[Instant]) -> None:
        gaps = np.array([time for time, _ in due], np.int64), np.zeros(len(due), np.intp)
        times, numbers = map(np.concatenate, zip(*changes, gaps, strict=True))
        if len(times):
            order = np.argsort(times, kind="stable")
            table = self._table(self._stamps(times.take(order)), numbers.take(order))
            between = table.tobytes().translate(None, b"\0").split(_GAP)
            texts = [*(text.encode() for _, text in due), b""]
            self._put(b"".join(chain(*zip(between, texts, strict=True))))

    def _stamps(self, times: Times) -> NDArray[Any]:
        """The times rounded to the nearest unit, in Python's integers if NumPy's could overflow."""
        scale, divisor = self._ratio.as_integer_ratio()
        fits = 2 * (int(times[-1]) - self._start) * scale + 2 * divisor < 1 << 63
        scaled = ((times if fits else times.astype(object)) - self._start) * scale
        return scaled if divisor == 1 else (2 * scaled + divisor) // (2 * divisor)

    def _table(self, stamps: NDArray[Any], numbers: NDArray[np.intp]) -> NDArray[np.void]:
        groups = (len(str(stamps[-1])) + 3) // 4
        row = [("#", "S1"), ("digits", "S4", groups), ("\n", "S1"), ("text", self._texts.dtype)]
        table = np.empty(len(stamps), row)
        table["#"], table["\n"], table["text"] = b"#", b"\n", self._texts.take(numbers)
        rest = stamps
        for group in reversed(range(groups)):
            higher = rest // 10_000
            digits = (rest - higher * 10_000).astype(np.intp, copy=False)
            table["digits"][:, group], rest = _FOUR_DIGITS.take(digits), higher
        characters = table.view(np.uint8).reshape(len(table), -1)
        # The stamps rise, so those with a leading zero in some place are the first ones.
        for power in range(len(str(stamps[0])), 4 * groups):
            shorter = bisect_left(stamps, 10**power, key=int)
            characters[:shorter, 4 * groups - power] = 0
        repeats = np.flatnonzero(stamps == np.append(self._stamp, stamps[:-1]))
        characters[repeats, : 4 * groups + 2] = 0
        self._stamp = stamps[-1]
        return table


def _batches(
    chunks: Iterable[Chunk], instants: Iterator[Instant], count: int
) -> Iterator[tuple[Sequence[Edges], list[Instant]]]:
    """Edges, and the instants among them. At one time, the edges come first."""
    upcoming = next(instants, None)
    for until, lines, _ in chain(chunks, [Chunk((1 << 63) - 1, (NO_EDGES,) * count)]):
        due: list[Instant] = []
        while upcoming and upcoming[0] < until:
            due.append(upcoming)
            upcoming = next(instants, None)
            if len(due) == _MOST_INSTANTS:
                cuts = [(it, np.searchsorted(it.times, due[-1][0], "right")) for it in lines]
                yield [line.pick(slice(cut)) for line, cut in cuts], due
                lines, due = tuple(line.pick(slice(cut, None)) for line, cut in cuts), []
        yield lines, due
