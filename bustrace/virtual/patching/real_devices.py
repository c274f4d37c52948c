"""Which real devices there are, and taking the open ones away from the program for a while."""

import os
import socket
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

DEVICE_FOLDER = Path("/dev")
_I2C, _USB = ("i2c-*", "i2c/*"), ("bus/usb/*/*", "hidraw*", "ttyUSB*", "ttyACM*")
_HARMLESS = ("zero", "full", "random", "urandom", "ptmx", "console", "tty")
_TERMINALS = ("pts/*", "tty[0-9]*", "ttys[0-9]*")
#: Linux gives these major numbers to pseudo-terminals.
_PTY_MAJORS = range(136, 144)
#: `taken_away` keeps the devices under these descriptors.
_kept: set[int] = set()


def reachable_i2c_device() -> Path | None:
    """An I2C device takes transfers from a user who may read it or write it."""
    return _reachable(_I2C, os.R_OK) or _reachable(_I2C, os.W_OK)


def reachable_adapter() -> Path | None:
    """Returns an I2C or USB device that this user can open. Only Linux shows them."""
    return reachable_i2c_device() or _reachable(_USB, os.W_OK)


def _reachable(patterns: tuple[str, ...], right: int) -> Path | None:
    found = (path for pattern in patterns for path in sorted(DEVICE_FOLDER.glob(pattern)))
    return next((path for path in found if os.access(path, right)), None)


def is_hardware(file: str | int, folder: int | None = None) -> bool:
    """An adapter can be any kind of character device, so only those known to be harmless pass."""
    try:
        status = os.stat(file, dir_fd=folder)
    except (OSError, ValueError):
        return False
    if sys.platform == "win32":
        # Windows has no device numbers, so only a name tells a serial port from NUL or the console.
        is_harmless = os.path.basename(str(file)).upper() in ("NUL", "CON", "CONIN$", "CONOUT$")
        return stat.S_ISCHR(status.st_mode) and not is_harmless
    return stat.S_ISCHR(status.st_mode) and not _is_harmless(status.st_rdev)


@cache
def _is_harmless(number: int) -> bool:
    found = (path for pattern in (*_HARMLESS, *_TERMINALS) for path in Path("/dev").glob(pattern))
    for path in (Path(os.devnull), *found):
        with suppress(OSError):
            if os.stat(path).st_rdev == number:
                return True
    return False


def is_other_terminal(file: str | int, folder: int | None = None) -> bool:
    """Whether the file is a pseudo-terminal, as socat offers, other than the user's own."""
    try:
        status = os.stat(file, dir_fd=folder)
    except (OSError, ValueError):
        return False
    if sys.platform != "linux" or not stat.S_ISCHR(status.st_mode):
        return False
    return os.major(status.st_rdev) in _PTY_MAJORS and status.st_rdev not in _own_terminals()


def _own_terminals() -> Iterator[int]:
    for stream in range(3):
        with suppress(OSError):
            yield os.fstat(stream).st_rdev
    # pytest moves the streams away from the controlling terminal. But a session's leader can get
    # any terminal as its controlling one, just by opening it.
    if sys.platform == "linux" and os.getsid(0) != os.getpid():
        with suppress(OSError):
            yield int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[4])


def way_out(descriptor: int) -> str | None:
    """Names the descriptor if it is a terminal or a socket that may lead to a device."""
    if is_other_terminal(descriptor):
        return os.path.realpath(f"/dev/fd/{descriptor}")
    if sys.platform == "linux":
        with suppress(OSError):
            # With this flag, Python leaves the blocking mode of the descriptor alone.
            found = socket.socket(type=socket.SOCK_NONBLOCK, fileno=descriptor)
            try:
                # A pair of sockets with no names, as asyncio has, is only a pipe.
                if found.getsockname() or found.getpeername():
                    return "a socket"
            finally:
                found.detach()
    return None


def open_descriptors() -> list[int]:
    """The standard streams are left out, since the console can be a serial port."""
    if sys.platform == "win32":
        # Windows has no such list. Under wine, the path leads to the list of the host.
        return []
    try:
        return [it for it in map(int, os.listdir("/dev/fd")) if it > 2 and it not in _kept]
    except OSError:
        return []


@contextmanager
def taken_away(descriptor: int) -> Iterator[None]:
    """Makes the descriptor a socket that leads nowhere, so any use of it fails, also from C."""
    inheritable = os.get_inheritable(descriptor)
    _kept.add(kept := os.dup(descriptor))
    with socket.socket(socket.AF_UNIX) as dead_end:
        os.dup2(dead_end.fileno(), descriptor, inheritable)
        try:
            yield
        finally:
            # The program may have closed it, and may use its number for another file by now.
            with suppress(OSError):
                if os.path.sameopenfile(descriptor, dead_end.fileno()):
                    os.dup2(kept, descriptor, inheritable)
            _kept.remove(kept)
            os.close(kept)
