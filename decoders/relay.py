"""A decoding that runs in the installed bustrace, for a host whose Python is too old for it.

Each request and each answer is one line of JSON. This file keeps to Python 3.4 and the standard
library, which is what PulseView has on Windows.
"""

import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
import weakref
from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

#: An answer may take this many seconds. The first starts Python, which a virus scanner can slow.
PATIENCE = 30.0

_CREATE_NO_WINDOW = 0x08000000
_HOST_VARIABLES = ("PYTHON", "__PYVENV", "VIRTUAL_ENV")
_REMEDY = "run `bustrace plugins install --relay` again"


class NoAnswer(Exception):
    """Why the child gives no answer."""


class RelayedDecoding:
    def __init__(
        self,
        command: "list[str]",
        attributes: "dict[str, Any]",
        options: "dict[str, Any]",
        samplerate: int,
        wired: "list[int]",
    ) -> None:
        clean = {k: v for k, v in os.environ.items() if not k.upper().startswith(_HOST_VARIABLES)}
        try:
            self._complaints = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._complaints,
                env=clean,
                creationflags=_CREATE_NO_WINDOW if os.name == "nt" else 0,
            )
        except OSError as error:
            text = "{} cannot be started ({}); {}".format(command[0], error.strerror, _REMEDY)
            raise NoAnswer(text) from None
        self._requests = queue.Queue()  # type: queue.Queue[bytes]
        self._answers = queue.Queue()  # type: queue.Queue[bytes]
        pipes = self._process.stdin, self._process.stdout, self._requests, self._answers
        threading.Thread(target=_carry, args=pipes, daemon=True).start()
        # The finalizer also runs when the host drops the decoder without a word, or exits.
        self.close = weakref.finalize(self, _stop, self._process, self._requests, self._complaints)
        try:
            self._ask([attributes, options, samplerate, wired])
        except NoAnswer:
            self.close()
            raise

    def exchange(self, batch: "list[Any]", end: "int | None") -> "Any":
        return self._ask([batch, end])

    def _ask(self, request: object) -> "Any":
        self._requests.put(json.dumps(request).encode() + b"\n")
        try:
            line = self._answers.get(timeout=PATIENCE)
        except queue.Empty:
            text = "bustrace gave no answer in {:g} s and was stopped; start the decoder again"
            raise NoAnswer(text.format(PATIENCE)) from None
        try:
            answer = json.loads(line.decode())
        except ValueError:
            raise NoAnswer("bustrace stopped ({}); {}".format(self._cause(), _REMEDY)) from None
        if isinstance(answer, str):
            raise NoAnswer(answer)
        return answer

    def _cause(self) -> str:
        try:
            status = "status {}".format(self._process.wait(1))
        except subprocess.TimeoutExpired:
            status = "its answer cannot be read"
        self._complaints.seek(0)
        lines = self._complaints.read().decode("ascii", "replace").strip().splitlines()
        return lines[-1][:200] if lines else status


def _carry(
    to_child: "IO[bytes]",
    from_child: "IO[bytes]",
    requests: "queue.Queue[bytes]",
    answers: "queue.Queue[bytes]",
) -> None:
    """In a thread, because a pipe on Windows cannot be given a time limit."""
    if hasattr(signal, "pthread_sigmask"):
        # Without this, writing to a child that has died would kill the host.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
    with suppress(OSError), to_child, from_child:
        for request in iter(requests.get, b""):
            to_child.write(request)
            to_child.flush()
            answers.put(from_child.readline())
    answers.put(b"")


def _stop(
    process: "subprocess.Popen[bytes]", requests: "queue.Queue[bytes]", complaints: "IO[bytes]"
) -> None:
    requests.put(b"")
    with suppress(OSError):
        process.kill()
    process.wait()
    complaints.close()
