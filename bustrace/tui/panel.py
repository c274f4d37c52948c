"""What every part of the screen is built on."""

from abc import abstractmethod
from typing import NamedTuple

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from bustrace.tui.palette import style_of
from bustrace.tui.spans import Line, fit, length, spread
from bustrace.tui_model.browser import Browser

#: The two sides of the frame, each with a space.
FRAME_WIDTH = 4


class Lines(Widget):
    """A widget that shows lines, and repaints only those that change."""

    ALLOW_SELECT = False
    DEFAULT_CSS = "Lines { position: absolute; }"

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.area = Region()
        self._lines: list[Line] = []
        self._dark = True

    def place(self, area: Region | None) -> None:
        self.display = area is not None
        if area is not None and area != self.area:
            self.area, self._lines = area, []
            self.styles.offset = area.offset
            self.styles.width, self.styles.height = area.size

    def show(self, lines: list[Line]) -> None:
        """The lines have been through `fit`."""
        dark = self.app.current_theme.dark
        old, self._lines = self._lines, lines
        if dark != self._dark or len(old) != len(lines):
            self._dark = dark
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != old[y]]:
            self.refresh(*(Region(0, y, self.area.width, 1) for y in changed))

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else fit([], self.area.width)
        segments = [Segment(text, style_of(roles, self._dark)) for text, roles in line if text]
        return Strip(segments, self.area.width)

    def render_lines(self, crop: Region) -> list[Strip]:
        """Textual's pass over each line for borders and filters would double the time to draw."""
        if self.app.no_color or crop.width != self.area.width:
            return super().render_lines(crop)
        return [self.render_line(y) for y in crop.line_range]


class Page(NamedTuple):
    title: Line
    body: list[Line]
    #: The aside stands at the right end of the top edge, and the legend in the bottom edge.
    aside: Line = []  # noqa: RUF012 (never changed)
    legend: Line = []  # noqa: RUF012


class Panel(Lines):
    """A framed view of the browser. A body that is too long scrolls."""

    class Used(Message):
        """The mouse has changed something."""

    def __init__(self, id: str) -> None:
        super().__init__(id)
        self.browser: Browser | None = None
        self.scrolled = 0

    @abstractmethod
    def page(self, browser: Browser, width: int, height: int) -> Page:
        """What the panel shows in a body of this size."""

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        """The position is within the body."""

    def wheeled(self, browser: Browser, direction: int) -> None:
        self.scrolled += direction

    def draw(self) -> None:
        width, height = max(self.area.width - FRAME_WIDTH, 1), max(self.area.height - 2, 1)
        if self.browser and self.browser.count:
            title, body, aside, legend = self.page(self.browser, width, height)
        else:
            title, body, aside, legend = Page([], [])
        self.scrolled = max(min(self.scrolled, len(body) - height), 0)
        below = len(body) - height - self.scrolled
        more = [(f"↓ {below} more: J", "accent")] if below > 0 else []
        body = [*body[self.scrolled :], *[[]] * height][:height]
        self.show(
            [
                _edge("╭╮", title, aside, width),
                *([("│ ", "frame"), *fit(line, width), (" │", "frame")] for line in body),
                _edge("╰╯", legend, more, width),
            ]
        )

    def on_click(self, event: events.Click) -> None:
        if self.browser and self.browser.count and 0 < event.y < self.area.height - 1:
            self.clicked(self.browser, event.x - 2, event.y - 1 + self.scrolled, event.chain > 1)
            self.post_message(self.Used())

    def on_mouse_scroll_down(self) -> None:
        self._wheel(1)

    def on_mouse_scroll_up(self) -> None:
        self._wheel(-1)

    def _wheel(self, direction: int) -> None:
        if self.browser:
            self.wheeled(self.browser, direction)
            self.post_message(self.Used())


def _edge(corners: str, left: Line, right: Line, width: int) -> Line:
    left, right = ([(" ", ""), *it, (" ", "")] if it else [] for it in (left, right))
    if length(right) > width - min(length(left), width // 3):
        right = []
    middle = spread(left, right, width, ("─", "frame"))
    return [(corners[0] + "─", "frame"), *middle, ("─" + corners[1], "frame")]


def remark(title: str, text: str) -> Page:
    """The page of a panel that has nothing to show."""
    return Page([(title, "title")], [[(text, "dim")]])


NO_CHIP = "No gamma buffer is modelled; --part NAME@ADDRESS names one."
