"""The application: it watches the loader, and puts its questions to the user."""

import gc
import os
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType

from bustrace.common.errors import BustraceError
from bustrace.tui.dialogs import Ask
from bustrace.tui.palette import DARK, LIGHT
from bustrace.tui.workbench import Workbench
from bustrace.tui_model.loader import Loader

#: The loader is looked at after so many seconds: until the first rows show, and from then on.
_EAGER, _LEISURELY = 0.02, 0.5


class BustraceApp(App[None]):
    TITLE = "bustrace"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(self, loader: Loader) -> None:
        super().__init__()
        self.loader = loader
        self.workbench = Workbench(self.loader)
        #: It is set once the screen shows all that the loader will ever read.
        self.is_settled = False
        self._is_asking = False
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        # Some terminals give their colours as `foreground;background`; 7 and 15 are white.
        is_light = os.environ.get("COLORFGBG", "").endswith((";7", ";15"))
        self.theme = LIGHT.name if is_light else DARK.name

    def get_default_screen(self) -> Workbench:
        return self.workbench

    def on_ready(self) -> None:
        self.loader.start()
        self.set_timer(_EAGER, self._poll)

    def on_unmount(self) -> None:
        self.loader.stop()

    def _poll(self) -> None:
        loader, was_running = self.loader, self.loader.is_running
        if loader.question and not self._is_asking:
            self._is_asking = True
            self.push_screen(Ask(loader.question), self._answer)
        self.workbench.catch_up()
        if was_running:
            shows_rows = self.workbench.browser and self.workbench.browser.count
            self.set_timer(_LEISURELY if shows_rows or self._is_asking else _EAGER, self._poll)
        else:
            self.is_settled = True
            if not loader.index or not isinstance(loader.error, BustraceError | None):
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
