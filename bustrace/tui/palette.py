"""The two themes, and the style of each role that a piece of text can have."""

from functools import cache

from rich.style import Style
from textual.theme import Theme

#: Each role has a style for a dark ground, and one for a light ground.
_ROLES = {
    "plain": ("#d5dae3 on #12151c", "#1f2530 on #fcfcfa"),
    "dim": ("#8690a2", "#646d7c"),
    "frame": ("#3b4456", "#bcc3cf"),
    "title": ("bold #7cb8ff", "bold #0b57b8"),
    "accent": ("#7cb8ff", "#0b57b8"),
    "bold": ("bold", "bold"),
    "good": ("#6fdc9c", "#11733b"),
    "changed": ("bold #6fdc9c", "bold #11733b"),
    "pending": ("bold #f5c362", "bold #8f5c00"),
    "mark": ("#cfa3ff", "#7a35c2"),
    "error": ("bold #ff7b7b", "bold #c01f28"),
    "warning": ("#f5c362", "#8f5c00"),
    "note": ("#6fd3e0", "#086c7a"),
    "cursor": ("on #27395a", "on #d5e4fb"),
    "bar": ("on #1e2430", "on #e9ecf1"),
    "chosen": ("reverse", "reverse"),
}

DARK = Theme(
    "bustrace-dark", "#7cb8ff", foreground="#d5dae3", background="#12151c", surface="#1e2430"
)
LIGHT = Theme(
    "bustrace-light",
    "#0b57b8",
    foreground="#1f2530",
    background="#fcfcfa",
    surface="#e9ecf1",
    dark=False,
)

SEVERITY_MARKS = {"error": "✖", "warning": "▲", "note": "i"}


@cache
def style_of(roles: str, dark: bool) -> Style:
    """Later roles go on top of earlier ones."""
    ground = 0 if dark else 1
    return Style.combine(Style.parse(_ROLES[it][ground]) for it in ("plain", *roles.split()))
