"""The slaves' side of the wires: edges in, messages out, and the level that they put on SDA."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

from bustrace.bus import CLOCKS_PER_BYTE, LINES, SPIKE_FILTERS, Ending, Message, PinChange, Timebase


class Slave(Protocol):
    def acknowledges(self, so_far: Message) -> bool:
        """Whether it takes the last byte. After a no, it is not asked again in that message."""

    def next_byte(self, so_far: Message) -> int: ...


class SpikeFilter:
    """Holds each edge back for as long as the parts' inputs do, and drops shorter pulses."""

    def __init__(self, timebase: Timebase) -> None:
        self._width, self._hs_width = (math.ceil(timebase.ticks(it)) for it in SPIKE_FILTERS)
        self._held: deque[tuple[int, dict[str, bool]]] = deque()

    def add(self, time: int, changes: dict[str, bool]) -> None:
        for _, earlier in self._held:
            for line in LINES:
                if line in earlier and line in changes:
                    del earlier[line], changes[line]
        if self._held and self._held[-1][0] == time:
            self._held[-1][1].update(changes)
        else:
            self._held.append((time, changes))

    def due(self, high_speed: bool) -> float:
        if not self._held:
            return math.inf
        return self._held[0][0] + (self._hs_width if high_speed else self._width)

    def take(self) -> tuple[int, dict[str, bool]]:
        return self._held.popleft()


class Port:
    def __init__(
        self, slaves: Sequence[Slave], deliver: Callable[[Message | PinChange], None]
    ) -> None:
        self._slaves, self._deliver = slaves, deliver
        #: This is False while a slave pulls SDA low.
        self.sda = True
        self.is_high_speed = False
        #: The open message began at `started`, and the last STOP came at `stopped`.
        self.started: int | None = None
        self.stopped = 0
        #: At this time the slaves `let_go` of SDA, if no edge comes first.
        self.patience = math.inf
        self._scl_seen = self._sda_seen = True
        self._addressed: Sequence[Slave] = ()
        self._sending: int | None = None
        self._rises: list[int] = []
        self._acks: list[bool | None] = []
        self._wire, self._shifted, self._high_time = bytearray(), 0, 0
        self._pins: list[PinChange] = []

    def pin(self, change: PinChange) -> None:
        (self._deliver if self.started is None else self._pins.append)(change)

    def lines(self, time: int, scl: bool | None, sda: bool | None) -> None:
        """None is a line that does not move."""
        if sda is not None:
            self._sda_seen = sda
        if scl is not None:
            self._scl_seen, self.patience = scl, math.inf
            if self.started is not None:
                (self._rise if scl else self._fall)(time)
        elif sda is not None and self._scl_seen:
            self._close(time, Ending.STOP if sda else Ending.RESTART)

    def let_go(self) -> None:
        self.sda, self._sending, self._addressed, self.patience = True, None, (), math.inf

    def _rise(self, time: int) -> None:
        bit = len(self._rises) % CLOCKS_PER_BYTE
        self._rises.append(time)
        if bit == 8:
            self._acks[-1] = not self._sda_seen
            return
        self._shifted = (self._shifted << 1 | self._sda_seen) & 0xFF
        if bit == 7:
            self._wire.append(self._shifted)
            self._acks.append(None)
        elif bit == 0 and not self.sda and len(self._wire) % 2 and len(self._wire) > 1:
            # The datasheets let a master acknowledge its last byte and then send STOP, which the
            # next word's first bit would block.
            self.patience = time + math.ceil(1.25 * self._high_time)

    def _fall(self, time: int) -> None:
        if not self._rises:
            return
        bit, self._high_time = len(self._rises) % CLOCKS_PER_BYTE, time - self._rises[-1]
        if bit == 8 and self._sending is None:
            so_far = self._message(time, Ending.CUT)
            self._addressed = [it for it in self._addressed if it.acknowledges(so_far)]
            if so_far.is_master_code:
                self.is_high_speed = True
            self.sda = not self._addressed
            return
        if bit == 0 and self._wire[0] & 1:
            if self._addressed and self._acks[-1]:
                self._sending = self._addressed[0].next_byte(self._message(time, Ending.CUT))
            else:
                self.let_go()
        self.sda = self._sending is None or bit == 8 or bool(self._sending << bit & 0x80)

    def _message(self, time: int, ending: Ending) -> Message:
        assert self.started is not None
        return Message(
            self.started,
            time,
            bytes(self._wire),
            list(self._acks),
            self._rises[::CLOCKS_PER_BYTE][: len(self._wire)],
            self._rises[7::CLOCKS_PER_BYTE],
            ending,
            high_speed=self.is_high_speed,
            pins=list(self._pins),
        )

    def _close(self, time: int, ending: Ending) -> None:
        if self.started is not None:
            # The last clock before a START or STOP only sets it up, unless it is a byte's ninth.
            stray_bits = (len(self._rises) - 1) % CLOCKS_PER_BYTE if self._rises else 0
            if stray_bits == 7:
                del self._wire[-1], self._acks[-1], self._rises[-1]
            self._deliver(self._message(time, ending)._replace(stray_bits=stray_bits))
        self.let_go()
        self._rises, self._acks, self._wire, self._pins = [], [], bytearray(), []
        if ending is Ending.STOP:
            self.started, self.stopped, self.is_high_speed = None, time, False
        else:
            self.started, self._addressed = time, self._slaves
