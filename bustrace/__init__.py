"""Decode and check the I2C traffic of TI's BUF gamma buffers.

Names load on first use: the plugins import this package in Pythons that have no NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bustrace.version import __version__ as __version__

if TYPE_CHECKING:
    from bustrace.api import Analysis, analyse, synthesise
    from bustrace.common.errors import BustraceError
    from bustrace.generating import generate
    from bustrace.virtual import VirtualBus

__all__ = ["Analysis", "BustraceError", "VirtualBus", "analyse", "generate", "synthesise"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"VirtualBus": "virtual", "generate": "generating"}.get(name, "api")
    return getattr(import_module(f"bustrace.{module}"), name)
