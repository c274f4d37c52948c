"""Opening a capture for a command, with its progress and its notes on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, TypeVar

from bustrace.bus import Note
from bustrace.cli.notes import say_note, show_notes
from bustrace.cli.options import Options
from bustrace.cli.progress import showing_progress
from bustrace.cli.waiting import following, waiting_for

if TYPE_CHECKING:
    from bustrace.analysis.opened_capture import Session
    from bustrace.analysis.settings import Settings
    from bustrace.readers import Feed

T = TypeVar("T")


def settings_for(file: str, options: Options) -> "Settings":
    from bustrace.analysis.settings.config import load_settings

    rest = dict(options)
    config, no_config = rest.pop("config", None), rest.pop("no_config", False)
    return load_settings(file, rest, config or not no_config)


class Opened:
    """A session, and which of its notes the user has seen."""

    def __init__(self, session: "Session") -> None:
        self.session = session
        self._shown: set[Note] = set()
        self._news: object = None

    def show_new_notes(self) -> None:
        session = self.session
        news = len(session.notes), len(session.capture.notes), session.capture.damage
        if news == self._news:
            return
        self._news = news
        new = [note for note in session.typed_notes() if note not in self._shown]
        self._shown.update(new)
        for note in new:
            if note.text == session.damage:
                say_note(note)
            else:
                show_notes([note])

    def with_notes(self, items: Iterable[T]) -> Iterator[T]:
        """Show each note before the first result that rests on it."""
        for item in items:
            self.show_new_notes()
            yield item


def new_session(file: str, settings: "Settings", feed: "Feed | None" = None) -> "Session":
    """Open the capture under a progress bar. The session may use a second core."""
    from bustrace.analysis.opened_capture import Session
    from bustrace.analysis.opened_capture.conversion import open_or_convert
    from bustrace.readers import Capture, Feed

    feed = feed or Feed(file)
    capture: Capture | None = None

    def share() -> float:
        return capture.progress if capture else feed.progress

    with waiting_for(feed) if feed.is_open else showing_progress(share):
        capture = open_or_convert(file, settings, feed)
        return Session(file, settings, capture, may_fork=True)


@contextmanager
def open_session(
    file: str, options: Options, streams: bool = False, feed: "Feed | None" = None
) -> Iterator[Opened]:
    """`streams` is for a command that prints as it goes, where a bar would get in the way."""
    opened = Opened(new_session(file, settings_for(file, options), feed))
    if feed and feed.follows:
        feed.on_pause = opened.show_new_notes
        with following(feed):
            try:
                yield opened
            finally:
                opened.show_new_notes()
        return
    with progress_bar(opened.session, wanted=not streams or _to_file()):
        yield opened
    opened.show_new_notes()


def _to_file() -> bool:
    return sys.stdout is not None and sys.stdout.seekable() and not sys.stdout.isatty()


def progress_bar(*sessions: "Session", wanted: bool = True) -> AbstractContextManager[None]:
    def share() -> float:
        return sum(session.capture.progress for session in sessions) / len(sessions)

    return showing_progress(share) if wanted else nullcontext()
