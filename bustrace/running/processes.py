"""Starting the program, and ending every process that it has started."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from bustrace.common.errors import BustraceError
from bustrace.running.activity import children, with_descendants

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER, _PR_SET_NO_NEW_PRIVS = 1, 36, 38
#: A process that is stuck in a driver cannot be killed, and must not hold up the report.
_SECONDS_TO_DIE = 5
_STANDARD_ERROR = 2


class Program:
    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], keeps_stdout: bool
    ) -> None:
        """Without `keeps_stdout`, what the program prints goes to standard error."""
        options: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "linux":
            # Orphans become our children, so no process can leave the family.
            _prctl(_PR_SET_CHILD_SUBREAPER, 1)
            # A shell can leave children to us, such as the `tee` of `> >(tee log)`.
            self._strangers = set(children(os.getpid()))
            options = {"preexec_fn": _confine}
        stdout = None if keeps_stdout else _STANDARD_ERROR
        try:
            self._process = subprocess.Popen(command, env=environment, stdout=stdout, **options)
        except OSError as error:
            raise BustraceError(
                f"{command[0]}: cannot be run ({error.strerror}); "
                "give the path of a program for this computer, as in ./firmware"
            ) from None
        if sys.platform == "win32":
            from bustrace.running.windows import Job

            self._job = Job(self._process.pid)

    @property
    def status(self) -> int | None:
        """The status is None while the program runs, and negative if a signal has ended it."""
        return self._process.poll()

    def roots(self) -> list[int]:
        """Returns, on Linux, the program and the orphans of its family that still run."""
        ours = (it for it in children(os.getpid()) if it not in self._strangers)
        return [it for it in ours if it == self._process.pid or not _reap(it)]

    def end(self) -> bool:
        """Returns whether processes are known to have outlived the program."""
        if sys.platform == "linux":
            return self._end_family()
        if sys.platform == "win32":
            self._job.end()
            self._process.kill()
        else:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        return False

    def _end_family(self) -> bool:
        were_left = self.status is not None and bool(self.roots())
        deadline = time.monotonic() + _SECONDS_TO_DIE
        while (roots := self.roots()) and time.monotonic() < deadline:
            for process in list(with_descendants(roots)):
                with suppress(OSError):
                    os.kill(process, signal.SIGKILL)
            time.sleep(0.001)
            self._process.poll()
        _prctl(_PR_SET_CHILD_SUBREAPER, 0)
        return were_left


def describe_failure(status: int) -> str:
    if status > 0:
        # Windows gives the code of a crash as a status, and such codes are known in hex.
        return f"the program exited with {status if status < 1 << 16 else hex(status)}"
    return f"the program was ended by signal {-status} ({signal.strsignal(-status)})"


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _confine() -> None:
    """Runs in the new process, before the program starts."""
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # sudo would drop the library and open real devices, in a script that has lost its waits.
    _prctl(_PR_SET_NO_NEW_PRIVS, 1)


def _reap(child: int) -> bool:
    try:
        return os.waitpid(child, os.WNOHANG)[0] == child
    except ChildProcessError:
        return True
