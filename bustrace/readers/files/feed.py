"""The bytes of a pipe or a growing file, as they arrive."""

import os
import stat
import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from queue import Empty, Full, Queue
from threading import Thread
from typing import BinaryIO

from bustrace.common.errors import BustraceError

#: While a feed has nothing more to give, it reports a pause after every so many seconds.
PAUSE = 0.05
#: This piece says that the file was truncated or replaced, and is now read from its start.
NEW_START = b"(the file starts again here)"

_PIECE_BYTES, _MOST_PIECES = 1 << 16, 4
_POLL_SECONDS = 0.02
#: A file is still the same one if it has this many of the last bytes in their place.
_COMPARED_BYTES = 256


class Feed:
    """A front end makes a feed for each input, to see its progress and to interrupt it."""

    def __init__(self, path: str, follows: bool = False, name: str | None = None) -> None:
        self.name = name or ("standard input" if path == "-" else path)
        self.path, self.follows = path, follows
        self.is_pipe = path == "-" or _is_fifo(path)
        #: A pipe, or a file that is followed, is open until its end has been read.
        self.is_open = self.is_pipe or follows
        self.is_interrupted = False
        #: If true, an interruption has left some input unread.
        self.has_backlog = False
        #: A file has been read this far, from 0 to 1. A pipe has only its count of bytes.
        self.progress, self.received = 0.0, 0
        #: The user is told that this has to come before a followed input can be opened.
        self.awaited = "a first message"
        self.on_pause: Callable[[], None] = lambda: None
        # The TUI puts the terminal in the place of standard input.
        self._file: str | int = self._copy_of_stdin() if path == "-" else path
        self._may_grow = follows and not self.is_pipe
        self._queue: Queue[bytes | OSError | None] = Queue(_MOST_PIECES)
        # A read can block for good, also that of a trace_pipe, which looks like a plain file.
        self._thread = Thread(target=self._fill_queue, name="feed", daemon=True)
        self._is_closed = False

    def interrupt(self) -> None:
        """End the input after what has come. A signal handler or another thread may call this."""
        self.is_interrupted, self.is_open = True, False

    def finish(self) -> None:
        """The file will not grow any more, so its end is the end of the input."""
        self._may_grow = False

    def close(self) -> None:
        """Wait until a plain file is closed, since Windows cannot rename it before."""
        self._is_closed = True
        if self._thread.is_alive():
            self._thread.join()

    def pieces(self) -> Iterator[bytes]:
        """The input, piece by piece, which can be read only once. An empty piece is a pause."""
        self._thread.start()
        while not self.is_interrupted:
            due = time.monotonic() + PAUSE
            if (yield from self._pieces_until(due)):
                self.is_open = False
                return
            self.on_pause()
            yield b""
        yield from self._last_pieces()

    def _pieces_until(self, due: float) -> Generator[bytes, None, bool]:
        """Give pieces until `due`, and then any backlog. Return True if the input has ended."""
        while not self.is_interrupted and (piece := self._take(due)) != b"":
            if piece is None:
                return True
            yield piece
        return False

    def _last_pieces(self) -> Iterator[bytes]:
        """What was sent before an interruption is in the queue, in the thread or in the pipe."""
        due = time.monotonic() + PAUSE
        for _ in range(2 * _MOST_PIECES):
            if not (piece := self._take(due)):
                return
            yield piece
        self.has_backlog = bool(self._take(due))

    def _take(self, due: float) -> bytes | None:
        """The piece is empty if none comes by that time, and None at the end of the input."""
        try:
            piece = self._queue.get(timeout=max(due - time.monotonic(), 0))
        except Empty:
            return b""
        if isinstance(piece, OSError):
            self.is_open = False
            raise BustraceError(f"{self.name}: cannot be read ({piece.strerror}); check the path")
        self.received += len(piece or b"")
        return piece

    def _fill_queue(self) -> None:
        try:
            while self._read_file():
                self._put(NEW_START)
        except OSError as error:
            self._put(error)
        self._put(None)

    def _put(self, piece: bytes | OSError | None) -> None:
        while not self._is_closed:
            with suppress(Full):
                self._queue.put(piece, timeout=PAUSE)
                return

    def _read_file(self) -> bool:
        """Queue the bytes of the file. Return True if it was truncated or replaced."""
        with open(self._file, "rb", buffering=0) as file:
            last, has_size = b"", False
            while not self._is_closed:
                may_grow = self._may_grow
                # The kernel's trace files never have a size, and cannot be read twice.
                has_size = has_size or (may_grow and os.fstat(file.fileno()).st_size > 0)
                if has_size and not _still_holds(file, last):
                    return True
                if piece := file.read(_PIECE_BYTES):
                    last = (last + piece[-_COMPARED_BYTES:])[-_COMPARED_BYTES:]
                    self._put(piece)
                elif self.is_interrupted or not may_grow:
                    return False
                elif _is_replaced(file, self._file):
                    return True
                else:
                    time.sleep(_POLL_SECONDS)
        return False

    def _copy_of_stdin(self) -> int:
        if sys.stdin is None or sys.stdin.isatty():
            raise BustraceError(
                f"{self.name}: nothing is piped in; name a file, or pipe a capture in"
            )
        return os.dup(sys.stdin.fileno())


def _is_fifo(path: str) -> bool:
    try:
        return stat.S_ISFIFO(os.stat(path).st_mode)
    except (OSError, ValueError):
        return False


def _still_holds(file: BinaryIO, last: bytes) -> bool:
    """Whether the bytes last read are still there. A truncated file may have grown again."""
    file.seek(-len(last), os.SEEK_CUR)
    return file.read(len(last)) == last


def _is_replaced(file: BinaryIO, path: str | int) -> bool:
    try:
        return not os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    except FileNotFoundError:
        return False
