"""`VirtualBus.patched()`: a virtual bus and its time stand in for the real ones, for a while.

`handles` stands in for the SMBus classes, and `clocks` for the functions of `time`. `guard` keeps
the program from real devices meanwhile.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from unittest.mock import patch

from bustrace.virtual.adapter import Adapter
from bustrace.virtual.patching.clocks import IMPORTED, Clocks, StandIn
from bustrace.virtual.patching.guard import Guard
from bustrace.virtual.patching.handles import OldHandle, Smbus2Handle, members_of


@contextmanager
def standing_in(adapter: Adapter) -> Iterator[None]:
    stand_ins: list[tuple[object, object]] = []
    with ExitStack() as stack:
        with suppress(ImportError):
            # The class itself is changed, so that a script's subclasses change too.
            real_bus, members = import_module("smbus2").SMBus, members_of(Smbus2Handle, adapter)
            stack.enter_context(patch.multiple(real_bus, create=True, **members))
        with suppress(ImportError):
            # The older package's class is written in C, and can only be replaced.
            real_bus, members = import_module("smbus").SMBus, members_of(OldHandle, adapter)
            stand_ins.append((real_bus, type("SMBus", (), members)))
        guard = stack.enter_context(Guard(adapter.plan.notes))
        clocks = stack.enter_context(closing(Clocks(adapter, guard)))
        for name, real in IMPORTED.items():
            # A test may have put a function of its own into `time`.
            for function in {real, getattr(time, name)}:
                stand_ins.append((function, StandIn(clocks, name, function)))
        _rebind(stand_ins)
        try:
            yield
        finally:
            _rebind([(stand_in, real) for real, stand_in in stand_ins])


def _rebind(pairs: list[tuple[object, object]]) -> None:
    """Replaces objects in every module, since `from time import sleep` makes a name of its own."""
    replacements = {id(old): new for old, new in pairs}
    for module in list(sys.modules.values()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if id(value) in replacements:
                setattr(module, name, replacements[id(value)])
