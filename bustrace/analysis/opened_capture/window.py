"""--from and --to: the stretch of a capture that counts."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from bustrace.analysis.settings import Settings
from bustrace.bus import Event, Finding, Message, Timebase
from bustrace.common.errors import BustraceError
from bustrace.edges import Chunk


def to_ticks(file: str, timebase: Timebase, at: Fraction) -> int:
    """A time that the user gave: seconds, or a sample number where there is no time base."""
    if timebase.tick is None and at.denominator != 1:
        raise BustraceError(f"{file}: has no time base; give a sample number or --samplerate")
    return math.floor(at / (timebase.tick or 1))


class Window:
    """A message that is under way at either end is inside it."""

    def __init__(self, file: str, settings: Settings, timebase: Timebase) -> None:
        self._timebase = timebase
        #: An end that is not given is None.
        self.start, self.end = (
            None if it is None else to_ticks(file, timebase, it)
            for it in (settings.from_, settings.to)
        )

    def __str__(self) -> str:
        """`from 5.0000 ms to 9.0000 ms`, or empty for the whole capture."""
        ends = {"from": self.start, "to": self.end}
        time_text = self._timebase.format_time
        return " ".join(f"{word} {time_text(it)}" for word, it in ends.items() if it is not None)

    def __contains__(self, time: int) -> bool:
        is_early = self.start is not None and time < self.start
        return not is_early and (self.end is None or time <= self.end)

    def opens_after(self, event: Event) -> bool:
        return self.start is not None and _end_of(event) < self.start

    def with_gaps(self, messages: Iterator[Message]) -> Iterator[Message]:
        """A log's gap lasts from the message before it to the next, so it may reach the window."""
        if self.start is not None:
            messages = _with_gap_at_start(self.start, messages)
        return messages if self.end is None else _with_gap_at_end(self.end, messages)

    def until_end(self, events: Iterable[Event], stuck_after: float) -> Iterator[Event]:
        """The events end at the first message after --to, so the rest is not even read."""
        if self.end is None:
            yield from events
            return
        for event in events:
            if isinstance(event, Message):
                if event.start > self.end:
                    return
                yield event
            elif isinstance(event, Finding) and event.rule == "stuck-line":
                if event.time + stuck_after < self.end:
                    yield event
            elif event.time <= self.end:
                yield event


def chunks_until(end: int, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The waveform as if it had ended then."""
    for until, lines, _ in chunks:
        yield Chunk(min(until, end), tuple(line.pick(line.times <= end) for line in lines))
        if until > end:
            return


def _with_gap_at_start(start: int, messages: Iterator[Message]) -> Iterator[Message]:
    loss, first = None, []
    for message in messages:
        if message.end >= start:
            first = [message]
            break
        loss = message.loss
        yield message
    if loss and not loss.readable and all(it.start >= start for it in first):
        yield Message.gap(start, loss.reason)
    yield from first
    yield from messages


def _with_gap_at_end(end: int, messages: Iterator[Message]) -> Iterator[Message]:
    latest = end
    for message in messages:
        if message.start > end >= latest and message.loss and not message.wire:
            yield Message.gap(end, message.loss.reason)
        latest = message.end
        yield message


def _end_of(event: Event) -> int:
    if isinstance(event, Message):
        return event.end
    if isinstance(event, Finding) and event.end is not None:
        return event.end
    return event.time
