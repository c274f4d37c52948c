"""The events of a waveform that is still being recorded.

An analyser sends nothing while the lines rest, so no later time shows that a last STOP is no
spike. After a pause in the input, the bus is therefore taken to be idle.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bustrace.bus import Event, Notes
from bustrace.edges import Chunk, Edges
from bustrace.i2c.stream import EventStream, PinLine
from bustrace.i2c.tuning import Tuning

#: After so many pauses in a row the bus is idle, or a message that is still open has hung.
_IDLE, _HUNG = 2, 20


class LiveEventStream(EventStream):
    """A chunk with nothing new is a pause. The stream ends once all up to `last` is decoded."""

    def __init__(
        self,
        chunks: Iterable[Chunk],
        tuning: Tuning,
        pins: Sequence[PinLine],
        notes: Notes,
        last: int | None,
    ) -> None:
        super().__init__(chunks, tuning, pins)
        self._notes, self._last = notes, last

    def settled_batches(self) -> Iterator[list[Event]]:
        pauses = 0
        for chunk in self._chunks:
            if chunk.until > self.end or any(len(line.times) for line in chunk.lines):
                pauses = 0
                yield self._ramps.settled(self._take(self._after_what_is_done(chunk)))
            else:
                pauses += 1
                yield self._at_pause(pauses)
            if self._last is not None and self._decoder.no_message_before > self._last:
                break
        yield self._ramps.settled(list(self._merge(self._decoder.finish(self.end))))
        yield self._ramps.finish(self.end)

    @property
    def _pins_due(self) -> int:
        return self._decoder.no_message_before

    def _at_pause(self, pauses: int) -> list[Event]:
        if pauses == _HUNG and self._decoder.is_in_message:
            self._notes.add_warning(
                "the input has paused inside a message, which shows once it ends"
            )
        if pauses > _IDLE:
            return []
        events = list(self._merge(self._decoder.catch_up(self.end, is_idle=pauses == _IDLE)))
        return self._ramps.settled(events) + self._ramps.finish(self.end)

    def _after_what_is_done(self, chunk: Chunk) -> Chunk:
        """If the bus was wrongly taken to be idle, the edges that show it must not be lost."""
        done = self._decoder.done_until
        if all(line.times[0] >= done for line in chunk.lines if len(line.times)):
            return chunk
        self._notes.add_warning(
            "the input paused between two edges that belong together, so a STOP or a "
            "pin's edge may be false",
            "decode the finished file to be sure",
        )
        lines = (Edges(np.maximum(line.times, done), line.levels) for line in chunk.lines)
        return Chunk(max(chunk.until, done), tuple(lines))
