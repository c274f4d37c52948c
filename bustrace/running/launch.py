"""One run from start to end: the guards, the program, and how it ended."""

import math
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.running.hal import speaks_protocol
from bustrace.running.links import Links
from bustrace.running.pipes import open_pipes
from bustrace.running.preload.building import Unavailable
from bustrace.running.preload.library import Library, bus_number
from bustrace.running.processes import Program, describe_failure
from bustrace.running.server import Server
from bustrace.virtual.adapter import Adapter
from bustrace.virtual.patching.real_devices import reachable_i2c_device

#: Python would order its sets differently in each run, and lose its output when it is killed.
_PYTHON_VARIABLES = {"PYTHONHASHSEED": "0", "PYTHONUNBUFFERED": "1"}


@dataclass(frozen=True, kw_only=True)
class Launch:
    command: Sequence[str]
    #: The timeout is in real seconds.
    timeout: float | None = None
    #: Only this /dev/i2c-N exists. With None, all do.
    bus_name: str | None = None
    preloads: bool = True
    allows_real_i2c: bool = False
    #: If this is False, the program's standard output goes to standard error.
    keeps_stdout: bool = True


@dataclass
class Ending:
    #: The failure says how the program ended, unless it exited with 0 and left no work undone.
    failure: str | None = None
    #: The error describes the request that could not be served.
    error: str | None = None
    #: This signal told us to stop.
    signal: int | None = None
    notes: Notes = field(default_factory=Notes)


def run_program(launch: Launch, bus: Adapter) -> Ending:
    """Runs the program to its end. An error is raised only if the program is not started."""
    ending = Ending()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bustrace-")))
        pipes = stack.enter_context(open_pipes(folder))
        environment = {**_PYTHON_VARIABLES, **os.environ, **pipes.variables}
        if library := _library(launch, folder, ending.notes):
            environment |= library.variables
        links = stack.enter_context(closing(Links(pipes, library.socket if library else None)))
        stack.enter_context(_deferring_signals(ending))
        program = Program(launch.command, environment, launch.keeps_stdout)
        _serve(Server(bus, links, program, library), program, launch.timeout, ending)
    ending.failure = ending.failure or bus.bench.missed_start
    if library and not library.was_loaded and not links.pipes.lines:
        ending.notes.add_warning(
            "the program did not load the library, so it had no virtual /dev/i2c-N",
            "link it dynamically for this computer, or with the files of `bustrace hal`",
        )
    return ending


def _library(launch: Launch, folder: Path, notes: Notes) -> Library | None:
    if not launch.preloads:
        notes.add_fact("nothing is preloaded, so the program's devices, sleeps and clocks are real")
        return None
    if not launch.allows_real_i2c and (device := reachable_i2c_device()):
        raise BustraceError(
            f"{device} is a real I2C device that this user can open, and a static program would "
            "reach it; run as another user, or give --allow-real-i2c, or for firmware that has "
            "only the HAL give --no-preload"
        )
    only = bus_number(launch.bus_name) if launch.bus_name else None
    try:
        return Library(folder, only, 1 if launch.keeps_stdout else 2, notes)
    except Unavailable as reason:
        text = f"{reason}, so only the HAL reaches the virtual chips, and real devices are open"
        # Any other program would drive its real adapter, while the user takes the run for virtual.
        name = launch.command[0]
        if not os.path.exists(path := _file_of(name)):
            raise BustraceError(f"{name}: not found; give its path, as in ./firmware") from None
        if not speaks_protocol(path):
            raise BustraceError(
                f"{text}; if {name} starts a program that has the HAL, give --no-preload"
            ) from None
        notes.add_warning(text)
        return None


def _file_of(name: str) -> str:
    """Windows adds `.exe` to a name that has no suffix, and no other suffix."""
    if os.name == "nt" and not Path(name).suffix:
        name += ".exe"
    return shutil.which(name) or name


def _serve(server: Server, program: Program, timeout: float | None, ending: Ending) -> None:
    deadline = time.monotonic() + (timeout or math.inf)

    def must_stop() -> bool:
        return ending.signal is not None or time.monotonic() > deadline

    try:
        server.serve(must_stop)
        if ending.signal is not None:
            ending.failure = f"the program was stopped by {signal.Signals(ending.signal).name}"
        elif server.has_reached_end and not program.status:
            _note_end(server, ending.notes)
        elif (status := program.status) is None:
            ending.failure = f"the program was stopped after the timeout of {timeout:g} s"
        elif status != 0:
            ending.failure = describe_failure(status)
        else:
            server.require_nothing_unanswered()
            if fault := server.watch_leftovers(must_stop):
                ending.failure = f"the program did not wait for a process that {fault}"
    except BustraceError as error:
        ending.error = str(error)
    finally:
        if program.end():
            ending.notes.add_warning(
                "the program left processes running, which were ended with it",
                "let it wait for them if their traffic counts",
            )
    if server.has_used_real_time:
        ending.notes.add(
            "a thread computed for seconds while another waited, so time passed as on a real "
            "clock, and the next run may differ",
            "let a thread block while it waits for another",
        )


def _note_end(server: Server, notes: Notes) -> None:
    notes.add_fact("the program was ended at --to")
    if server.was_silent:
        notes.add(
            "the program did not use the bus or the time for seconds, and was taken to be idle",
            "put a wait into its endless loop",
        )


@contextmanager
def _deferring_signals(ending: Ending) -> Iterator[None]:
    """Ctrl-C must not cut a transfer in two, or the run could not be judged."""

    def remember(number: int, _: object) -> None:
        ending.signal = number

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, remember) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
