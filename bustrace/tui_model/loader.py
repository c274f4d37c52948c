"""The worker that builds an index while its first rows are already in use."""

import time
from queue import SimpleQueue
from threading import Thread

from bustrace.analysis.opened_capture import ChipsChanged, Session
from bustrace.analysis.opened_capture.conversion import open_or_convert
from bustrace.analysis.opened_capture.placement import AmbiguousPart
from bustrace.analysis.settings import Settings
from bustrace.tui_model.index import Index
from bustrace.tui_model.questions import Question, Stopped, settle_lines, settle_parts

#: How long the worker stands back for a key press to be drawn, in seconds.
_COURTESY = 0.06


class Loader:
    """The front end polls its attributes."""

    def __init__(self, file: str, settings: Settings) -> None:
        self._file, self._settings = file, settings
        self.capture = open_or_convert(file, settings)
        self._is_stopped = False
        #: It is replaced if a later message shows that there are other chips.
        self.index: Index | None = None
        #: The worker waits for an `answer` to this.
        self.question: Question | None = None
        self.error: Exception | None = None
        self.is_running = True
        self._answers: SimpleQueue[int | None] = SimpleQueue()
        self._resume = 0.0

    def start(self) -> None:
        Thread(target=self._run, name="load", daemon=True).start()

    def answer(self, choice: int) -> None:
        self.question = None
        self._answers.put(choice)

    def stop(self) -> None:
        self._is_stopped = True
        self._answers.put(None)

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

    def _load(self, session: Session) -> None:
        self.index = Index(settle_parts(session, self._ask))
        for _ in self.index.build():
            self._obey_stop()
            if (pause := self._resume - time.monotonic()) > 0:
                time.sleep(pause)

    def _run(self) -> None:
        try:
            session = settle_lines(
                self._file, self._settings, self.capture, self._ask, self._obey_stop
            )
            try:
                self._load(session.draft())
            except (ChipsChanged, AmbiguousPart):
                self._load(session)
        except Stopped:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.is_running = False
