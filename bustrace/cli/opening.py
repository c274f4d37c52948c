"""Opening a capture for a command, with its progress and its assumptions on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, TypeVar

from bustrace.cli.endings import say
from bustrace.cli.options import Options
from bustrace.cli.progress import clear_bar, showing_progress
from bustrace.common.errors import printable
from bustrace.writers.text.style import Style

if TYPE_CHECKING:
    from bustrace.analysis.opened_capture import Session
    from bustrace.analysis.settings import Settings

T = TypeVar("T")


def settings_for(file: str, options: Options) -> "Settings":
    from bustrace.analysis.settings.config import load_settings

    rest = dict(options)
    config, no_config = rest.pop("config", None), rest.pop("no_config", False)
    return load_settings(file, rest, config or not no_config)


def show_notes(notes: Iterable[str], file: str | None = None) -> None:
    style = Style.of(sys.stderr)
    for note in notes:
        text = f"note: {f'{file}: ' if file else ''}{note}"
        clear_bar()
        say(style("dim", printable(text)))


class Opened:
    """A session, and which of its notes the user has seen."""

    def __init__(self, session: "Session") -> None:
        self.session = session
        self._shown: set[str] = set()

    def show_new_notes(self) -> None:
        new = [note for note in self.session.all_notes() if note not in self._shown]
        self._shown.update(new)
        damage = self.session.damage
        show_notes(note for note in new if note != damage)
        if damage in new:
            label = Style.of(sys.stderr)("warning", "warning:")
            say(f"{label} {printable(damage or '')}")

    def with_notes(self, items: Iterable[T]) -> Iterator[T]:
        """Show each assumption before the first result that rests on it."""
        session, known = self.session, -1
        for item in items:
            if known != (count := len(session.notes) + len(session.capture.notes)):
                known = count
                self.show_new_notes()
            yield item


@contextmanager
def open_session(file: str, options: Options, streams: bool = False) -> Iterator[Opened]:
    """`streams` is for a command that prints as it goes, where a bar would get in the way."""
    from bustrace.analysis.opened_capture import Session

    opened = Opened(Session(file, settings_for(file, options), may_fork=True))
    with progress_bar(opened.session, wanted=not streams or _to_file()):
        yield opened
    opened.show_new_notes()


def _to_file() -> bool:
    return sys.stdout is not None and sys.stdout.seekable() and not sys.stdout.isatty()


def progress_bar(*sessions: "Session", wanted: bool = True) -> AbstractContextManager[None]:
    def share() -> float:
        return sum(session.capture.progress for session in sessions) / len(sessions)

    return showing_progress(share) if wanted else nullcontext()
