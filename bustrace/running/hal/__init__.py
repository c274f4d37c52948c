"""The two C files that bare-metal firmware links in place of the board's driver."""

import mmap
from pathlib import Path

from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.running.pipes import REQUESTS_VARIABLE

_FILES = ("bustrace_hal.h", "bustrace_hal.c")


def write_hal(folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BustraceError(
            f"{folder}: cannot be made ({error.strerror}); choose another folder"
        ) from None
    for name in _FILES:
        source = Path(__file__).with_name(name)
        with atomic_path(folder / name, [source]) as scratch:
            scratch.write_bytes(source.read_bytes())
    return [folder / name for name in _FILES]


def speaks_protocol(program: str) -> bool:
    """Whether the file names our pipe, as any program that is linked with the HAL does."""
    try:
        with open(program, "rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):
        return False
    with content:
        return content.find(REQUESTS_VARIABLE.encode()) >= 0
