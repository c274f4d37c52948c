"""`time.sleep` and the clocks of `time`, in virtual time.

Only the waits of the thread that used the bus last move its time. Any other thread may merely be
polling, and would hide a missing wait. Its waits stay real, and move only the clocks that it reads.
But the thread that began the block may hand its transfers to a worker, and sleep between them.
"""

import sys
import threading
import time
from collections.abc import Callable
from fractions import Fraction
from importlib.machinery import BuiltinImporter, ModuleSpec
from types import FrameType
from typing import Any

from bustrace.bus import Note
from bustrace.virtual.adapter import Adapter
from bustrace.virtual.patching.guard import Guard

_CLOCKS = ("monotonic", "perf_counter", "time")
_NAMES = ("sleep", *_CLOCKS, *(f"{it}_ns" for it in _CLOCKS))
#: Other modules may have taken these functions by `from time import sleep`.
IMPORTED = {name: getattr(time, name) for name in _NAMES}
# A test may have put fakes into `time` by now, and a wait that must be real needs the true ones.
_fresh_time = BuiltinImporter.create_module(ModuleSpec("time", None))
REAL: dict[str, Callable[..., Any]] = {name: getattr(_fresh_time, name) for name in _NAMES}
#: These modules poll, or mix the clocks with waits that stay real, as subprocess and asyncio do.
_KEEP_REAL_TIME = sys.stdlib_module_names - {"sched", "unittest"}
_UNCOUNTED = Note(
    "patched() counts only time.sleep and loops on time's clocks, in the thread that used the bus "
    "last; it cannot count asyncio.sleep, Event.wait, select, datetime, a child process, or a "
    "sleep that was put into an object before the block",
    "if the program waits in such a way, use `bustrace run`, which counts them all",
)
#: A thread that reads one instant more often than this is spinning, which must come to an end.
_FREE_READINGS = 10_000
#: A round of a spin takes a thousandth of the spin so far, and at least this many seconds.
_SHORTEST_ROUND = 1e-6
#: A round that really takes longer has a real wait in it. After a second, such rounds count.
_SLOW_ROUND, _FREE_SLOW_SECONDS = 0.5e-3, 1
#: No part needs a longer wait than this.
_LONGEST_NEEDED = 0.03
#: A worker that waits for its next job stands in one of these packages.
_WAITING_PLACES = ("concurrent", "multiprocessing", "queue", "selectors", "threading")
#: A worker that has been given a job wakes within this many seconds.
_TIME_TO_WAKE = 0.01
#: Sums of multiples of this are exact, so a run does not depend on when it begins.
_QUANTUM = 2**-26


class _Thread(threading.local):
    def __init__(self) -> None:
        #: The thread's clocks are ahead of the bus by the waits that did not count.
        self.ahead = 0.0
        #: The bus had this time when the thread last slept, and when it last read a clock.
        self.slept_until = self.read_at = -1.0
        #: The thread has slept this long without a transfer or a look at our clocks.
        self.slept_blind = 0.0
        self.begin_spin()

    def begin_spin(self) -> None:
        self.readings, self.spun, self.slow_seconds = 0, 0.0, 0.0
        self.really_read_at: float = REAL["monotonic"]()


class Clocks:
    def __init__(self, adapter: Adapter, guard: Guard) -> None:
        self._adapter, self._guard, self._thread = adapter, guard, _Thread()
        self._first_thread = adapter.last_user = threading.current_thread()
        self._began = adapter.now
        self._origins = {name: _quantised(REAL[name]()) for name in _CLOCKS}
        self.is_open = True
        adapter.bench.note_on_short_wait = _UNCOUNTED

    def close(self) -> None:
        self.is_open = False

    def sleep(self, seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        if seconds == 0:
            return
        thread, really = self._thread, 0.0
        if thread.slept_until == self._adapter.now:
            # The loop may watch a real clock, such as datetime's, and would sleep far too often.
            really = max(min(seconds, _LONGEST_NEEDED - thread.slept_blind), 0)
            thread.slept_blind += really
        else:
            thread.slept_blind = 0
        self._wait(float(seconds), really, self._worker_rests_for(seconds))
        thread.slept_until = self._adapter.now

    def read(self, name: str) -> float:
        thread = self._thread
        if thread.read_at != self._adapter.now:
            thread.begin_spin()
        elif seconds := self._round_of_spin():
            thread.spun += seconds
            self._wait(seconds)
        thread.read_at, thread.slept_until = self._adapter.now, -1
        thread.really_read_at = REAL["monotonic"]()
        origin = self._origins[name.removesuffix("_ns")]
        elapsed = thread.read_at - self._began + thread.ahead
        if name.endswith("_ns"):
            return round(origin * 1e9) + round(elapsed * 1e9)
        return origin + _quantised(elapsed)

    def _round_of_spin(self) -> float:
        thread = self._thread
        thread.readings += 1
        if (taken := float(REAL["monotonic"]() - thread.really_read_at)) > _SLOW_ROUND:
            thread.slow_seconds += taken
            if thread.slow_seconds > _FREE_SLOW_SECONDS:
                return taken
        return max(thread.spun / 1000, _SHORTEST_ROUND) if thread.readings > _FREE_READINGS else 0

    def _worker_rests_for(self, seconds: float) -> bool:
        """Whether a worker has no job during a sleep of the first thread. Only real time tells."""
        worker, began = self._adapter.last_user, self._adapter.now
        is_first = threading.current_thread() is self._first_thread
        if not is_first or worker is self._first_thread or not worker.is_alive():
            return False
        REAL["sleep"](min(max(seconds, _TIME_TO_WAKE), _LONGEST_NEEDED))
        frame = sys._current_frames().get(worker.ident or 0)
        return bool(frame and _package_of(frame) in _WAITING_PLACES and self._adapter.now == began)

    def _wait(self, seconds: float, really: float = 0, is_for_worker: bool = False) -> None:
        adapter = self._adapter
        really = max(really, self._guard.real_share_of(seconds))
        with adapter.turn:
            user = adapter.last_user if adapter.last_user.is_alive() else self._first_thread
            if is_for_worker or user is threading.current_thread():
                adapter.wait(Fraction(round(seconds * 10**12), 10**12))
            else:
                self._thread.ahead += seconds
                really = seconds
        if really:
            REAL["sleep"](really)


class StandIn:
    """A stand-in for one function of `time`. After the block, it calls that function again."""

    def __init__(self, clocks: Clocks, name: str, replaced: Callable[..., Any]) -> None:
        self._clocks, self.__name__, self._replaced = clocks, name, replaced

    def __call__(self, *arguments: Any) -> Any:
        name = self.__name__
        if not self._clocks.is_open:
            return self._replaced(*arguments)
        if _package_of(sys._getframe(1)) in _KEEP_REAL_TIME:
            return REAL[name](*arguments)
        if name == "sleep":
            return self._clocks.sleep(*arguments)
        return self._clocks.read(name, *arguments)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _quantised(seconds: float) -> float:
    return round(seconds / _QUANTUM) * _QUANTUM
