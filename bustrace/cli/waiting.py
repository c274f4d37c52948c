"""Waiting for a pipe, and following an input: the option, the remarks, and what Ctrl-C does."""

import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from bustrace.cli.notes import show_notes
from bustrace.common.errors import BustraceError

if TYPE_CHECKING:
    from bustrace.analysis.settings import Settings
    from bustrace.readers import Feed

#: After this many seconds, a note says what the command is waiting for.
_SLOW = 1.0

follow_option = click.option(
    "--follow", "-f", is_flag=True, help="Show the traffic as it comes, until Ctrl-C."
)


def require_part(settings: "Settings") -> None:
    if not settings.part:
        raise BustraceError(
            "--follow cannot look ahead to tell which part is on the bus; give --part NAME"
        )


@contextmanager
def waiting_for(feed: "Feed") -> Iterator[None]:
    """Explain a long wait while a pipe or a followed file is opened, and let Ctrl-C end it."""
    timer = threading.Timer(_SLOW, _explain_wait, [feed])
    timer.daemon = True
    timer.start()
    try:
        with _ended_by_ctrl_c(feed):
            yield
    finally:
        timer.cancel()


@contextmanager
def following(feed: "Feed") -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    with _ended_by_ctrl_c(feed):
        yield


def _explain_wait(feed: "Feed") -> None:
    if feed.follows:
        text = f"waiting for {feed.awaited}"
    else:
        text = (
            "is read to its end first; Ctrl-C ends it and keeps what came, and with --follow, "
            "i2c, decode and tui show it as it comes"
        )
    if feed.is_open:
        show_notes([text], feed.name)


@contextmanager
def _ended_by_ctrl_c(feed: "Feed") -> Iterator[None]:
    """The first Ctrl-C ends the input. Once that has ended, Ctrl-C stops the program as usual."""

    def handle(*_: object) -> None:
        if not feed.is_open:
            raise KeyboardInterrupt
        feed.interrupt()

    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
