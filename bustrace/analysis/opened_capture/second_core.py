"""A long capture is read in a forked child, while this process runs the models.

A thread would gain nothing, since both halves need the interpreter. The child sends its events in
batches through a pipe. Each batch also says what the reading has found out about the file, so that
notes, damage and errors come between the same two events as on the plain path.
"""

import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple, NoReturn

from bustrace.analysis.opened_capture.reading import Reading
from bustrace.bus import Event, Message, Note
from bustrace.common.errors import BustraceError

#: A smaller file is read before a child would pay.
LEAST_BYTES = 1 << 18
#: A batch is sent when its messages have about this many bytes, and each event counts as one more.
_BATCH_SIZE = 3000
_PIPE_BYTES = 1 << 20

#: There is one child at a time, which bounds the memory. It is the only other core's work anyway.
_children: set[int] = set()


class _Batch(NamedTuple):
    #: The notes, the damage and the end are as they were before the first of the events.
    notes: list[Note]
    damage: Note | None
    end: int
    events: list[Event]
    progress: float = 0
    is_last: bool = False
    error: Exception | None = None


def pays_for(file: str) -> bool:
    """Only Linux has a fork that is safe, with NumPy loaded."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        return False
    return os.path.isfile(file) and os.path.getsize(file) >= LEAST_BYTES


def read_on_second_core(reading: Reading) -> Iterator[Event]:
    """The same as iterating over `reading`, which is what it does if it can have no child."""
    is_plain = _children or reading.capture.has_worker or reading.shortest is not None
    started = None if is_plain else _fork(reading)
    if started is None:
        yield from reading
        return
    child, pipe = started
    _children.add(child)
    try:
        yield from _received(pipe, reading)
    finally:
        pipe.close()
        _children.discard(child)
        # The child is gone already if whoever started us has SIGCHLD ignored.
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _fork(reading: Reading) -> tuple[int, BinaryIO] | None:
    import fcntl

    ours, theirs = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(theirs, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    # A handler must not run in the child, where it would unwind into the parent's code.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        child = os.fork()
        if child == 0:
            _serve(reading, ours, theirs)
    except OSError:
        os.close(ours)
        return None
    finally:
        os.close(theirs)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return child, open(ours, "rb")


def _serve(reading: Reading, parents_end: int, own_end: int) -> NoReturn:
    """Signals stay blocked: the child ends when the parent kills it, or when the pipe breaks."""
    try:
        os.close(parents_end)
        with open(own_end, "wb") as pipe:

            def send(batch: _Batch) -> None:
                batch = batch._replace(progress=reading.capture.progress)
                pickle.dump(batch, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

            # On a quiet bus, this moves the progress bar and notices a parent that is gone.
            reading.on_chunk = lambda _: send(_Batch([], None, reading.end, []))
            for batch in _batches(reading):
                send(batch)
    finally:
        os._exit(0)


def _batches(reading: Reading) -> Iterator[_Batch]:
    capture = reading.capture

    def new_batch() -> _Batch:
        return _Batch(list(capture.notes), capture.damage, reading.end, [])

    batch, size, error = new_batch(), 0, None
    try:
        for event in reading:
            has_news = len(capture.notes) > len(batch.notes) or capture.damage != batch.damage
            if has_news or size >= _BATCH_SIZE:
                yield batch
                batch, size = new_batch(), 0
            batch.events.append(event)
            size += 1 + len(event.wire) if isinstance(event, Message) else 1
    except Exception as raised:
        error = raised
    yield batch
    yield new_batch()._replace(is_last=True, error=error)


def _received(pipe: BinaryIO, reading: Reading) -> Iterator[Event]:
    capture = reading.capture
    while True:
        try:
            batch: _Batch = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            raise BustraceError(
                f"{capture.name}: the process that reads it was killed, perhaps for want of "
                "memory; try again"
            ) from None
        for note in batch.notes:
            capture.notes.add(*note)
        capture.damage = capture.damage or batch.damage
        capture.progress, reading.end = batch.progress, batch.end
        yield from batch.events
        if batch.error:
            raise batch.error
        if batch.is_last:
            return
