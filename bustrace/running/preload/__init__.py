"""The library that gives unchanged Linux programs a virtual /dev/i2c-N and virtual time."""

import hashlib
import mmap
import os
import platform
import re
import shutil
import struct
import subprocess
import sys
from pathlib import Path

from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.output import atomic_path

DEVICE_FOLDER = Path("/dev")
SOURCES = sorted(Path(__file__).parent.glob("*.c"))
_FLAGS = ("-std=gnu11", "-O2", "-shared", "-fPIC", "-pthread")
#: The library ends a program with this status if it finds no `bustrace run`.
_STATUS_WITHOUT_RUN = 97
_LONGEST_SOCKET_PATH = 107
_TIME = struct.Struct("q")


class Unavailable(BustraceError):
    """The text says why the library cannot be preloaded."""


def reachable_i2c_device() -> Path | None:
    """Returns a real one that this user can open."""
    found = sorted([*DEVICE_FOLDER.glob("i2c-*"), *DEVICE_FOLDER.glob("i2c/*")])
    return next((it for it in found if os.access(it, os.R_OK) or os.access(it, os.W_OK)), None)


def bus_number(name: str) -> int:
    if match := re.fullmatch(r"(?:(?:/dev/)?i2c[-/])?([0-9]{1,7})", name.strip().lower()):
        return int(match[1])
    raise BustraceError(f"--bus: {quoted(name)} is no /dev/i2c-N; give its number, or i2c-N")


def _place_library(folder: Path) -> Path:
    """Puts it into `folder`, from the user's cache if it is there, and sees that it loads."""
    if sys.platform != "linux":
        raise Unavailable("this is not Linux")
    # LD_PRELOAD cannot hold a space, which the path of the cache may have.
    library = folder / "preload.so"
    try:
        cached = _cache_path()
        library.symlink_to(cached)
        if not _loads(library):
            cached.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(cached) as scratch:
                _compile(scratch)
        if _loads(library):
            return library
    except Unavailable:
        raise
    except (OSError, RuntimeError, BustraceError):
        pass  # With no home folder, or one that is read-only, each run compiles for itself.
    library.unlink(missing_ok=True)
    _compile(library)
    if not _loads(library):
        raise Unavailable(f"the library does not load from {folder.parent}, which TMPDIR sets")
    return library


def _cache_path() -> Path:
    digest = hashlib.sha256(repr((_FLAGS, platform.machine(), platform.libc_ver())).encode())
    for source in (*SOURCES, Path(__file__).with_name("preload.h")):
        digest.update(source.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    return cache / "bustrace" / f"preload-{digest.hexdigest()[:16]}.so"


def _compile(target: Path) -> None:
    # CC is not used, because in a firmware project it is mostly a cross-compiler.
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if not compiler:
        raise Unavailable("there is no C compiler (cc, gcc or clang) on the PATH")
    command = [compiler, *_FLAGS, *map(str, SOURCES), "-ldl", "-o", str(target)]
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if result.returncode:
        errors = (line for line in result.stderr.splitlines() if "error" in line)
        reason = next(errors, f"status {result.returncode}").rpartition("error: ")[2]
        raise Unavailable(f"{compiler} cannot compile the library, which needs glibc ({reason})")


def _loads(library: Path) -> bool:
    """The loader would go on without a library that it cannot load."""
    if not library.exists():
        return False
    environment = os.environ | {"LD_PRELOAD": str(library), "BUSTRACE_FOLDER": ""}
    result = subprocess.run([sys.executable, "-V"], env=environment, capture_output=True)
    return result.returncode == _STATUS_WITHOUT_RUN


class Library:
    """Our side of the library, for one run."""

    def __init__(self, folder: Path, bus: int | None, now: int, notes: Notes) -> None:
        """`folder` is the run's own. With `bus`, no other /dev/i2c-N exists."""
        path = _place_library(folder)
        self.socket = folder / "socket"
        if len(bytes(self.socket)) > _LONGEST_SOCKET_PATH:
            raise BustraceError(f"{folder.parent}: is too long for a socket; set a shorter TMPDIR")
        self.variables = {
            "LD_PRELOAD": _before_the_users("LD_PRELOAD", str(path)),
            # AddressSanitizer would refuse to start after another library.
            "ASAN_OPTIONS": _before_the_users("ASAN_OPTIONS", "verify_asan_link_order=0"),
            "BUSTRACE_FOLDER": str(folder),
            "BUSTRACE_BUS": "" if bus is None else str(bus),
        }
        with open(folder / "clock", "w+b", buffering=0) as file:
            file.write(_TIME.pack(now))
            self._clock = mmap.mmap(file.fileno(), 0)
        self._notes = notes
        self._buses: set[str] = set()
        self.was_loaded = False

    def show_time(self, now: int) -> None:
        self._clock[:] = _TIME.pack(now)

    def note(self, topic: str, subject: str = "") -> None:
        """Puts what the library tells into words."""
        if topic == "refused":
            self._notes.add(f"the program was kept from {subject}, which may lead to real hardware")
        elif topic == "other-bus":
            self._notes.add(f"the program looked for /dev/i2c-{subject}, which --bus leaves out")
        elif topic == "timer":
            self._notes.add(f"the program uses {subject}, whose time is real and counts as no wait")
        else:
            self._buses.add(subject)
            if len(self._buses) > 1:
                self._notes.add(
                    "the program opened several buses, and the same chips were on all of them",
                    "--bus names the one that has them",
                )


def _before_the_users(name: str, value: str) -> str:
    return ":".join(filter(None, (value, os.environ.get(name))))
