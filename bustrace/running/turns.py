"""Virtual time, and whose request is served next.

The program's own code takes no time. When all its threads stand still, the request that is due
first gets its turn, and the clock jumps there. So threads that sleep at once overlap, and their
waits do not add up.
"""

import os
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

from bustrace.running.protocol import SECOND, GetPin, ReadClock, Request, Wait, answer
from bustrace.virtual.adapter import Adapter

Caller = TypeVar("Caller")

#: A wait that ends later than this is one for ever, such as `sleep infinity`.
_END_OF_TIME = 10 * 365 * 24 * 3600 * SECOND
#: A wait of at most this length is one for no time.
_MOMENT = 1
#: More such waits in a row than this are a delay loop, which must come to an end.
_FREE_WAITS = 1000
#: A round of a delay loop takes a thousandth of the loop so far, within these limits.
_SHORTEST_ROUND, _LONGEST_ROUND = 1_000, 100_000


@dataclass
class Turn(Generic[Caller]):
    caller: Caller
    request: Request
    due: int
    #: The rank decides between turns that are due together.
    rank: tuple[int, bool, int]
    #: The thread waits for a lock or a file, and looks again whenever another has run.
    is_idle: bool
    #: The request asks for no time, though it gets a little in a delay loop.
    is_timeless: bool

    @property
    def is_ever_due(self) -> bool:
        return self.due < _END_OF_TIME


def _can_be_delay_loop(request: Request) -> bool:
    if isinstance(request, ReadClock):
        return request.takes_time
    return isinstance(request, Wait | GetPin)


class Turns(Generic[Caller]):
    def __init__(self, bus: Adapter) -> None:
        self._bus = bus
        self.now = self._bus_time()
        self.waiting: dict[Caller, Turn[Caller]] = {}
        self._given = 0
        self._empty_waits, self._loop_began = 0, self.now
        #: Nothing has changed if the latest turn went to an idle thread that must go on waiting.
        self.has_changed = True
        #: After the program's end, time passes only for the processes that it has left.
        self.is_run_over = False

    def add(self, caller: Caller, thread: int, request: Request, is_idle: bool = False) -> None:
        delay = request.duration if isinstance(request, Wait) else 0
        is_timeless = delay <= _MOMENT and _can_be_delay_loop(request) and not is_idle
        if is_timeless:
            delay = self._round_of_loop(request)
        # Thread ids rise from our own as threads are made, until they wrap around.
        rank = (self._given, thread < os.getpid(), thread)
        self.waiting[caller] = Turn(caller, request, self.now + delay, rank, is_idle, is_timeless)
        self.has_changed = not is_idle

    def next(self) -> Turn[Caller] | None:
        """Returns the turn that is due first. Every thread must be standing still."""
        if self.has_changed:
            for turn in self.waiting.values():
                if turn.is_idle:
                    turn.due = min(turn.due, self.now)
        due = (turn for turn in self.waiting.values() if turn.is_ever_due)
        return min(due, key=lambda turn: (turn.due, turn.rank), default=None)

    def give(self, turn: Turn[Caller]) -> str:
        """Lets the time pass until the turn is due, and returns its answer."""
        del self.waiting[turn.caller]
        self._given += 1
        self.has_changed = True
        before = self.now
        self.pass_until(turn.due)
        text = answer(turn.request, self._bus, self.now)
        self.now = max(self.now, self._bus_time())
        if self.now > before and not turn.is_timeless:
            self._empty_waits, self._loop_began = 0, self.now
        return text

    def pass_until(self, time: int) -> None:
        if time > self.now:
            if not self.is_run_over:
                self._bus.wait(Fraction(time - self.now, SECOND))
            self.now = max(time, self._bus_time())

    def _bus_time(self) -> int:
        return round(self._bus.now * SECOND)

    def _round_of_loop(self, request: Request) -> int:
        if not isinstance(request, ReadClock):
            self._empty_waits += 1
            if self._empty_waits <= _FREE_WAITS:
                return request.duration if isinstance(request, Wait) else 0
        return min(max((self.now - self._loop_began) // 1000, _SHORTEST_ROUND), _LONGEST_ROUND)
