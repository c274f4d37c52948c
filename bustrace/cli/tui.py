import os
import sys
from typing import Any

import click

from bustrace.cli.endings import DONE, UNUSABLE
from bustrace.cli.opening import settings_for
from bustrace.cli.options import capture_command
from bustrace.cli.waiting import follow_option, require_part
from bustrace.common.errors import BustraceError


@capture_command(checks=True)
@click.argument("file")
@follow_option
def tui(file: str, follow: bool, **options: Any) -> int:
    """Step through a capture and watch the chip."""
    if not (sys.stdout and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        raise BustraceError("tui needs a terminal; for a pipe or a file, use `bustrace decode`")

    from bustrace.tui_model.loader import Loader

    settings = settings_for(file, options)
    if follow:
        require_part(settings)
    loader = Loader(file, settings, follow)
    _attach_terminal()

    # Textual reads this when imported; at its 60, a key could wait 17 ms for the next frame.
    os.environ.setdefault("TEXTUAL_FPS", "250")
    from bustrace.tui.app import BustraceApp

    app = BustraceApp(loader)
    app.browse()
    # Textual gives 1 for a crash, which is the status of a failed check.
    return UNUSABLE if app.return_code else DONE


def _attach_terminal() -> None:
    """Textual reads keys from standard input, which may have been the capture."""
    if os.isatty(0):
        return
    try:
        with open("CONIN$" if os.name == "nt" else "/dev/tty", "r+b", buffering=0) as terminal:
            os.dup2(terminal.fileno(), 0)
    except OSError:
        raise BustraceError("tui finds no terminal to read keys from; run it in one") from None
