"""The help, and the questions about a capture."""

from itertools import starmap, zip_longest
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Grid, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import OptionList, Static

from bustrace.common.errors import printable
from bustrace.tui.keys import GROUPS
from bustrace.tui.palette import style_of
from bustrace.tui_model.questions import Question

_QUERIES = """\
Search and filter take words, "phrases", VCOM=400  kind:write,read
channel:OUT3  severity:warning (or worse) and chip:0x74. All must match.
Click a row, a value or a plot; double-click a value for what set it."""


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,question_mark,q,enter", "dismiss")]

    def compose(self) -> ComposeResult:
        dark = self.app.current_theme.dark
        with VerticalScroll(classes="dialog") as box:
            box.border_title, box.border_subtitle = "Keys", "Esc closes"
            with Grid():
                for name, group in GROUPS.items():
                    text = Text.assemble((name, "bold"))
                    for keys in group:
                        text.append(f"\n{keys.shown:<10}", style_of("title", dark))
                        text.append(keys.text)
                    yield Static(text)
            yield Static(Text(_QUERIES), classes="hint")


def _option(choice: str, detail: str | None) -> Text:
    text = Text(printable(choice))
    return text.append(f"\n    {detail}", "dim") if detail else text


class Ask(ModalScreen[int]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,q", "app.quit")]

    def __init__(self, question: Question) -> None:
        super().__init__()
        self._question = question

    def compose(self) -> ComposeResult:
        choices = self._question.choices
        with Vertical(classes="dialog") as box:
            box.border_title, box.border_subtitle = "bustrace", "Enter chooses, q quits"
            yield Static(Text(printable(self._question.text)))
            if self._question.facts:
                yield Static(Text(self._question.facts, "dim"))
            yield OptionList(*starmap(_option, zip_longest(choices, self._question.details)))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)
