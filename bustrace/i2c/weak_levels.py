"""Messages in which an analog line is sampled between its logic levels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import PERIODS_PER_BYTE, Message
from bustrace.edges import NO_EDGES, UNDECIDED, WEAK, Edges, join
from bustrace.i2c.decoder import Timed

#: A line is looked at for this share of a clock period after each rising edge of SCL. A weak line
#: is between the levels for most of that time, whereas an edge only passes through.
_WINDOW, _MOST = 0.3, 0.75


class WeakLevels:
    def __init__(self) -> None:
        self._lines = [NO_EDGES, NO_EDGES]

    def add(self, weakness: Sequence[Edges]) -> None:
        """Take the weakness of SCL and SDA. A capture of logic levels has none."""
        for index, edges in enumerate(weakness):
            self._lines[index] = join(self._lines[index], edges)

    def marked(self, events: list[Timed], done_until: int) -> list[Timed]:
        if not any(len(line.times) for line in self._lines):
            return events
        events = [(t, self._mark(it) if isinstance(it, Message) else it) for t, it in events]
        self._lines = [_between(line, done_until, None) for line in self._lines]
        return events

    def _mark(self, message: Message) -> Message:
        if not message.wire:
            return message
        first, last = np.array(message.first_bits, float), np.array(message.last_bits, float)
        period = (last - first)[:, None] / PERIODS_PER_BYTE
        starts = first[:, None] + period * np.arange(9)
        window = starts, starts + _WINDOW * period
        scl, sda = (_between(line, message.start, message.end) for line in self._lines)
        weak = [
            name for name, it in (("SCL", scl), ("SDA", sda)) if _rests(it, WEAK, *window).any()
        ]
        if not weak:
            return message
        undecided = _rests(sda, UNDECIDED, *window)[:, 8]
        acks = [
            None if unsure else ack for ack, unsure in zip(message.acks, undecided, strict=True)
        ]
        return message._replace(weak_lines=weak, acks=acks)


def _between(line: Edges, start: int, end: int | None) -> Edges:
    first = max(int(np.searchsorted(line.times, start, "right")) - 1, 0)
    return line.pick(slice(first, None if end is None else np.searchsorted(line.times, end)))


def _rests(
    line: Edges, least: int, starts: NDArray[np.float64], ends: NDArray[np.float64]
) -> NDArray[np.bool_]:
    if not len(line.times):
        return np.zeros(starts.shape, bool)
    times = np.append(line.times, max(ends.max(), line.times[-1]))
    spent = np.append(0, np.where(line.levels >= least, np.diff(times), 0).cumsum())
    inside = np.interp(ends, times, spent) - np.interp(starts, times, spent)
    return np.asarray(inside > _MOST * (ends - starts))
