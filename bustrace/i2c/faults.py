"""Spikes and long lows in a batch. Each finding comes with the time at which it is known."""

from collections.abc import Iterator

import numpy as np

from bustrace.bus import Finding, Timebase
from bustrace.edges import HIGH, LOW, Edges
from bustrace.i2c.measuring import Spans
from bustrace.i2c.spikes import Spikes
from bustrace.i2c.wire_findings import glitch, stuck_line


def glitches(
    name: str, spikes: Spikes, spans: Spans, timebase: Timebase
) -> Iterator[tuple[int, Finding]]:
    """One finding per message, since a slow edge can chatter on every clock."""
    if not len(spikes.times):
        return
    index = spans.locate(spikes.times)
    firsts = np.flatnonzero(np.append(True, (np.diff(index) != 0) | (index[1:] < 0)))
    counts = np.diff(firsts, append=len(index)).tolist()
    widest = np.maximum.reduceat(spikes.widths, firsts).tolist()
    for time, count, width in zip(spikes.times[firsts].tolist(), counts, widest, strict=True):
        yield time, glitch(name, time, count, width, timebase)


def stuck_lines(
    scl: Edges, sda: Edges, end: int, limit: float, timebase: Timebase
) -> Iterator[tuple[int, Finding]]:
    """Long lows with no clock. A line's last level is taken to last until `end`."""
    bounds = np.append(scl.times, end)
    for gap in np.flatnonzero(np.diff(bounds) > limit).tolist():
        since, until = bounds[gap : gap + 2].tolist()
        if scl.levels[gap] == LOW:
            yield until, stuck_line("SCL", since, until, timebase)
        elif scl.levels[gap] == HIGH:
            first, last = np.searchsorted(sda.times, [since, until - 1], side="right").tolist()
            first = max(first, 1)
            times = [max(since, int(sda.times[0])), *sda.times[first:last].tolist(), until]
            for low in np.flatnonzero(sda.levels[first - 1 : last] == LOW).tolist():
                if times[low + 1] - times[low] > limit:
                    yield times[low + 1], stuck_line("SDA", times[low], times[low + 1], timebase)
