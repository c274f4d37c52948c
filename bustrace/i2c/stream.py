"""A waveform's chunks as one ordered stream of messages, pin changes and wire faults."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bustrace.bus import Event, Message, Pin, PinChange
from bustrace.edges import HIGH, LOW, Chunk, Edges, join
from bustrace.i2c.decoder import NOT_YET_KNOWN, Decoder, Timed
from bustrace.i2c.measuring import Shortest
from bustrace.i2c.ramps import Ramps
from bustrace.i2c.tuning import Tuning
from bustrace.i2c.weak_levels import WeakLevels


class PinLine(NamedTuple):
    pin: Pin
    address: int | None = None
    inverted: bool = False


class EventStream:
    """Each chunk holds SCL, SDA, then one line per pin."""

    def __init__(
        self,
        chunks: Iterable[Chunk],
        tuning: Tuning,
        pins: Sequence[PinLine] = (),
        shortest: Shortest | None = None,
    ) -> None:
        self._chunks = chunks
        self._decoder = Decoder(tuning, shortest)
        self._weak = WeakLevels()
        self._ramps = Ramps(tuning)
        self._pins = [_Pin(line) for line in pins]
        #: The time read so far, which is at last the end of the capture.
        self.end = 0

    def __iter__(self) -> Iterator[Event]:
        for events in self.settled_batches():
            yield from events

    def settled_batches(self) -> Iterator[list[Event]]:
        for events in self.batches():
            yield self._ramps.settled(events)
        yield self._ramps.finish(self.end)

    def batches(self) -> Iterator[list[Event]]:
        """The events as they are decoded, before `Ramps` has corrected their causes."""
        yield from map(self._take, self._chunks)
        yield list(self._merge(self._decoder.finish(self.end)))

    def _take(self, chunk: Chunk) -> list[Event]:
        self.end, (scl, sda, *others), weakness = chunk
        self._weak.add(weakness[:2])
        self._ramps.add((scl, sda))
        for pin, edges in zip(self._pins, others, strict=True):
            pin.add(edges)
        return list(self._merge(self._decoder.feed(scl, sda, self.end)))

    @property
    def _pins_due(self) -> int:
        """The pin changes before this time are handed out."""
        return self._decoder.done_until

    def _merge(self, events: list[Timed]) -> Iterator[Event]:
        due = [change for pin in self._pins for change in pin.take(self._pins_due)]
        changes = deque(sorted(due, key=attrgetter("time")))
        for time, event in self._weak.marked(events, self._decoder.done_until):
            while changes and changes[0].time <= time:
                yield changes.popleft()
            if isinstance(event, Message) and changes and changes[0].time < event.end:
                inside = []
                while changes and changes[0].time < event.end:
                    inside.append(changes.popleft())
                event = event._replace(pins=inside)
            yield event
        yield from changes


class _Pin:
    def __init__(self, line: PinLine) -> None:
        self._line = line
        self._levels = {LOW: line.inverted, HIGH: not line.inverted}
        #: The level that was last handed out comes first, and then the edges since.
        self._parts = [NOT_YET_KNOWN]
        self._opened = False

    def add(self, edges: Edges) -> None:
        self._parts.append(edges)

    def take(self, before: int) -> list[PinChange]:
        edges = join(*self._parts).tidy()
        count = max(int(np.searchsorted(edges.times, before)), 1)
        self._parts = [edges.pick(slice(count - 1, None))]
        pin, address, _ = self._line
        changes = [
            PinChange(time, pin, self._levels.get(level), address)
            for time, level in zip(
                edges.times[1:count].tolist(), edges.levels[1:count].tolist(), strict=True
            )
        ]
        if changes and not self._opened:
            self._opened, changes[0] = True, changes[0]._replace(initial=True)
        return changes
