"""A progress bar on standard error, for a terminal and a run that takes a while."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 0.5
_WIDTH = 30
_drawn = threading.Event()


@contextmanager
def showing_progress(share: Callable[[], float]) -> Iterator[None]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def draw() -> None:
        delay = _QUIET_SECONDS
        while not done.wait(delay):
            bar = ("#" * round(share() * _WIDTH)).ljust(_WIDTH, "-")
            print(f"[{bar}] {share():4.0%}", end="\r", file=sys.stderr, flush=True)
            _drawn.set()
            delay = 0.1

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        clear_bar()


def clear_bar() -> None:
    if _drawn.is_set():
        _drawn.clear()
        print(" " * (_WIDTH + len("[] 100%")), end="\r", file=sys.stderr, flush=True)
