"""The line on which a time, a search or a filter is typed.

The line takes the footer's place. An Input widget would cost a layout of the screen each time.
"""

from collections.abc import Callable
from dataclasses import dataclass

from bustrace.tui.spans import Line, fit, under
from bustrace.tui_model.browser import Browser

_QUERY_HINT = "text, kind:write, channel:OUT3, severity:warning"
_PURPOSES: dict[str, tuple[str, Callable[[Browser, str], None]]] = {
    "time": ("12.5ms, or +200us from here", Browser.go_to),
    "search": (_QUERY_HINT, Browser.find),
    "filter": (_QUERY_HINT, Browser.set_filter),
}


@dataclass
class Prompt:
    purpose: str
    #: The caret stands between these two texts.
    before: str = ""
    after: str = ""

    def edit(self, key: str, typed: str = "") -> None:
        before, after = self.before, self.after
        self.before, self.after = {
            "backspace": (before[:-1], after),
            "delete": (before, after[1:]),
            "left": (before[:-1], before[-1:] + after),
            "right": (before + after[:1], after[1:]),
            "home": ("", before + after),
            "end": (before + after, ""),
            "ctrl+u": ("", after),
        }.get(key, (before + typed, after))

    def submit(self, browser: Browser) -> None:
        _PURPOSES[self.purpose][1](browser, self.before + self.after)

    def line(self, width: int) -> Line:
        hint = "" if self.before or self.after else _PURPOSES[self.purpose][0]
        line = [(f" {self.purpose} ", "title"), (self.before[-(width - 12) :], "")]
        line += [(self.after[:1] or " ", "chosen"), (self.after[1:], ""), (hint, "dim")]
        return under("bar", fit(line, width))
