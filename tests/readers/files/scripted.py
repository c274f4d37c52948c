"""An input that comes in given pieces, with no clock and no thread."""

from bustrace.analysis.check import step_records
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.conversion import open_or_convert
from bustrace.analysis.settings import Settings
from bustrace.readers import Feed

PAUSE = b""
#: A quarter of a second passes in which nothing comes.
SILENCE = [PAUSE] * 5


class Scripted(Feed):
    def __init__(self, pieces):
        super().__init__("pipe", follows=True)
        self.is_pipe, self._pieces = True, pieces
        #: So many pieces have been taken. It is infinite once the reader has met the end.
        self.given = 0

    def pieces(self):
        for piece in self._pieces:
            self.given += 1
            yield piece.encode() if isinstance(piece, str) else piece
        self.given, self.is_open = float("inf"), False


def live_session(feed, **options):
    settings = Settings().updated(options)
    return Session("pipe", settings, open_or_convert("pipe", settings, feed))


def file_records(path, **options):
    return list(step_records(Session(str(path), Settings().updated(options))))


class Followed:
    """All that `decode --follow` gives for some pieces."""

    def __init__(self, pieces, **options):
        feed = pieces if isinstance(pieces, Feed) else Scripted(pieces)
        session = live_session(feed, **options)
        #: Each record comes with the number of pieces that had been read by then.
        self.timed = [(feed.given, record) for record in step_records(session)]
        self.records = [record for _, record in self.timed]
        self.summaries = [it.summary for it in self.records if it.kind]
        self.findings = [(given, it) for given, step in self.timed for it in step.findings]
        self.rules = [it.rule for _, it in self.findings]
        self.notes, self.given = "\n".join(session.all_notes()), feed.given


def cut(data, random, longest):
    """Random pieces, with pauses of any length between some of them."""
    at = 0
    while at < len(data):
        size = random.randint(1, longest)
        yield data[at : at + size]
        yield from random.choice([[], [], [PAUSE], SILENCE])
        at += size
