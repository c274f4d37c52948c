"""Every key, once: the actions, the help and the footer are made from these tables."""

from collections.abc import Callable
from typing import NamedTuple

from bustrace.tui_model.browser import Browser


class Keys(NamedTuple):
    shown: str
    text: str
    #: Under Textual's names for its keys, each is a Textual action or a move of the browser.
    actions: dict[str, str | Callable[[Browser], None]]


def _pair(shown: str, text: str, on: str, back: str, move: Callable[[Browser, int], None]) -> Keys:
    return Keys(shown, text, {on: lambda it: move(it, 1), back: lambda it: move(it, -1)})


GROUPS = {
    "Move": [
        _pair("↑ ↓", "previous, next row", "down,j", "up,k", Browser.move),
        Keys("PgUp PgDn", "a page", {"pagedown": "page(1)", "pageup": "page(-1)"}),
        _pair("Home End", "first, last row", "end", "home", Browser.move_to_end),
        Keys("g", "go to a time", {"g": "prompt('time')"}),
        _pair("e E", "next, previous finding", "e", "E", Browser.next_finding),
        Keys("Backspace", "back from a jump", {"backspace": Browser.back}),
    ],
    "Trace a value": [
        _pair("← →", "select a channel", "right", "left", Browser.select_channel),
        _pair("v V", "select output, bank, OTP", "v", "V", Browser.select_column),
        Keys("Enter", "to the row that set it", {"enter": lambda it: it.go_to_origin(first=False)}),
        Keys("w", "to the write it came from", {"w": lambda it: it.go_to_origin(first=True)}),
        _pair("c C", "next, previous change", "c", "C", Browser.next_change),
        Keys(
            "m M",
            "mark this row; clear",
            {"m": Browser.toggle_mark, "M": Browser.clear_mark},
        ),
    ],
    "Find": [
        Keys("/", "search", {"slash": "prompt('search')"}),
        _pair("n N", "next, previous match", "n", "N", Browser.next_match),
        Keys("f", "filter", {"f": "prompt('filter')"}),
        Keys("Esc", "clear both", {"escape": Browser.clear_queries}),
        Keys("o", "hide, show other traffic", {"o": Browser.toggle_others}),
        Keys("d", "switch chip", {"d": Browser.next_chip}),
        Keys("x", "stop loading", {"x": "stop"}),
    ],
    "View": [
        Keys(
            "1-6 Tab",
            "choose a view",
            {
                **{str(number + 1): f"view({number})" for number in range(6)},
                "tab": "next_view(1)",
                "shift+tab": "next_view(-1)",
            },
        ),
        Keys("a", "assumptions", {"a": "view(6)"}),
        Keys(
            "J K", "scroll the details", {"J,shift+down": "scroll(1)", "K,shift+up": "scroll(-1)"}
        ),
        _pair("+ -", "zoom the waveform", "plus,equals_sign", "minus", Browser.zoom),
        _pair(", .", "pan the waveform", "full_stop", "comma", Browser.pan),
        Keys("t", "light or dark", {"t": "theme"}),
        Keys("? q", "help; quit", {"question_mark": "help", "q": "app.quit"}),
    ],
}

FOOTER = (
    ("←→", "channel"),
    ("↵", "set by"),
    ("e", "finding"),
    ("/", "search"),
    ("f", "filter"),
    ("tab", "view"),
    ("w", "written by"),
    ("c", "change"),
    ("g", "go to"),
    ("m", "mark"),
    ("v", "column"),
    ("bksp", "back"),
    ("o", "other traffic"),
    ("t", "theme"),
)

ACTIONS = {
    key: action
    for group in GROUPS.values()
    for keys in group
    for names, action in keys.actions.items()
    for key in names.split(",")
}
