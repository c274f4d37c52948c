"""Our side of the preloaded library: its environment, its clock and its notes."""

import mmap
import os
import re
import struct
from pathlib import Path

from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.running.preload.building import place_library
from bustrace.virtual.ways_out import WaysOut

_LONGEST_SOCKET_PATH = 107
_TIME = struct.Struct("q")


def bus_number(name: str) -> int:
    if match := re.fullmatch(r"(?:(?:/dev/)?i2c[-/])?([0-9]{1,7})", name.strip().lower()):
        return int(match[1])
    raise BustraceError(f"--bus: {quoted(name)} is no /dev/i2c-N; give its number, or i2c-N")


class Library:
    def __init__(self, folder: Path, bus: int | None, output: int, notes: Notes) -> None:
        """`folder` is the run's own. With `bus`, no other /dev/i2c-N exists.

        The program's standard output will be our descriptor `output`.
        """
        path = place_library(folder)
        self.socket = folder / "socket"
        if len(bytes(self.socket)) > _LONGEST_SOCKET_PATH:
            raise BustraceError(f"{folder.parent}: is too long for a socket; set a shorter TMPDIR")
        self.variables = {
            "LD_PRELOAD": _before_the_users("LD_PRELOAD", str(path)),
            # AddressSanitizer would refuse to start after another library.
            "ASAN_OPTIONS": _before_the_users("ASAN_OPTIONS", "verify_asan_link_order=0"),
            "BUSTRACE_FOLDER": str(folder),
            "BUSTRACE_BUS": "" if bus is None else str(bus),
            "BUSTRACE_OUTPUT": _inode(output),
        }
        with open(folder / "clock", "w+b", buffering=0) as file:
            file.write(_TIME.pack(0))
            self._clock = mmap.mmap(file.fileno(), 0)
        self._notes, self.ways_out = notes, WaysOut(notes)
        self._buses: set[str] = set()
        self.was_loaded = False

    def show_time(self, now: int) -> None:
        self._clock[:] = _TIME.pack(now)

    def note(self, topic: str, subject: str = "") -> None:
        """Puts what the library tells into words."""
        warn = self._notes.add_warning
        if topic == "way-out":
            self.ways_out.add(subject)
        elif topic == "refused":
            warn(f"the program was kept from {subject}, which may lead to real hardware")
        elif topic == "other-bus":
            warn(f"the program looked for /dev/i2c-{subject}, which --bus leaves out")
        elif topic == "timer":
            warn(f"the program uses {subject}, whose time is real and counts as no wait")
        else:
            self._buses.add(subject)
            if len(self._buses) > 1:
                self._notes.add(
                    "the program opened several buses, and the same chips were on all of them",
                    "--bus names the one that has them",
                )


def _inode(descriptor: int) -> str:
    try:
        return str(os.fstat(descriptor).st_ino)
    except OSError:
        return ""


def _before_the_users(name: str, value: str) -> str:
    return ":".join(filter(None, (value, os.environ.get(name))))
