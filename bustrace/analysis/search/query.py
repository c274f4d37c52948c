"""Searches and filters, as in `kind:write channel:OUT3 severity:warning swapped`."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bustrace.analysis.search.columns import Columns
from bustrace.analysis.search.rows import KINDS
from bustrace.bus import Severity
from bustrace.common.errors import BustraceError, choose, quoted

Mask = NDArray[np.bool_]
Test = Callable[[range], Mask]

_BATCH = 4096
_TERMS = "kind:KIND, channel:NAME, severity:LEVEL, chip:ADDRESS, NAME=CODE in decimal, or text"


class Query:
    """A row must meet every term, and one of a term's comma-separated values."""

    def __init__(self, index: Columns, text: str = "") -> None:
        self._index, self.text = index, text.strip()
        self._channels = {it.name: it.name for chip in index.chips for it in chip.part.channels}
        self._tests = [self._parse(term) for term in re.findall(r'"[^"]*"?|\S+', text)]
        self._mask: Mask = np.empty(0, np.bool_)

    def mask(self, count: int) -> Mask:
        """Which of the first rows match. Each is tested once."""
        if fresh := range(len(self._mask), count):
            self._mask = np.append(self._mask, self.test(fresh))
        return self._mask[:count]

    def test(self, rows: range) -> Mask:
        found = np.ones(len(rows), np.bool_)
        for test in self._tests:
            found &= test(rows)
        return found

    def first_among(self, rows: NDArray[np.intp]) -> int | None:
        """The rows rise or fall. A match is usually near, so they are tested a few at a time."""
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            lowest = int(batch.min())
            found = batch[self.test(range(lowest, int(batch.max()) + 1))[batch - lowest]]
            if len(found):
                return int(found[0])
        return None

    def _parse(self, term: str) -> Test:
        fields = {
            "kind": self._of_kind,
            "channel": self._of_channel,
            "severity": self._of_severity,
            "chip": self._of_chip,
        }
        if term.startswith('"'):
            return self._containing(term.strip('"').lower())
        if match := re.fullmatch(r"([A-Za-z]+):(.+)", term):
            tests = [choose(match[1], fields, "field")(value) for value in match[2].split(",")]
            return lambda rows: np.logical_or.reduce([test(rows) for test in tests])
        name, _, value = term.lower().partition("=")
        is_channel = name.upper() in self._channels
        if is_channel and value.isdecimal():
            # Each code in a row's text has a space after it, so 40 does not match 400.
            return self._containing(f"{name}={value.lstrip('0') or 0} ")
        if re.search(r"[<>]|[!=]=|^=", term) or (value and (is_channel or name in fields)):
            raise BustraceError(
                f"the comparison {quoted(term)} is not supported; a term is {_TERMS}"
            )
        return self._containing(term.lower())

    def _containing(self, word: str) -> Test:
        index = self._index
        return lambda rows: np.frombuffer(
            bytes([word in it for it in index.texts[rows.start : rows.stop]]), np.bool_
        )

    def _of_kind(self, name: str) -> Test:
        number = choose(name, {kind: number for number, kind in enumerate(KINDS)}, "kind")
        return lambda rows: self._index.column(self._index.kinds, rows) == number

    def _of_severity(self, name: str) -> Test:
        least = choose(name, {it.label: it for it in Severity}, "severity")
        return lambda rows: self._index.column(self._index.severities, rows) >= least

    def _of_chip(self, name: str) -> Test:
        index = self._index
        number = choose(name, {f"0x{c.address:02X}": n for n, c in enumerate(index.chips)}, "chip")
        return lambda rows: index.column(index.chip_numbers, rows) == number

    def _of_channel(self, name: str) -> Test:
        index = self._index
        name = choose(name, self._channels, "channel")
        channels = [chip.part.channel_index(name) for chip in index.chips]
        # The last entry is for the rows of no chip, since NO_CHIP is -1.
        bits = np.array([*(0 if it is None else 1 << it for it in channels), 0])

        def test(rows: range) -> Mask:
            wanted = bits[index.column(index.chip_numbers, rows)]
            return np.asarray(index.column(index.concerned, rows) & wanted, np.bool_)

        return test
