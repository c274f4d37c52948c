"""Which processes the program has on Linux, and whether any of their threads is running."""

import os
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

#: After this many seconds of CPU time, a thread is not waited for. It may be spinning until a
#: sleeping thread does something. A thread that has spun once is given less the next time.
PATIENCE, _PATIENCE_AGAIN = 5.0, 0.02


def _read(path: str) -> bytes:
    """Returns nothing if the process has gone, or is not ours to look at."""
    # A run reads /proc more than it does anything else, and `open` would take twice as long.
    try:
        fd = os.open(path, os.O_RDONLY)
    except OSError:
        return b""
    try:
        return b"".join(iter(partial(os.read, fd, 1 << 13), b""))
    except OSError:
        return b""
    finally:
        os.close(fd)


def _numbers_in(folder: str) -> list[int]:
    try:
        return [int(name) for name in os.listdir(folder) if name.isdigit()]
    except OSError:
        return []


def _stat(folder: str) -> list[bytes]:
    """Returns the fields after the name: the state, the parent, and so on."""
    return _read(f"{folder}/stat").rpartition(b")")[2].split()


def _thread_folders(process: int) -> list[str]:
    return [f"/proc/{process}/task/{it}" for it in _numbers_in(f"/proc/{process}/task")]


_LISTS_CHILDREN = os.path.exists("/proc/thread-self/children")


def children(process: int) -> list[int]:
    if _LISTS_CHILDREN:
        lists = (_read(f"{folder}/children") for folder in _thread_folders(process))
        return [int(child) for text in lists for child in text.split()]
    return [it for it in _numbers_in("/proc") if _stat(f"/proc/{it}")[1:2] == [b"%d" % process]]


def with_descendants(processes: list[int]) -> Iterator[int]:
    for process in processes:
        yield process
        yield from with_descendants(children(process))


class _Look(NamedTuple):
    is_running: bool
    #: The count of context switches differs if the thread has run since an earlier look.
    switches: bytes


def _look_at(thread: str) -> _Look:
    status = _read(f"{thread}/status")
    # A thread shows as asleep a moment before it is, and only `syscall` tells the difference.
    is_running = b"\nState:\tR" in status or b"\nState:\tD" in status
    if not is_running and b"\nState:\tS" in status:
        is_running = _read(f"{thread}/syscall").startswith(b"running")
    return _Look(is_running, status.partition(b"voluntary_ctxt_switches")[2])


class Activity:
    def __init__(self) -> None:
        #: Each thread had this CPU time when it was first seen running after its last sleep.
        self._running_since: dict[str, float] = {}
        #: These threads were running at the latest look, and are out of patience.
        self.spinning: set[str] = set()
        #: These threads were spinning at some turn in which time passed.
        self.overtaken: set[str] = set()

    def look(self, roots: list[int]) -> dict[str, bytes] | None:
        """Returns None if a thread is running. Two equal looks show that all were asleep."""
        asleep = {}
        self.spinning = set()
        for process in with_descendants(roots):
            for thread in _thread_folders(process):
                is_running, switches = _look_at(thread)
                if not is_running:
                    asleep[thread] = switches
                elif self._is_out_of_patience(thread):
                    self.spinning.add(thread)
                else:
                    return None
        for thread in asleep:
            self._running_since.pop(thread, None)
        return asleep

    def _is_out_of_patience(self, thread: str) -> bool:
        used = sum(map(int, _stat(thread)[11:13])) / os.sysconf("SC_CLK_TCK")
        patience = _PATIENCE_AGAIN if thread in self.overtaken else PATIENCE
        return used - self._running_since.setdefault(thread, used) > patience
