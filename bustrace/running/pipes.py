"""The two named pipes of the line protocol. A program needs only `fopen` to use them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO, RawIOBase
from pathlib import Path
from typing import NamedTuple

REQUESTS_VARIABLE, ANSWERS_VARIABLE = "BUSTRACE_REQUESTS", "BUSTRACE_ANSWERS"
_NAMES = ("requests", "answers")


class Pipes(NamedTuple):
    """The server's ends of the pipes. They never block, and `select` takes them."""

    requests: RawIOBase
    answers: RawIOBase
    #: These environment variables tell the program the names of the pipes.
    variables: dict[str, str]


@contextmanager
def open_pipes(folder: Path) -> Iterator[Pipes]:
    """`folder` belongs to this run. The pipes stay open for all the programs of a script."""
    if sys.platform == "win32":
        from bustrace.running.windows import relay_pipes

        paths = [rf"\\.\pipe\{folder.name}-{name}" for name in _NAMES]
        with relay_pipes(*paths) as relay:
            relay.setblocking(False)
            requests, answers = relay.makefile("rb", 0), relay.makefile("wb", 0)
    else:
        paths = [str(folder / name) for name in _NAMES]
        for path in paths:
            os.mkfifo(path)
        requests, answers = (FileIO(os.open(it, os.O_RDWR | os.O_NONBLOCK), "r+") for it in paths)
    with requests, answers:
        yield Pipes(requests, answers, {REQUESTS_VARIABLE: paths[0], ANSWERS_VARIABLE: paths[1]})
