import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from bustrace.cli.endings import DONE, UNUSABLE
from bustrace.cli.opening import settings_for
from bustrace.cli.options import Options, capture_command
from bustrace.cli.waiting import follow_option, require_part
from bustrace.common.errors import BustraceError

#: In the list that termios gives, c_lflag has this index.
_LOCAL_MODES = 3


@capture_command(checks=True)
@click.argument("file")
@follow_option
def tui(file: str, follow: bool, **options: Any) -> int:
    """Step through a capture and watch the chip."""
    if not (sys.stdout and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        raise BustraceError("tui needs a terminal; for a pipe or a file, use `bustrace decode`")
    with _without_echo():
        return _browse(file, follow, options)


def _browse(file: str, follow: bool, options: Options) -> int:
    from bustrace.tui_model.loader import Loader

    settings = settings_for(file, options)
    if follow:
        require_part(settings)
    loader = Loader(file, settings, follow)
    _attach_terminal()

    # Textual reads its frame rate when imported. At the default of 60, a key could wait 17 ms.
    os.environ.setdefault("TEXTUAL_FPS", "250")
    from bustrace.tui.app import BustraceApp

    app = BustraceApp(loader)
    app.browse()
    # Textual gives 1 for a crash, which is the status of a failed check.
    return UNUSABLE if app.return_code else DONE


@contextmanager
def _without_echo() -> Iterator[None]:
    """Keys that are typed before the screen is up would stay on the terminal as litter."""
    if sys.platform == "win32":
        yield
        return
    import termios

    usual, quiet = termios.tcgetattr(sys.stdout), termios.tcgetattr(sys.stdout)
    quiet[_LOCAL_MODES] &= ~termios.ECHO
    # A program that feeds our pipe, as sigrok-cli does, may have turned these modes off.
    usual[_LOCAL_MODES] |= termios.ECHO | termios.ICANON | termios.ISIG
    termios.tcsetattr(sys.stdout, termios.TCSANOW, quiet)
    try:
        yield
    finally:
        # The terminal may have been closed.
        with suppress(termios.error):
            termios.tcsetattr(sys.stdout, termios.TCSANOW, usual)


def _attach_terminal() -> None:
    """Textual reads keys from standard input, which may have been the capture."""
    if os.isatty(0):
        return
    try:
        with open("CONIN$" if os.name == "nt" else "/dev/tty", "r+b", buffering=0) as terminal:
            os.dup2(terminal.fileno(), 0)
    except OSError:
        raise BustraceError("tui finds no terminal to read keys from; run it in one") from None
