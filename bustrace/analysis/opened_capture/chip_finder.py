"""Finding the chips, without a pass over the capture for that alone.

The first messages nearly always show which chips there are. So a job starts on that guess, while
its replay confirms the guess with each message. If a later message shows other chips, the job
begins again.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from bustrace.analysis.opened_capture.placement import Placement
from bustrace.buf.parts import Chip
from bustrace.bus import Event, Message, Notes
from bustrace.common.errors import BustraceError
from bustrace.readers import Capture

T = TypeVar("T")

#: A job can start after this many messages, if they show clearly which chips there are.
ENOUGH_MESSAGES = 200


class ChipFinder:
    def __init__(
        self,
        capture: Capture,
        placement: Placement,
        messages: Callable[[], Iterable[Message]],
        notes: Notes,
    ) -> None:
        """`messages` starts a pass over a file, or over the head of a live capture."""
        self.placement, self._messages, self._notes = placement, messages, notes
        self._live = capture.live
        self._chips: list[Chip] | None = None

    def guess(self) -> list[Chip]:
        """The chips that the messages seen so far show."""
        if self._chips is None:
            if self._live:
                self._read_head()
            else:
                self._read(until_clear=True)
            # On a live bus, the next message may end a doubt, and there is no verdict to spoil.
            self._chips = self.placement.decide(self._notes, may_ask=not self._live)
        return self._chips

    def settle(self) -> list[Chip]:
        """The chips that the whole of a file shows. For a live capture, the guess must do."""
        if not (self._live or self.placement.is_complete):
            self._chips = None
            self._read(until_clear=False)
        return self.guess()

    def run(self, job: Callable[[list[Chip]], T]) -> T:
        (result,) = self.stream(lambda chips: [job(chips)])
        return result

    def stream(self, job: Callable[[list[Chip]], Iterable[T]]) -> Iterator[T]:
        """Any error may come from a wrong guess, as when a setting names the missing chip."""
        while True:
            chips = self.guess()
            try:
                yield from job(chips)
                return
            except BustraceError:
                if self.settle() == chips:
                    raise

    def confirming(self, events: Iterable[Event], chips: list[Chip]) -> Iterable[Event]:
        """The events of a whole pass. The pass ends in an error if they show other chips."""
        if self.placement.is_complete:
            return events
        return self._confirmed(events, chips)

    def _confirmed(self, events: Iterable[Event], chips: list[Chip]) -> Iterator[Event]:
        number = 0
        for event in events:
            # A live capture can begin again only while all that has come is still kept.
            if isinstance(event, Message) and (not self._live or self._live.is_all_kept):
                if self.placement.see(number, event):
                    self._chips = None
                number += 1
                if self._chips is not chips and self.guess() != chips and self.settle() != chips:
                    raise BustraceError("a later message shows other chips")
            yield event

    def _read(self, until_clear: bool) -> None:
        placement = self.placement

        def is_enough() -> bool:
            has_many = placement.tally.messages >= ENOUGH_MESSAGES
            return placement.is_complete or (until_clear and has_many and placement.is_clear)

        if is_enough():
            return
        for number, message in enumerate(self._messages()):
            placement.see(number, message)
            if is_enough():
                return
        placement.is_complete = True

    def _read_head(self) -> None:
        placement = self.placement
        if placement.is_complete:
            return
        if not placement.tally.messages:
            for number, message in enumerate(islice(self._messages(), ENOUGH_MESSAGES)):
                placement.see(number, message)
        if not placement.tally.present([]):
            self._notes.add(
                "nothing has addressed 0x74 or 0x75 yet, so the part is taken to be at the first "
                "that is free",
                "--part NAME@ADDRESS settles it",
            )
