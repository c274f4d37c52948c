"""The slaves' side of the wires: who is addressed, and the level that they put on SDA.

The stepwise decoder's `Framer` finds the messages.
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from bustrace.bus import CLOCKS_PER_BYTE, Ending, Event, Message, PinChange, Timebase
from bustrace.i2c.stepwise_framing import Framer
from bustrace.i2c.tuning import Tuning

_ACK_BIT = 8
#: A slave lets go of SDA when SCL has been high this many times as long as in the last byte.
_PATIENCE = 1.25


class Slave(Protocol):
    def acknowledges(self, so_far: Message) -> bool:
        """Whether the slave takes the last byte. After a no, that message asks it no more."""

    def next_byte(self, so_far: Message) -> int: ...


class Port:
    def __init__(
        self,
        slaves: Sequence[Slave],
        timebase: Timebase,
        deliver: Callable[[Message | PinChange], None],
    ) -> None:
        self._slaves = self._addressed = slaves
        self._deliver = deliver
        self._framer = Framer(0, {"SCL": 1, "SDA": 1}, Tuning(timebase), self._close)
        #: The level is False while a slave pulls SDA low.
        self.sda = True
        self.is_high_speed = False
        #: The last STOP came at this time.
        self.stopped = 0
        #: At this time the slaves `lose_patience`, if no edge comes first.
        self.patience = math.inf
        #: The open message has these bytes, if a `ByteMaster` has sent them without their edges.
        self.whole_bytes: Message | None = None
        #: At this time a master first went on sending inside a read. Its START was hidden.
        self.missed_start: int | None = None
        self._has_lost_patience = False
        self._sending: int | None = None
        self._high_time = 0
        self._pins: list[PinChange] = []

    @property
    def is_open(self) -> bool:
        return self._framer.is_open

    # The slaves answer a byte at a time.

    def acknowledges(self, so_far: Message) -> bool:
        self._addressed = [it for it in self._addressed if it.acknowledges(so_far)]
        if so_far.is_master_code:
            self.is_high_speed = True
        return bool(self._addressed)

    def next_byte(self, so_far: Message) -> int:
        return self._addressed[0].next_byte(so_far)

    # The wires move an edge at a time.

    def pin(self, change: PinChange) -> None:
        if self.is_open:
            self._pins.append(change)
        else:
            self._deliver(change)

    def lines(self, time: int, moved: dict[str, int]) -> None:
        scl = moved.get("SCL")
        self._framer.instant(time, moved)
        if scl is None:
            return
        self.patience = math.inf
        if self.is_open and self._framer.clocks:
            (self._rise if scl else self._fall)(time)

    def lose_patience(self) -> None:
        self._let_go()
        self._has_lost_patience = True

    def _let_go(self) -> None:
        self.sda, self._sending, self._addressed, self.patience = True, None, (), math.inf

    def _rise(self, time: int) -> None:
        byte, bit = divmod(len(self._framer.clocks) - 1, CLOCKS_PER_BYTE)
        is_after_a_word = bit == 0 and byte > 1 and byte % 2 == 1
        if is_after_a_word and not self.sda:
            # The datasheets let a master acknowledge its last byte and then send STOP, which the
            # next word's first bit would block.
            self.patience = time + math.ceil(_PATIENCE * self._high_time)

    def _fall(self, time: int) -> None:
        clocks = self._framer.clocks
        bit, (rise, level) = len(clocks) % CLOCKS_PER_BYTE, clocks[-1]
        # A bit-banged master often gives the ACK a shorter clock than the bits that it reads.
        self._high_time = time - rise if bit == 1 else max(self._high_time, time - rise)
        is_overdriven = self._sending is not None and bit != 0 and self.sda and not level
        if is_overdriven or self._has_lost_patience:
            self.missed_start = self.missed_start or rise
        if bit == _ACK_BIT and self._sending is None:
            self.sda = not (self._addressed and self.acknowledges(self._so_far(time)))
            return
        if bit == 0 and self._addressed and (so_far := self._so_far(time)).read:
            if level:
                self._let_go()
            else:
                self._sending = self.next_byte(so_far)
        self.sda = self._sending is None or bit == _ACK_BIT or bool(self._sending << bit & 0x80)

    def _so_far(self, time: int) -> Message:
        return self._framer.so_far(time)._replace(pins=list(self._pins))

    def _close(self, event: Event) -> None:
        # What is wrong with the wires is for the analyser to say. A chip acts on what it has seen.
        if not isinstance(event, Message):
            return
        if self.whole_bytes:
            event = self.whole_bytes._replace(end=event.end, ending=event.ending)
        self._deliver(event._replace(high_speed=self.is_high_speed, pins=self._pins, loss=None))
        self._let_go()
        self._has_lost_patience = False
        self._addressed, self._pins, self.whole_bytes = self._slaves, [], None
        if event.ending is Ending.STOP:
            self.stopped, self.is_high_speed = event.end, False
