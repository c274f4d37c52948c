"""What a terminal can show."""

import os
import sys
from typing import TextIO

_VIRTUAL_TERMINAL_PROCESSING = 4


def shows_colour(stream: TextIO | None) -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    return stream is not None and stream.isatty() and _accepts_escape_codes(stream)


def _accepts_escape_codes(stream: TextIO) -> bool:
    """A Windows console prints the codes as text until it is asked not to."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, ctypes.byref(mode))
            and kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING)
        )
    return True
