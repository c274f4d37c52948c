"""Putting a virtual bus in the place of the real one and of the real clock, for a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from unittest.mock import patch

from bustrace.virtual.smbus import SMBusMethods


@contextmanager
def standing_in(
    transfer: Callable[..., list[bytes]], wait: Callable[[float], None]
) -> Iterator[None]:
    real_sleep, thread = time.sleep, threading.current_thread()

    def sleep(seconds: float) -> None:
        (wait if threading.current_thread() is thread else real_sleep)(seconds)

    members = {
        name: it for name, it in vars(SMBusMethods).items() if callable(it) or name[0] != "_"
    }
    members |= {"__init__": lambda *_, **__: None, "_transfer": staticmethod(transfer)}
    with ExitStack() as stack:
        with suppress(ImportError):
            # The class itself is changed, so that a script's subclasses follow.
            real_bus = import_module("smbus2").SMBus
            stack.enter_context(patch.multiple(real_bus, create=True, **members))
        with suppress(ImportError):
            # The older package's class is written in C, and can only be replaced.
            real_bus = import_module("smbus").SMBus
            stack.enter_context(_replaced(real_bus, type("SMBus", (), members)))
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
