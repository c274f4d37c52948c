"""The supply that a sheet names beside its table, as in `AVDD = 15.6 V`."""

import re

from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.common.errors import quoted
from bustrace.common.table import Row

_SUPPLY = re.compile(r"(?:\b(?i:avdd|vdda|vaa)|\bV[Ss])\b(.*)")
#: A supply has 7 to 29 V, and can be written in millivolts.
_VOLTS = re.compile(r"(?<![\w.])([7-9]|[12]\d)(?:[.,](\d+)|(\d{3}))?(?![\d.])")
_ROUNDING = 0.051


def check_supply(rows: list[Row], vs: float | None, leftovers: Leftovers) -> None:
    """A sheet can name a supply for each of its curves, so one that fits --vs is enough."""
    others = []
    for number, cells in rows if vs else ():
        named = _SUPPLY.search(" ".join(filter(None, cells)))
        if not named or any(map(leftovers.names.is_channel, cells)):
            continue
        if volts := [float(f"{a}.{b}{c}") for a, b, c in _VOLTS.findall(named[1])]:
            if vs and min(volts) - _ROUNDING <= vs <= max(volts) + _ROUNDING:
                return
            others.append(f"{leftovers.place(number)}: has {quoted(named[0])}, but --vs is {vs:g}")
    if others:
        leftovers.notes.add_warning(others[0], "check that the table is for this board")
