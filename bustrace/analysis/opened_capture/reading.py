"""One pass from the file to its events, up to the end of the window."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bustrace.analysis.opened_capture.window import Window
from bustrace.analysis.wiring import Wiring
from bustrace.bus import Event, Message
from bustrace.edges import Chunk
from bustrace.i2c.measuring import Shortest
from bustrace.i2c.stream import EventStream, PinLine
from bustrace.i2c.tuning import Tuning
from bustrace.readers import Capture, Transcript, Waveform


@dataclass
class Reading:
    capture: Capture
    wiring: Wiring | None
    window: Window
    with_pins: bool
    #: The decoder collects here the shortest interval of each timing parameter.
    shortest: Shortest | None = None
    #: This function sees each chunk of SCL, SDA and the pins before the decoder does.
    on_chunk: Callable[[Chunk], None] | None = None
    #: The capture ends at this time, once the pass is over.
    end: int = 0
    #: These events of a live waveform are decoded already, and come next.
    at_hand: deque[Event] = field(default_factory=deque)

    def __iter__(self) -> Iterator[Event]:
        last = self.window.end
        return self._whole() if last is None else self._until(last)

    def _until(self, last: int) -> Iterator[Event]:
        stuck_after = self.wiring.tuning.stuck_after if self.wiring else 0
        for event in self.window.until_end(self._whole(), stuck_after):
            if isinstance(event, Message):
                last = max(last, event.end)
            yield event
        self.end = min(self.end, last)

    def _whole(self) -> Iterator[Event]:
        capture, wiring = self.capture, self.wiring
        if isinstance(capture, Transcript):
            for message in self.window.with_gaps(capture.messages()):
                self.end = message.end
                yield message
        elif isinstance(capture, Waveform) and wiring:
            pins = wiring.pins if self.with_pins else ()
            chunks = capture.chunks([wiring.scl, wiring.sda, *(channel for _, channel in pins)])
            lines = [line for line, _ in pins]
            if capture.live:
                yield from self._live(map(self._seen, chunks), wiring.tuning, lines)
            else:
                yield from EventStream(map(self._seen, chunks), wiring.tuning, lines, self.shortest)

    def _live(
        self, chunks: Iterator[Chunk], tuning: Tuning, pins: list[PinLine]
    ) -> Iterator[Event]:
        from bustrace.i2c.live import LiveEventStream

        stream = LiveEventStream(chunks, tuning, pins, self.capture.notes, self.window.end)
        for events in stream.settled_batches():
            self.at_hand += events
            while self.at_hand:
                yield self.at_hand.popleft()

    def _seen(self, chunk: Chunk) -> Chunk:
        self.end = chunk.until
        if self.on_chunk:
            self.on_chunk(chunk)
        return chunk
