"""What takes the place of FIFOs and process groups on Windows."""

import ctypes
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from io import FileIO
from threading import Thread

assert sys.platform == "win32"

import _winapi  # noqa: E402
import msvcrt  # noqa: E402


def relay_pipes(requests: str, answers: str) -> socket.socket:
    """On Windows `select` takes only sockets, so a thread relays the named pipes to a socket."""
    ours, theirs = socket.socketpair()

    def listen() -> tuple[FileIO, FileIO]:
        return _listen(requests), _listen(answers)

    Thread(target=_relay, args=(listen(), listen, theirs), daemon=True).start()
    return ours


def _listen(name: str) -> FileIO:
    mode, instances, room = _winapi.PIPE_ACCESS_DUPLEX, _winapi.PIPE_UNLIMITED_INSTANCES, 1 << 16
    handle = _winapi.CreateNamedPipe(name, mode, _winapi.PIPE_WAIT, instances, room, room, 0, 0)
    return FileIO(msvcrt.open_osfhandle(handle, 0), "r+")


def _relay(
    pipes: tuple[FileIO, FileIO],
    listen: Callable[[], tuple[FileIO, FileIO]],
    server: socket.socket,
) -> None:
    from_server = server.makefile("rb")
    while True:
        for pipe in pipes:
            # The call fails if the program has already connected, which is no fault.
            with suppress(OSError):
                _winapi.ConnectNamedPipe(msvcrt.get_osfhandle(pipe.fileno()), False)
        # Each program needs pipes of its own, and the next may start at any time.
        (requests, answers), pipes = pipes, listen()
        with requests, answers, suppress(OSError):
            for line in requests:
                server.sendall(line)
                if line.strip():
                    answers.write(from_server.readline())


class Job:
    """A process, and all that it starts."""

    def __init__(self, process: int) -> None:
        self._kernel = ctypes.WinDLL("kernel32")
        self._kernel.CreateJobObjectW.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(self._kernel.CreateJobObjectW(None, None))
        member = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, process)
        self._kernel.AssignProcessToJobObject(self._handle, ctypes.c_void_p(member))
        _winapi.CloseHandle(member)

    def end(self) -> None:
        self._kernel.TerminateJobObject(self._handle, 1)
