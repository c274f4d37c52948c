"""The worker that builds an index while its first rows are already in use."""

import time
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.conversion import open_or_convert
from bustrace.analysis.opened_capture.placement import AmbiguousAddress, AmbiguousPart
from bustrace.analysis.settings import Settings
from bustrace.buf.parts import Chip
from bustrace.readers import Capture, Feed
from bustrace.tui_model.index import Index
from bustrace.tui_model.questions import Question, Stopped, settle_lines, settle_parts

#: The worker stands back for so many seconds, to let a key press be drawn.
_COURTESY = 0.06


class Loader:
    """The front end polls its attributes."""

    def __init__(self, file: str, settings: Settings, follows: bool = False) -> None:
        self._file, self._settings = file, settings
        self.feed = Feed(file, follows)
        #: The capture is None while the file is being opened.
        self.capture: Capture | None = None
        self._is_stopped = False
        #: The index is replaced if a later message shows that there are other chips.
        self.index: Index | None = None
        #: The worker waits for an `answer` to this.
        self.question: Question | None = None
        self.error: Exception | None = None
        self.is_running = True
        self._answers: SimpleQueue[int | None] = SimpleQueue()
        self._resume = 0.0

    def start(self) -> None:
        Thread(target=self._run, name="load", daemon=True).start()

    @property
    def progress(self) -> float:
        return self.capture.progress if self.capture else self.feed.progress

    def answer(self, choice: int) -> None:
        self.question = None
        self._answers.put(choice)

    def stop(self) -> None:
        self._is_stopped = True
        if self.feed.is_open:
            self.feed.interrupt()
        self._answers.put(None)

    def cut_short(self) -> None:
        """An input that is still open only ends, so that all that came is shown and judged."""
        if self.feed.is_open:
            self.feed.interrupt()
        else:
            self.stop()

    def give_way(self) -> None:
        """Both threads need the interpreter, and the user's comes first."""
        self._resume = time.monotonic() + _COURTESY

    @property
    def shortfall(self) -> str | None:
        """Why the rows end before the capture does."""
        if self.is_running or (self.index is not None and self.index.is_complete):
            return None if self.index is None else self.index.session.damage
        return f"{self.error or 'loading was stopped'}; the rest is neither shown nor checked"

    def _ask(self, question: Question) -> int:
        self.question = question
        if (choice := self._answers.get()) is None:
            raise Stopped
        return choice

    def _obey_stop(self) -> None:
        if self._is_stopped:
            raise Stopped

    def _load(self, session: Session, chips: list[Chip]) -> None:
        self.index = Index(session, chips)
        for _ in self.index.build():
            self._obey_stop()
            if (pause := self._resume - time.monotonic()) > 0:
                time.sleep(pause)

    def _load_or_ask(self, session: Session) -> None:
        with suppress(AmbiguousPart, AmbiguousAddress):
            if session.finder.guess():
                return session.finder.run(partial(self._load, session))
        session = settle_parts(session, self._ask)
        return self._load(session, session.chips)

    def _run(self) -> None:
        try:
            self.capture = capture = open_or_convert(self._file, self._settings, self.feed)
            session = settle_lines(self._file, self._settings, capture, self._ask, self._obey_stop)
            self._load_or_ask(session)
        except Stopped:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.is_running = False
