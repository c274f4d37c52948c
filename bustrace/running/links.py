"""The connections on which requests arrive as lines."""

import select
import selectors
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from io import RawIOBase
from pathlib import Path

from bustrace.common.errors import BustraceError, quoted
from bustrace.running.pipes import Pipes

#: The line for the longest transfer that Linux allows is shorter than this.
_LONGEST_LINE = 1 << 21
_SECONDS_TO_READ = 5


@dataclass(eq=False)
class Link:
    requests: RawIOBase
    answers: RawIOBase
    #: The start of a line waits here until its end comes.
    unfinished: bytes = b""
    #: An error names the latest whole line, and the count of lines so far.
    line: str = ""
    lines: int = 0

    def fault(self, text: str) -> BustraceError:
        return BustraceError(f"line {self.lines} from the program, {quoted(self.line)}: {text}")

    def take(self, line: bytes) -> None:
        self.line, self.lines = line.decode("utf-8-sig", "replace").strip(), self.lines + 1


class Links:
    """The pipes, and a connection for each request of the preloaded library."""

    def __init__(self, pipes: Pipes, address: Path | None) -> None:
        self._selector = selectors.DefaultSelector()
        self.pipes = Link(pipes.requests, pipes.answers)
        self._selector.register(pipes.requests, selectors.EVENT_READ, self.pipes)
        self._listener = None
        if address:
            self._listener = socket.socket(socket.AF_UNIX)
            self._listener.bind(str(address))
            self._listener.listen(socket.SOMAXCONN)
            self._selector.register(self._listener, selectors.EVENT_READ)

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            if key.data:
                key.data.requests.close()
        if self._listener:
            self._listener.close()
        self._selector.close()

    def ready(self, timeout: float) -> list[Link]:
        return [key.data or self._accept() for key, _ in self._selector.select(timeout)]

    def lines(self, link: Link) -> Iterator[str]:
        """Returns what has come on a link that is ready. A link that has hung up is closed."""
        try:
            data = link.requests.read(1 << 16)
        except ConnectionError:
            data = b""
        if data == b"":
            self._drop(link)
        *whole, link.unfinished = (link.unfinished + (data or b"")).split(b"\n")
        for line in whole:
            link.take(line)
            if link.line:
                yield link.line
        if len(link.unfinished) > _LONGEST_LINE:
            link.take(link.unfinished)
            raise link.fault("it is longer than any request; end each with a newline")

    def answer(self, link: Link, text: str) -> None:
        data = f"{text}\n".encode()
        try:
            while data := data[link.answers.write(data) or 0 :]:
                if not select.select([], [link.answers], [], _SECONDS_TO_READ)[1]:
                    raise link.fault("its answer is not being read; read one after each request")
        except ConnectionError:
            pass  # The process has been killed, or a signal has ended its wait.
        if link is not self.pipes:
            self._drop(link)

    def _accept(self) -> Link:
        assert self._listener
        with self._listener.accept()[0] as connection:
            connection.setblocking(False)
            file = connection.makefile("rwb", 0)
        link = Link(file, file)
        self._selector.register(file, selectors.EVENT_READ, link)
        return link

    def _drop(self, link: Link) -> None:
        self._selector.unregister(link.requests)
        link.requests.close()
