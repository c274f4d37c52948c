"""The main screen: it places the panels, and turns keys into moves of the browser."""

import math
import time
from collections.abc import Callable

from textual import events
from textual.app import ComposeResult
from textual.geometry import Region
from textual.screen import Screen

from bustrace.common.errors import BustraceError
from bustrace.tui import bars, keys
from bustrace.tui.assumptions import AssumptionsPanel
from bustrace.tui.command import CommandPanel
from bustrace.tui.curve import CurvePanel
from bustrace.tui.device import DevicePanel, width_wanted
from bustrace.tui.dialogs import Help
from bustrace.tui.history import HistoryPanel
from bustrace.tui.layout import VIEWS, arrange
from bustrace.tui.mark import MarkPanel
from bustrace.tui.palette import DARK, LIGHT
from bustrace.tui.panel import Lines, Panel
from bustrace.tui.prompt import Prompt
from bustrace.tui.timeline import TimelinePanel
from bustrace.tui.waveform import WaveformPanel
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.loader import Loader

_LEAST_SIZE = 60, 16


class Workbench(Screen[None]):
    def __init__(self, loader: Loader) -> None:
        super().__init__()
        self.loader = loader
        self.browser: Browser | None = None
        self._view, self._notice = VIEWS[0], ""
        self._prompt: Prompt | None = None
        #: Moves that are typed before there are any rows wait here.
        self._early: list[Callable[[Browser], None]] = []
        self.last_key_time = -math.inf
        self._assumptions = AssumptionsPanel("assumptions")
        panels = (
            TimelinePanel("timeline"),
            DevicePanel("device"),
            CommandPanel("command"),
            WaveformPanel("wave"),
            CurvePanel("curve"),
            HistoryPanel("history"),
            MarkPanel("mark"),
            self._assumptions,
        )
        self._panels = {str(panel.id): panel for panel in panels}
        self._bars = Lines("header"), Lines("status"), Lines("footer")

    def compose(self) -> ComposeResult:
        yield from (*self._panels.values(), *self._bars)

    def catch_up(self) -> None:
        """Show what the loader has read since the last time."""
        if self.browser and self.browser.index is self.loader.index:
            self.browser.catch_up()
        elif self.loader.index is not None:
            self.browser = Browser(self.loader.index)
        while self._early and self.browser and self.browser.count:
            self._try(self._early.pop(0), self.browser)
        if not self.loader.is_running and self.loader.shortfall:
            self._notice = self.loader.shortfall
        self.redraw()

    def redraw(self) -> None:
        loader, browser = self.loader, self.browser
        width, height = map(max, self.app.size, _LEAST_SIZE)
        areas = arrange(
            Region(0, 1, width, height - 3),
            self._view,
            browser.chip.part if browser and browser.chip else None,
            width_wanted(browser) if browser else 0,
            len(browser.index.waves.wires) if browser else 0,
            browser is not None and browser.mark is not None,
        )
        self._assumptions.shortfall = loader.shortfall
        for name, panel in self._panels.items():
            panel.browser = browser
            panel.place(areas.get(name))
            if name in areas:
                panel.draw()
        lines = (
            bars.header(loader, browser, width),
            bars.status(loader, browser, self._notice, self._view, "command" in areas, width),
            self._prompt.line(width) if self._prompt else bars.footer(width),
        )
        for bar, y, line in zip(self._bars, (0, height - 2, height - 1), lines, strict=True):
            bar.place(Region(0, y, width, 1))
            bar.show([line])

    def on_resize(self) -> None:
        self.redraw()

    def on_panel_used(self) -> None:
        self._do(lambda _: None)

    def _do(self, move: Callable[[Browser], None]) -> None:
        self.loader.give_way()
        self._notice = ""
        if self.browser and (self.browser.count or not self.loader.is_running):
            self._try(move, self.browser)
        else:
            self._early.append(move)
        self.redraw()

    def _try(self, move: Callable[[Browser], None], browser: Browser) -> None:
        try:
            move(browser)
        except BustraceError as refusal:
            self._notice = str(refusal)

    async def on_key(self, event: events.Key) -> None:
        """All keys come through here, so that those typed ahead act in order."""
        self.last_key_time = time.monotonic()
        # An Enter that is typed before the screen is up arrives as a line feed.
        key = "enter" if event.key == "ctrl+j" else event.key
        if prompt := self._prompt:
            event.stop()
            prompt.edit(key, event.character or "" if event.is_printable else "")
            if key in ("enter", "escape"):
                self._prompt = None
            self._do(prompt.submit if key == "enter" else lambda _: None)
        elif action := keys.ACTIONS.get(key):
            event.stop()
            if isinstance(action, str):
                await self.run_action(action)
            else:
                self._do(action)

    def on_paste(self, event: events.Paste) -> None:
        if self._prompt:
            self._prompt.edit("paste", " ".join(event.text.split()))
            self.redraw()

    def action_prompt(self, purpose: str) -> None:
        text = self.browser.filter.text if self.browser and purpose == "filter" else ""
        self._prompt = Prompt(purpose, text)
        self.redraw()

    def action_page(self, direction: int) -> None:
        self._do(lambda it: it.move(direction * (self._panels["timeline"].area.height - 2)))

    def action_stop(self) -> None:
        self.loader.cut_short()

    def action_view(self, number: int) -> None:
        """A second press returns to the first view."""
        self._view = VIEWS[0] if self._view == VIEWS[number] else VIEWS[number]
        self._notice = ""
        self.redraw()

    def action_next_view(self, direction: int) -> None:
        self.action_view((VIEWS.index(self._view) + direction) % len(VIEWS))

    def action_scroll(self, direction: int) -> None:
        """Scroll the chosen view or, where that is the overview, every panel with more to show."""
        panels: list[Panel] = [self._panels[self._view]]
        for panel in self._panels.values() if self._view == VIEWS[0] else panels:
            if panel.display:
                panel.scrolled += 3 * direction
        self.redraw()

    def action_theme(self) -> None:
        self.app.theme = LIGHT.name if self.app.current_theme.dark else DARK.name
        self.redraw()

    def action_help(self) -> None:
        self.app.push_screen(Help())
