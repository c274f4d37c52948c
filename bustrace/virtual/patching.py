"""Putting a virtual bus in the place of the real one and of the real clock, for a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module


@contextmanager
def standing_in(bus: object, wait: Callable[[float], None]) -> Iterator[None]:
    real_sleep, thread = time.sleep, threading.current_thread()

    def sleep(seconds: float) -> None:
        (wait if threading.current_thread() is thread else real_sleep)(seconds)

    with ExitStack() as stack:
        for package in ("smbus2", "smbus"):
            with suppress(ImportError):
                real_bus = import_module(package).SMBus
                stack.enter_context(_replaced(real_bus, lambda *_, **__: bus))
        stack.enter_context(_replaced(real_sleep, sleep))
        yield


@contextmanager
def _replaced(real: object, stand_in: object) -> Iterator[None]:
    _rebind(real, stand_in)
    try:
        yield
    finally:
        _rebind(stand_in, real)


def _rebind(old: object, new: object) -> None:
    """In every module, since `from time import sleep` makes a name of its own."""
    for module in list(sys.modules.values()):
        names = getattr(module, "__dict__", {})
        for name in [name for name, value in list(names.items()) if value is old]:
            setattr(module, name, new)
