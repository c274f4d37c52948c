"""Searches and filters, as in `kind:write channel:OUT3 severity:warning swapped`."""

import re
from collections.abc import Callable

from bustrace.analysis.search.row import KINDS, Row
from bustrace.buf.parts import Chip
from bustrace.bus import Severity
from bustrace.common.errors import BustraceError, choose, quoted

Test = Callable[[Row], bool]

_TERMS = "kind:KIND, channel:NAME, severity:LEVEL, chip:ADDRESS, NAME=CODE in decimal, or text"


class Query:
    """A row must meet every term, and one of a term's comma-separated values."""

    def __init__(self, chips: list[Chip], text: str = "") -> None:
        self.text = text.strip()
        self._addresses = {f"0x{it.address:02X}": it.address for it in chips}
        self._channels = {it.name: it.name for chip in chips for it in chip.part.channels}
        self._tests = [self._parse(term) for term in re.findall(r'"[^"]*"?|\S+', text)]

    def matches(self, row: Row) -> bool:
        for test in self._tests:  # noqa: SIM110 (`all` takes three times as long)
            if not test(row):
                return False
        return True

    def _parse(self, term: str) -> Test:
        fields = {
            "kind": self._of_kinds,
            "channel": self._of_channels,
            "severity": self._of_severities,
            "chip": self._of_chips,
        }
        if term.startswith('"'):
            return _containing(term.strip('"').lower())
        if match := re.fullmatch(r"([A-Za-z]+):(.+)", term):
            return choose(match[1], fields, "field")(match[2].split(","))
        name, _, value = term.lower().partition("=")
        is_channel = name.upper() in self._channels
        if is_channel and value.isdecimal():
            # Each code in a row's text has a space after it, so 40 does not match 400.
            return _containing(f"{name}={value.lstrip('0') or 0} ")
        if re.search(r"[<>]|[!=]=|^=", term) or (value and (is_channel or name in fields)):
            raise BustraceError(
                f"the comparison {quoted(term)} is not supported; a term is {_TERMS}"
            )
        return _containing(term.lower())

    def _of_kinds(self, names: list[str]) -> Test:
        kinds = {choose(name, {it: it for it in KINDS}, "kind") for name in names}
        return lambda row: row.kind in kinds

    def _of_severities(self, names: list[str]) -> Test:
        least = min(choose(name, {it.label: it for it in Severity}, "severity") for name in names)
        return lambda row: row.severity >= least

    def _of_chips(self, names: list[str]) -> Test:
        addresses = {choose(name, self._addresses, "chip") for name in names}
        return lambda row: row.chip is not None and row.chip.address in addresses

    def _of_channels(self, names: list[str]) -> Test:
        channels = {choose(name, self._channels, "channel") for name in names}
        return lambda row: not channels.isdisjoint(row.concerned)


def _containing(text: str) -> Test:
    return lambda row: text in row.text
