"""The application, which watches the loader, and puts its questions to the user."""

import gc
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType

from bustrace.common.errors import BustraceError
from bustrace.tui.dialogs import Ask
from bustrace.tui.palette import DARK, LIGHT
from bustrace.tui.workbench import Workbench
from bustrace.tui_model.loader import Loader

#: The seconds between looks at the loader: until the first rows show, and from then on.
_EAGER, _LEISURELY = 0.02, 0.5
#: A live bus is looked at more often.
_LIVELY = 0.05
#: A question waits until no key has come for so many seconds, so no early Enter answers it.
_HANDS_OFF = 0.4


def _keyboard_as_it_is() -> Callable[[], None]:
    """A program that feeds our pipe, as sigrok-cli does, can reset the terminal when it ends."""
    if sys.platform == "win32" or not os.isatty(0):
        return lambda: None
    import termios

    return partial(termios.tcsetattr, 0, termios.TCSANOW, termios.tcgetattr(0))


class BustraceApp(App[None]):
    TITLE = "bustrace"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "interrupt", priority=True)]

    def __init__(self, loader: Loader) -> None:
        super().__init__()
        self.loader = loader
        self.workbench = Workbench(self.loader)
        #: Whether the screen shows all that the loader will ever read.
        self.is_settled = False
        self._is_asking = False
        self._drawn: object = None
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        # Some terminals give their colours as `foreground;background`; 7 and 15 are white.
        is_light = os.environ.get("COLORFGBG", "").endswith((";7", ";15"))
        self.theme = LIGHT.name if is_light else DARK.name

    def get_default_screen(self) -> Workbench:
        return self.workbench

    def on_ready(self) -> None:
        self._retake_keyboard = _keyboard_as_it_is()
        self.loader.start()
        self.set_timer(_EAGER, self._poll)

    def on_unmount(self) -> None:
        self.loader.stop()

    def _poll(self) -> None:
        loader, was_running = self.loader, self.loader.is_running
        is_typing = time.monotonic() - self.workbench.last_key_time < _HANDS_OFF
        if loader.question and not (self._is_asking or is_typing):
            self._is_asking = True
            self.push_screen(Ask(loader.question), self._answer)
        # A live bus is mostly quiet, and drawing it again and again would keep a core busy.
        news = self._news()
        if not (loader.feed.follows and was_running and news == self._drawn):
            self._drawn = news
            self.workbench.catch_up()
        if was_running:
            self.set_timer(self._poll_interval(), self._poll)
        else:
            self.is_settled = True
            self._retake_keyboard()
            if not loader.index or not isinstance(loader.error, BustraceError | None):
                self.exit()

    def _news(self) -> object:
        index, feed = self.loader.index, self.loader.feed
        if index is None:
            return feed.awaited
        return index, len(index), index.end, len(index.session.all_notes())

    def _poll_interval(self) -> float:
        if self.loader.feed.is_open or self.loader.feed.follows:
            return _LIVELY
        shows_rows = self.workbench.browser and self.workbench.browser.count
        return _LEISURELY if shows_rows or self._is_asking else _EAGER

    def action_interrupt(self) -> None:
        """As in a pipeline, the first Ctrl-C ends an input that is still open."""
        if self.loader.is_running and self.loader.feed.is_open:
            self.loader.cut_short()
        else:
            self.exit()

    def _answer(self, choice: int | None) -> None:
        self.loader.answer(choice or 0)
        self._is_asking = False

    def browse(self) -> None:
        """Run until the user quits; then raise whatever broke the load off."""
        # Collections must be short: of few objects at a time, and never of all that is imported.
        gc.freeze()
        gc.set_threshold(3000, 3)
        self.run()
        if self.loader.error:
            raise self.loader.error
