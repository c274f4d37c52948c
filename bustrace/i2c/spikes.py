"""Removing spikes and chatter as a part's input filter does, and saying where they were."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.edges import UNKNOWN, Edges, Times

#: A pulse is known by the index of the edge that begins it.
Pulses = NDArray[np.intp]


class Spikes(NamedTuple):
    times: Times
    widths: Times


def find(line: Edges, width: int) -> Pulses:
    if not width:
        return np.empty(0, np.intp)
    short = np.flatnonzero(np.diff(line.times[1:]) <= width) + 1
    # An opening level is no pulse, however soon it ends.
    return np.compress(line.levels[short - 1] != UNKNOWN, short)


def narrow(
    line: Edges, pulses: Pulses, width: int, applies: Callable[[Times], NDArray[np.bool_]]
) -> Pulses:
    """Drop the pulses that are wider than a second filter, where that one applies."""
    times = line.times[pulses]
    return pulses[(line.times[pulses + 1] - times <= width) | ~applies(times)]


def remove(line: Edges, pulses: Pulses) -> tuple[Edges, Spikes]:
    """A run of pulses becomes one edge at its start, or none if it ends on the old level."""
    spikes = Spikes(line.times[pulses], line.times[pulses + 1] - line.times[pulses])
    if not len(pulses):
        return line, spikes
    breaks = np.diff(pulses) > 1
    firsts, lasts = pulses[np.append(True, breaks)], pulses[np.append(breaks, True)] + 1
    levels = line.levels.copy()
    levels[firsts] = levels[lasts]
    keep = np.ones(len(levels), bool)
    keep[pulses + 1] = False
    return Edges(line.times[keep], levels[keep]).tidy(), spikes


def run_start(line: Edges, width: int, time: int) -> int:
    """Where a run of pulses would begin if an edge came at `time`. Later edges are unsettled."""
    last = int(np.searchsorted(line.times, time)) - 1
    while last > 0 and time - line.times[last] <= width:
        time = int(line.times[last])
        last -= 1
    return time
