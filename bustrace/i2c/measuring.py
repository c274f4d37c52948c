"""The intervals that the bus timing table limits, and which messages break a minimum."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import Breach, Message
from bustrace.edges import HIGH, LOW, Times
from bustrace.i2c.framing import BREAK, START, STOP, Conditions, Framing
from bustrace.i2c.legibility import high_speed_from
from bustrace.i2c.tuning import Minimums


class Shortest(dict[tuple[str, bool], int]):
    """The shortest interval of each parameter, in ticks, in Hs mode and outside it."""

    def __init__(self, counts: Callable[[Message], bool]) -> None:
        """Only the intervals of the messages that `counts` accepts are measured."""
        self.counts = counts


class Spans:
    """Where a batch's messages lie in time."""

    def __init__(self, messages: Sequence[Message]) -> None:
        self.messages = messages
        self._starts = np.array([message.start for message in messages], np.int64)
        self._ends = np.array([message.end for message in messages], np.int64)
        self._high_speed_from = np.array([_high_speed_from(m) for m in messages], np.int64)

    def locate(self, times: Times) -> NDArray[np.intp]:
        """The message that each time lies in, or -1."""
        if not len(self._starts):
            return np.full(len(times), -1)
        index = np.searchsorted(self._starts, times, side="right") - 1
        return np.where(times < self._ends[index], index, -1)

    def in_high_speed(self, times: Times) -> NDArray[np.bool_]:
        index = self.locate(times)
        return (index >= 0) & (times >= np.append(self._high_speed_from, 0)[index])


def _high_speed_from(message: Message) -> int:
    if message.high_speed is not False:
        return message.start
    if message.is_master_code:
        return high_speed_from(message.first_bits[0], message.last_bits[0])
    return message.end + 1


def breaches(
    framing: Framing,
    conditions: Conditions,
    previous: tuple[int, int],
    spans: Spans,
    minimums: Minimums,
    resolution: float,
) -> dict[int, list[Breach]]:
    """The breaches of each message, by its index. The resolution must not explain them.

    `previous` is the time and kind of the condition before the batch.
    """
    found = defaultdict(list)
    loosest = {name: max(limits) - resolution for name, limits in minimums.items()}
    for name, times, lengths in _intervals(framing, conditions, previous, loosest):
        short = lengths < loosest[name]
        if not short.any():
            continue
        times, lengths = times[short], lengths[short]
        fast, high_speed = minimums[name]
        index = spans.locate(times)
        limits = np.where(spans.in_high_speed(times), high_speed, fast)
        broken = np.flatnonzero((index >= 0) & (lengths + resolution < limits))
        broken = broken[np.lexsort((lengths[broken], index[broken]))]
        messages, firsts, counts = np.unique(index[broken], return_index=True, return_counts=True)
        worst = broken[firsts]
        for message, count, length, time in zip(
            messages.tolist(), counts.tolist(), lengths[worst].tolist(), times[worst].tolist(),
            strict=True,
        ):  # fmt: skip
            found[message].append(Breach(name, count, length, time))
    return found


def collect_shortest(
    framing: Framing, conditions: Conditions, previous: tuple[int, int], spans: Spans,
    shortest: Shortest,
) -> None:  # fmt: skip
    unlimited: Mapping[str, float] = defaultdict(lambda: np.inf)
    # The last entry is for the times that lie in no message.
    counted = np.array([*map(shortest.counts, spans.messages), False])
    for name, times, lengths in _intervals(framing, conditions, previous, unlimited):
        inside, high_speed = counted[spans.locate(times)], spans.in_high_speed(times)
        for mode in (False, True):
            if len(chosen := lengths[inside & (high_speed == mode)]):
                least = int(chosen.min())
                shortest[name, mode] = min(least, shortest.get((name, mode), least))


def _intervals(
    framing: Framing,
    conditions: Conditions,
    previous: tuple[int, int],
    loosest: Mapping[str, float],
) -> Iterator[tuple[str, Times, Times]]:
    """Each parameter, with a time inside the message that an interval belongs to and its length."""
    scl, sda, clocks = framing.scl, framing.sda, framing.clocks
    times, kinds = conditions
    phase = np.searchsorted(scl.times, times, side="right") - 1

    lengths = np.diff(scl.times)
    # A high period that holds a START or STOP has its own setup and hold times.
    clocking = np.ones(len(scl.times), np.bool_)
    clocking[phase[kinds < BREAK]] = False
    for name, level in (("tLOW", LOW), ("tHIGH", HIGH)):
        short = np.flatnonzero((lengths < loosest[name]) & (scl.levels[:-1] == level))
        short = short[clocking[short]]
        yield name, scl.times[short + 1], lengths[short]

    if loosest["tSUDAT"] > 0:
        sampled = slice(1, np.searchsorted(framing.next_clock, len(clocks)))
        sampled_at = clocks[framing.next_clock[sampled]]
        yield "tSUDAT", sampled_at, sampled_at - sda.times[sampled]

    starts, stops = kinds == START, kinds == STOP
    kind_before = np.append(previous[1], kinds[:-1])
    repeated = starts & (kind_before == START)
    since_rise = times - scl.times[phase]
    yield "tSUSTA", times[repeated], since_rise[repeated]
    yield "tSUSTO", times[stops] - 1, since_rise[stops]

    # A START that the capture opens with may have come earlier.
    held = starts & (np.diff(phase, append=phase[-1]) > 0) & (since_rise > 0)
    yield "tHDSTA", times[held], scl.times[phase[held] + 1] - times[held]

    freed = starts & (kind_before == STOP)
    yield "tBUF", times[freed], np.diff(times, prepend=previous[0])[freed]
