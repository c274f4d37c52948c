"""Every key, once: the actions, the help and the footer are made from these tables."""

from typing import NamedTuple


class Keys(NamedTuple):
    shown: str
    text: str
    #: Each action is found under Textual's names for its keys.
    actions: dict[str, str]


def _pair(shown: str, text: str, forward: str, backward: str, action: str) -> Keys:
    return Keys(shown, text, {forward: action.format(1), backward: action.format(-1)})


GROUPS = {
    "Move": [
        _pair("↑ ↓", "previous, next row", "down,j", "up,k", "move({})"),
        _pair("PgUp PgDn", "a page", "pagedown", "pageup", "page({})"),
        _pair("Home End", "first, last row", "end", "home", "end({})"),
        Keys("g", "go to a time", {"g": "prompt('time')"}),
        _pair("e E", "next, previous finding", "e", "E", "finding({})"),
        Keys("Backspace", "back from a jump", {"backspace": "back"}),
    ],
    "Trace a value": [
        _pair("← →", "select a channel", "right", "left", "select({}, 0)"),
        _pair("v V", "select output, bank, OTP", "v", "V", "select(0, {})"),
        Keys("Enter", "to the row that set it", {"enter": "origin(False)"}),
        Keys("w", "to the write it came from", {"w": "origin(True)"}),
        _pair("c C", "next, previous change", "c", "C", "change({})"),
        Keys("m M", "mark this row; clear", {"m": "mark", "M": "unmark"}),
    ],
    "Find": [
        Keys("/", "search", {"slash": "prompt('search')"}),
        _pair("n N", "next, previous match", "n", "N", "match({})"),
        Keys("f", "filter", {"f": "prompt('filter')"}),
        Keys("Esc", "clear both", {"escape": "clear"}),
        Keys("o", "hide, show other traffic", {"o": "others"}),
        Keys("d", "switch chip", {"d": "chip"}),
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
        _pair("J K", "scroll the details", "J,shift+down", "K,shift+up", "scroll({})"),
        _pair("+ -", "zoom the waveform", "plus,equals_sign", "minus", "zoom({})"),
        _pair(", .", "pan the waveform", "full_stop", "comma", "pan({})"),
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
