"""Compiling the library, and keeping it in the user's cache."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path

SOURCES = sorted(Path(__file__).parent.glob("*.c"))
_FLAGS = ("-std=gnu11", "-O2", "-shared", "-fPIC", "-pthread")
#: Before glibc 2.34, some of the functions that are wrapped live in these.
_LIBRARIES = ("-Wl,--no-as-needed", "-ldl", "-lrt", "-lpthread")
#: The library ends a program with this status if it finds no `bustrace run`.
_STATUS_WITHOUT_RUN = 97


class Unavailable(BustraceError):
    """The text says why the library cannot be preloaded."""


def place_library(folder: Path) -> Path:
    """Puts a library that loads into `folder`. It comes from the cache if it is there."""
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
    command = [compiler, *_FLAGS, *map(str, SOURCES), *_LIBRARIES, "-o", str(target)]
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
