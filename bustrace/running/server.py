"""Answers a program's requests until it ends."""

import math
import time
from collections.abc import Callable

from bustrace.common.errors import BustraceError
from bustrace.running import activity, protocol
from bustrace.running.links import Link, Links
from bustrace.running.preload.library import Library
from bustrace.running.processes import Program
from bustrace.running.turns import Turn, Turns
from bustrace.virtual.adapter import Adapter

#: What no request tells, such as the program's end, is looked for after this many real seconds.
_POLL = 0.01
_SHORTEST_PAUSE = 20e-6
#: A process that is left behind is an idle daemon if it keeps off the bus for so many turns.
_TURNS_AFTER_THE_END = 1000
#: With no library the sleeps of such a process are real, so it is watched for this many seconds.
_SECONDS_AFTER_THE_END = 1
#: At --to, a bit-banged message that is under way gets this much virtual time to end.
_TIME_TO_FINISH = protocol.SECOND
_ONE_AT_A_TIME = "read each answer before the next request, in one thread or program at a time"


class Server:
    def __init__(
        self, bus: Adapter, links: Links, program: Program, library: Library | None
    ) -> None:
        """With the library, the program's threads are watched, and time waits for them."""
        self._bus, self._links, self._program, self._library = bus, links, program, library
        self._turns: Turns[Link] = Turns(bus)
        self._activity = activity.Activity()
        self._last_turn = self._last_work = time.monotonic()
        to = bus.plan.settings.to
        self._end = None if to is None else math.ceil(to * protocol.SECOND)
        #: The time of --to has come, and the program was still running.
        self.has_reached_end = False
        #: The program had stopped making requests by then, so real time had to tell.
        self.was_silent = False
        if library:
            library.show_time(self._turns.now)

    def serve(self, must_stop: Callable[[], bool]) -> None:
        pause = _SHORTEST_PAUSE
        while not (must_stop() or self.has_reached_end):
            if self._receive(0 if self._turns.waiting else _POLL):
                pause = _SHORTEST_PAUSE
            elif self._program.status is not None:
                self._receive(0)
                return
            elif self._end is not None and self._stays_silent_until(self._end):
                self._turns.pass_until(self._end)
                self.has_reached_end = self.was_silent = True
            elif self._turns.waiting and not self._try_turn():
                time.sleep(pause)
                pause = min(2 * pause, _POLL / 10)

    def require_nothing_unanswered(self) -> None:
        """A program that has ended by itself must have read all its answers."""
        pipes = self._links.pipes
        if pipes.unfinished.strip():
            pipes.take(pipes.unfinished)
            raise pipes.fault("it has no end; end each request with a newline")
        if pipes in self._turns.waiting:
            raise pipes.fault(f"the program ended before the answer; {_ONE_AT_A_TIME}")

    def watch_leftovers(self, must_stop: Callable[[], bool]) -> str | None:
        """Lets the processes that outlive the program go on. Returns why one is not idle."""
        turns, turns_left = self._turns, _TURNS_AFTER_THE_END
        turns.is_run_over = turns.has_changed = True
        watched_until = time.monotonic() + (0 if self._library else _SECONDS_AFTER_THE_END)
        while turns_left and self._program.roots():
            requests = (turn.request for turn in turns.waiting.values())
            if any(isinstance(it, protocol.Transfer | protocol.SetPin) for it in requests):
                return "went on to use the bus"
            is_still = self._stands_still()
            if must_stop() or self._activity.spinning:
                return "was still working"
            if self._receive(0 if is_still else _POLL / 10) or not is_still:
                continue
            if turn := turns.next():
                self._give(turn)
                turns_left -= 1
                # With a way out, each wait of an idle daemon takes real time.
                if self._real_share_of(1) and time.monotonic() > watched_until + activity.PATIENCE:
                    break
            elif time.monotonic() >= watched_until:
                break
            else:
                self._receive(_POLL)
        return None

    @property
    def has_used_real_time(self) -> bool:
        return bool(self._activity.overtaken)

    def _receive(self, timeout: float) -> bool:
        ready = self._links.ready(timeout)
        for link in ready:
            for line in self._links.lines(link):
                try:
                    self._take(link, line)
                except BustraceError as error:
                    raise link.fault(str(error)) from None
            if link.requests.closed:
                self._turns.waiting.pop(link, None)
        return bool(ready)

    def _take(self, link: Link, line: str) -> None:
        if link in self._turns.waiting:
            raise BustraceError(f"it came before the answer to the one before; {_ONE_AT_A_TIME}")
        if link is self._links.pipes or not self._library:
            self._turns.add(link, 0, protocol.parse(line))
            return
        # The library puts its thread's id first, and has two more requests.
        self._library.was_loaded = True
        thread, verb, rest = [*line.split(maxsplit=2), ""][:3]
        if verb == "note":
            self._library.note(*rest.split(maxsplit=1))
            self._links.answer(link, "ok")
        elif verb == "idle":
            self._turns.add(link, int(thread), protocol.parse(f"wait {rest}"), is_idle=True)
        else:
            self._turns.add(link, int(thread), protocol.parse(f"{verb} {rest}"))

    def _try_turn(self) -> bool:
        """Returns False if it is too early to give a turn."""
        turns = self._turns
        if self._library and turns.has_changed and not self._stands_still():
            return False
        # A thread may have asked, or the program may have ended, since the last look.
        if self._receive(0) or self._program.status is not None:
            return True
        turn = turns.next()
        if turn is None:
            # Only something from outside can wake an idle thread now, such as a key.
            self._receive(_POLL)
            turns.has_changed = True
            return True
        real_time = (time.monotonic() - self._last_turn) * protocol.SECOND
        if self._activity.spinning and min(turn.due, self._end or turn.due) - turns.now > real_time:
            turns.has_changed = True
            return False
        if self._end is not None and self._is_past(self._end, turn):
            turns.pass_until(self._end)
            self.has_reached_end = True
        else:
            self._give(turn)
        return True

    def _is_past(self, end: int, turn: Turn[Link]) -> bool:
        is_sending = self._bus.is_bit_banging
        return max(turn.due, self._turns.now) >= end + (_TIME_TO_FINISH if is_sending else 0)

    def _stays_silent_until(self, end: int) -> bool:
        """An empty `while (1)` makes no request, so it must really last until the end."""
        if any(turn.is_ever_due for turn in self._turns.waiting.values()):
            return False
        if self._library and not self._stands_still():
            return False
        left = (end - self._turns.now) / protocol.SECOND
        return time.monotonic() - self._last_work > max(left, activity.PATIENCE)

    def _real_share_of(self, seconds: float) -> float:
        return self._library.ways_out.real_share_of(seconds) if self._library else 0

    def _give(self, turn: Turn[Link]) -> None:
        before = self._turns.now
        try:
            text = self._turns.give(turn)
        except BustraceError as error:
            raise turn.caller.fault(str(error)) from None
        if self._library and self._turns.now > before:
            if seconds := self._real_share_of((self._turns.now - before) / protocol.SECOND):
                time.sleep(seconds)
            self._library.show_time(self._turns.now)
            self._activity.overtaken |= self._activity.spinning
        self._links.answer(turn.caller, text)
        self._last_turn = time.monotonic()
        if not turn.is_idle or self._turns.now > before:
            self._last_work = self._last_turn

    def _stands_still(self) -> bool:
        first = self._activity.look(self._program.roots())
        return first is not None and first == self._activity.look(self._program.roots())
