"""The guard keeps a program inside `patched()` from real devices.

Python's audit hook refuses what opens a device, and devices that are open are taken away. What
can be neither watched nor refused, such as a socket or a child process, is one of the `WaysOut`.
"""

import errno
import os
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn, Self
from unittest.mock import patch

from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.virtual.patching import real_devices
from bustrace.virtual.patching.real_devices import is_hardware, open_descriptors
from bustrace.virtual.ways_out import WaysOut

_REMEDY = "use smbus2, or `bustrace run`, which serves any I2C library and child process"
_ADAPTER_PATH = re.compile(r"/+dev/(i2c[-/]|bus/usb/)")
_ADAPTER_LIBRARY = re.compile(
    r"usb|ftdi|ftd2xx|ft4222|mpsse|aardvark|ch34[17]|hidapi|^hid(raw)?\b|pylibi2c|mraa|wiringpi"
    r"|lgpio|pigpio|bcm2835",
    re.IGNORECASE,
)
_OPENING_FUNCTION = re.compile(r"(f?open|openat|creat)(64)?|ioctl|syscall|CreateFile[AW]")

_guards: list["Guard"] = []


class Guard:
    def __init__(self, notes: Notes) -> None:
        self._notes, self._undo = notes, ExitStack()
        self._reachable = real_devices.reachable_adapter()
        self._ways_out = WaysOut(notes)
        # Code in C could reach the adapter, and only Linux shows whether there is one.
        self._ways_out.keeps_waits = self._reachable is not None or sys.platform != "linux"

    def __enter__(self) -> Self:
        if self._reachable and (library := _loaded_adapter_library()):
            raise BustraceError(
                f"{library} is loaded and could reach {self._reachable}, a real device; "
                "do not load it before patched(), or use `bustrace run`"
            )
        _install_hook()
        self._watch_multiprocessing()
        self._take_open_devices()
        self._find_ways_out()
        _guards.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _guards.remove(self)
        self._undo.close()

    def real_share_of(self, seconds: float) -> float:
        """Returns how much of a virtual wait must really pass."""
        if self._take_open_devices():
            # Code in C has opened one, and can do so again.
            self._ways_out.keeps_waits = True
        self._find_ways_out()
        return self._ways_out.real_share_of(seconds)

    def _find_ways_out(self) -> None:
        if not self._ways_out.keeps_waits:
            for way_out in filter(None, map(real_devices.way_out, open_descriptors())):
                self._ways_out.add(way_out)

    def _take_open_devices(self) -> bool:
        devices = list(filter(is_hardware, open_descriptors()))
        for descriptor in devices:
            name = os.path.realpath(f"/dev/fd/{descriptor}")
            self._notes.add_warning(f"{name} was open, and could not be used inside patched()")
            self._undo.enter_context(real_devices.taken_away(descriptor))
        return bool(devices)

    def _watch_multiprocessing(self) -> None:
        """multiprocessing starts its children by a function that has no audit event."""
        with suppress(ImportError):
            module = import_module("_posixsubprocess")
            fork_exec = module.fork_exec

            def watched(*arguments: Any) -> Any:
                sys.audit("os.fork")
                return fork_exec(*arguments)

            self._undo.enter_context(patch.object(module, "fork_exec", watched))

    # Each of these takes the arguments of an audit event.

    def on_open(self, file: Any, mode: str | None, *_: object) -> None:
        if isinstance(file, int):
            return
        path = os.fsdecode(file)
        folders: list[int | None] = [None]
        if mode is None and not os.path.isabs(path):
            # The event does not tell the `dir_fd` of os.open.
            folders += open_descriptors()
        if _ADAPTER_PATH.match(path) or any(is_hardware(path, it) for it in folders):
            self._refuse(path)
        if any(real_devices.is_other_terminal(path, it) for it in folders):
            self._ways_out.add(path)

    def on_ioctl(self, descriptor: int, *_: object) -> None:
        if descriptor > 2 and is_hardware(descriptor):
            self._refuse("a device that was opened from C")

    def on_library(self, name: Any, *_: object) -> None:
        if name and _is_adapter_library(name):
            self._refuse(os.path.basename(os.fsdecode(name)))

    def on_function(self, library: Any, name: object) -> None:
        self.on_library(getattr(library, "_name", None))
        if _OPENING_FUNCTION.fullmatch(str(name)):
            self._refuse(f"the C function {name}")

    def on_import(self, _: str, extension_file: str | None, *__: object) -> None:
        try:
            self.on_library(extension_file)
        except PermissionError as error:
            raise ImportError(error.strerror) from None

    def on_child(self, *_: object) -> None:
        if self._reachable:
            self._refuse(f"a child process, which could reach {self._reachable}")
        text = "patched() does not see the traffic or waits of a child process"
        self._notes.add_warning(text, _REMEDY)
        self._ways_out.add("a child process")

    def on_socket(self, *_: object) -> None:
        self._ways_out.add("a socket")

    def _refuse(self, what: str) -> NoReturn:
        text = f"patched() keeps the program from {what}"
        self._notes.add_warning(text, _REMEDY)
        raise PermissionError(errno.EACCES, f"{text}; {_REMEDY}")


_CHILD_EVENTS = "subprocess.Popen os.system os.fork os.forkpty os.exec os.spawn os.posix_spawn"
_SOCKET_EVENTS = "socket.bind socket.connect socket.sendmsg socket.sendto"
_HANDLERS: dict[str, Callable[..., None]] = {
    "open": Guard.on_open,
    "fcntl.ioctl": Guard.on_ioctl,
    "ctypes.dlopen": Guard.on_library,
    "ctypes.dlsym": Guard.on_function,
    "import": Guard.on_import,
    **dict.fromkeys(_SOCKET_EVENTS.split(), Guard.on_socket),
    **dict.fromkeys(_CHILD_EVENTS.split(), Guard.on_child),
}


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so there is one, which does nothing while there is no guard."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _guards and event in _HANDLERS:
            for guard in _guards[::-1]:
                _HANDLERS[event](guard, *arguments)

    sys.addaudithook(hook)


def _is_adapter_library(path: Any) -> bool:
    return bool(_ADAPTER_LIBRARY.search(os.path.basename(os.fsdecode(path))))


def _loaded_adapter_library() -> str | None:
    """Such a library's functions may be bound already, and their calls have no audit event."""
    try:
        mapped = Path("/proc/self/maps").read_text(errors="replace").split()
    except OSError:
        return None
    return next((it for it in mapped if ".so" in it and _is_adapter_library(it)), None)
